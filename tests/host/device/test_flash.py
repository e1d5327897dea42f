"""`sternum flash` and package.json, with the real mpremote and a real MicroPython."""

import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

import sternum
from sternum.device import flashing, ports, prompt
from sternum_fw.capabilities import BOARDS
from sternum_sim.blank import blank_board
from sternum_sim.runtimes import cross_compile, find_runtime, stage_for_board
from sternum_sim.terminal import open_port
from tests.host.device.scripted import read_both
from tools import mip

PICO = flashing.Found((1, 26, 1), "rp2", 4 << 10 | 3 << 8 | 6, True, False, "Raspberry Pi Pico W with RP2040")
SETTINGS = flashing.Settings("pico-w", "wearable", "ble", 1, "Sternum", 115200)


@pytest.fixture
def board(tmp_path):
    if find_runtime().name != "micropython":
        pytest.skip("needs MicroPython's unix port on PATH")
    folder = tmp_path / "board"
    folder.mkdir()
    with blank_board(folder) as port:
        yield SimpleNamespace(port=port, folder=folder)


@pytest.fixture
def quick_copy(monkeypatch, tmp_path):
    """Puts the files straight into the board's folder. The first test below sends them through the port."""
    monkeypatch.setattr(
        prompt.Prompt, "copy", lambda _, folder: shutil.copytree(folder, tmp_path / "board", dirs_exist_ok=True)
    )


def flash(command, port, *options, board="simulator", profile="wearable"):
    return command("flash", "--board", board, "--profile", profile, "--port", port, *options)


def test_the_flashed_files_start_and_can_be_recorded_and_flashed_over(command, board, request):
    (board.folder / "main.py").write_text("print('mine')")
    (board.folder / "main.py.old").write_text("print('older')")
    refused = flash(command, board.port)
    assert (refused.status, "--force" in refused.err) == (1, True)
    assert not (board.folder / "sternum_fw").exists()

    for profile, channel in (("emg", "EMG"), ("cushion", "BCG")):
        first = flash(command, board.port, "--force", profile=profile)
        assert (first.status, first.err) == (0, "")
        (report,) = command("record", board.port, "--out", f"{profile}.edf", "--seconds", 1, "--json").json
        assert (report["channels"], report["device"]["matches_host"]) == ([channel], True)
        request.getfixturevalue("quick_copy")
    assert (board.folder / "main.py.old").read_text() == "print('older')"
    assert (board.folder / "main.py.old.old").read_text() == "print('mine')"

    (board.folder / "sternum_fw" / "app.py").write_text("raise ImportError('left by an older release')")
    second = flash(command, board.port, "--channels", 2)
    assert (second.status, second.err) == (0, "")
    assert len(list(board.folder.glob("main.py*"))) == 3

    (report,) = command(*second.out.partition("Next: sternum ")[2].split(), "--seconds", 3, "--json").json
    assert (report["channels"], report["samples_missing"]) == (["ECG1", "ECG2"], 0)
    assert report["device"]["runtime"].startswith("micropython")
    assert report["device"]["matches_host"] is True
    assert read_both("recording.edf")[0][125::250].tolist() == [[600, 600]] * 3


@pytest.mark.usefixtures("quick_copy")
def test_a_chip_or_a_known_gain_gives_a_recording_in_microvolts_on_the_users_own_pins(command, board, tmp_path):
    (tmp_path / "chip.toml").write_text("[chip]\ngain = 12\ncs = 2\nready = 3")
    (tmp_path / "analog.toml").write_text("[analog]\ngain = 483.4\noutput = 27")
    for front_end, file, out in (("ads1292r", "chip.toml", "chip.bdf"), ("ad8232", "analog.toml", "analog.edf")):
        flashed = flash(command, board.port, "--front-end", front_end, "--config", tmp_path / file)
        assert (flashed.status, flashed.err) == (0, "")
        assert command("record", board.port, "--out", out, "--seconds", 1).status == 0
        recording = sternum.read(out)
        assert (recording.units, recording.signals.max()) == (["uV"], pytest.approx(1000, abs=70))


@pytest.mark.usefixtures("quick_copy")
def test_a_stage_is_installed_and_checked_and_goes_with_the_next_flash(command, board):
    stage = mip.ROOT / "examples" / "steep_slopes.py"
    flashed = flash(command, board.port, "--stage", stage)
    assert (flashed.status, flashed.err) == (0, "")
    (report,) = command(*shlex.split(flashed.out.partition("Next: sternum ")[2]), "--seconds", 2, "--json").json
    assert report["device"]["matches_host"] is True
    assert [at for at, _, text in read_both("recording.edf")[1] if "steep slope: 80" in text] == [0.476, 1.476]
    unchecked = command("record", board.port, "--out", "unchecked.edf", "--seconds", 1)
    assert (unchecked.status, "--stage steep_slopes.py" in unchecked.err) == (0, True)
    assert flash(command, board.port, profile="cushion").status == 0
    assert not (board.folder / "sternum_stages").exists()


def test_a_bad_stage_is_refused_before_connecting(command, tmp_path):
    (tmp_path / "mine.py").write_text("import numpy")
    outcome = flash(command, tmp_path / "gone", "--stage", "mine.py")
    assert (outcome.status, outcome.err.count("\n"), "mine.py, line 1" in outcome.err) == (1, 1, True)


@pytest.mark.parametrize(("damaged", "words"), [("before", "cannot load"), ("after", "differ")])
def test_files_that_do_not_verify_are_never_started(board, tmp_path, monkeypatch, damaged, words):
    (board.folder / "main.py").write_text("print('mine')")
    (tmp_path / "image" / "sternum_dsp").mkdir(parents=True)
    (tmp_path / "image" / "sternum_dsp" / "pipelines.mpy").write_bytes(b"M\5\0\0")
    connection, copy = prompt.Prompt(board.port), prompt.Prompt.copy

    def copy_badly(self, folder):
        copy(self, folder)
        if damaged == "after":
            (board.folder / "sternum_dsp" / "pipelines.mpy").write_bytes(b"M\5\0")

    monkeypatch.setattr(prompt.Prompt, "copy", copy_badly)
    with pytest.raises(sternum.SternumError, match=words):
        flashing.install(
            connection, flashing.probe(connection), replace(SETTINGS, board="simulator"), tmp_path / "image"
        )
    assert (board.folder / "main.py").read_text() == "print('mine')"


@pytest.mark.usefixtures("quick_copy")
def test_a_board_with_too_little_memory_is_told_so_and_gets_no_main_py(command, tmp_path):
    (tmp_path / "board").mkdir()
    with blank_board(tmp_path / "board", heap_kb=120) as port:
        outcome = flash(command, port)
    assert (outcome.status, outcome.err.count("\n"), "use one lead" in outcome.err) == (1, 1, True)
    assert not (tmp_path / "board" / "main.py").exists()


def test_the_wrong_board_is_refused_and_left_alone(command, board):
    outcome = flash(command, board.port, board="pico-w")
    assert (outcome.status, "give --board simulator" in outcome.err) == (1, True)
    assert not list(board.folder.glob("*sternum*"))


# As a firmware whose timer callback takes the first Ctrl-Cs: it says so, and then speaks only now and then.
SWALLOWING = """
import select, sys
typed = select.poll()
typed.register(sys.stdin, select.POLLIN)
swallowed = 0
while swallowed <= {times}:
    if not typed.poll(500):
        print("status\\n>>> ", end="\\0")
    elif sys.stdin.buffer.read(1) == b"\\x03":
        print("Uncaught exception in IRQ callback handler")
        swallowed += 1
"""


def test_the_prompt_is_reached_though_the_program_swallows_ctrl_c(board):
    connection = prompt.Prompt(board.port)
    connection.launch(SWALLOWING.format(times=3))
    assert flashing.probe(connection).foreign_main is False


def test_a_program_that_never_stops_gets_one_line(command, board, monkeypatch):
    prompt.Prompt(board.port).launch(SWALLOWING.format(times=1000))
    monkeypatch.setattr(prompt, "_ANSWER_S", 2.0)
    outcome = flash(command, board.port)
    assert (outcome.status, outcome.err.count("\n"), "does not stop" in outcome.err) == (1, 1, True)


def test_a_port_with_no_micropython_gets_one_line(command, monkeypatch):
    monkeypatch.setattr(prompt, "_ANSWER_S", 1.0)
    with open_port() as port:
        outcome = flash(command, port.path)
    assert (outcome.status, outcome.err.count("\n"), "no MicroPython" in outcome.err) == (1, 1, True)


@pytest.mark.parametrize(
    ("board", "profile", "options", "words"),
    [
        ("uno", "wearable", [], "pico-w"),
        ("esp32-c3", "emg", [], "soft timer"),
        ("pico-w", "emg", ["--transport", "ble"], "bytes a second"),
        ("pico-w", "cushion", ["--channels", 2], "channels"),
        ("simulator", "wearable", ["--transport", "ble"], "usb"),
    ],
)
def test_what_cannot_work_is_refused_before_connecting(command, tmp_path, board, profile, options, words):
    outcome = flash(command, tmp_path / "gone", *options, board=board, profile=profile)
    assert (outcome.status, words in outcome.err) == (2, True)


def test_the_port_is_chosen_only_when_there_is_no_doubt(usb_ports):
    usb_ports.append(SimpleNamespace(device="built-in", vid=None))
    with pytest.raises(sternum.SternumError, match="no USB serial port"):
        ports.only_usb_port()
    usb_ports.append(SimpleNamespace(device="first", vid=1))
    assert ports.only_usb_port() == "first"
    usb_ports.append(SimpleNamespace(device="second", vid=1))
    with pytest.raises(sternum.SternumError, match="first, second"):
        ports.only_usb_port()


@pytest.mark.parametrize(
    ("name", "number", "machine"),
    [
        ("pico-w", 4, "Raspberry Pi Pico W with RP2040"),
        ("pico2-w", 7, "Raspberry Pi Pico 2 W with RP2350"),
        ("esp32-s3", 10, "Generic ESP32S3 module with Octal-SPIRAM with ESP32S3"),
        ("esp32-c3", 11, "LOLIN_C3_MINI with ESP32-C3FH4"),
    ],
)
def test_each_board_gets_machine_code_for_its_cpu(tmp_path, name, number, machine):
    stage_for_board(tmp_path, BOARDS[name])
    assert (tmp_path / "sternum_dsp" / "median.mpy").read_bytes()[2] >> 2 == number
    for package in BOARDS[name].bytecode:
        assert {path.read_bytes()[2] >> 2 for path in (tmp_path / "sternum_dsp" / package).iterdir()} == {0}
    assert (tmp_path / "sternum_fw" / "boards" / f"{BOARDS[name].module}.mpy").exists()
    found = replace(PICO, platform=BOARDS[name].platform, mpy=number << 10 | 3 << 8 | 6, machine=machine)
    flashing.check(found, replace(SETTINGS, board=name), tmp_path)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": (1, 26, 0)}, "has MicroPython 1.26.0: install 1.26.1"),
        ({"mpy": 7 << 10 | 3 << 8 | 6, "machine": "Raspberry Pi Pico 2 W with RP2350"}, "give --board pico2-w"),
        ({"mpy": 11 << 10 | 3 << 8 | 6}, "standard MicroPython"),
        ({"mpy": 4 << 10 | 3 << 8 | 7}, "cannot load"),
        ({"mpy": 4 << 10 | 2 << 8 | 6}, "cannot load"),
        ({"has_ble": False}, "--transport usb"),
    ],
)
def test_a_micropython_that_cannot_run_the_files_is_refused(tmp_path, changes, words):
    cross_compile(mip.ROOT / "shared" / "sternum_dsp" / "median.py", tmp_path / "median.mpy", "armv6m")
    with pytest.raises(sternum.SternumError, match=words):
        flashing.check(replace(PICO, **changes), SETTINGS, tmp_path)


@pytest.mark.parametrize(
    ("board", "number", "machine", "remedy"),
    [
        ("esp32-s3", 10, "Generic ESP32 module with ESP32", "use a supported board"),
        ("pico-w", 10, "Generic ESP32 module with ESP32", "use a supported board"),
        ("esp32-s3", 10, "TinyPICO with ESP32-PICO-D4", "use a supported board"),
        ("esp32-s3", 10, "Not an ESP32S3 with ESP32-S2FN4R2", "use a supported board"),
        ("esp32-s3", 10, "", "use a supported board"),
        ("esp32-c3", 11, "ESP32C6 module with ESP32C6", "use a supported board"),
        ("esp32-c3", 11, "ESP32C2 module with ESP32C2", "use a supported board"),
        ("esp32-c3", 10, "TinyS3 with ESP32-S3-FN8", "give --board esp32-s3"),
    ],
)
def test_a_chip_is_never_taken_for_another_of_its_architecture(tmp_path, board, number, machine, remedy):
    found = replace(PICO, platform="esp32", mpy=number << 10 | 3 << 8 | 6, machine=machine)
    with pytest.raises(sternum.SternumError, match=remedy):
        flashing.check(found, replace(SETTINGS, board=board), tmp_path)


def test_package_json_lists_every_kernel():
    assert (mip.ROOT / "package.json").read_text() == mip.package_json(), "run `python -m tools.mip`"


def test_the_kernels_import_on_their_own_once_mip_has_installed_them(board):
    install = ["connect", board.port, "resume", "mip", "install", "--target", "lib", str(mip.ROOT / "package.json")]
    subprocess.run([sys.executable, "-m", "mpremote", *install], check=True, capture_output=True, timeout=300)
    paths = [path.relative_to(board.folder / "lib") for path in board.folder.glob("lib/**/*.py")]
    modules = [".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in paths]
    assert {"sternum_dsp.median", "sternum_dsp.pipelines.wearable"} <= set(modules)
    script = "import sys\nfor name in modules:\n    __import__(name)\nanswer = list(sys.modules)"
    assert set(modules) <= set(prompt.Prompt(board.port).ask(script, modules=modules))
