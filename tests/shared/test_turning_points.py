"""The published fixed-point detector and the R-R count against their float versions."""

import numpy as np
import pytest

import sternum
from sternum.evaluation.matching import match
from sternum.evaluation.simulation import simulate
from sternum.reference.intervals import count_intervals
from sternum.signal import kernels
from sternum_dsp import events
from sternum_dsp.counts import GAP
from sternum_dsp.pipelines import wearable
from sternum_sim.rig import Setup
from sternum_sim.subject import ecg


@pytest.mark.parametrize("name", ["101", "203", "207"])
def test_the_devices_published_beats_are_those_of_the_float_version(data, name):
    whole = sternum.read(data / "mitdb" / name)
    run = simulate(sternum.Recording(whole.signals[: 110 * 360, :1], 360, ["MLII"]), Setup(method="published"))
    expected_s = sternum.detect_beats(run.capture.samples, 250, method="published") / 250
    counts = match(expected_s[expected_s < 109], run.result.beats_s[run.result.beats_s < 109], 0.004)
    assert run.result.device.matches_host
    assert counts.found > 70
    assert counts.missed + counts.false <= 0.03 * counts.found


def test_intervals_are_the_differences_of_the_beats_except_across_a_gap():
    samples = np.rint(500 * ecg.synthesize(30, 250).signals).astype(int)
    samples[4000:4100] = GAP
    _, table = kernels.run(wearable.stages(1, "published")[:3], samples)
    beats, intervals = (kernels.select(table, code) for code in (events.BEAT, events.INTERVAL))
    times = beats["at"] - beats["age"]
    expected = count_intervals(times, samples[:, 0] == GAP)
    whole = ~np.isnan(expected)
    due = set(zip(times[1:][whole], expected[whole], strict=True))
    found = set(zip(intervals["at"] - intervals["age"], intervals["length"], strict=True))
    assert found <= due
    assert len(found) >= len(due) - 1 > 25  # one more goes if its beat is still awaiting its report at the gap
