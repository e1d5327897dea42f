"""`sternum record`, on pseudo-terminals and in real time."""

import io
import json
import os
import resource
import signal as signals
import sys
import termios
import threading
import time
import urllib.request
from contextlib import closing, contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from sternum.device import ble, session
from sternum.device.ports import SerialConnection
from sternum_dsp import counts, framing
from sternum_sim.terminal import open_port
from tests.host.device.scripted import Scripted, block_frame, description_frame, read_both, signal, spans
from tests.host.processes import running


@contextmanager
def plugged_in(link, step):
    """Sends `step(request)` ten times a second, on a port that `link` leads to."""
    unplugged, requests = threading.Event(), framing.Splitter(b"\n", 200)

    def serve():
        while not unplugged.wait(0.1):
            port.write(step(b"".join(requests.feed(port.read())[-1:])))

    with open_port() as port:
        link.symlink_to(port.path)
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield link
        finally:
            link.unlink()
            unplugged.set()
            thread.join()


def under_way(seconds=2):
    device = Scripted()
    for _ in range(10 * seconds):
        device.block()
    return device


@pytest.fixture
def port(tmp_path):
    with plugged_in(tmp_path / "port", under_way().step) as link:
        yield link


def wait_until(condition):
    deadline_s = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.05)


def assert_one_line(outcome, status, *words):
    assert (outcome.status, outcome.err.count("\n")) == (status, 1)
    assert all(word in outcome.err for word in words), outcome.err


def test_the_simulated_board_is_recorded_twice_over_a_bad_link_and_analysed(command):
    with running("simulate", "--pty", "--seconds", 100, "--method", "published", "--loss", 0.1) as board:
        path = board.stdout.readline().strip()
        first = command("record", path, "--out", "first.edf", "--seconds", 2)
        second = command("record", path, "--out", "second.edf", "--seconds", 6, "--json")
        board.send_signal(signals.SIGINT)
        assert board.wait(60) == 0
    assert (first.status, first.err, second.status) == (0, "", 0)
    assert ("matches the host" in first.out, "No contact" in first.out) == (True, False)
    assert (second.json[0]["samples"], second.json[0]["samples_missing"]) == (1500, 0)
    assert np.array_equal(read_both("first.edf")[0], read_both("second.edf")[0][:500])
    beats_s = command("analyze", "second.edf", "--json").json[0]["beats_s"]
    marks_s = [onset for onset, _ in spans(read_both("second.edf")[1], "beat") if onset < 5.9]  # whole complexes
    assert len(marks_s) >= 3
    assert all(min(abs(np.array(beats_s) - mark_s)) < 0.03 for mark_s in marks_s)


def test_it_reconnects_when_the_cable_is_pulled(command, tmp_path):
    device, link = under_way(), tmp_path / "port"
    done = threading.Event()

    def plug_twice():
        with plugged_in(link, device.step):
            wait_until((tmp_path / "out.edf").exists)
        while device.index < 250 * 12:
            device.block()
        time.sleep(0.7)
        with plugged_in(link, device.step):
            done.wait(90)

    thread = threading.Thread(target=plug_twice)
    thread.start()
    wait_until(link.exists)
    outcome = command("record", link, "--out", "out.edf", "--seconds", 12)
    done.set()
    thread.join()
    assert outcome.status == 0
    assert np.array_equal(read_both("out.edf")[0][:, 0], signal(0, 3000))


@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM", "SIGINT"])
def test_a_signal_leaves_a_file_that_is_short_by_at_most_a_second(tmp_path, name):
    device, out = under_way(), tmp_path / "out.edf"

    with (
        plugged_in(tmp_path / "port", device.step) as link,
        running("record", link, "--out", out) as process,
    ):
        wait_until(out.exists)
        enough = device.index + 300
        wait_until(lambda: device.index > enough)
        sent = device.index
        process.send_signal(getattr(signals, name))
        assert process.wait(60) == (-signals.SIGKILL if name == "SIGKILL" else 0)
        assert process.stderr.read() == ""
    samples, notes = read_both(out)
    known = samples[:, 0] != counts.GAP
    assert np.array_equal(samples[known, 0], signal(0, known.sum()))
    assert known.sum() >= sent - 250 if name == "SIGKILL" else known.all()
    assert sum(length_s for _, length_s in spans(notes, "gap")) == pytest.approx((~known).sum() / 250)


def test_a_full_disk_ends_the_recording_with_one_line_and_a_file_that_opens(tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))

    device, out = Scripted(), tmp_path / "out.edf"

    def step(request):
        return device.step(request) if out.exists() or device.index < 500 else device.answer(request) + device.status()

    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}
    with (
        plugged_in(tmp_path / "port", step) as link,
        running("record", link, "--out", out, preexec_fn=small_disk, env=environment) as process,
    ):
        assert process.wait(90) == 1
        (line,) = process.stderr.read().splitlines()
    assert "first 4 s are safe" in line
    assert np.array_equal(read_both(out)[0][:, 0], signal(0, 1000))


def test_the_rates_are_shown_on_a_terminal_and_on_the_live_page(tmp_path):
    screen = bytearray()

    def shows(text):
        screen.extend(terminal.read())
        return text in screen

    with (
        plugged_in(tmp_path / "port", under_way(20).step) as link,
        open_port() as terminal,
        open(os.open(terminal.path, os.O_WRONLY | os.O_NOCTTY), "wb") as errors,
        running(
            "record", link, "--out", tmp_path / "o.edf", "--live", stderr=errors, env={**os.environ, "TERM": "xterm"}
        ),
    ):
        wait_until(lambda: shows(b"heart 75 bpm"))
        url = next(word for word in screen.decode(errors="replace").split() if word.startswith("http://127.0.0.1"))
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url + "state") as answer:
            assert len(json.load(answer)["beats"]) > 10


@pytest.mark.parametrize(
    ("terminal", "typed", "options", "overwritten"),
    [(False, "y\n", [], False), (True, "\n", [], False), (True, "y\n", [], True), (False, "", ["--force"], True)],
)
def test_a_recording_is_never_overwritten_unasked(command, port, monkeypatch, terminal, typed, options, overwritten):
    out = port.with_name("out.edf")
    out.write_text("last night")
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: terminal, readline=io.StringIO(typed).readline))
    outcome = command("record", port, "--out", out, "--seconds", 1, *options)
    assert (outcome.status, out.read_bytes() != b"last night") == (0 if overwritten else 1, overwritten)
    assert overwritten or "--force" in outcome.err


def test_a_wrong_port_gets_one_line_and_spares_the_old_recording(command, tmp_path, usb_ports):
    old = tmp_path / "old.edf"
    old.write_text("last night")
    usb_ports.append(SimpleNamespace(device="the-other-port", vid=1))
    assert_one_line(command("record", tmp_path / "gone", "--out", old, "--force"), 1, "no port", "try the-other-port")
    assert_one_line(command("record", old, "--out", "new.edf"), 1, "not a serial port")
    assert old.read_text() == "last night"
    assert not (tmp_path / "new.edf").exists()


def test_a_busy_port_gets_one_line(command, port):
    with closing(SerialConnection(str(port))):
        assert_one_line(command("record", port, "--out", "out.edf"), 1, "in use")


@pytest.mark.parametrize(
    ("sent", "words"), [(b"", "is silent"), (b"512\r\n", "no samples"), (description_frame(profile="eeg"), "upgrade")]
)
def test_a_device_that_is_not_ours_gets_one_line(command, tmp_path, monkeypatch, sent, words):
    monkeypatch.setattr(session, "_SILENT_S", 1.0)
    with plugged_in(tmp_path / "port", lambda request: sent) as link:
        assert_one_line(command("record", link, "--out", "out.edf"), 1, words)


def test_results_that_differ_from_the_hosts_give_status_1(command, tmp_path):
    stream = description_frame() + b"".join(block_frame(i, 25 * i, signal(0, 25)) for i in range(10))
    with plugged_in(tmp_path / "port", lambda request: stream) as link:
        assert_one_line(command("record", link, "--out", "out.edf", "--seconds", 1), 1, "differ")
    assert len(read_both("out.edf")[0]) == 250


def test_a_file_deleted_meanwhile_is_saved_and_gives_status_1(command, tmp_path):
    device, out, deleted = Scripted(), tmp_path / "out.edf", []

    def step(request):
        if out.exists() and not deleted:
            deleted.append(out.unlink())
        return device.step(request) if deleted or device.index < 250 else device.answer(request) + device.status()

    with plugged_in(tmp_path / "port", step) as link:
        assert_one_line(command("record", link, "--out", out, "--seconds", 2), 1, "deleted", "saved")
    assert np.array_equal(read_both(out)[0][:, 0], signal(0, 500))


def test_a_uart_is_understood_only_at_its_baud_rate(command, tmp_path, monkeypatch):
    device, link = under_way(), tmp_path / "port"

    def step(request):
        port = os.open(link, os.O_RDWR | os.O_NOCTTY) if link.exists() else None
        if port is None:
            return b""
        speed = termios.tcgetattr(port)[4]
        os.close(port)
        return device.step(request) if speed == termios.B57600 else b"\xf8\x80"

    with plugged_in(link, step):
        with monkeypatch.context() as patch:
            patch.setattr(session, "_SILENT_S", 0.5)
            assert_one_line(command("record", link, "--out", "out.edf", "--seconds", 1), 1, "--baudrate")
        assert_one_line(command("record", link, "--out", "out.edf", "--baudrate", 10**12), 1, "cannot run at")
        assert command("record", link, "--out", "out.edf", "--seconds", 1, "--baudrate", 57600).status == 0
    assert np.array_equal(read_both("out.edf")[0][:, 0], signal(0, 250))


def test_a_name_is_looked_for_on_ble(command, monkeypatch):
    def open_ble(name):
        raise ConnectionError(f"no {name} in range")

    monkeypatch.setattr(ble, "open_ble", open_ble)
    assert_one_line(command("record", "Sternum", "--out", "out.edf"), 1, "no Sternum in range")


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        (["--out", "out.csv"], 2, ".edf"),
        (["--out", "out.edf", "--seconds", "0"], 2, "--seconds"),
        (["--out", "out.edf", "--baudrate", "0"], 2, "--baudrate"),
        (["--out", "nowhere/out.edf"], 1, "no folder"),
        (["--out", "folder.edf", "--force"], 1, "cannot write"),
    ],
)
def test_bad_options_are_refused_before_connecting(command, tmp_path, options, status, words):
    (tmp_path / "folder.edf").mkdir()
    assert_one_line(command("record", tmp_path / "gone", *options), status, words)
