"""`sternum.simulate`."""

import re
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import sternum
from sternum_sim.subject import ecg


@pytest.fixture(scope="module")
def subject():
    return ecg.synthesize(12, leads=("II",))


def test_a_recording_gives_the_devices_beats_and_its_files(subject, tmp_path, capsys):
    recording = sternum.Recording(subject.signals, subject.fs, ["II"], start_time=datetime(2025, 1, 31, 23))
    result = sternum.simulate(recording, profile="wearable", adc_error=3, dropout=(3, 2), out=str(tmp_path / "new"))
    assert (result.device.matches_host, result.link.gaps, result.link.samples_received) == (True, [], 3000)
    found_s = result.beats_s[result.beats_s > 3]
    assert len(found_s) >= 7
    assert np.abs(found_s[:, None] - subject.beats_s).min(axis=1).max() < 0.02
    assert len(sternum.read(tmp_path / "new" / "recording-simulated.edf").signals) == 3000
    assert capsys.readouterr() == ("", "")
    assert result.start_time == recording.start_time
    assert "Synthetic" not in (tmp_path / "new" / "recording-simulated.html").read_text("utf-8")


def test_it_gives_what_the_command_prints(command, subject):
    np.save("a.npy", subject.signals)
    options = ["--seconds", 5, "--loss", 0.2, "--dropout", "1:1", "--dropout", "3:0.5", "--seed", 4, "--adc-error", 1]
    [line] = command("simulate", "a.npy", "--fs", subject.fs, *options, "--json").json
    result = sternum.simulate(
        Path("a.npy"), fs=subject.fs, seconds=5, loss=0.2, dropout=np.array([(1, 1), (3, 0.5)]), seed=4, adc_error=1
    )
    assert result.to_dict() == line
    assert line["link"]["frames_resent"] > 0


def test_a_recording_with_no_samples_is_refused():
    with pytest.raises(sternum.SternumError, match="no samples"):
        sternum.simulate(sternum.Recording(np.zeros(0), 250, ["II"]))


def test_the_manuals_program_with_a_setup_runs(capsys):
    page = (Path(__file__).parents[2] / "docs" / "simulator.md").read_text("utf-8")
    [program] = [code for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL) if "Setup(" in code]
    assert "from sternum.evaluation.simulation import simulate" in program
    exec(program.replace("seconds=60", "seconds=10"), {})
    assert "matches_host=True" in capsys.readouterr().out
