import numpy as np
import pytest

from sternum_sim.subject.heart import Heart
from sternum_sim.subject.lungs import HABITS, Lungs


def breathe(lungs, seconds=1800):
    return lungs.breathe(seconds, np.random.default_rng(0))


@pytest.mark.parametrize("rate_bpm", [4, 15, 45])
def test_breaths_keep_their_rate_and_are_uneven_in_length_and_depth(rate_bpm):
    breaths = breathe(Lungs(rate_bpm, unevenness=0.1))
    lengths_s, depths = np.diff(breaths.turns_s[::2]), breaths.volume(breaths.peaks_s) + 1
    assert 60 / lengths_s.mean() == pytest.approx(rate_bpm, rel=0.03)
    assert [values.std() / values.mean() for values in (lengths_s, depths)] == pytest.approx([0.1, 0.1], rel=0.2)


def test_a_pause_rests_with_empty_lungs_for_as_long_as_asked():
    times_s = np.arange(0, 120, 0.01)
    resting_s = times_s[breathe(Lungs(pauses_s=((50, 20),)), 120).volume(times_s) == -1]
    assert 50 <= resting_s[0] < 55
    assert np.ptp(resting_s) == pytest.approx(20, abs=0.02)


def test_the_heart_slows_in_an_apnea_and_surges_after_it_while_effort_goes_on():
    rng = np.random.default_rng(0)
    breaths = Lungs(apneas_s=((30, 30),), effort=0.5).breathe(120, rng)
    [(start_s, end_s)] = breaths.apneas_s
    beats_s = Heart(60, 0, 0, 0).beat(120, breaths, rng).beats_s
    intervals_s = np.interp([start_s, end_s, end_s + 6, end_s + 40], beats_s[:-1], np.diff(beats_s))
    assert intervals_s == pytest.approx([1, 1.12, 0.88, 1], abs=0.02)
    assert not np.any((breaths.peaks_s > start_s) & (breaths.peaks_s < end_s))
    assert np.ptp(breaths.volume(np.arange(start_s, end_s, 0.1))) == pytest.approx(1.4, abs=0.05)


def test_someone_awake_sighs_pants_and_speaks_but_never_pauses():
    breaths = Lungs(habits=HABITS).breathe(7200, np.random.default_rng(0))
    depths, lengths_s = (breaths.turn_volumes[1::2] + 1) / 2, np.diff(breaths.turns_s)
    assert (depths.min() < 0.3, depths.max() > 3, lengths_s.max() < 8) == (True, True, True)
    assert (lengths_s[1::2] / lengths_s[::2]).max() > 10
    with pytest.raises(ValueError, match="sighs"):
        Lungs(habits=("yawns",))
