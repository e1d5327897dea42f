"""What some ECGs need before the detector: less hum, or more samples. Gaps stay gaps."""

from collections.abc import Callable

import numba
import numpy as np

from sternum.model.arrays import Floats, bridge_gaps, runs

_NOTCH_HZ = 4.0  # leaves 1% of a hum that is 0.2 Hz off


def remove_hum(signals: Floats, fs: float, mains_hz: int) -> Floats:
    cleaned = _through_gaps(signals, 1, lambda lead: _notch(lead, mains_hz / fs, _NOTCH_HZ / fs))
    for lead, column in zip(signals.T, cleaned.T, strict=True):
        for rail in (np.fmin.reduce(lead), np.fmax.reduce(lead)):
            for start, end in runs(lead == rail).tolist():
                if end - start > fs / mains_hz:  # saturation has no hum, and must stay at its rail
                    column[start:end] = rail
    return cleaned


def upsample(signals: Floats, up: int) -> Floats:
    if up == 1:
        return signals
    from scipy import signal

    # Each phase of the filter passes a constant unchanged, so that a flat line stays flat.
    taps = signal.firwin(12 * up + 1, 1 / up, window=("kaiser", 6.0))
    for phase in range(up):
        taps[phase::up] /= up * taps[phase::up].sum()
    return _through_gaps(signals, up, lambda lead: signal.resample_poly(lead, up, 1, window=taps, padtype="edge"))


def _through_gaps(signals: Floats, up: int, process: Callable[[Floats], Floats]) -> Floats:
    """Apply a filter to each lead with its gaps bridged, and open them again."""
    result = np.empty((len(signals) * up, signals.shape[1]), signals.dtype)
    for lead, column in zip(signals.T, result.T, strict=True):
        whole = bridge_gaps(lead)
        np.add(process(whole - whole[0]), whole[0], out=column, casting="unsafe")
        column[np.repeat(~np.isfinite(lead), up)] = np.nan
    return result


@numba.njit(cache=True)
def _notch(lead: Floats, centre: float, width: float) -> Floats:
    """A second-order notch, run both ways and in place. Importing SciPy's would take longer than a whole analysis.

    `centre` and `width` are in cycles a sample.
    """
    gain = 1 / (1 + np.tan(np.pi * width))
    feedback, damping = 2 * gain * np.cos(2 * np.pi * centre), 2 * gain - 1
    for first, step in ((0, 1), (len(lead) - 1, -1)):
        previous = earlier = np.float64(lead[first])
        hum = earlier_hum = 0.0
        for i in range(first, first + step * len(lead), step):
            value = np.float64(lead[i])
            hum, earlier_hum = (1 - gain) * (value - earlier) - damping * earlier_hum + feedback * hum, hum
            previous, earlier = value, previous
            lead[i] = value - hum
    return lead
