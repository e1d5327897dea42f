"""Variability against known modulations and against NeuroKit2."""

import neurokit2
import numpy as np
import pytest
from scipy import signal

from sternum.measures import hrv as measure
from sternum.measures.prematurity import classify
from sternum.model.recording import Stretch


def variability(beats_s, unusable):
    return measure.variability(beats_s, classify(beats_s), unusable, beats_s[-1])


def beats(seconds=300, lf_ms=40, hf_ms=25, jitter_ms=0):
    rng, times_s = np.random.default_rng(0), [0.0]
    while times_s[-1] < seconds:
        phase = 2 * np.pi * times_s[-1]
        interval_ms = 800 + lf_ms * np.sin(0.1 * phase) + hf_ms * np.sin(0.25 * phase) + rng.normal(0, jitter_ms)
        times_s.append(times_s[-1] + round(interval_ms) / 1000)
    return np.array(times_s)


def test_each_band_holds_the_power_of_its_modulation():
    hrv = variability(beats(), [])
    assert (hrv.lf_ms2, hrv.hf_ms2) == pytest.approx((40**2 / 2, 25**2 / 2), rel=0.03)


def test_the_figures_are_neurokits_on_the_same_intervals():
    beats_s = beats(jitter_ms=10)
    peaks = np.rint(1000 * beats_s).astype(int)
    time, frequency = neurokit2.hrv_time(peaks, 1000), neurokit2.hrv_frequency(peaks, 1000, normalize=False)
    hrv = variability(beats_s, [])
    assert (hrv.sdnn_ms, hrv.rmssd_ms) == pytest.approx((time["HRV_SDNN"][0], time["HRV_RMSSD"][0]))
    assert (hrv.lf_ms2, hrv.hf_ms2) == pytest.approx((frequency["HRV_LF"][0], frequency["HRV_HF"][0]), rel=0.08)


def test_the_spectrum_is_scipys_welch():
    """The intervals are given on the even grid itself, so that only the spectrum's own steps are compared."""
    intervals_ms = 250 + np.random.default_rng(0).normal(0, 20, 2401)
    ours, _ = measure._spectrum(np.arange(2401) / 4, intervals_ms)
    hertz, power = signal.welch(intervals_ms[:-1], 4, "hann", nperseg=1200, nfft=2400)
    band = (hertz > 0.04) & (hertz <= 0.5)
    assert ours.y[ours.x > 0.04] == pytest.approx(power[band], rel=0.03)


def premature(beats_s):
    return np.where(np.arange(len(beats_s)) % 60 == 30, beats_s - 0.25, beats_s), []


@pytest.mark.parametrize(
    "spoil",
    [
        premature,
        lambda beats_s: (np.delete(beats_s, [100, 200]), []),
        lambda beats_s: (np.insert(beats_s, 100, beats_s[99] + 0.3), []),
        lambda beats_s: (beats_s + 0.09 * (abs(beats_s - 50) < 0.5), [Stretch(49, 51, "too noisy")]),
    ],
    ids=["premature", "missed", "extra", "unusable"],
)
def test_abnormal_intervals_are_left_out(spoil):
    clean, hrv = variability(beats(), []), variability(*spoil(beats()))
    assert (hrv.sdnn_ms, hrv.rmssd_ms) == pytest.approx((clean.sdnn_ms, clean.rmssd_ms), rel=0.02)
    assert (hrv.lf_ms2, hrv.hf_ms2) == pytest.approx((clean.lf_ms2, clean.hf_ms2), rel=0.08)


@pytest.mark.parametrize(("seconds", "known"), [(2, 0), (30, 2), (60, 3), (120, 4)])
def test_a_figure_is_null_until_the_record_is_long_enough_for_it(seconds, known):
    hrv = variability(beats(seconds), [])
    assert [value is not None for value in (hrv.sdnn_ms, hrv.rmssd_ms, hrv.hf_ms2, hrv.lf_ms2)] == [
        place < known for place in range(4)
    ]
