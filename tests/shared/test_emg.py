from functools import cache
from math import isqrt

import numpy as np
import pytest
from scipy import signal

from sternum import Recording
from sternum.evaluation.emg import score
from sternum.evaluation.matching import Counts
from sternum.evaluation.subjects import as_recording
from sternum.reference.filters import emg_band, emg_envelope
from sternum.signal import kernels
from sternum_dsp.counts import GAP, NO_CONTACT
from sternum_dsp.emg import bursts, envelope, heart
from sternum_dsp.emg.band import SCALE, SECTIONS
from sternum_dsp.emg.integers import decay_q18, log_q8, square_root
from sternum_dsp.events import BURST
from sternum_dsp.pipelines.emg import RATE_HZ, stages
from sternum_sim.subject.emg import PEAK_UV, synthesize
from sternum_sim.subject.lungs import Lungs
from tests.runtimes import assert_same_everywhere
from tests.shared.float_twins.bursts import mark_bursts
from tests.shared.float_twins.mains import cancel_mains
from tools.benchmarks.emg import digitize


@cache
def sampled(seconds=30, **options):
    subject = synthesize(seconds, **options)
    return digitize(as_recording(subject)), subject.bursts_s[:, ::2]


def after(kernel_count, counts):
    return kernels.run(stages(1, "default")[:kernel_count], counts)[0] / SCALE


def marks(counts, chain=None):
    found = kernels.select(kernels.run(chain or stages(1, "default"), counts)[1], BURST)
    return np.column_stack([found["at"] - found[age] for age in ("onset_age", "peak_age", "cessation_age")])


def spans_s(counts):
    return marks(counts)[:, ::2] / RATE_HZ


def test_the_band_pass_is_within_8_counts_of_its_reference():
    counts, _ = sampled()
    assert np.abs(after(1, counts) - emg_band(counts, RATE_HZ)).max() < 8


@pytest.mark.parametrize("mains_hz", [50.2, 60])
def test_the_canceller_is_within_4_counts_of_its_float_twin(mains_hz):
    counts, _ = sampled(8, mains_hz=mains_hz)
    assert np.abs(after(2, counts) - cancel_mains(after(1, counts))).max() < 4


def test_the_envelope_is_its_reference_rounded():
    counts, _ = sampled()
    assert (
        np.abs(after(5, counts)[heart.DELAY :] - emg_envelope(after(3, counts)[heart.DELAY :])).max()
        <= 0.5 / SCALE + 1e-9
    )


@pytest.mark.parametrize("snr_db", [12, 20, 40])
def test_the_marks_in_an_envelope_are_within_a_tick_of_their_float_twin(snr_db):
    counts, true_s = sampled(snr_db=snr_db)
    sizes = kernels.run([*stages(1, "default")[:2], (envelope.take_envelope, envelope.new_state())], counts)[0]
    found = marks(sizes, [(bursts.mark_bursts, bursts.new_state(0))])
    assert len(found) == len(true_s)
    assert found == pytest.approx(mark_bursts(sizes / SCALE), abs=4)


@pytest.mark.parametrize("sections", [1, 2, 3, 4])
def test_the_input_that_drives_a_section_hardest_stays_within_32_bits(sections):
    coefficients = np.insert(SECTIONS[:sections], 3, 4096, axis=1) / 4096
    counts = 32000 * np.sign(signal.sosfilt(coefficients, signal.unit_impulse(300)))[::-1].astype(int)
    assert_same_everywhere(lambda: stages(1, "default")[:1], counts)
    assert np.abs(after(1, counts)).max() < 4 * 2048


@pytest.mark.parametrize("mark", [GAP, NO_CONTACT])
def test_a_hole_costs_only_the_bursts_that_it_cuts(mark):
    counts, true_s = sampled()
    times_s = np.arange(len(counts)) / RATE_HZ
    holed = np.where((times_s > true_s[2].mean()) & (times_s < true_s[3].mean()), mark, counts)
    assert spans_s(holed) == pytest.approx(np.delete(true_s, [2, 3], axis=0), abs=0.04)


def test_noise_of_a_narrow_band_gives_no_bursts():
    sections = signal.butter(4, (100, 200), "bandpass", fs=RATE_HZ, output="sos")
    assert not len(marks(signal.sosfilt(sections, np.random.default_rng(0).normal(0, 600, 120 * RATE_HZ)).astype(int)))


def test_single_missed_ticks_cost_no_burst():
    counts, true_s = sampled()
    assert spans_s(np.where(np.arange(len(counts)) % 3001, counts, GAP)) == pytest.approx(true_s, abs=0.04)


@pytest.mark.parametrize("share", [0.05, 0.3, 0.7])
def test_a_burst_under_way_at_the_start_is_not_reported(share):
    counts, true_s = sampled()
    first = round((true_s[0, 0] + share * np.ptp(true_s[0])) * RATE_HZ)
    assert spans_s(counts[first:]) + first / RATE_HZ == pytest.approx(true_s[1:], abs=0.04)


@pytest.mark.parametrize("start", ["flat", "rails", "the other mains", "five times the size", "a fifth of the size"])
def test_every_burst_is_found_from_10_s_after_a_change(start):
    counts, true_s = sampled()
    before = {
        "flat": np.zeros(10_000, int),
        "rails": np.random.default_rng(0).choice([-2048, 2047], 10_000),
        "the other mains": sampled(8, mains_hz=50.2)[0],
        "five times the size": 5 * counts,
        "a fifth of the size": counts // 5,
    }[start]
    found_s = spans_s(np.concatenate([before, counts])) - len(before) / RATE_HZ
    later_s = true_s[true_s[:, 0] > 10]
    assert score(later_s, found_s[found_s[:, 1] > later_s[0, 0]]).counts == Counts(len(later_s))


@pytest.mark.parametrize("rate_bpm", [5, 60])
def test_slow_and_fast_breathing(rate_bpm):
    counts, true_s = sampled(lungs=Lungs(rate_bpm))
    assert spans_s(counts)[-len(true_s) + 1 :] == pytest.approx(true_s[1:], abs=0.04)


def test_roots_logarithms_and_exponentials_are_as_exact_as_they_say():
    values = np.unique(np.geomspace(256, 2**30 - 1, 500).astype(int)).tolist()
    assert [square_root(value) for value in (0, 1, *values)] == [isqrt(value) for value in (0, 1, *values)]
    assert [log_q8(value) / 256 for value in values] == pytest.approx(np.log(np.divide(values, 256)), abs=0.02)
    assert [decay_q18(x) for x in range(4000)] == pytest.approx(2**18 * np.exp(-np.arange(4000) / 256), 0.03, 1.5)


def sharp_beats(seconds, period_s=0.8317):
    """Biphasic, a few milliseconds wide, and of a size that swings with the breath."""
    times_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    widths = (times_s % period_s - 0.4) / 0.002
    return (1 + 0.2 * np.sin(1.5 * times_s)) * widths * np.exp(0.5 - 0.5 * widths**2)


def without_heart(values):
    return kernels.run([(heart.remove_heart, heart.new_state())], np.rint(values).astype(int))[0][heart.DELAY :]


def test_a_beat_is_subtracted_and_the_muscle_beneath_it_stays():
    muscle, beats = np.random.default_rng(0).normal(0, 100, 30 * RATE_HZ), 2000 * sharp_beats(30)
    left = without_heart(muscle + beats) - muscle[: -heart.DELAY]
    beneath = np.flatnonzero(np.abs(beats[: -heart.DELAY]) > 200)
    assert left[beneath[beneath > 10 * RATE_HZ]].std() < 50  # blanking would leave 100, and nothing 1300


def test_the_heart_is_learnt_again_when_its_shape_changes():
    muscle = np.random.default_rng(0).normal(0, 100, 40 * RATE_HZ)
    other = sharp_beats(20) * np.cos(0.9 * np.arange(20 * RATE_HZ) % (0.9 * 0.8317 * RATE_HZ))
    left = without_heart(muscle + 2000 * np.append(other, sharp_beats(20))) - muscle[: -heart.DELAY]
    assert np.abs(left).max() < 1000  # under half of a beat, even before it is learnt
    assert np.abs(left[-3 * RATE_HZ :]).max() < 300


def test_bursts_with_no_heart_pass_nearly_unchanged():
    cleaned = SCALE * after(2, sampled(ecg_size=0)[0])
    assert (without_heart(cleaned) != cleaned[: -heart.DELAY]).mean() < 0.005


def test_a_sharp_heart_does_not_move_the_edges_on_any_runtime():
    subject = synthesize(30, ecg_size=0, lungs=Lungs(25))
    counts = digitize(Recording(subject.signals[:, 0] + 5 * PEAK_UV * sharp_beats(30), RATE_HZ, ["EMG"]))
    assert spans_s(counts) == pytest.approx(subject.bursts_s[:, ::2], abs=0.03)
    assert len(
        assert_same_everywhere(lambda: stages(1, "default")[2:], (SCALE * after(2, counts[:12_000])).astype(int))
    )


def test_the_loudest_bursts_and_spikes_over_silence_stay_within_32_bits():
    times_s = np.arange(6 * RATE_HZ) / RATE_HZ
    loud = np.random.default_rng(0).choice([-32000, 32000], len(times_s)) * (times_s % 3 > 2) * (times_s < 5.6)
    values = (loud + 30000 * sharp_beats(6)).clip(-32000, 32000).astype(int)
    assert len(assert_same_everywhere(lambda: stages(1, "default")[2:4], values)) == 2


@pytest.mark.parametrize("source", ["noise", "hum", "a sharp heart", "a wide, fragmented QRS"])
def test_nothing_is_found_in(source):
    rng = np.random.default_rng(0)
    times_s = np.arange(300 * RATE_HZ) / RATE_HZ
    added = {
        "noise": lambda: 0,
        "hum": lambda: sum(600 / n * np.sin(2 * np.pi * n * (50 * times_s + np.sin(times_s / 20))) for n in (1, 3, 5)),
        "a sharp heart": lambda: 1000 * sharp_beats(300),
        "a wide, fragmented QRS": lambda: rng.normal(0, 200, len(times_s)) * (times_s % 0.83 < 0.16),
    }[source]()
    assert not len(marks((rng.normal(0, 18, len(times_s)) + added).astype(int)))


def test_bursts_no_larger_than_the_noise_are_counted_and_a_pause_among_them_stays_empty():
    lungs = Lungs(20, pauses_s=((40, 30),))
    counts, true_s = sampled(120, snr_db=0, band_hz=(40, 200), white_share=0.8, lungs=lungs)
    scored = score(true_s, spans_s(counts)).counts
    assert scored.found >= 0.85 * len(true_s)
    assert scored.false == 0
