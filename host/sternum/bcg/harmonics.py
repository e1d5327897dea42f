"""The heart rate from a minute's harmonics, where beats are too faint or too changeable to be placed one by one.

Short spectra are scored at every rate by the power at its multiples, and the best slowly changing path through them is
the pulse. Scores are in standard deviations of what noise gives along a fixed path.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from sternum.bcg.whitening import BREATHING_UP_TO_HZ, MACHINE_WANDER, Whitened
from sternum.model.arrays import Floats, Ints

_HOP_S = 2.0
_FRAME_S = 8.0  # parts the harmonics of the slowest pulse, and the rate hardly changes within it
_INDEPENDENT = 0.42  # share of the frames, since they overlap
_BIN_HZ = 1 / 64
_RATES_HZ = np.geomspace(36 / 60, 160 / 60, 250)  # 0.6% apart
_BAND_HZ = (1.4, 14.0)  # above it the intervals' variability has smeared the harmonics
_FULL_WEIGHT_HZ = 6.0  # and from here on it begins to
_NUMBERS = np.arange(1.0, 24)
_FLOOR_HZ = 2.0  # the noise under a harmonic is judged over this width
_MOST_POWER = 8.0  # times the noise: a knock has no more say than this
_STEPS = np.arange(-3, 4)  # by which the rate may change from frame to frame
_STEP_COSTS = 0.25 * _STEPS**2

_LEAST_SCORE = 9.5  # the best path through noise scores 5 to 8
_LEAST_REST = 5.8  # without the strongest harmonic, which may be a floor that rings
_LEAST_UPPER = 7.5  # without the band where breathing has harmonics
_LEAST_LEAD = 1.5  # over the best path at any other rate
_SAME_RATE = 0.07
_BETWEEN = 3.0  # what lies half way between the harmonics must stay below this, or the pulse may be half as fast
_SHOWS = 3.5  # a harmonic with this score is there
_LINE_HZ = (0.02, 0.2)  # half the width of a machine's line, and of the surroundings that it is held against
_LINE_SHARE = 0.7  # of the power above the noise there


@dataclass(frozen=True, eq=False)
class Track:
    times_s: Floats  # from the start of the section
    rates_bpm: Floats
    machine_like: bool  # a machine could be as steady, so something else must show that a body is there


def track_harmonics(section: Whitened) -> Track | None:
    """None unless the rate is beyond doubt. The section should last half a minute or more."""
    excess = _spectra(section) - 1
    powers, weights = _at_multiples(excess, _RATES_HZ[None, :, None] * _NUMBERS)
    scores = _combine(powers, weights)
    frames, scale = np.arange(len(scores)), np.sqrt(_INDEPENDENT * len(scores))
    path = _best_path(scores)
    rates_hz = _RATES_HZ[path]
    score = scale * scores[frames, path].mean()
    if score < _LEAST_SCORE or np.isin(path, (0, len(_RATES_HZ) - 1)).any():
        return None

    others = np.where(np.abs(np.log(_RATES_HZ / rates_hz[:, None])) < _SAME_RATE, -_MOST_POWER, scores)
    lead = score - scale * others[frames, _best_path(others)].mean()
    powers, weights = _at_multiples(excess, rates_hz[:, None, None] * _NUMBERS)
    harmonics = scale * (powers * weights).mean(axis=(0, 1))
    rest = scale * _combine(powers, weights * (np.arange(len(_NUMBERS)) != harmonics.argmax())).mean()
    upper = scale * _combine(powers, weights * (rates_hz.mean() * _NUMBERS > BREATHING_UP_TO_HZ)).mean()
    between = scale * _combine(*_at_multiples(excess, rates_hz[:, None, None] * (_NUMBERS - 0.5))).mean()
    shown = np.flatnonzero(harmonics > _SHOWS) + 1
    if lead < _LEAST_LEAD or rest < _LEAST_REST or upper < _LEAST_UPPER:
        return None
    if between > _BETWEEN or len(shown) < 2 or np.gcd.reduce(shown) > 1:
        return None

    # Any two lines are nearly harmonics of some rate. So lines as sharp as a machine's must be three, and exact.
    numbers = np.argsort(-harmonics)[:3] + 1
    lines_hz, shares = np.transpose([_line(section, number * rates_hz.mean()) for number in numbers])
    machine_like = bool(shares[:2].min() > _LINE_SHARE or rates_hz.std() < MACHINE_WANDER * rates_hz.mean())
    if machine_like and (len(shown) < 3 or np.ptp(np.log(lines_hz / numbers)) > MACHINE_WANDER):
        return None
    return Track(_FRAME_S / 2 + _HOP_S * frames, 60 * rates_hz, machine_like)


def _spectra(section: Whitened) -> Floats:
    """Frames × bins, in multiples of the noise."""
    length, hop = round(_FRAME_S * section.rate_hz), round(_HOP_S * section.rate_hz)
    frames = np.lib.stride_tricks.sliding_window_view(section.values, length, axis=0)[::hop]
    first, end = (round(hertz / _BIN_HZ) for hertz in _BAND_HZ)
    spectra = fft.rfft(frames * signal.windows.tukey(length, 0.7), round(section.rate_hz / _BIN_HZ))[..., : end + 1]
    power = (np.abs(spectra) ** 2).mean(axis=1)
    width = round(_FLOOR_HZ / _BIN_HZ)
    floor = ndimage.gaussian_filter1d(ndimage.median_filter(power.mean(axis=0)[first:], width), width / 8)
    return np.minimum(power / np.pad(floor + np.finfo(float).tiny, (first, 0), "edge"), _MOST_POWER)


def _at_multiples(excess: Floats, hertz: Floats) -> tuple[Floats, Floats]:
    """The power at `hertz`, which is frames (or 1) × rates × harmonics, and how much each counts."""
    inside = (hertz > _BAND_HZ[0]) & (hertz < _BAND_HZ[1])
    bins = np.rint(inside * hertz / _BIN_HZ).astype(int)
    return excess[np.arange(len(excess))[:, None, None], bins], inside * np.minimum(1, _FULL_WEIGHT_HZ / hertz)


def _combine(powers: Floats, weights: Floats) -> Floats:
    return (powers * weights).sum(axis=2) / np.linalg.norm(weights, axis=2)


def _best_path(scores: Floats) -> Ints:
    totals = [scores[0]]
    for row in scores[1:]:
        totals.append(row + ndimage.grey_dilation(totals[-1], structure=-_STEP_COSTS))
    path = [totals[-1].argmax()]
    for total in totals[-2::-1]:
        near = np.clip(path[-1] + _STEPS, 0, len(total) - 1)
        path.append(near[(total[near] - _STEP_COSTS).argmax()])
    return np.array(path[::-1])


def _line(section: Whitened, near_hz: float) -> tuple[float, float]:
    """The frequency of the strongest line nearby, and its share of the power there."""
    hertz, power = signal.periodogram(section.values, section.rate_hz, "tukey", 2 * len(section.values), axis=0)
    power, offsets_hz = power.mean(axis=1), np.abs(hertz - near_hz)
    excess = power[offsets_hz < _LINE_HZ[1]] - np.median(power[offsets_hz < _FLOOR_HZ / 2]) / np.log(2)
    line = np.convolve(excess, np.ones(2 * round(_LINE_HZ[0] / hertz[1]) + 1), "same")
    return float(hertz[offsets_hz < _LINE_HZ[1]][line.argmax()]), float(line.max() / max(excess.sum(), line.max()))
