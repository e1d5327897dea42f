"""Learns the shape of a beat from a guess at the beats, and finds the beats again by that shape."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from sternum.bcg.chain import Rhythm, weigh
from sternum.bcg.whitening import Whitened
from sternum.model.arrays import Flags, Floats
from sternum.signal.alignment import cut

FEWEST_BEATS = 6
_LONGEST_S = 0.7  # a beat's waves have died away by then
_PERIOD_SHARE = 0.95  # neighbouring beats must hardly overlap
_LEAST_NOISE = 0.1  # of the whitened power: no beat repeats more exactly than this
_SIZE_SPREAD = 0.3  # breathing changes a beat's size by about this share
_CANDIDATES_PER_BEAT = 7
_NEGLIGIBLE = 0.01
_JUST_VISIBLE = 3.0  # standard deviations


@dataclass(frozen=True, eq=False)
class Beats:
    """Sample positions in a section. `linked` says that a beat follows on from the one before."""

    positions: Floats
    linked: Flags
    candidates: Floats  # every position that may be a beat
    chances: Floats  # and the probability that it is
    cost: float = 0.0  # of choosing among them, in nats

    @classmethod
    def certain(cls, positions: Floats, linked: Flags) -> "Beats":
        return cls(positions, linked, positions, np.ones(len(positions)))

    @property
    def intervals(self) -> Floats:
        return np.diff(self.positions)[self.linked[1:]]


@dataclass(frozen=True, eq=False)
class Model:
    """What a set of beats says about the section."""

    matched: Floats  # the filter, samples × channels, centred on the beat; its output on noise has variance 1
    strength: float  # the filter's mean output on a beat
    uncertainty_s: float  # of a beat's time
    rhythm: Rhythm
    strongest_hz: float
    evidence: float  # log likelihood ratio against noise of the same spectrum, less the cost of times and shape

    @property
    def fit(self) -> float:
        """0 to 1: a half where beats just stand out from the noise."""
        return self.strength**2 / (self.strength**2 + _JUST_VISIBLE**2)


def learn(section: Whitened, beats: Beats) -> Model | None:
    """None if there are too few beats, or they have nothing in common."""
    intervals_s = beats.intervals / section.rate_hz
    if len(intervals_s) < FEWEST_BEATS:
        return None
    rhythm = Rhythm.of(intervals_s)
    length = int(min(_LONGEST_S, _PERIOD_SHARE * rhythm.period_s) * section.rate_hz)
    taper = np.minimum(1, 2.5 * np.sin(np.pi * (np.arange(length) + 0.5) / length))[:, None]
    size = fft.next_fast_len(length, real=True)
    spectra = fft.rfft(_common_part(section.values, beats, length) * taper, size, axis=1) / np.linalg.norm(taper)

    count = beats.chances.sum()
    mean = _mean(spectra, beats)
    power = _smooth(np.abs(mean) ** 2)
    noise = np.maximum(_smooth(_mean(spectra.real**2 + spectra.imag**2, beats)) - power, _LEAST_NOISE)
    chance = noise / count  # the power of the mean of pure noise
    trust = np.maximum(0, 1 - 2 * chance / np.maximum(power, chance))
    ratios = trust * np.abs(mean) ** 2 / noise * (np.sum(taper**2) / size)
    if not ratios[1:].any():
        return None
    matched = fft.irfft(trust * mean / noise, size, axis=0)[:length] * taper
    matched /= np.sqrt(2 * np.sum(np.abs(fft.rfft(matched, size, axis=0)) ** 2 * noise) / size)
    omegas = 2 * np.pi * fft.rfftfreq(size, 1 / section.rate_hz)[:, None]
    uncertainty_s = min(float(np.sqrt(np.pi / np.sum(omegas**2 * ratios))), rhythm.spread * rhythm.period_s * np.e)

    strongest_hz = np.abs(fft.rfft(matched, 8 * size, axis=0)).sum(axis=1).argmax() * section.rate_hz / (8 * size)
    evidence = float(count * np.log1p(_smooth(ratios)).sum() + np.log1p(-trust).sum() - beats.cost)
    return Model(matched, float(np.sqrt(2 * ratios.sum())), uncertainty_s, rhythm, strongest_hz, evidence)


def find(section: Whitened, model: Model, bonus: float) -> Beats:
    """The beats that fit the model best. `bonus` is in nats a beat: above 0 it carries a chain through weak parts."""
    half = len(model.matched) // 2
    fit = np.zeros(len(section.values))
    for column, matched in zip(section.values.T, model.matched.T, strict=True):
        fit += np.correlate(column, matched, "full")[len(matched) - 1 - half :][: len(column)]
    positions, heights = peaks(fit, model.rhythm.period_s * section.rate_hz)
    variance = 1 + (_SIZE_SPREAD * model.strength) ** 2
    heights = np.minimum(heights, 1.5 * model.strength + 1)  # a knock is not a better beat
    gains = (heights**2 - (heights - model.strength) ** 2 / variance - np.log(variance)) / 2
    return chain_up(positions, gains, section.rate_hz, model.uncertainty_s, model.rhythm, bonus)


def chain_up(
    positions: Floats, gains: Floats, rate_hz: float, uncertainty_s: float, rhythm: Rhythm, bonus: float
) -> Beats:
    chain = weigh(positions / rate_hz, gains, uncertainty_s, rhythm, bonus)
    likely = chain.chances > _NEGLIGIBLE
    return Beats(
        positions[chain.chosen], chain.linked[chain.chosen], positions[likely], chain.chances[likely], chain.cost
    )


def peaks(values: Floats, period: float) -> tuple[Floats, Floats]:
    """The positions, between samples, and the heights of the highest few positive peaks for each period."""
    at = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]) & (values[1:-1] > 0)) + 1
    at = np.sort(at[np.argsort(values[at])[-int(_CANDIDATES_PER_BEAT * len(values) / period) :]])
    rise, fall = values[at] - values[at - 1], values[at] - values[at + 1]
    shift = (rise - fall) / (rise + fall) / 2
    return at + shift, values[at] + shift * (rise - fall) / 4


def _common_part(values: Floats, beats: Beats, length: int) -> Floats:
    """The stretch of each beat that they have most in common, wherever the guess has put its mark."""
    around = cut(values.T, np.rint(beats.candidates), -length, length, None).transpose(0, 2, 1)
    energy = np.convolve((_mean(around, beats) ** 2).sum(axis=1), np.hanning(length) ** 0.5, "valid")
    return around[:, energy.argmax() :][:, :length]


def _mean(rows: Floats, beats: Beats) -> Floats:
    return (beats.chances @ rows.reshape(len(rows), -1)).reshape(rows.shape[1:]) / beats.chances.sum()


def _smooth(spectrum: Floats) -> Floats:
    return ndimage.correlate1d(spectrum, [0.25, 0.5, 0.25], axis=0)
