"""Finds an interpreter for the firmware, and lays the firmware out for it."""

import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Protocol

import mpy_cross

import sternum_dsp
import sternum_fw
from sternum_dsp.pipelines import own
from sternum_fw.capabilities import Capability

# What a Pico W reports. This only bounds the firmware: objects are larger on a 64-bit port, and the kernels have no
# machine code here. `rp2040.heap` measures it.
HEAP_KB = 200
STANDINS_KB = 50  # on top of that: they take the place of C code and hardware
CHIP_KB = 16  # and those of an ECG chip, SPI and PIO
# And those of a card or the flash: 11 kB, and 14 by which the stand-ins' 500 names grow MicroPython's table of names.
MEDIA_KB = 25

_OLDEST = ".".join(map(str, Capability.oldest_micropython))
STANDINS = Path(__file__).parent / "standins"


class SimulatorError(Exception):
    """The simulator could not start, or the firmware stopped."""


@dataclass(frozen=True)
class Runtime:
    name: str
    command: tuple[str, ...]


class OwnFile(Protocol):
    """A file with a user's own kernels. `setting` is its entry in the firmware's `stages`."""

    @property
    def name(self) -> str: ...

    @property
    def text(self) -> str: ...

    @property
    def setting(self) -> Mapping[str, object]: ...


def find_runtime(name: str | None = None, with_chip: bool = False, with_log: bool = False) -> Runtime:
    """MicroPython from this environment's package, else from PATH, else CPython; or just the one named."""
    if name != "cpython":
        program = shutil.which("micropython", path=sysconfig.get_path("scripts")) or shutil.which("micropython")
        if program and _is_recent(program):
            heap_kb = HEAP_KB + STANDINS_KB + with_chip * CHIP_KB + with_log * MEDIA_KB
            return Runtime("micropython", (program, "-X", f"heapsize={heap_kb}K"))
        if name:
            raise SimulatorError(
                f"no micropython {_OLDEST} or later was found: put its unix port on PATH, or use `runtime='cpython'`"
            )
    return Runtime("cpython", (sys.executable, "-S", "-B"))


@cache
def _is_recent(program: str) -> bool:
    """Linux distributions ship releases that lack what the firmware and the stand-ins use."""
    script = f"import sys; print(sys.implementation.version[:3] >= {Capability.oldest_micropython})"
    done = subprocess.run([program, "-c", script], stdin=subprocess.DEVNULL, capture_output=True, check=False)
    return done.stdout.strip() == b"True"


def cross_compile(source: Path, target: Path, architecture: str | None = None) -> None:
    """Compile one file with `mpy-cross`: with viper functions as machine code, or all of it to bytecode."""
    target.write_bytes(compiled_text(source.name, source.read_text("utf-8"), architecture))


def compiled_text(name: str, text: str, architecture: str | None, *options: str) -> bytes:
    return _compile(name, text if architecture else _without_viper(text), architecture, *options)


def compiled_for(board: Capability, source: Path) -> bytes:
    """The built-in kernels go without line numbers, to spare the heap: the host can repeat any fault of theirs."""
    architecture = None if source.parent.name in board.bytecode else board.architecture
    options = ["-O3"] if source.is_relative_to(sternum_dsp.__path__[0]) else []
    return compiled_text(source.name, source.read_text("utf-8"), architecture, *options)


def _without_viper(text: str) -> str:
    """The simulator runs all kernels as plain functions: 64-bit viper loads `ptr32` unsigned, unlike any board."""
    return re.sub(r"@micropython\.viper\b", "", text)


@cache
def _compile(name: str, text: str, architecture: str | None, *options: str) -> bytes:
    options += (f"-march={architecture}",) if architecture else ()
    with tempfile.TemporaryDirectory(prefix="sternum-") as folder:
        source, target = Path(folder, "source.py"), Path(folder, "compiled.mpy")
        source.write_text(text, "utf-8")
        command = [mpy_cross.mpy_cross, *options, "-s", name, "-o", str(target), str(source)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SimulatorError(f"mpy-cross rejected {name}: {' '.join(done.stderr.split())}")
        return target.read_bytes()


def sources() -> dict[Path, Path]:
    """The files of the kernels and the firmware, by their place on a board."""
    roots = [Path(package.__path__[0]) for package in (sternum_dsp, sternum_fw)]
    return {source.relative_to(root.parent): source for root in roots for source in root.rglob("*.py")}


def stage(folder: Path, runtime: Runtime, files: Sequence[OwnFile] = ()) -> None:
    """Put the kernels, the firmware and the stand-ins into `folder`."""
    standins = {source.relative_to(STANDINS.parent): source for source in STANDINS.glob("*.py")}
    for name, source in {**sources(), **standins}.items():
        target = folder / name
        target.parent.mkdir(parents=True, exist_ok=True)
        if runtime.name == "micropython":
            cross_compile(source, target.with_suffix(".mpy"))
        else:
            target.write_text(_without_viper(source.read_text("utf-8")), "utf-8")
    _add_own(folder, files, runtime.name == "micropython", None)


def stage_for_board(folder: Path, board: Capability, files: Sequence[OwnFile] = ()) -> None:
    """Put the kernels and the firmware into `folder`, as a real board takes them."""
    for name, source in sources().items():
        target = folder / name.with_suffix(".mpy")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(compiled_for(board, source))
    _add_own(folder, files, True, board.architecture)


def _add_own(folder: Path, files: Sequence[OwnFile], compile_them: bool, architecture: str | None) -> None:
    for file in files:
        target = folder / own.PACKAGE / f"{file.name}.py"
        target.parent.mkdir(exist_ok=True)
        if compile_them:
            target.with_suffix(".mpy").write_bytes(compiled_text(target.name, file.text, architecture))
        else:
            target.write_text(_without_viper(file.text), "utf-8")
