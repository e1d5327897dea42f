"""Ctrl-C and the watchdog."""

import numpy as np
import pytest

from sternum_sim.front_end import Analog
from sternum_sim.radio import Radio
from sternum_sim.rig import assemble
from sternum_sim.runtimes import SimulatorError
from sternum_sim.standins import ports
from tests.firmware.bench import Host, exact, ramp

LEAD_OFF_IN_STEP_5 = Analog(np.where(np.arange(500)[:, None] < 125, 0, np.nan), [1.0])


@pytest.mark.parametrize(
    ("board", "analog", "event"),
    [
        ("esp32-s3", ramp(2, "wearable"), b""),
        ("pico-w", LEAD_OFF_IN_STEP_5, b""),
        ("pico-w", ramp(2, "wearable"), Radio().connect()),
    ],
    ids=["timer", "pin", "radio"],
)
def test_ctrl_c_inside_a_callback_gives_the_prompt(board, analog, event):
    with assemble(analog, "counts", exact(board=board)) as rig:
        for _ in range(5):
            rig.exchange({})
        rig.exchange({ports.USB: b"\x03", ports.RADIO: event})
        assert rig.exchange({}).get(ports.USB) == b">>> "


@pytest.mark.parametrize("board", ["pico-w", "esp32-c3"])
def test_the_watchdog_resets_a_board_whose_samples_have_stopped(board):
    host = Host(ramp(20, "wearable"))
    with assemble(host.analog, "counts", exact(board=board)) as rig:
        host.run(rig, 1)
        host.step(rig, {ports.HALT: b"!"})
        with pytest.raises(SimulatorError, match="the watchdog reset the board"):
            host.run(rig, 20)
        assert rig.now_s == pytest.approx(9, abs=0.3)


@pytest.mark.parametrize("turn_ms", [1, 50, 2000])
@pytest.mark.parametrize(("crash_s", "armed"), [(58, "False"), (62, "True")])
def test_only_a_crash_after_a_minute_by_the_clock_is_left_to_the_watchdog(on_micropython, turn_ms, crash_s, armed):
    script = f"""
from standins.world import WORLD
from sternum_fw.boards.pico_w import BOARD
from sternum_fw.loop import Loop

class Crashing:
    sampled = True
    def start(self): pass
    def stop(self): print("stopped")
    def poll(self):
        assert WORLD.now_us < {crash_s}_000_000
        return {turn_ms}

try:
    Loop(BOARD, Crashing(), Crashing(), None, None).run()
except AssertionError:
    print(WORLD.watchdog_due_us is not None)
"""
    assert on_micropython(script) == ["stopped", armed]


def test_main_can_be_called_again_and_spares_the_kernels_that_a_program_has_imported(on_micropython):
    script = """
import machine
from sternum_dsp import intervals
from sternum_fw.app import main

for _ in range(2):
    main("pico_w", "wearable", "usb", method="published", trial=True)
    machine._pins.clear()
from sternum_dsp import median
print(len(intervals.new_state()) > 0, len(median.new_state(5)) > 0)
"""
    assert on_micropython(script) == ["True", "True"]
