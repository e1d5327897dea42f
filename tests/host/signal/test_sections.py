import numpy as np
import pytest
from scipy import signal

from sternum.model.on_demand import InMemory
from sternum.signal.filters import remove_hum
from sternum.signal.sections import both_ways

VALUES = 50 + np.random.default_rng(0).normal(size=3000)


@pytest.mark.parametrize(("order", "kind"), [(1, "lowpass"), (5, "highpass"), (8, "lowpass")])
@pytest.mark.parametrize(("samples", "padding"), [(3000, 0), (3000, 200), (5, 4), (1, 0)])
def test_sections_run_both_ways_as_in_scipy(order, kind, samples, padding):
    sections, values = signal.butter(order, 0.1, kind, output="sos"), VALUES[:samples]
    expected = signal.sosfiltfilt(sections, values, padlen=padding)
    assert both_ways(sections, values, padding) == pytest.approx(expected, abs=1e-9)


def test_more_sections_than_it_runs_are_refused():
    with pytest.raises(ValueError, match="5 sections"):
        both_ways(signal.butter(10, 0.1, output="sos"), VALUES)


@pytest.mark.parametrize(("fs", "mains_hz"), [(250, 60), (1000, 50)])
def test_the_notch_for_hum_is_scipys(fs, mains_hz):
    cleaned = remove_hum(InMemory(VALUES[:, None]), fs, mains_hz, np.array([[0.0], [100.0]])).whole()[:, 0]
    expected = signal.filtfilt(*signal.iirnotch(mains_hz, mains_hz / 4, fs), VALUES, padlen=0)
    assert cleaned == pytest.approx(expected, abs=1e-9)
