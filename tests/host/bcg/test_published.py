import numpy as np
import pytest
from scipy import signal

import sternum
from sternum.evaluation.subjects import as_recording
from sternum.measures.burg import burg_spectrum
from sternum_sim.subject import bcg


@pytest.mark.parametrize("method", ["published", "published-wavelet", "published-chebyshev"])
@pytest.mark.parametrize("fs", [100, 240])
def test_a_person_at_rest_gets_both_rates_an_average_beat_and_a_spectrum(method, fs):
    subject = bcg.synthesize(130, fs, body=bcg.Body(breathing_size=5), movements_s=())
    result = sternum.analyze(as_recording(subject), method=method)
    assert result.heart_rate_bpm == pytest.approx(60 / np.diff(subject.beats_s).mean(), abs=3)
    assert result.breathing_rate_bpm == pytest.approx(60 / np.diff(subject.breaths_s).mean(), abs=0.5)
    assert result.average_beat.x[[0, -1]] == pytest.approx([-100 / 240, 100 / 240], abs=0.01)
    assert result.hrv.spectrum.x[[0, -1]].tolist() == [0, 2]


def test_the_burg_spectrum_has_the_peak_and_the_power_of_the_intervals():
    swings_s = signal.lfilter(*signal.iirpeak(0.2, 4, 2), 0.05 * np.random.default_rng(0).standard_normal(2000))
    spectrum = burg_spectrum(np.cumsum(0.5 + swings_s))
    assert spectrum.x[spectrum.y.argmax()] == pytest.approx(0.2, abs=0.02)
    assert np.trapezoid(spectrum.y, spectrum.x) == pytest.approx(1e6 * swings_s.var(), rel=0.1)


@pytest.mark.parametrize("beats_s", [np.empty(0), np.arange(30.0) ** 1.01, np.arange(200.0)], ids=range(3))
def test_few_or_identical_intervals_have_no_spectrum(beats_s):
    assert burg_spectrum(beats_s) is None
