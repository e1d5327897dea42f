"""What some ECGs need before the detector: less hum, or more samples. Gaps stay gaps.

`scipy.signal` takes a second to import, so only the recordings that need it wait for it.
"""

from collections.abc import Callable

import numpy as np

from sternum.model.arrays import Floats, bridge_gaps, runs

_NOTCH_HZ = 4.0  # leaves 1% of a hum that is 0.2 Hz off
_PIECE = 1 << 16  # samples filtered at a time, to spare memory


def remove_hum(signals: Floats, fs: float, mains_hz: int) -> Floats:
    cleaned = _through_gaps(signals, 1, lambda lead: _notch(lead, fs, mains_hz))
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


def _notch(lead: Floats, fs: float, mains_hz: int) -> Floats:
    """A second-order notch, run both ways and in place."""
    from scipy import signal

    notch = signal.iirnotch(mains_hz, mains_hz / _NOTCH_HZ, fs)
    for direction in (lead, lead[::-1]):
        state = signal.lfilter_zi(*notch) * direction[0]
        for piece in np.array_split(direction, 1 + len(lead) // _PIECE):
            piece[:], state = signal.lfilter(*notch, piece, zi=state)
    return lead
