"""Whether a mean beat is a paced one: a spike too sharp for the heart, and then a wide complex."""

import numpy as np

from sternum.model.arrays import Floats, runs

_LOWEST_HZ = 200  # below this a spike looks like an R wave
_LEAST_LEADS = 1 / 4  # in one lead of many, a narrow R wave before a wide S can look the same
_SPIKE_S = (-0.16, 0.02)  # from the mark, which lies on the spike or on the complex
_SPIKE_HALF_S = 0.008
_AROUND_S = 0.03
_SHARP = 0.6  # of the range around it: how far a spike stands out from both sides
_TALL = 0.12  # of the complex
_LATEST_PEAK_S = 0.16  # of the complex, after the spike. An atrial spike leads by more
_WIDE_S = (0.05, 0.12)  # at half its height; what is wider is an ST segment
_DOMINANT = 1 / 2  # of the range after the spike, whose own height depends on the amplifier


def is_paced(times_s: Floats, mean: Floats) -> bool:
    """`mean` is samples × leads."""
    fs = 1 / float(times_s[1] - times_s[0])
    if fs < _LOWEST_HZ:
        return False
    shown = sum(_shows_pacing(times_s, lead, fs) for lead in mean.T if np.isfinite(lead).all())
    return shown >= _LEAST_LEADS * mean.shape[1]


def _shows_pacing(times_s: Floats, lead: Floats, fs: float) -> bool:
    half, around = round(_SPIKE_HALF_S * fs), round(_AROUND_S * fs)
    places = np.arange(*times_s.searchsorted(_SPIKE_S))
    rises, falls = lead[places] - lead[places - half], lead[places] - lead[places + half]
    heights = np.minimum(np.abs(rises), np.abs(falls)) * (rises * falls > 0)
    spike, height = places[heights.argmax()], heights.max()
    wave = np.abs(lead[spike + around :] - np.median(lead[spike - around : spike]))
    peak = wave[: round(_LATEST_PEAK_S * fs) - around].argmax()
    width = sum(end - start for start, end in runs(wave > wave[peak] / 2).tolist() if start <= peak < end)
    return bool(
        height > max(_SHARP * np.ptp(lead[spike - around : spike + around]), _TALL * wave[peak])
        and _WIDE_S[0] <= width / fs <= _WIDE_S[1]
        and wave[peak] > _DOMINANT * np.ptp(lead[spike + around :])
    )
