"""The simulator's speed and the firmware's resend buffer. Both are synthetic."""

import os
from dataclasses import replace

from sternum import Recording
from sternum.evaluation.simulation import simulate
from sternum.evaluation.subjects import as_recording, default_subject
from sternum.signal import kernels
from sternum_dsp import pipelines
from sternum_sim.link import Faults
from sternum_sim.rig import Setup
from sternum_sim.subject.walk import Walk
from tools.benchmarks import print_table

CASES = {
    "wearable": (Setup(), 1),
    "wearable, two leads and steps": (Setup(walk=Walk()), 2),
    "cushion": (Setup("cushion"), 1),
    "emg": (Setup("emg"), 1),
}
SECONDS = 300
DROPOUT_S = 60


def subject(setup: Setup, channels: int, seconds: float) -> Recording:
    return as_recording(default_subject(setup.profile, seconds, 0)).pick([0] * channels)


def times_real_time(setup: Setup, channels: int) -> float:
    """By the processor time of the host and the firmware together, start-up included but not Numba's compiling."""
    pipelines.build(setup.profile, channels, setup.method, setup.walk is not None, kernels.compiled)
    recording = subject(setup, channels, SECONDS)
    before_s = sum(os.times()[:4])
    simulate(recording, setup)
    return SECONDS / (sum(os.times()[:4]) - before_s)


def buffer_s(setup: Setup, channels: int) -> float:
    """A long drop-out, less the gap that it leaves."""
    faults = Faults(dropouts_s=((10, DROPOUT_S),))
    link = simulate(subject(setup, channels, DROPOUT_S + 20), replace(setup, faults=faults)).result.link
    assert link is not None
    return DROPOUT_S - sum(gap.end_s - gap.start_s for gap in link.gaps)


def an_hour() -> list[object]:
    """Two leads and steps in the board's fixed heap, over BLE with 2% loss and six drop-outs of 20 s."""
    faults = Faults(loss=0.02, dropouts_s=tuple((start, 20) for start in range(300, 3500, 600)))
    setup = Setup(runtime="micropython", faults=faults, walk=Walk())
    result = simulate(subject(setup, 2, 3600), setup).result
    assert result.link is not None
    assert result.device is not None
    return [result.link.samples_sent, result.link.samples_received, result.device.matches_host]


def main() -> None:
    rows = ([name, case[0].transport_used, times_real_time(*case), buffer_s(*case)] for name, case in CASES.items())
    head = ["Profile", "Link", "Times real time", "Drop-out bridged (s)"]
    print_table("The firmware in the simulator (synthetic)", head, rows)
    print_table("An hour on a bad link (synthetic)", ["Samples sent", "Received", "Matches the host"], [an_hour()])


if __name__ == "__main__":
    main()
