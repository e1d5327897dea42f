"""Ctrl-C on the real MicroPython, which raises it in whatever runs next. An interrupt's callback would swallow it."""

import numpy as np
import pytest

from sternum_fw.profiles import PROFILES
from sternum_sim.front_end import Analog
from sternum_sim.rig import Setup
from sternum_sim.rp2040.rig import assemble

CTRL_C, CTRL_D = b"\x03", b"\x04"
WATCHDOG_S = 9
UNGUARDED = b"""
import machine, time
machine.ADC(26).read_u16()
def callback(pin):
    for i in range(3):
        pass
machine.Pin(10, machine.Pin.IN).irq(callback, machine.Pin.IRQ_RISING | machine.Pin.IRQ_FALLING, hard=True)
while True:
    time.sleep_ms(100)
"""
LOOSE = np.resize([0, np.nan], (20_000, 1))  # an electrode that changes a lead-off pin at the start of each sample


def firmware(uf2, profile, counts):
    return assemble(Analog(counts, [1.0]), "mV", Setup(profile, runtime="rp2040", image=uf2))


def run_until_before_an_edge(rig, ahead_us):
    rig.run(0.02 + -(rig.board.seconds + 0.02 + ahead_us / 1e6) % (1 / PROFILES["wearable"].rate_hz))


def swallowed(rig, ahead_us):
    rig.run(0.02, UNGUARDED + CTRL_D)
    run_until_before_an_edge(rig, ahead_us)
    answer = rig.run(0.01, CTRL_C)
    rig.run(0.01, CTRL_C)
    return b"exception in IRQ callback" in answer


def interrupt(rig):
    assert rig.run(0.5, CTRL_C).endswith(b">>> ")
    assert not rig.sampling
    before_s = rig.board.busy_s
    assert rig.run(WATCHDOG_S) == b""
    assert rig.board.resets == 0
    assert rig.board.busy_s - before_s < 0.01 * WATCHDOG_S


def restart(rig):
    rig.run(0.1, CTRL_D)
    for _ in range(100):
        if not rig.sampling:
            rig.run(0.1)
    assert rig.sampling


def test_one_ctrl_c_reaches_the_prompt_at_the_moments_when_a_plain_callback_swallows_it(uf2, prompt):
    plain = prompt(LOOSE).rig
    moments_us = [ahead_us for ahead_us in range(0, 100, 3) if swallowed(plain, ahead_us)]
    assert moments_us
    with firmware(uf2, "wearable", LOOSE) as rig:
        for ahead_us in moments_us[:3]:
            if not rig.sampling:
                restart(rig)
            rig.run(0.25)
            run_until_before_an_edge(rig, ahead_us)
            interrupt(rig)


@pytest.mark.parametrize("profile", ["cushion", "emg"])
def test_one_ctrl_c_reaches_the_prompt_from_the_kernels_and_while_the_firmware_loads(uf2, profile):
    with firmware(uf2, profile, np.zeros((1, 1))) as rig:
        rig.run(1.0)
        before_s = rig.board.busy_s
        while rig.board.busy_s - before_s < 0.001:
            rig.run(0.0002)
        interrupt(rig)
        rig.run(0.3, CTRL_D)
        interrupt(rig)
