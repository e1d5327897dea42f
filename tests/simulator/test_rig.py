import shutil

import numpy as np
import pytest

from sternum_sim import runtimes
from sternum_sim.link import Faults
from sternum_sim.rig import Setup
from sternum_sim.runtimes import SimulatorError, find_runtime
from sternum_sim.subject.walk import Walk
from tests.firmware.bench import heartbeats, record


def test_a_seed_gives_the_same_run_on_either_runtime_and_another_seed_does_not():
    def run(runtime, seed):
        host = record(heartbeats(6), Setup(runtime=runtime, seed=seed, faults=Faults(0.2, 0.1), walk=Walk()))
        assert host.receiver.description.runtime.startswith(runtime)
        return host.capture().samples.tolist(), host.capture().events.tolist(), host.receiver.frames_resent

    assert run("micropython", 1) == run("cpython", 1) != run("cpython", 2)


def test_oversampling_cuts_the_conversion_error_by_its_root():
    analog = heartbeats(4)
    errors = [np.std(record(analog, Setup(oversampling=n)).capture().samples - analog.counts) for n in (4, None)]
    assert errors[0] / errors[1] == pytest.approx(8**0.5, rel=0.1)


def test_without_micropython_the_firmware_runs_on_cpython_unless_it_was_asked_for(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda *arguments, **options: None)
    assert find_runtime().name == "cpython"
    with pytest.raises(SimulatorError, match="`runtime='cpython'`"):
        find_runtime("micropython")


def test_a_micropython_that_is_too_old_is_passed_over(monkeypatch):
    monkeypatch.setattr(runtimes.Capability, "oldest_micropython", (99, 0, 0))
    monkeypatch.setattr(runtimes, "_is_recent", runtimes._is_recent.__wrapped__)
    assert find_runtime().name == "cpython"


def test_firmware_that_outgrows_the_heap_stops_with_the_cause(monkeypatch):
    monkeypatch.setattr(runtimes, "HEAP_KB", 60)
    with pytest.raises(SimulatorError, match="MemoryError"):
        record(heartbeats(1), Setup(runtime="micropython"))
