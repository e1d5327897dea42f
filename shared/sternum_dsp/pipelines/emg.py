"""Respiratory EMG, on one lead."""

from sternum_dsp.emg import activity, band, envelope, heart, mains
from sternum_dsp.viper import Kernel, const, ptr32

RATE_HZ = const(2000)
DELAY = band.DELAY + heart.DELAY + envelope.DELAY  # samples by which the output, the envelope, is late


def stages(channels: int, method: str) -> "list[tuple[Kernel, ptr32]]":
    return [
        (band.pass_band, band.new_state()),
        (mains.cancel_mains, mains.new_state()),
        (heart.remove_heart, heart.new_state()),
        (activity.find_bursts, activity.new_state(band.DELAY + heart.DELAY)),
        (envelope.take_envelope, envelope.new_state()),
    ]
