import numpy as np
import pytest

import sternum
from sternum.evaluation.emg import count_breaths, spans_s
from sternum.evaluation.matching import Counts
from sternum.evaluation.subjects import as_recording
from sternum_sim.subject.emg import PEAK_UV, synthesize
from sternum_sim.subject.lungs import Lungs
from tools.benchmarks.emg import CASES, METHODS, attenuations_db, on_device, timing, with_real_ecg


def assert_timed(subjects, method, onset_ms, cessation_ms):
    scored = timing(subjects, METHODS[method])
    assert scored.counts == Counts(sum(len(subject.bursts_s) for subject in subjects))
    assert scored.mean_errors_ms()["onset_error_ms"] <= onset_ms
    assert scored.mean_errors_ms()["cessation_error_ms"] <= cessation_ms


@pytest.mark.parametrize(
    ("case", "method", "onset_ms", "cessation_ms"),
    [
        ("20 dB", "default, with flow", 3.5, 3),
        ("20 dB, mains at 50.2 Hz", "default, no flow", 3.5, 3),
        ("10 dB, baseline in the bursts' band", "default, with flow", 20, 4),
        ("10 dB, baseline in the bursts' band", "default, no flow", 30, 4),
        ("10 dB, white baseline", "default, no flow", 12, 4),
        ("20 dB, synthetic ECG × 5", "default, no flow", 3.5, 3),
        ("20 dB, ramp from zero", "default, no flow", 70, 4),
        ("20 dB", "published, with flow", 10, 40),
        ("20 dB", "device", 4, 3.5),
        ("20 dB, mains at 50.2 Hz", "device", 4, 3.5),
        ("10 dB, baseline in the bursts' band", "device", 32, 5),
        ("10 dB, white baseline", "device", 13, 5),
        ("20 dB, synthetic ECG × 5", "device", 4, 3.5),
    ],
)
def test_every_burst_is_found_once_and_timed(case, method, onset_ms, cessation_ms):
    assert_timed([CASES[case](60, seed=seed) for seed in range(3)], method, onset_ms, cessation_ms)


@pytest.mark.parametrize(("method", "most_ms"), [("default, no flow", 5), ("device", 5)])
def test_a_real_ecg_five_times_the_burst_hardly_moves_the_edges(data, method, most_ms):
    assert_timed([with_real_ecg(60, seed, data) for seed in range(3)], method, most_ms, most_ms)


def test_a_sharp_qrs_is_taken_out_of_the_envelope():
    subject = synthesize(30, ecg_size=0)
    times_s = np.arange(len(subject.signals)) / subject.fs
    spikes = 15 * PEAK_UV * np.exp(-0.5 * ((times_s % 0.83 - 0.4) / 0.002) ** 2)
    clean, beating = (
        sternum.analyze(sternum.Recording(subject.signals[:, 0] + added, subject.fs, ["EMG"])) for added in (0, spikes)
    )
    assert spans_s(beating) == pytest.approx(spans_s(clean), abs=0.02)
    assert np.nanmax(np.abs(beating.envelope - clean.envelope)) < 0.15 * PEAK_UV


@pytest.mark.parametrize(("fs", "rate_bpm"), [(1000, 15), (1111.1, 50), (4000, 6)])
def test_other_rates_of_sampling_and_breathing(fs, rate_bpm):
    subject = synthesize(600 / rate_bpm, fs, lungs=Lungs(rate_bpm), mains_hz=50)
    assert_timed([subject], "default, no flow", 5, 5)
    assert_timed([subject], "published, with flow", 20, 50)


def test_each_burst_has_its_peak_area_and_lead_over_the_flow():
    subject = synthesize(60)
    bursts = sternum.analyze(as_recording(subject)).bursts
    assert np.median(np.abs([burst.peak_s for burst in bursts] - subject.bursts_s[:, 1])) < 0.01
    assert [burst.duration_s for burst in bursts] == pytest.approx(np.ptp(subject.bursts_s, axis=1), abs=0.02)
    assert np.median([burst.flow_lead_s for burst in bursts]) == pytest.approx(0.08, abs=0.02)
    # The mean amplitude, rectified, of the 82% of the band that the filter passes.
    level_uv = PEAK_UV * 0.625 * np.sqrt(2 / np.pi * 0.82)
    assert [burst.area / burst.duration_s for burst in bursts] == pytest.approx([level_uv] * len(bursts), rel=0.12)


@pytest.mark.parametrize("method", METHODS)
def test_noise_alone_gives_no_bursts(method):
    """The published band-pass is half open at 90 Hz, so a jolt can pass for a burst there."""
    noise = {"burst_size": 0, "ecg_size": 5, "movement_size": 0 if method.startswith("published") else 0.3}
    silent = [synthesize(60, seed=seed, white_share=seed / 2, **noise) for seed in range(3)]
    assert timing(silent, METHODS[method]).counts == Counts()


@pytest.mark.parametrize("canceller", ["default", "device"])
@pytest.mark.parametrize("mains_hz", [50, 50.2, 49.8, 60, 60.2, 59.8])
def test_each_harmonic_falls_by_40_db_without_being_told(canceller, mains_hz):
    assert attenuations_db(canceller, mains_hz, mains_hz, 15).min() > 40


@pytest.mark.parametrize(("canceller", "least_db"), [("default", 40), ("device", 24)])
def test_a_drifting_mains_is_followed(canceller, least_db):
    assert attenuations_db(canceller, 49.9, 50.1).min() > least_db


def test_the_published_canceller_needs_the_exact_frequency():
    assert attenuations_db("published", 60, 60).min() > 40
    assert attenuations_db("published", 60.2, 60.2) == pytest.approx([15, 11, 9], abs=1)


@pytest.mark.parametrize(
    ("record", "method", "fewest"),
    [
        *(("intercostal", method, 37) for method in METHODS),
        ("diaphragm", "default, with flow", 36),
        ("diaphragm", "default, no flow", 30),
    ],
)
def test_real_breaths_have_one_burst_each(data, record, method, fewest):
    recording = sternum.read(data / "resurfemg" / record)
    counts = count_breaths(recording.pick([2]), METHODS[method](recording))
    assert counts.found >= fewest
    assert (counts.found + counts.missed, counts.false) == (38, 0)


@pytest.mark.parametrize("adc_seed", range(5))
def test_the_device_counts_the_faint_diaphragm_whatever_the_adcs_errors(data, adc_seed):
    recording = sternum.read(data / "resurfemg" / "diaphragm")
    counts = count_breaths(recording.pick([2]), on_device(recording, adc_seed))
    assert counts.found >= 32
    assert counts.false == 0


@pytest.mark.parametrize("method", ["default, no flow", "device"])
def test_a_wide_real_qrs_alone_gives_no_bursts(data, method):
    assert timing([with_real_ecg(30, 39, data, burst_size=0, snr_db=30)], METHODS[method]).counts == Counts()


def test_a_faint_record_has_a_low_quality_that_says_why(data):
    faint, clear = (
        sternum.analyze(sternum.read(data / "resurfemg" / name), kind="emg") for name in ("diaphragm", "intercostal")
    )
    assert faint.quality < 0.4 < 0.9 < clear.quality
    assert any("faint" in note for note in faint.notes)
    assert not any("faint" in note or "No burst" in note for note in clear.notes)


def test_the_flow_does_not_draw_bursts_out_of_a_real_ecg_alone(data):
    silent = with_real_ecg(60, 6, data, burst_size=0, snr_db=30)
    assert timing([silent], METHODS["default, with flow"]).counts == Counts()
