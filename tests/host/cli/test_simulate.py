import time
from pathlib import Path

import numpy as np
import pytest

import sternum
from sternum.device.mirror import Mirror
from sternum_sim import runtimes
from sternum_sim.subject import ecg


def test_the_demo_says_what_ran_and_where_its_report_is(command):
    outcome = command("demo", "--seconds", 30)
    assert (outcome.status, outcome.err) == (0, "")
    for words in ("synthetic subject", "micropython", "matches the host", "bit for bit", "Steps"):
        assert words in outcome.out
    report = Path(outcome.out.split()[-1])
    assert report == Path("sternum-demo/synthetic-wearable.html")
    assert "Not a medical device" in report.read_text("utf-8")


@pytest.mark.parametrize(("profile", "kind"), [("cushion", "bcg"), ("emg", "emg")])
def test_every_profile_has_a_demo(command, profile, kind):
    outcome = command("demo", "--profile", profile, "--seconds", 12, "--json", "--out", "here")
    [line] = outcome.json
    assert (outcome.status, line["kind"], line["device"]["matches_host"]) == (0, kind, True)
    assert Path(f"here/synthetic-{profile}.html").is_file()


def test_every_json_key_is_in_the_manual(command):
    def keys(value):
        if isinstance(value, dict):
            return set(value).union(*map(keys, value.values()))
        return keys(value[0]) if isinstance(value, list) and value else set()

    manual = (Path(__file__).parents[3] / "docs" / "api.md").read_text("utf-8")
    found = keys(command("simulate", "--seconds", 6, "--json").json)
    assert found >= {"runtime", "matches_host", "checked_share", "samples_sent", "frames_resent", "gaps", "sdnn_ms"}
    assert {key for key in found if f"`{key}`" not in manual} == set()


def test_a_fall_back_to_cpython_is_said_plainly(command, monkeypatch):
    assert "No MicroPython" not in command("simulate", "--seconds", 2, "--runtime", "cpython").out
    monkeypatch.setattr(runtimes.shutil, "which", lambda *_, **__: None)
    assert "No MicroPython was found, so the firmware ran on CPython" in command("simulate", "--seconds", 2).out


def test_a_file_goes_through_a_bad_link_into_an_edf_recording(command):
    leads = ("I", "II", "V1")
    np.savetxt("a.csv", ecg.synthesize(30, leads=leads).signals, delimiter=",", header=",".join(leads), comments="")
    faults = ["--loss", 0.1, "--corrupt", 0.1, "--dropout", "3:2", "--transport", "uart", "--seed", 3]
    outcome = command("simulate", "a.csv", "--fs", 250, "--seconds", 12, *faults, "--json", "--out", ".")

    [line] = outcome.json
    assert (outcome.status, line["file"], line["channels"]) == (0, "a.csv", ["I", "II"])
    assert any("did not get V1" in note for note in line["notes"])
    assert line["link"]["samples_sent"] == line["link"]["samples_received"] == 3000
    assert min(line["link"]["frames_resent"], line["link"]["frames_corrupt"]) > 0
    assert sternum.read("a-simulated.edf").signals.shape == (3000, 2)


def test_too_low_a_rate_is_refused_as_by_analyze(command):
    np.save("slow.npy", np.sin(np.arange(600)))
    simulated, analyzed = (command(name, "slow.npy", "--fs", 2, "--json") for name in ("simulate", "analyze"))
    assert simulated == analyzed
    assert simulated.status == 1
    assert "Hz" in simulated.json[0]["error"]


def test_a_device_that_differs_from_the_host_is_a_failure(command, monkeypatch):
    monkeypatch.setattr(Mirror, "mismatches", property(lambda _: 1, lambda *_: None), raising=False)
    outcome = command("simulate", "--seconds", 2, "--json")
    assert (outcome.status, outcome.json[0]["device"]["matches_host"]) == (1, False)
    assert "differ from the host's" in outcome.err


def test_live_keeps_to_real_time_and_leaves_standard_output_to_the_json(command):
    start_s = time.monotonic()
    outcome = command("simulate", "--seconds", 2, "--live", "--json")
    assert time.monotonic() - start_s >= 2
    assert outcome.err.startswith("Live page: http://127.0.0.1:")
    assert outcome.json[0]["link"]["samples_received"] == 500
