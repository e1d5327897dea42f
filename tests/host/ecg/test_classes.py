"""Classes, mean beats and exact times, against the synthetic subject's truth."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import wfdb

import sternum
from sternum.analysis import find_marks
from sternum.ecg.classes import cuts
from sternum.ecg.classes.episodes import reclassify_in_episodes
from sternum.evaluation.matching import match
from sternum.evaluation.subjects import as_recording
from sternum.measures.summary import summarize
from sternum.model.marks import Corrections
from sternum.model.results import Atrial, Episode
from sternum.views.annotations import write_annotations
from sternum.views.tables import write_tables
from sternum_sim.subject.ecg import synthesize
from sternum_sim.subject.heart import Heart, Timing

# The interval before each kind of beat, and the one before a normal beat after it.
COUPLING_S, PAUSE_S = {"N": 0.85, "S": 0.55, "V": 0.5}, {"N": 0.85, "S": 0.95, "V": 1.2}


def scripted(script, fs=250, leads=("II",)):
    """An ECG whose beats have the classes of the script, and their times."""
    intervals_s = [PAUSE_S[a] if b == "N" else COUPLING_S[b] for a, b in zip("N" + script, script, strict=False)]
    beats_s = np.cumsum(intervals_s * np.random.default_rng(0).normal(1, 0.015, len(script)))
    classes = np.array(list(script))

    class Scripted(Heart):
        def beat(self, *_):
            return Timing(beats_s, beats_s[classes == "N"] - 0.16, ventricular_beats_s=beats_s[classes == "V"])

    return as_recording(synthesize(beats_s[-1] + 0.7, fs, leads=leads, heart=Scripted())), beats_s


MIXED = "N" * 20 + "N".join(["S", "V", "VV", "VVVVV", "SS", "SSSS", ""]).replace("N", "N" * 12)


@pytest.mark.parametrize("leads", [("II",), ("II", "V1"), ("I", "II", "III", "aVR", "V1", "V5")])
@pytest.mark.parametrize(
    "script",
    [MIXED, "NV" * 50 + "N", "NNV" * 35 + "N", "NS" * 50 + "N", "NNNVNN" + "NNSNN"],
    ids=["mixed", "bigeminy", "trigeminy", "atrial bigeminy", "ten seconds"],
)
def test_each_beat_gets_its_class(script, leads):
    assert "".join(sternum.analyze(scripted(script, leads=leads)[0]).beat_classes) == script


@pytest.mark.parametrize("leads", [("V1",), ("II", "V1")])
def test_a_ventricular_tachycardia_of_twenty_beats_is_one_run(leads):
    result = sternum.analyze(scripted("N" * 30 + "V" * 20 + "N" * 30, leads=leads)[0])
    assert [(run.beat_class, run.count) for run in result.ectopy.runs] == [("V", 20)]


@pytest.mark.parametrize(("fs", "gain", "offset"), [(100, 1, 0), (128, -1e-3, 0), (513.6, 1e3, 1e5), (2000, 1e-6, 0)])
def test_rate_unit_polarity_and_a_dead_lead_change_no_class(fs, gain, offset):
    script = MIXED.replace("VVVVV", "V")
    lead = gain * scripted(script, fs)[0].signals + offset
    for other in (0, np.nan):
        recording = sternum.Recording(np.hstack([np.full_like(lead, other), lead]), fs, ["I", "II"])
        assert "".join(sternum.analyze(recording).beat_classes) == script


@pytest.mark.parametrize(
    "heart", [Heart(55, sinus_arrhythmia=0.2), Heart(180), Heart(32), Heart(90, rhythm="fibrillation")], ids=str
)
def test_sinus_arrhythmia_extreme_rates_and_fibrillation_are_not_ectopy(heart):
    result = sternum.analyze(as_recording(synthesize(120, heart=heart)))
    assert np.mean(result.beat_classes == "N") > 0.97


@pytest.mark.parametrize(
    ("episodes", "kept_s"),
    [
        ([Episode(0, 20, "flutter", False), Episode(20, 50, "none", True)], 50),
        ([Episode(10, 30, "flutter", False)], 0),
    ],
    ids=["sustained", "brief"],
)
def test_no_beat_is_early_in_sustained_flutter_or_fibrillation(episodes, kept_s):
    recording, beats_s = scripted(MIXED)
    marks = reclassify_in_episodes(recording, replace(find_marks(recording), atrial=Atrial(episodes=episodes)))
    expected = ["N" if name == "S" and beat_s < kept_s else name for name, beat_s in zip(MIXED, beats_s, strict=True)]
    result = summarize(marks)
    assert result.beat_classes.tolist() == expected
    assert [shape.count for shape in result.beat_shapes if shape.beat_class == "S"] == [expected.count("S")]


@pytest.mark.parametrize(("end_s", "given"), [(40, True), (80, False)])
def test_variability_warns_of_fibrillation_and_is_unknown_where_that_prevails(end_s, given):
    marks = find_marks(as_recording(synthesize(120)))
    sinus = summarize(marks)
    result = summarize(replace(marks, atrial=Atrial(episodes=[Episode(0, end_s, "none", True)])))
    assert (result.hrv.nn_count, result.hrv.rmssd_ms) == (sinus.hrv.nn_count, sinus.hrv.rmssd_ms if given else None)
    reason = f"{np.sum(result.beats_s < end_s)} of its" if given else "most intervals lie in flutter or fibrillation"
    assert any(reason in note for note in result.notes)


def test_real_flutter_has_no_early_beats_but_those_that_a_user_gives(data):
    recording = sternum.read(data / "svdb" / "845").pick([0]).cut(128 * 450, 128 * 570)
    result = sternum.analyze(recording)
    assert (result.ectopy.s_count, result.hrv.rmssd_ms) == (0, None)
    given = np.where(np.arange(len(result.beats_s)) == 100, "S", "")
    assert sternum.analyze(recording, beats_s=Corrections(result.beats_s, given)).ectopy.s_count == 1


@pytest.mark.parametrize(("rate_bpm", "share"), [(70, 0.1), (70, 0.5), (90, 0.3)])
def test_wide_beats_that_the_detector_takes_for_t_waves_are_found(rate_bpm, share):
    subject = synthesize(60, leads=("V5",), heart=Heart(rate_bpm, ventricular_share=share))
    result = sternum.analyze(as_recording(subject))
    counts = match(subject.ventricular_beats_s, result.beats_s[result.beat_classes == "V"], 0.05)
    assert (counts.missed <= 1, counts.false) == (True, 0)


@pytest.mark.parametrize("heart", [Heart(32), Heart(45), Heart(rhythm="second-degree-block-2")], ids=str)
def test_a_tall_t_wave_in_a_long_interval_is_no_beat(heart):
    subject = synthesize(60, heart=heart, t_wave_scale=5)
    assert len(sternum.analyze(as_recording(subject)).beats_s) == len(subject.beats_s)


def test_the_result_counts_what_it_found_and_has_a_mean_beat_of_each_shape():
    recording, beats_s = scripted(MIXED, leads=("II", "V1"))
    result = sternum.analyze(recording)
    ectopy, shapes = result.ectopy, {shape.beat_class: shape for shape in result.beat_shapes}
    assert (ectopy.s_count, ectopy.v_count, ectopy.ectopic_share) == (7, 8, 15 / len(MIXED))
    assert (ectopy.s_couplets, ectopy.s_runs, ectopy.v_couplets, ectopy.v_runs) == (1, 1, 1, 1)
    assert [(run.beat_class, run.count) for run in ectopy.runs] == [("V", 2), ("V", 5), ("S", 2), ("S", 4)]
    assert ectopy.longest_interval_s == pytest.approx(np.diff(beats_s).max(), abs=0.02)
    assert [(shape.beat_class, shape.count) for shape in result.beat_shapes] == [("N", 92), ("V", 8), ("S", 7)]
    for name, peak_mv in (("N", 1.15), ("V", 1.6)):
        lead = shapes[name].mean[:, 0]
        assert (shapes[name].times_s[lead.argmax()], lead.max()) == pytest.approx((0, peak_mv), rel=0.1, abs=0.008)


def test_another_tool_gets_the_classes_from_the_table_and_the_annotations(tmp_path):
    result = sternum.analyze(scripted(MIXED)[0])
    write_tables(result, tmp_path, "a")
    write_annotations(result, tmp_path, "a")
    with (tmp_path / "a.beats.csv").open() as file:
        assert "".join(row["class"] for row in csv.DictReader(file)) == MIXED
    assert "".join(wfdb.rdann(str(tmp_path / "a"), "qrs").symbol) == MIXED


def test_a_users_beats_keep_their_times_and_classes_and_get_the_missing_ones():
    recording, beats_s = scripted(MIXED)
    given = np.where(np.arange(len(MIXED)) == 5, "Q", "")
    result = sternum.analyze(recording, beats_s=Corrections(beats_s, given))
    assert result.beats_s.tolist() == beats_s.tolist()
    assert "".join(result.beat_classes) == MIXED[:5] + "Q" + MIXED[6:]


@pytest.mark.parametrize("fs", [100, 125, 250])
def test_beats_are_timed_between_samples_across_stretches(fs, monkeypatch):
    monkeypatch.setattr(cuts, "_MOST_BEATS", 100)
    subject = synthesize(300, fs, heart=Heart(sinus_arrhythmia=0.008, mayer_wave=0.005, jitter=0.002))
    result, true_ms = sternum.analyze(as_recording(subject)), 1000 * np.diff(subject.beats_s)
    assert np.abs(1000 * np.diff(result.beats_s) - true_ms)[1:-1].max() < 1.2
    assert result.hrv.rmssd_ms == pytest.approx(np.sqrt(np.mean(np.diff(true_ms) ** 2)), rel=0.04)
    assert result.beats_s == pytest.approx(subject.beats_s, abs=0.003)


@pytest.mark.parametrize("paced", [slice(None), slice(40, 60)], ids=["always", "at times"])
def test_paced_beats_are_q(paced):
    recording, beats_s = scripted("N" * 100, 360)
    lead, expected = recording.signals[:, 0].copy(), np.full(100, "N")
    for beat_s in beats_s[paced]:
        since_s = np.arange(len(lead)) / 360 - beat_s
        lead[np.abs(since_s - 0.1) < 0.32] = 0
        for delay_s, width_s, height in ((-0.02, 0.003, 1), (0.06, 0.03, -1.2), (0.33, 0.05, 0.4)):
            lead += height * np.exp(-0.5 * ((since_s - delay_s) / width_s) ** 2)
    result, expected[paced] = sternum.analyze(sternum.Recording(lead, 360, ["II"])), "Q"
    assert np.mean(result.beat_classes[paced] == "Q") >= 0.75
    assert np.mean(result.beat_classes == expected) > 0.9
    assert any("paced" in note for note in result.notes)


@pytest.mark.parametrize("channels", [[0], [0, 1]], ids=len)
def test_a_real_paced_record_has_no_variability(data, channels):
    result = sternum.analyze(data / "mitdb" / "104", channels=channels, to_s=300)
    assert (set(result.beat_classes), result.hrv.rmssd_ms) == ({"Q"}, None)


def test_stretches_share_out_every_beat_once_and_stay_short_across_a_long_gap():
    beats_s = np.concatenate([np.arange(3000.0), [50_000], 90_000 + np.arange(10.0)])
    parts = [(beats_s[span], own) for span, own in cuts.stretches(beats_s)]
    assert np.concatenate([times_s[own] for times_s, own in parts]).tolist() == beats_s.tolist()
    assert max(np.ptp(times_s) for times_s, _ in parts) < 1400


@pytest.mark.parametrize("beats_s", [[0.0], [0.0, 0.004], [3.0, 4.0, 9.996]])
def test_a_few_beats_on_a_flat_line_are_no_error(beats_s):
    result = sternum.analyze(sternum.Recording(np.zeros(2500), 250, ["II"]), beats_s=beats_s)
    assert (len(result.beat_classes), result.ectopy, result.hrv.rmssd_ms) == (len(beats_s), None, None)


@pytest.mark.parametrize("missing", [20, 41, 62])
def test_one_missing_beat_does_not_count_as_variability(missing):
    recording, beats_s = scripted("N" * 90)
    whole, holed = (sternum.analyze(recording, beats_s=given) for given in (beats_s, np.delete(beats_s, missing)))
    assert "".join(holed.beat_classes) == "N" * missing + "Q" + "N" * (88 - missing)
    assert holed.hrv.rmssd_ms == pytest.approx(whole.hrv.rmssd_ms, rel=0.1)
