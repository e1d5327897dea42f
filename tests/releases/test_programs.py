"""Programs as users wrote them against each release still run, and give what they gave."""

import json
from pathlib import Path

import numpy as np
import pytest

import sternum
from sternum.device.prompt import Prompt
from sternum.evaluation import subjects
from sternum.evaluation.simulation import simulate
from sternum.signal import kernels
from sternum.views.live import LivePage
from sternum_dsp import bounce, events, intervals, median, quality, steps, turning_points
from sternum_dsp.beats import detector, peaks
from sternum_dsp.breathing import tracker
from sternum_dsp.cushion import breaths, pulse, seat
from sternum_dsp.emg import band, bursts, envelope, mains
from sternum_dsp.viper import zeros
from sternum_sim.rig import Setup
from sternum_sim.runtimes import find_runtime, stage
from sternum_sim.subject.ecg import synthesize
from sternum_sim.subject.walk import Walk
from tests.host.device.test_flash import board  # noqa: F401 (a fixture)
from tests.host.views.test_live import get
from tests.shared.test_runtimes import digitize
from tools.guides import follow

FIRST_MAIN_PY = """# Written by `sternum flash`, which replaces it. Delete this line to protect it.
from standins.bench import main

main(board='simulator', profile='wearable', transport='usb', channels=1, name='Sternum', baudrate=115200)
"""


@pytest.mark.parametrize("page", sorted(Path(__file__).parent.glob("*.md")), ids=lambda page: page.stem)
def test_the_code_and_commands_of_a_releases_docs_run(page, tmp_path):
    follow(page, tmp_path)


def test_a_script_of_the_first_release_runs(tmp_path):
    subject = synthesize(70)
    np.save(tmp_path / "night.npy", subject.signals)
    recording = sternum.read(tmp_path / "night.npy", subject.fs)
    assert isinstance(recording.signals, np.ndarray)
    result = sternum.analyze(recording, kind="ecg", channels=[0], method="default")
    beats = sternum.detect_beats(recording.signals[:, 0], recording.fs)
    assert beats / recording.fs == pytest.approx(result.beats_s, abs=0.01)
    assert result.heart_rate_bpm == pytest.approx(60 / np.diff(subject.beats_s).mean(), abs=0.5)
    assert (result.hrv.rmssd_ms > 0, result.atrial.activity) == (True, "coupled")
    assert result.breathing.shape == (len(recording.signals),)
    assert json.loads(json.dumps(result.to_dict()))["minutes"][0]["start_s"] == 0


def test_a_program_that_chains_the_first_releases_kernels_runs():
    subject = synthesize(10, 250)
    counts = np.rint(600 * subject.signals[:, 0] / np.abs(subject.signals).max()).astype(int)
    stages = [
        (detector.find_beats, detector.new_state(250, 1)),
        (peaks.place_peaks, peaks.new_state(250, 1)),
        (intervals.count_intervals, intervals.new_state()),
        (quality.judge_quality, quality.new_state(250, 1)),
    ]
    block, buffer, found_s = zeros(25), events.new_buffer(16), []
    for first in range(0, len(counts), 25):
        for place, value in enumerate(counts[first : first + 25].tolist()):
            block[place] = value
        buffer[0] = 0
        for kernel, state in stages:
            kernel(state, block, 25, buffer)
        for code, at, age, _, _ in np.reshape(buffer[1 : 1 + events.FIELDS * buffer[0]], (-1, events.FIELDS)):
            found_s += [(first + at - age) / 250] if code == events.BEAT else []
    assert len(found_s) >= len(subject.beats_s) - 2
    assert np.abs(np.subtract.outer(found_s, subject.beats_s)).min(axis=1).max() < 0.02


def found_by(stages, samples, code):
    """Codes are given as the first release's numbers, which programs may have spelt out."""
    found = kernels.run(stages, samples)[1]
    return found[found["code"] == code]


def test_the_first_releases_chains_for_an_ecg_find_its_beats_and_breathing():
    subject = synthesize(90)
    counts = digitize(subject, "wearable")
    published = [
        (median.remove_baseline, median.new_state(100, 1)),
        (turning_points.detect_turning_points, turning_points.new_state(250, 50, 1)),
        (intervals.count_intervals, intervals.new_state(1)),
    ]
    assert len(found_by(published, counts, 1)) == pytest.approx(len(subject.beats_s), abs=3)
    default = [
        (detector.find_beats, detector.new_state(250, 1)),
        (peaks.place_peaks, peaks.new_state(250, 1)),
        (intervals.count_intervals, intervals.new_state(1)),
        (quality.judge_quality, quality.new_state(250, 1)),
        (tracker.track_breathing, tracker.new_state(1)),
    ]
    assert found_by(default, counts, 4)["b"][-1] / 100 == pytest.approx(60 / np.diff(subject.breaths_s).mean(), abs=2)


def test_the_first_releases_chain_for_a_cushion_finds_the_heart_rate():
    subject = subjects.default_subject("cushion", 40, 0)
    stages = [
        (seat.judge_seat, seat.new_state()),
        (pulse.track_pulse, pulse.new_state()),
        (breaths.count_breaths, breaths.new_state()),
    ]
    rates_bpm = found_by(stages, digitize(subject, "cushion"), 8)["b"] / 100
    assert rates_bpm[-1] == pytest.approx(60 / np.diff(subject.beats_s).mean(), abs=4)


def test_the_first_releases_chain_for_emg_finds_the_bursts():
    subject = subjects.default_subject("emg", 25, 0)
    stages = [
        (band.pass_band, band.new_state()),
        (mains.cancel_mains, mains.new_state()),
        (envelope.take_envelope, envelope.new_state()),
        (bursts.mark_bursts, bursts.new_state(band.DELAY + envelope.DELAY)),
    ]
    found = found_by(stages, digitize(subject, "emg")[:, :1], 10)
    assert len(found) >= 3
    assert np.abs(np.subtract.outer((found["at"] - found["a"]) / 2000, subject.bursts_s[:, 0])).min(axis=1).max() < 0.1


def test_the_first_releases_chain_for_steps_counts_them():
    stages = [(bounce.find_bounce, bounce.new_state()), (steps.count_steps, steps.new_state(25))]
    walk = Walk(steps_per_minute=100, bouts_s=((0, 60),)).move(60, 0)
    assert found_by(stages, walk.milli_g, 7)["a"][-1] == pytest.approx(100, abs=5)


def test_the_first_releases_main_py_starts_the_firmware(command, board):  # noqa: F811
    stage(board.folder, find_runtime())
    (board.folder / "main.py").write_text(FIRST_MAIN_PY)
    prompt = Prompt(board.port)
    prompt.interrupt()
    prompt.launch("import main")
    [report] = command("record", board.port, "--out", "try.edf", "--seconds", 1, "--json").json
    assert (report["samples"], report["device"]["matches_host"]) == (250, True)
    counters = {"measured_fs", "samples_missing", "resets", "frames_resent", "frames_corrupt"}
    assert {"file", "fs", "channels", *counters} <= set(report)


def test_the_live_page_has_the_first_releases_routes_and_keys():
    with LivePage() as page:
        simulate(subjects.as_recording(synthesize(8)), Setup(), page.watch)
        (status, html), state = get(page, "/"), json.loads(get(page, "/state?any=query")[1])
    assert (status, html.lower().startswith(b"<!doctype html>")) == (200, True)
    assert {"about", "axis", "breaths", "unusable", "bursts"} <= set(state)
    assert (state["times"], len(state["beats"]) > 4) == ([0, 10], True)
    [channel] = state["channels"]
    assert (channel["name"], channel["start"], channel["step"], len(channel["values"])) == ("ECG1", 0, 0.004, 2000)
    labels = {finding["label"] for finding in state["findings"] if {"value", "detail"} <= set(finding)}
    assert {"Heart rate", "Breathing rate", "Contact", "Link", "Device"} <= labels
