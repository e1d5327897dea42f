import errno
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

from sternum_sim.adc import Adc
from sternum_sim.rig import Setup
from sternum_sim.rp2040.requirements import SCRIPTS, find_node, find_rp2040js
from sternum_sim.runtimes import SimulatorError
from sternum_sim.subject.walk import Walk

# Both inputs in turn, at 8 kHz each, for a second.
START_SAMPLING = """
import array, machine, rp2, time, uctypes
ADC = 0x4004C000
machine.ADC(26), machine.ADC(27)
codes = array.array("H", bytes(32000))
dma = rp2.DMA()
machine.mem32[ADC + 8] = 1 | 8 | 1 << 24
machine.mem32[ADC + 16] = 2999 << 8
control = dma.pack_ctrl(size=1, inc_read=False, treq_sel=36)
dma.config(read=ADC + 12, write=codes, count=len(codes), ctrl=control, trigger=True)
machine.mem32[ADC] = 1 | 8 | 3 << 16
"""
FINISH_SAMPLING = "\ntime.sleep(1)\nprint(uctypes.addressof(codes))"


def sampled(prompt, meanwhile=""):
    address = prompt.ask(START_SAMPLING + meanwhile + FINISH_SAMPLING)
    return np.frombuffer(prompt.board.memory().read(address, 32000), "<u2").reshape(-1, 2) - 2048.0


@pytest.mark.usefixtures("uf2")
def test_the_fast_path_does_what_rp2040js_does_for_every_opcode():
    command = [find_node(), Path(__file__).with_name("every_opcode.mjs"), SCRIPTS, find_rp2040js()]
    outcome = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert outcome["differing"] == ["47f0"]  # BLX LR, where rp2040js overwrites the target before it branches
    assert outcome["compared"] > 50_000


def test_a_run_is_the_same_to_the_cycle_without_the_fast_path(prompt):
    runs = []
    for fast in (True, False):
        board = prompt(fast=fast)
        answer = board.ask("import time; time.sleep_ms(3); print((7**40 // 3**20, 2**0.5, time.ticks_us()))")
        runs.append((answer, round(board.board.busy_s * 1e9), board.board.memory().ram_words.tolist()))
    assert runs[0][0][0] == 7**40 // 3**20
    assert runs[0] == runs[1]


def test_the_core_is_busy_while_it_computes_and_not_while_it_sleeps(prompt):
    board = prompt()
    before_s = board.board.busy_s
    board.ask("import time\nstart = time.ticks_ms()\nwhile time.ticks_ms() - start < 50: pass\ntime.sleep(1)")
    assert board.board.busy_s - before_s == pytest.approx(0.05, abs=0.01)


def test_each_conversion_takes_its_input_at_its_own_time_even_while_the_flash_is_written(prompt):
    def waves(times_s):
        return 1000 * np.sin(2 * np.pi * times_s * (20, 35)) * np.sin(np.pi * times_s) ** 2

    board = prompt(waves(np.arange(300)[:, None] / 250), Setup(adc=Adc(0)))
    counts = sampled(board, "with open('file', 'wb') as file: file.write(bytes(9000))")
    assert counts == pytest.approx(waves(np.arange(16_000).reshape(-1, 2) / 16_000), abs=3)


def test_each_conversion_has_an_error_of_its_own_and_the_seed_decides_it(prompt):
    first, again, other = (sampled(prompt([[1000, 0]], Setup(seed=seed))) for seed in (1, 1, 2))
    shares = (first + 2048) / (3048, 2048) - 1
    assert np.percentile(shares, [0, 25, 50, 75, 100]) == pytest.approx(np.linspace(-0.03, 0.03, 5), abs=0.001)
    assert abs(np.corrcoef(shares.ravel()[1:], shares.ravel()[:-1])[0, 1]) < 0.03
    assert (first == again).all()
    assert (first != other).mean() > 0.9


def test_the_adc_has_its_fixed_errors_and_clips(prompt):
    counts = sampled(prompt([[100, 5000]], Setup(adc=Adc(0, offset_counts=7))))
    assert (counts == (107, 2047)).all()


def test_flash_is_written_in_a_real_chips_time_with_no_interrupt_taken(prompt):
    took_ms, ticks = prompt().ask("""
import machine, rp2, time
ticks = []
timer = machine.Timer(period=10, callback=lambda _: ticks.append(time.ticks_ms()))
time.sleep_ms(25)
start = time.ticks_ms()
rp2.Flash().writeblocks(100, bytes(4096))
took = time.ticks_ms() - start
time.sleep_ms(25)
timer.deinit()
print((took, ticks))
""")
    assert took_ms == pytest.approx(45 + 16 * 0.4, abs=2)
    assert np.diff(ticks).max() >= 45


def test_files_outlive_the_watchdogs_reset(prompt):
    board = prompt()
    board.ask("import machine\nwith open('kept', 'w') as file: file.write('42')\nmachine.WDT(timeout=2200)")
    assert board.board.resets == 0
    board.enter()
    assert board.board.resets == 1
    assert board.ask("import machine; print((open('kept').read(), machine.reset_cause() == machine.WDT_RESET))") == (
        "42",
        True,
    )


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("ptr32(0x20001002)[0] = 1", "unaligned"),
        ("x = ptr16(0x20001001)[0]", "unaligned"),
        ("x = ptr32(0x30000000)[0]", "invalid"),
    ],
)
def test_a_bad_access_is_a_hard_fault(prompt, statement, cause):
    with pytest.raises(SimulatorError, match=f"hard fault: .*{cause}"):
        prompt().ask(f"@micropython.viper\ndef bad():\n    {statement}\nbad()")


def test_the_accelerometer_fills_its_fifo_with_the_walk_and_the_bus_takes_its_time(prompt):
    walk = Walk(bouts_s=((0, 10),))
    found, held, data, took_us = prompt(np.zeros((500, 1)), Setup(walk=walk)).ask("""
import machine, time
bus = machine.I2C(0, scl=5, sda=4, freq=400_000)
found = []
for address in 0x18, 0x19:
    try:
        found.append(bus.readfrom_mem(address, 0x0F, 1))
    except OSError as error:
        found.append(error.errno)
for register, value in (0x20, 0x37), (0x23, 0x10), (0x24, 0x40), (0x2E, 0x80):
    bus.writeto_mem(0x19, register, bytes([value]))
machine.ADC(26).read_u16()
time.sleep_ms(820)
held = bus.readfrom_mem(0x19, 0x2F, 1)[0]
start = time.ticks_us()
data = bus.readfrom_mem(0x19, 0xA8, 6 * held)
print((found, held, data, time.ticks_us() - start))
""")
    assert found == [errno.EIO, b"\x33"]
    assert held == 20
    assert np.frombuffer(data, "<i2").reshape(-1, 3) >> 3 == pytest.approx(walk.move(2, 0).milli_g[:20], abs=4.01)
    assert took_us == pytest.approx(123 * 9 / 0.4, rel=0.15)
