from contextlib import ExitStack

import numpy as np
import pytest

from sternum_sim.front_end import Analog
from sternum_sim.rig import Setup
from sternum_sim.rp2040 import image
from sternum_sim.rp2040.board import power_on
from sternum_sim.rp2040.rig import EmulatedRig
from sternum_sim.rp2040.sensors import Sensors


class Prompt:
    """MicroPython's raw prompt on an emulated board with no firmware."""

    def __init__(self, rig):
        self.rig, self.board = rig, rig.board
        self.enter()

    def enter(self):
        assert self.rig.run(1.0).endswith(b">>> ")
        assert self.rig.run(0.1, b"\x01").endswith(b"raw REPL; CTRL-B to exit\r\n>")

    def ask(self, program, seconds=2.0):
        """The value that the program prints."""
        answer = self.rig.run(seconds, program.encode() + b"\x04")
        assert answer.startswith(b"OK"), answer
        assert answer.endswith(b"\x04\x04>"), answer
        return eval(answer[2:-3] or "None")


@pytest.fixture
def prompt(uf2):
    """Powers a board on. `counts` are the ADC's inputs at 250 Hz."""

    def start(counts=((0.0,),), setup=None, **options):
        setup = setup or Setup()
        sensors = Sensors(Analog(np.array(counts), []), setup)
        board = stack.enter_context(power_on(image.load(uf2), sensors.parts, **options))
        return Prompt(EmulatedRig(board, sensors, setup))

    with ExitStack() as stack:
        yield start
