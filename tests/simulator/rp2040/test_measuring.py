"""What is read from outside the board must agree with what MicroPython says of itself."""

import re

import pytest

from sternum_sim.rp2040 import heap
from sternum_sim.rp2040.board import CLOCK_HZ
from sternum_sim.rp2040.functions import name_functions

PROGRAM = """
import time

@micropython.viper
def machine_code(count: int):
    for i in range(count):
        pass

def fails():
    raise ValueError

class Worker:
    def method(self):
        for i in range(3000):
            pass
        machine_code(100_000)

def outer():
    for i in range(5):
        try:
            fails()
        except ValueError:
            Worker().method()

def timed(function, *arguments):
    start = time.ticks_us()
    function(*arguments)
    return time.ticks_us() - start

print((timed(machine_code, 100_000), timed(outer)))
"""


def test_the_free_heap_is_what_a_collection_leaves(prompt):
    board = prompt()
    board.ask("import gc, micropython, time\nkept = [[bytearray(1000)] for i in range(50)]")
    board.ask("for i in range(30): bytearray(2000)")
    before = heap.measure(board.board.memory())
    unswept, free, used = board.ask("a = gc.mem_free(); gc.collect(); print((a, gc.mem_free(), gc.mem_alloc()))")
    assert before.total_bytes == free + used
    assert before.free_bytes == pytest.approx(free, abs=2500)  # a stale pointer can keep one array
    assert before.allocated_bytes == pytest.approx(free + used - unswept, abs=2500)
    assert before.allocated_bytes > used + 55_000
    assert before.free_on_pico_w_bytes == pytest.approx(205_440 - used, abs=2500)

    report = board.rig.run(1.0, b"gc.collect(); micropython.mem_info(); time.sleep(5)\x04")
    largest = 16 * int(re.search(rb"max free sz: (\d+)", report)[1])
    assert heap.measure(board.board.memory()).largest_free_bytes == pytest.approx(largest, abs=2500)


def test_functions_are_timed_under_their_python_names(prompt):
    board = prompt(timed=True)
    board.board.take_calls()
    before_s = board.board.busy_s
    machine_code_us, outer_us = board.ask(PROGRAM)
    functions = {each.name: each for each in name_functions(board.board.memory(), board.board.take_calls(), 1)}
    outer, method, machine_code, fails = (
        functions[f"__main__.{name}"] for name in ("outer", "Worker.method", "machine_code", "fails")
    )
    assert [each.calls for each in (outer, method, machine_code, fails, functions["ticks_us (built in)"])] == [
        1,
        5,
        6,
        5,
        4,
    ]
    cycles_per_us = CLOCK_HZ / 1e6
    assert machine_code.own_cycles == pytest.approx(6 * machine_code_us * cycles_per_us, rel=0.01)
    assert outer.cycles == pytest.approx(outer_us * cycles_per_us, rel=0.01)
    assert method.own_cycles == pytest.approx((outer_us - 5 * machine_code_us) * cycles_per_us, rel=0.03)
    assert fails.cycles < 0.01 * outer.cycles  # an exception ends the call
    total = sum(each.own_cycles for each in functions.values())
    assert total == pytest.approx((board.board.busy_s - before_s) * CLOCK_HZ, rel=0.001)
