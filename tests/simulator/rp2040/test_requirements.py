import json
import shutil
import struct
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from sternum_sim.rp2040 import requirements
from sternum_sim.runtimes import SimulatorError

BLOCK = 512


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(requirements.platformdirs, "user_cache_path", lambda name: tmp_path / "cache" / name)
    return tmp_path / "cache" / "sternum"


@pytest.fixture
def programs(tmp_path, monkeypatch):
    """Leaves only these shell scripts on PATH."""

    def offer(**scripts):
        folder = tmp_path / "programs"
        folder.mkdir()
        for name, text in scripts.items():
            (folder / name).write_text(f"#!/bin/sh\n{text}\n")
            (folder / name).chmod(0o755)
        monkeypatch.setenv("PATH", str(folder))

    return offer


def refusal(command, *arguments):
    outcome = command("simulate", "--runtime", "rp2040", "--seconds", 1, *arguments)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    return outcome.err


def with_word(data, offset, value):
    """In every block."""
    blocks = [data[start : start + BLOCK] for start in range(0, len(data), BLOCK)]
    return b"".join(block[:offset] + struct.pack("<I", value) + block[offset + 4 :] for block in blocks)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: b"", "is no UF2"),
        (lambda data: b"<!DOCTYPE html>" + data, "is no UF2"),
        (lambda data: data[:-100], "cut short"),
        (lambda data: data[:-BLOCK], "cut short"),
        (lambda data: data[:BLOCK] + bytes(BLOCK) + data[2 * BLOCK :], "damaged"),
        (lambda data: with_word(data, 12, 0x20000000), "damaged"),
        (lambda data: with_word(data, 28, 0xE48BFF59), "another chip"),  # an RP2350
        (lambda data: data.replace(b"MicroPython", b"OtherThings"), "does not hold MicroPython"),
        (lambda data: data.replace(b"MicroPython v1.", b"MicroPython v0."), "needs 1.26.1 or later"),
    ],
)
def test_a_wrong_image_is_refused_with_where_to_get_one(command, uf2, tmp_path, change, cause):
    (tmp_path / "wrong.uf2").write_bytes(change(uf2.read_bytes()))
    message = refusal(command, "--image", "wrong.uf2")
    assert cause in message
    assert "wrong.uf2" in message
    assert "micropython.org/download/RPI_PICO" in message


@pytest.mark.parametrize(
    ("arguments", "cause"), [((), "--image"), (("--image", "no.uf2"), "no.uf2"), (("--image", "."), "cannot be read")]
)
def test_a_missing_image_is_refused_with_where_to_get_one(command, arguments, cause):
    message = refusal(command, *arguments)
    assert cause in message
    assert "micropython.org/download/RPI_PICO" in message


@pytest.mark.parametrize("arguments", [("--image", "a.uf2"), ("--runtime", "rp2040", "--transport", "ble")])
def test_options_that_do_not_go_together_are_wrong_usage(command, arguments):
    outcome = command("simulate", *arguments)
    assert outcome.status == 2
    assert arguments[-2] in outcome.err


@pytest.mark.parametrize(
    ("scripts", "cause"),
    [
        ({}, "needs Node"),
        ({"node": "echo v16.20.0"}, "too old"),
        ({"node": "echo v22.1.0"}, "needs npm"),
    ],
)
@pytest.mark.usefixtures("cache")
def test_a_missing_node_is_refused_with_where_to_get_it(command, uf2, programs, scripts, cause):
    programs(**scripts)
    message = refusal(command, "--image", uf2)
    assert cause in message
    assert "nodejs.org" in message


@pytest.mark.parametrize("module", ["littlefs", "rp2040py.device.bootrom"])
def test_a_missing_extra_is_named(command, uf2, monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    assert "sternum[emulator]: run `" in refusal(command, "--image", uf2)


def test_a_failed_install_says_why_and_leaves_nothing_behind(cache, programs):
    programs(npm="echo 'npm error code ENOTFOUND' >&2; exit 1")
    with pytest.raises(SimulatorError, match=r"ENOTFOUND.*network"):
        requirements.find_rp2040js()
    assert not list(cache.iterdir())


def test_a_cache_that_cannot_be_written_is_named(cache, programs):
    programs(npm="exit 0")
    cache.parent.write_text("a file")
    with pytest.raises(SimulatorError, match=f"could not be installed in {cache}"):
        requirements.find_rp2040js()


@pytest.mark.usefixtures("uf2")
def test_two_first_uses_at_once_install_the_pinned_release_and_later_ones_need_no_npm(cache, programs):
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: requirements.find_rp2040js(), range(2))
    assert list(cache.iterdir()) == [first] == [second]
    assert json.loads((first / "package.json").read_text())["version"] == "1.4.3"
    programs()
    assert requirements.find_rp2040js() == first
    (first / "package.json").unlink()
    with pytest.raises(SimulatorError, match="delete it"):
        requirements.find_rp2040js()


def test_an_emulator_that_dies_is_one_line(command, uf2, cache):
    shutil.copytree(requirements.SCRIPTS, cache / "rp2040js-1.4.3")  # a package, but not the right one
    assert "the emulator stopped: Error: Cannot find module" in refusal(command, "--image", uf2)
