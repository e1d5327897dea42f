import numpy as np
import pytest

import sternum
from sternum.evaluation.apnea import count_pauses
from sternum.evaluation.subjects import as_recording
from sternum.measures.pauses import find_pauses, find_stillness, rests_between
from sternum.model.arrays import runs
from sternum.model.marks import Breaths
from sternum_sim.subject import bcg, ecg, resp
from sternum_sim.subject.lungs import HABITS, Lungs

SIGNALS = {
    "ecg": lambda seconds, lungs: ecg.synthesize(seconds, lungs=lungs),
    "cushion": lambda seconds, lungs: bcg.synthesize(seconds, 60, lungs=lungs, movements_s=()),
    "belt": lambda seconds, lungs: resp.synthesize(seconds, lungs=lungs),
}


def planned(length_s, period_s):
    return tuple((start_s, length_s) for start_s in range(20, 440 - length_s, period_s))


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("lungs", [Lungs(pauses_s=planned(40, 60)), Lungs(apneas_s=planned(15, 52))], ids=["40", "15"])
def test_pauses_are_found_however_dense(name, lungs):
    subject = SIGNALS[name](480, lungs)
    made, found, false = count_pauses(subject.pauses_s, sternum.analyze(as_recording(subject)).breathing_pauses)
    assert (made >= 7, found, false) == (True, made, 0)


@pytest.mark.parametrize("name", SIGNALS)
def test_someone_awake_has_no_pause(name):
    assert not sternum.analyze(as_recording(SIGNALS[name](720, Lungs(habits=HABITS)))).breathing_pauses


def test_shallow_breaths_are_no_pause_and_do_not_hide_the_one_among_them():
    times_s = np.arange(0, 200, 0.1)
    depths = np.select([abs(times_s - 100) < 10, abs(times_s - 100) < 40], [0, 0.2], 1)
    wave = depths * (1 - np.cos(np.pi / 2 * (times_s - 90))) + 0.003 * np.random.default_rng(0).standard_normal(2000)
    assert runs(find_stillness(wave, 10)) / 10 == pytest.approx(np.array([[90, 110]]), abs=1.5)


@pytest.mark.parametrize(
    ("intervals_s", "count"), [([4, 4, 44] * 6, 6), ([4, 30] * 6 + [4], 6), ([15] * 12, 0), ([2, 7, 3, 5, 20] * 4, 0)]
)
def test_breaths_alone_show_dense_pauses_and_slow_breathing_has_none(intervals_s, count):
    breaths_s = np.cumsum([0.0, *intervals_s])
    assert len(find_pauses(Breaths(breaths_s, rests_s=rests_between(breaths_s)))) == count


@pytest.mark.parametrize(("rest_s", "pauses"), [(11, 0), (40, 9)])
def test_a_rest_after_every_breath_is_slow_breathing_or_apnea_by_its_length(rest_s, pauses):
    times_s = (rest_s + 4.0) * np.arange(10)
    rests_s = np.column_stack([times_s[:-1] + 2, times_s[1:] - 2])
    assert len(find_pauses(Breaths(times_s, rests_s=rests_s))) == pauses
