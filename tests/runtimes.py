"""Runs kernels on every runtime, and demands the same output, events and final state from each."""

import numpy as np
import pytest

from sternum.signal import kernels
from sternum_dsp.counts import GAP, NO_CONTACT
from sternum_sim.mcu.emulator import Emulator
from sternum_sim.mcu.interpreter import micropython_loader
from sternum_sim.runtimes import find_runtime


def outcome(make_stages, samples, block, load=kernels.compiled):
    stages = make_stages()
    output, events = kernels.run(stages, samples, block, load)
    return output.tolist(), events.tolist(), [state.tolist() for _, state in stages]


def assert_same_everywhere(make_stages, samples):
    """Returns the events."""
    expected = outcome(make_stages, samples, len(samples))
    assert outcome(make_stages, samples, 25, lambda kernel: kernel) == expected, "CPython"
    for architecture in ("armv6m", "rv32imc"):
        assert outcome(make_stages, samples, 199, Emulator(architecture).load) == expected, architecture
    if find_runtime().name != "micropython":
        pytest.skip("needs MicroPython's unix port on PATH")
    with micropython_loader() as load:
        assert outcome(make_stages, samples, 101, load) == expected, "MicroPython"
    return np.array(expected[1], kernels.EVENT)


def worst_cases(length, channels, top=2047):
    """Rails, full-scale square waves, noise and reserved values, `length` samples of each."""
    rng = np.random.default_rng(0)
    ticks = np.arange(length)[:, None].repeat(channels, axis=1)
    noise = rng.integers(-top, top + 1, ticks.shape)
    holes = np.select([ticks % 397 < 3, ticks % 701 < 90], [GAP, NO_CONTACT], noise // 8)
    holes[length // 2 :, 1:] = noise[length // 2 :, 1:]
    rails = np.where(ticks < length // 2, top, -top)
    squares = [np.where(ticks // half % 2, top, -top) for half in (1, 7, 60)]
    return np.concatenate([*squares, rails, noise, holes])
