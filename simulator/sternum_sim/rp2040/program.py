"""Runs a MicroPython program of your own on the emulated Pico, with the kernels installed and an ECG on GPIO 26."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

from sternum_sim.front_end import Analog, condition
from sternum_sim.rig import Setup
from sternum_sim.rp2040.rig import STEP_S, with_program
from sternum_sim.runtimes import SimulatorError
from sternum_sim.subject import ecg

_SHORTEST_SUBJECT_S = 10.0
_LONGEST_S = 3600.0
_TRACEBACK = b"Traceback (most recent call last)"


def run(program: Path, uf2: Path, analog: Analog, seconds: float) -> Iterator[str]:
    """The lines that it prints as `main.py`, until it ends or `seconds` have passed. An exception in it is an error."""
    with with_program(program.read_bytes(), analog, Setup(runtime="rp2040", board="pico", image=uf2)) as rig:
        rest, failed = b"", False
        while rig.board.seconds < seconds and not rest.startswith(b">>> "):
            *lines, rest = (rest + rig.run(STEP_S)).split(b"\r\n")
            failed |= any(line.startswith(_TRACEBACK) for line in lines)
            yield from (line.decode(errors="replace") for line in lines)
    if failed:
        raise SimulatorError(f"{program} raised an exception on the board")


def _main() -> None:
    parser = argparse.ArgumentParser("python -m sternum_sim.rp2040.program", description=__doc__)
    parser.add_argument("program", type=Path, metavar="FILE.py")
    parser.add_argument("--image", type=Path, required=True, metavar="FILE.uf2", help="MicroPython for the Pico")
    parser.add_argument("--seconds", type=float, default=60.0, metavar="S", help="of the board's time; default: 60")
    arguments = parser.parse_args()
    if not 0 < arguments.seconds <= _LONGEST_S:
        parser.error(f"--seconds must be above 0, and at most {_LONGEST_S:g}")
    subject = ecg.synthesize(max(arguments.seconds, _SHORTEST_SUBJECT_S))
    analog = condition(subject.signals[:, :1], subject.fs, "wearable")
    for line in run(arguments.program, arguments.image, analog, arguments.seconds):
        print(line, flush=True)


if __name__ == "__main__":
    try:
        _main()
    except (SimulatorError, OSError) as error:
        sys.exit(str(error))
