"""A user's own kernels, from their file to the device, the result and the recording."""

import csv
import importlib.util
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import sternum
from sternum.device import stages
from sternum.device.messages import decode
from sternum.device.recorder import Recorder
from sternum.evaluation import simulation
from sternum_sim.front_end import condition
from sternum_sim.rig import Setup, assemble
from sternum_sim.subject import ecg
from tests.host.device.scripted import description_frame, read_both

EXAMPLE = Path(__file__).parents[3] / "examples" / "steep_slopes.py"
TEMPLATE = """\
import micropython
from sternum_dsp.events import BEAT, emit, next_event
from sternum_dsp.viper import zeros
{top}
EVENTS = {{{code}: "mine"}}


def stages(rate_hz, channels):
    return [(kernel, zeros(4))]


@micropython.viper  # as machine code
def kernel(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    state[0] += 1
    {line}
    return count
"""


@pytest.fixture
def write(tmp_path):
    def write(line="pass", top="", code=200, name="mine.py", change=("", "")):
        (tmp_path / name).write_text(TEMPLATE.format(line=line, top=top, code=code).replace(*change), "utf-8")
        return tmp_path / name

    return write


@pytest.fixture(scope="module")
def subject():
    return ecg.synthesize(8, leads=("II",))


@pytest.fixture(scope="module")
def recording(subject):
    return sternum.Recording(subject.signals, subject.fs, ["II"])


@pytest.mark.parametrize("runtime", ["micropython", "cpython", "rp2040"])
def test_it_runs_on_each_board_and_is_checked(request, subject, recording, runtime):
    image = request.getfixturevalue("uf2") if runtime == "rp2040" else None
    result = sternum.simulate(recording, stages=EXAMPLE, runtime=runtime, image=image)
    assert (result.device.matches_host, result.device.checked_share) == (True, 1)
    assert {(event.stage, event.name) for event in result.stage_events} == {("steep_slopes", "steep slope")}
    np.testing.assert_allclose([event.time_s for event in result.stage_events], subject.beats_s, atol=0.03)


def test_its_events_reach_the_json_the_table_and_the_recording(command):
    [line] = command("simulate", "--seconds", 4, "--stage", EXAMPLE, "--json", "--out", ".").json
    found = line["stage_events"]
    assert len(found) >= 3
    with open("synthetic-wearable.stage_events.csv", newline="") as file:
        assert [(float(row["time_s"]), int(row["a"])) for row in csv.DictReader(file)] == [
            (event["time_s"], event["a"]) for event in found
        ]
    notes = read_both("synthetic-wearable.edf")[1]
    assert [(at, text) for at, _, text in notes if text.startswith("steep")] == [
        (event["time_s"], f"steep slope: {event['a']} 0 0") for event in found
    ]
    assert f"steep slope: {len(found)}" in command("simulate", "--seconds", 4, "--stage", EXAMPLE).out
    assert "stage_events" not in command("simulate", "--seconds", 1, "--json").json[0]


def test_it_sees_the_measured_samples_and_the_beats_and_changes_neither(write, recording):
    first = write("emit(events, 200, 0, samples[0], int(next_event(events, BEAT, 0)), 0); samples[0] = 7")
    second = write("emit(events, 201, 0, samples[0], 0, 0)", code=201, name="2nd filter.py")
    setup = Setup(method="published", stages=stages.load([first, second]))
    own, plain = simulation.simulate(recording, setup), simulation.simulate(recording, Setup(method="published"))
    assert own.result.device.matches_host is True
    assert np.array_equal(own.capture.samples, plain.capture.samples)
    assert np.array_equal(own.result.beats_s, plain.result.beats_s)
    found = own.result.stage_events
    assert [event.a for event in found if event.stage == "mine"] == plain.capture.samples[::25, 0].tolist()
    assert sum(event.b > 0 for event in found) == len(plain.result.beats_s) > 0
    assert {event.a for event in found if event.stage == "2nd_filter"} == {7}


@pytest.mark.parametrize("line", ["state[1] = _SALT", "samples[0] = _SALT", "emit(events, 200, 0, _SALT, 0, 0)"])
def test_a_difference_in_its_state_output_or_events_is_found(command, write, line):
    path = write(line.replace("_SALT", "int(SALT)"), top="SALT = len(__name__)")  # a board keeps it in a package
    outcome = command("simulate", "--seconds", 1, "--stage", path, "--json")
    assert (outcome.status, outcome.json[0]["device"]["matches_host"]) == (1, False)
    assert "32 bits" in outcome.err


def test_a_product_beyond_32_bits_is_found_on_the_emulated_board(write, uf2):
    path = write("state[1] = (state[0] + 100000) * 100000 >> 8")
    assert sternum.simulate(seconds=1, stages=path, runtime="rp2040", image=uf2).device.matches_host is False


def test_the_check_goes_on_after_a_gap():
    result = sternum.simulate(profile="emg", seconds=26, dropout=(1, 15), stages=EXAMPLE)
    assert len(result.link.gaps) == 1
    assert result.device.matches_host is True
    assert result.device.checked_share * result.link.samples_received > 3 * result.fs


def test_a_flood_of_events_is_reported_and_costs_no_beat(write, recording):
    path = write("for i in range(100): emit(events, 200, 0, i, 0, 0)")
    result = sternum.simulate(recording, stages=path, transport="usb")
    assert result.device.matches_host is True
    assert any("some are missing" in note for note in result.notes)
    assert np.array_equal(result.beats_s, sternum.simulate(recording, transport="usb").beats_s)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"line": "state[0] +"}, "line 15: it cannot be loaded .SyntaxError"),
        ({"top": "import numpy"}, "line 4.*a board has no numpy"),
        ({"top": "from . import other"}, "line 4.*a board has no"),
        ({"top": "raise SystemExit"}, "line 4"),
        ({"line": "print(count)"}, "line 15: print"),
        ({"change": ("def stages", "def build")}, "has no `stages"),
        ({"change": ("rate_hz, channels", "")}, "`stages.rate_hz, channels.` failed"),
        ({"change": ("[(kernel, zeros(4))]", "kernel, zeros(4)")}, "must return a list"),
        ({"change": ("zeros(4)", "[0] * 4")}, "must return a list"),
        ({"change": ("EVENTS", "NAMES")}, "define EVENTS"),
        ({"code": 1}, "use 128 to 255"),
        ({"change": ('"mine"', '"two\\nlines"')}, "printable"),
        ({"line": "state[4] = 1"}, "line 15.*IndexError"),
        ({"line": "state[1] = samples[count - 26]"}, "line 15.*negative index"),
        ({"line": "state[1] = 1 // (samples[0] + 32767)"}, "ZeroDivisionError.*electrode"),
        ({"line": "state[1] = samples[0] * samples[0] * 2"}, "OverflowError.*missed samples"),
        ({"line": "emit(events, BEAT, 0, 0, 0, 0)"}, "code 1, which its EVENTS lack"),
        ({"line": "emit(events, 200, count, 0, 0, 0)"}, "outside its block"),
        ({"line": "state[1] = abs(samples[0]) + count"}, "ViperTypeError"),
    ],
)
def test_a_bad_file_is_refused_in_one_line_that_names_it(write, options, words):
    with pytest.raises(sternum.SternumError, match=words) as caught:
        sternum.simulate(seconds=1, method="published", stages=[write(**options)])
    assert "mine.py" in str(caught.value)
    assert "\n" not in str(caught.value)


def test_a_fault_that_comes_late_names_its_line(write):
    with pytest.raises(sternum.SternumError, match=r"mine\.py.*line 15.*IndexError"):
        sternum.simulate(seconds=12, method="published", stages=write("state[state[0] // 110 * 9] += 0"))


def test_what_is_no_stage_or_clashes_is_refused(write, tmp_path):
    (tmp_path / "binary.py").write_bytes(b"M\6\0\xff\xfe")
    many = "{code: 'a long name for an event' for code in range(128, 256)}"
    for given, words in (
        (tmp_path / "gone.py", "does not exist"),
        (tmp_path, "no small .py file"),
        (tmp_path / "binary.py", "not text"),
        ([write(), write()], "the same name"),
        ([write(), write(name="other.py")], "both use the event code 200"),
        (write(name="many.py", change=('{200: "mine"}', many)), "use fewer"),
    ):
        with pytest.raises(sternum.SternumError, match=words):
            stages.load(given)


def test_a_file_is_the_same_as_windows_saves_it_and_as_a_module(tmp_path):
    saved = tmp_path / EXAMPLE.name
    saved.write_bytes(b"\xef\xbb\xbf" + EXAMPLE.read_bytes().replace(b"\n", b"\r\n"))
    module = importlib.util.module_from_spec(importlib.util.spec_from_file_location("mine", EXAMPLE))
    assert stages.load(saved)[0].label == stages.load(module)[0].label == stages.load(str(EXAMPLE))[0].label


@pytest.fixture(scope="module")
def stream(recording):
    analog = condition(recording.signals, recording.fs, "wearable")
    with assemble(analog, "mV", Setup(transport="usb", stages=stages.load(EXAMPLE))) as rig:
        return [rig.step(b"") for _ in range(40)]


def record(path, stream, files):
    recorder = Recorder(path, None, False, datetime(2030, 1, 1), stages.load(files))
    for step, data in enumerate(stream):
        recorder.feed(data, step / 10)
    return recorder.close()


@pytest.mark.parametrize(("files", "matches"), [(EXAMPLE, True), ((), None)])
def test_a_recording_names_its_events_even_without_the_file(tmp_path, stream, files, matches):
    assert record(tmp_path / "out.edf", stream, files).device.matches_host is matches
    texts = [text for _, _, text in read_both(tmp_path / "out.edf")[1]]
    assert ", stage steep_slopes (" in texts[0]
    assert sum(text.startswith("steep slope: ") for text in texts) >= 3


@pytest.mark.parametrize(("name", "words"), [("steep_slopes.py", "another version of"), ("mine.py", "runs no ")])
def test_a_file_that_the_device_does_not_run_is_refused_before_recording(tmp_path, stream, write, name, words):
    with pytest.raises(sternum.SternumError, match=words):
        record(tmp_path / "out.edf", stream, write(name=name))
    assert not (tmp_path / "out.edf").exists()


@pytest.mark.parametrize(
    "labels", [3, [3], [{}], [{"name": "a", "crc": "1", "events": {}}], [{"name": "a", "crc": 1, "events": {"1": "b"}}]]
)
def test_a_description_with_impossible_stages_is_damaged(labels):
    assert decode(description_frame(stages=labels)[:-1]) is None
