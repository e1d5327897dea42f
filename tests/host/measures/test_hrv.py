"""Variability against known modulations and against NeuroKit2."""

from dataclasses import astuple

import neurokit2
import numpy as np
import pytest
from scipy import signal, special

from sternum.measures.events import measure_events
from sternum.measures.hrv import NormalIntervals
from sternum.measures.hrv_spectrum import band_powers
from sternum.model.marks import Beats, Marks, Source
from sternum.model.recording import Annotation, Stretch


def marks_of(beats_s, unusable=(), classes=None):
    source = Source(None, "ecg", "default", 1000, int(1000 * beats_s[-1]) + 1, [])
    return Marks(source, Beats(beats_s, classes=classes), unusable=unusable)


def window_variability(marks, windows_s):
    events = [Annotation(start_s, end_s, "") for start_s, end_s in windows_s.tolist()]
    return [window.hrv for window in measure_events(marks, events, NormalIntervals.of(marks))]


def variability(beats_s, unusable=(), classes=None):
    return window_variability(marks_of(beats_s, unusable, classes), np.array([[0, beats_s[-1] + 0.001]]))[0]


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
    ours = band_powers(np.arange(2401) / 4, intervals_ms).spectrum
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


def wandering(count, seed=0):
    """Beats whose intervals have breathing, a slow drift and noise, in whole ms."""
    rng = np.random.default_rng(seed)
    drift_ms = signal.lfilter([12], [1, -0.95], rng.normal(size=count))
    intervals_ms = 800 + drift_ms + 35 * np.sin(1.3 * np.arange(count)) + rng.normal(0, 10, count)
    return np.cumsum(np.rint(intervals_ms)) / 1000


@pytest.mark.parametrize("count", [375, 1000])
def test_the_time_domain_and_nonlinear_figures_are_neurokits(count):
    beats_s = wandering(count)
    intervals_ms = np.rint(1000 * np.diff(beats_s))
    hrv, time = variability(beats_s, classes=np.full(count, "N")), neurokit2.hrv_time({"RRI": intervals_ms})
    assert (hrv.nn_count, hrv.nn_share) == (count - 1, 1)
    ours = [hrv.mean_nn_ms, hrv.sdnn_ms, hrv.rmssd_ms, hrv.pnn50_percent, hrv.triangular_index]
    assert ours == pytest.approx([time[f"HRV_{name}"][0] for name in ("MeanNN", "SDNN", "RMSSD", "pNN50", "HTI")])
    entropy, _ = neurokit2.entropy_sample(intervals_ms, dimension=2, tolerance=0.2 * intervals_ms.std(ddof=1))
    assert hrv.sample_entropy == pytest.approx(entropy)
    alpha, _ = neurokit2.fractal_dfa(intervals_ms, scale=np.arange(4, 17), overlap=False)
    assert hrv.dfa_alpha1 == pytest.approx(alpha, abs=0.005)


def test_a_sine_has_the_poincare_axes_and_the_band_of_its_closed_form():
    step = 2 * np.pi * 0.02  # a beat a second, so 0.02 Hz
    hrv = variability(np.cumsum(1 + 0.05 * np.sin(step * np.arange(1001))))
    assert (hrv.sd1_ms, hrv.sd2_ms) == pytest.approx((50 * np.sin(step / 2), 50 * np.cos(step / 2)), rel=0.002)
    assert hrv.vlf_ms2 == pytest.approx(50**2 / 2, rel=0.01)
    assert variability(beats()).lf_hf == pytest.approx((40 / 25) ** 2, rel=0.03)


def test_a_day_of_white_noise_has_the_entropy_of_its_closed_form():
    """Two normal values lie within 0.2 deviations of each other with a chance of erf(0.1)."""
    beats_s = np.cumsum(np.random.default_rng(0).normal(0.8, 0.03, 100_000))
    hrv = variability(beats_s, classes=np.full(len(beats_s), "N"))
    assert hrv.sample_entropy == pytest.approx(-np.log(special.erf(0.1)), rel=0.01)


def test_the_classes_alone_choose_the_intervals():
    beats_s, classes = np.delete(np.arange(100.0), 50), np.full(99, "N")
    assert variability(beats_s, classes=classes).mean_nn_ms == pytest.approx(99_000 / 98)
    classes[[10, 20, 50]] = ["S", "V", "Q"]
    hrv = variability(beats_s, classes=classes)
    assert (hrv.mean_nn_ms, hrv.rmssd_ms, hrv.nn_count, hrv.nn_share) == (1000, 0, 92, 92 / 98)


def test_minutes_of_scattered_normal_intervals_give_figures_with_a_note():
    hrv = variability(np.arange(1200.0), classes=np.resize(list("NNNVNVNVNV"), 1200))
    assert (hrv.rmssd_ms, hrv.nn_count, hrv.hf_ms2) == (0, 240, None)
    assert "20% of the intervals" in hrv.why_unknown
    assert variability(np.arange(300.0), classes=np.resize(list("NNNVNVNVNV"), 300)).rmssd_ms is None


def test_a_window_has_the_figures_of_its_own_beats():
    beats_s = wandering(1200)
    first, second, empty = window_variability(marks_of(beats_s), np.array([[0, 300], [300, 600], [2000, 2300]]))
    inside_ms = 1000 * np.diff(beats_s[(beats_s >= 300) & (beats_s < 600)])
    assert (second.nn_count, second.sdnn_ms) == (len(inside_ms), pytest.approx(inside_ms.std(ddof=1)))
    assert None not in astuple(first)
    assert (empty.nn_count, empty.sdnn_ms) == (0, None)


@pytest.mark.parametrize(
    ("name", "label", "too_few", "enough"),
    [
        ("mean_nn_ms", "variability", 4, 5),
        ("sd1_ms", "SD1", 20, 21),
        ("pnn50_percent", "pNN50", 20, 21),
        ("triangular_index", "triangular index", 149, 150),
        ("sample_entropy", "sample entropy", 149, 150),
        ("dfa_alpha1", "DFA", 149, 150),
        ("lf_hf", "LF/HF", 125, 150),
        ("vlf_ms2", "VLF", 330, 375),
    ],
)
def test_below_its_least_amount_of_data_a_figure_is_null_with_a_reason(name, label, too_few, enough):
    short, long = (variability(beats()[: count + 1]) for count in (too_few, enough))
    assert (getattr(short, name), short.nn_count) == (None, too_few)
    assert label in short.why_unknown
    assert getattr(long, name) is not None


def test_a_metronome_has_no_ratio_entropy_or_scaling():
    hrv = variability(np.arange(0, 400, 0.8))
    assert (hrv.sdnn_ms, hrv.triangular_index, hrv.lf_hf, hrv.sample_entropy, hrv.dfa_alpha1) == (0, 1, *[None] * 3)
    assert all(name in hrv.why_unknown for name in ("LF/HF", "sample entropy", "DFA"))
