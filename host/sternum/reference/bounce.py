"""The trunk's vertical acceleration in the band of walking."""

from scipy import signal

from sternum.model.arrays import Floats
from sternum_dsp.bounce import GRAVITY_SHIFT, SMOOTHING_SHIFT


def find_bounce(milli_g: Floats) -> Floats:
    """From readings × 3."""
    gravity = milli_g[0] + _follow(milli_g - milli_g[0], GRAVITY_SHIFT)
    upward = ((milli_g - gravity) * gravity).sum(axis=1) / 1024
    return _follow(_follow(upward, SMOOTHING_SHIFT), SMOOTHING_SHIFT)


def _follow(values: Floats, shift: int) -> Floats:
    share = 2.0**-shift
    return signal.lfilter([share], [1, share - 1], values, axis=0)
