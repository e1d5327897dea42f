"""The muscle's power, from all leads, in the frequencies where it stands out best."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage, signal

from sternum.emg import heart
from sternum.emg.frames import frame_length, frame_means, per_sample, ratio
from sternum.emg.leads import SPECTRUM_S, Lead, band_pass, lasting_power, spectrum_length
from sternum.model.arrays import Flags, Floats, median, quantile

_RESPONSE_WINDOWS = 4  # the filter's length
_DEEPEST = 0.1  # whitening lifts no band by more than 10 dB, or it would undo the band-pass
_ONSET_POWER = 0.2  # the filter is tuned to this share of a burst's mean power, since its onset is the hard part
_FEWEST_WINDOWS = 20  # to estimate a spectrum from
_MOST_LEAKAGE = 0.01  # movement puts no more than this share of its power into the band; a muscle puts far more


@dataclass(frozen=True, eq=False)
class Activity:
    """Per sample, in units of about the quiet power."""

    power: Floats
    interference: Floats  # how much of it heartbeats and movement are expected to add
    known: Flags
    fs: float
    independent_hz: float  # independent samples a second: twice the noise's bandwidth


@dataclass(frozen=True, eq=False)
class Tuning:
    """A lead's filter."""

    gains: Floats  # of the power, from 0 Hz to half the rate
    quiet: Floats  # the lead's spectrum at rest, at the same frequencies


def tune(lead: Lead, fs: float, active: Flags | None = None) -> Tuning:
    """`active` is a first guess at where the bursts are. Without it every frequency counts about alike.

    With the noise's spectrum N and the muscle's S, the gain 1/N - 1/(N + S) makes the output's power the likelihood
    ratio of a burst. A lead that shows no muscle gets no gain.
    """
    length = spectrum_length(fs)
    whole, spectra = lead.spectra
    if not spectra.any():
        return Tuning(*np.zeros((2, length // 2 + 1)))
    if active is not None:
        share = frame_means(active.astype(np.float32), length)[whole]
        if min((share == 0).sum(), (share == 1).sum()) >= _FEWEST_WINDOWS:
            quiet = spectra[share == 0].mean(axis=0)
            muscle = _ONSET_POWER * np.maximum(spectra[share == 1].mean(axis=0) - quiet, 0)
            noise = quiet + _DEEPEST * _level(quiet) + 1e-6 * spectra.mean()
            return Tuning(1 / noise - 1 / (noise + muscle), quiet)
    typical = median(spectra) / np.log(2) + 1e-6 * spectra.mean()
    return Tuning(1 / (typical + _level(typical)), typical)


def measure(leads: Sequence[Lead], tunings: Sequence[Tuning], fs: float, reverse: bool = False) -> Activity:
    """The filters ring only after a change, which keeps onsets sharp; with `reverse` only before, for cessations."""
    power, interference, expected = np.zeros((3, len(leads[0].signal)), np.float32)
    for lead, tuning in zip(leads, tunings, strict=True):
        filtered = np.square(lead.filtered(_taps(tuning, fs)[:: -1 if reverse else 1]))
        filtered *= lead.known
        power += filtered
        interference += heart.leftover(filtered, fs, lead.beats)
        interference += _leakage(filtered, lead, tuning, fs)
        expected += np.float32(np.mean(tuning.gains * tuning.quiet)) * lead.known
    spectrum = np.concatenate([tuning.gains * tuning.quiet for tuning in tunings])
    bins = spectrum.sum() ** 2 / (spectrum @ spectrum) if spectrum.any() else 0.0
    known = expected > 0
    expected[~known] = np.inf
    return Activity(power / expected, interference / expected, known, fs, 2 * bins / SPECTRUM_S)


def _taps(tuning: Tuning, fs: float) -> Floats:
    """Centred. Their phase is the minimum one for this filter and the lead's band-pass together."""
    size = 2 * (len(tuning.gains) - 1) * _RESPONSE_WINDOWS
    frequencies_hz = fft.rfftfreq(size, 1 / fs)
    gains = np.interp(frequencies_hz, np.linspace(0, fs / 2, len(tuning.gains)), np.sqrt(tuning.gains))
    gains = ndimage.gaussian_filter1d(gains, _RESPONSE_WINDOWS, mode="mirror")
    together = gains * _band_gains(size, fs)
    cepstrum = fft.irfft(np.log(ratio(together, together.max()) + 0.03))
    phase = 2 * fft.rfft(cepstrum[: size // 2], size).imag
    return fft.fftshift(fft.irfft(gains * np.exp(1j * phase)))[1:]


@lru_cache(4)
def _band_gains(size: int, fs: float) -> Floats:
    return np.abs(signal.freqz_sos(band_pass(fs), fft.rfftfreq(size, 1 / fs), fs=fs)[1]) ** 2


def _leakage(power: Floats, lead: Lead, tuning: Tuning, fs: float) -> Floats:
    """For each sample, the power that movement adds: the share that the strongest movements leak into the band."""
    length = frame_length(fs)
    motion = lead.motion
    strongest = motion > 0.3 * quantile(motion, 0.998)
    if not strongest.any():
        return np.zeros(len(power), np.float32)
    muscle = lasting_power(frame_means(power, length))
    share = quantile((muscle - quantile(muscle, 0.2))[strongest] / motion[strongest], 0.25)
    most = _MOST_LEAKAGE * tuning.gains[round(120 * SPECTRUM_S)]
    return per_sample((np.clip(2 * share, 0, most) * motion).astype(np.float32), length, len(power))


def _level(spectrum: Floats) -> float:
    """The geometric mean within the band, which one loud corner of it cannot raise much."""
    band = spectrum[round(120 * SPECTRUM_S) : round(400 * SPECTRUM_S)]
    return float(np.exp(np.log(band + 1e-2 * band.max() + np.finfo(float).tiny).mean()))
