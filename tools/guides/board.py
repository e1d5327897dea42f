"""The board of a guide's reader, simulated.

`sternum flash` installs the firmware on MicroPython's prompt. That board runs in real time and has no radio, so the
commands that follow reach a rig instead. It takes its profile, front end, log and kernels from what was flashed, and
has the board's usual link and one channel, from the synthetic subject.
"""

import ast
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self
from unittest.mock import patch

import numpy as np

from sternum.cli.main import main as sternum
from sternum.device.stages import load
from sternum.evaluation.subjects import default_subject
from sternum_fw.capabilities import BOARDS
from sternum_fw.profiles import PROFILES
from sternum_sim.blank import blank_board
from sternum_sim.rig import Rig, Setup, assemble
from sternum_sim.storage import Storage
from sternum_sim.subject.walk import Walk
from tools.benchmarks.storage import RigPort

_WORN_S = 600  # longer than any guide records
_WALK_S = (65.0, 600.0)  # start and length: the wearer sits still for a first check
_CELL_MV = 4000


class Board:
    """While it is entered, `record` and `download` connect to it, and keep its virtual time."""

    def __init__(self) -> None:
        self._stack, self._power = ExitStack(), ExitStack()
        self._flashed: dict[str, Any] = {}  # the arguments in its main.py
        self._board = ""
        self._stages: list[str] = []
        self._worn = True
        self._starts = 0
        self._rig: Rig | None = None

    def __enter__(self) -> Self:
        self._folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="sternum-")))
        self._stack.enter_context(self._power)
        self._stack.enter_context(patch("sternum.device.ports.connect", self._connect))
        self._stack.enter_context(patch("sternum.device.session.now_s", lambda: self._rig.now_s if self._rig else 0.0))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def flash(self, arguments: list[str]) -> int:
        """Run that `sternum flash`, with only the board's name and the port replaced."""
        self._switch_off()
        at = arguments.index("--board") + 1
        self._board = arguments[at]
        self._stages = [arguments[place + 1] for place, word in enumerate(arguments) if word == "--stage"]
        files = Path(tempfile.mkdtemp(dir=self._folder))
        with blank_board(files) as port:
            status = sternum([*arguments[:at], "simulator", *arguments[at + 1 :], "--port", port])
        if not status:
            call: Any = ast.parse((files / "main.py").read_text("utf-8")).body[-1]
            self._flashed = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.value.keywords}
        return status

    def wear(self, worn: bool) -> None:
        """The electrodes go on or come off while the power is off."""
        if worn != self._worn:
            self._switch_off()
        self._worn = worn

    def _switch_off(self) -> None:
        self._power.close()
        self._rig = None

    def _connect(self, address: str, baudrate: int) -> RigPort:
        if address != self._flashed.get("name"):
            raise ConnectionError(f"the guide has flashed no board called {address}")
        self._rig = self._rig or self._switch_on()
        return RigPort(self._rig)

    def _switch_on(self) -> Rig:
        flashed = self._flashed
        profile = PROFILES[flashed["profile"]]
        self._starts += 1
        setup = Setup(
            flashed["profile"],
            seed=self._starts,  # which gives each run its own boot number
            board=self._board,
            transport=BOARDS[self._board].usual_transport(profile),
            walk=Walk(bouts_s=(_WALK_S,)) if profile.worn else None,
            stages=load(self._stages),
            battery_mv=_CELL_MV,
            front_end=flashed["front_end"],
            storage=Storage(flashed["storage"], self._folder),
        )
        subject = default_subject(flashed["profile"], _WORN_S, 0)
        signals = subject.signals if self._worn else np.full_like(subject.signals, np.nan)
        analog = setup.analog(signals, subject.fs, [subject.unit])
        return self._power.enter_context(assemble(analog, subject.unit, setup))
