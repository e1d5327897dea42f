from functools import cache

import numpy as np
import pytest
from scipy import signal

from sternum.evaluation.emg import score
from sternum.evaluation.matching import Counts
from sternum.evaluation.subjects import as_recording
from sternum.reference.filters import emg_band, emg_envelope
from sternum.signal import kernels
from sternum_dsp.counts import GAP, NO_CONTACT
from sternum_dsp.emg.band import SCALE, SECTIONS
from sternum_dsp.events import BURST
from sternum_dsp.pipelines.emg import DELAY, RATE_HZ, stages
from sternum_sim.subject.emg import synthesize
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


def marks(counts):
    bursts = kernels.select(kernels.run(stages(1, "default"), counts)[1], BURST)
    return np.column_stack([bursts["at"] - bursts[age] for age in ("onset_age", "peak_age", "cessation_age")])


def spans_s(counts):
    return marks(counts)[:, ::2] / RATE_HZ


def test_the_band_pass_is_within_4_counts_of_its_reference():
    counts, _ = sampled()
    assert np.abs(after(1, counts) - emg_band(counts, RATE_HZ)).max() < 4


@pytest.mark.parametrize("mains_hz", [50.2, 60])
def test_the_canceller_is_within_4_counts_of_its_float_twin(mains_hz):
    counts, _ = sampled(8, mains_hz=mains_hz)
    assert np.abs(after(2, counts) - cancel_mains(after(1, counts))).max() < 4


def test_the_envelope_is_its_reference_rounded():
    counts, _ = sampled()
    assert np.abs(after(3, counts) - emg_envelope(after(2, counts))).max() <= 0.5 / SCALE + 1e-9


@pytest.mark.parametrize("snr_db", [12, 20, 40])
def test_the_marks_are_within_a_tick_of_their_float_twin(snr_db):
    counts, true_s = sampled(snr_db=snr_db)
    assert len(marks(counts)) == len(true_s)
    assert marks(counts) == pytest.approx(mark_bursts(after(3, counts)) - DELAY, abs=4)


@pytest.mark.parametrize("sections", [1, 2, 3])
def test_the_input_that_drives_a_section_hardest_stays_within_32_bits(sections):
    coefficients = np.insert(SECTIONS[:sections], 3, 4096, axis=1) / 4096
    counts = 32000 * np.sign(signal.sosfilt(coefficients, signal.unit_impulse(300)))[::-1].astype(int)
    assert_same_everywhere(lambda: stages(1, "default")[:1], counts)
    assert np.abs(after(1, counts)).max() < 3 * 2048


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
