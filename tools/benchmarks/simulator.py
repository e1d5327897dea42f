"""The simulator's speed, the firmware's resend buffer, and the step count. All synthetic."""

import os
from dataclasses import replace

import numpy as np

from sternum import Recording
from sternum.evaluation.simulation import simulate
from sternum.evaluation.subjects import as_recording, default_subject
from sternum.signal import kernels
from sternum_dsp import pipelines
from sternum_dsp.events import STEPS
from sternum_dsp.pipelines import motion
from sternum_sim.link import Faults
from sternum_sim.rig import Setup
from sternum_sim.subject.walk import Movement, Walk
from tools.benchmarks import print_table

CASES = {
    "wearable": (Setup(), 1),
    "wearable, two leads and steps": (Setup(walk=Walk()), 2),
    "cushion": (Setup("cushion"), 1),
    "emg": (Setup("emg"), 1),
}
SECONDS = 300
DROPOUT_S = 60
WALKS = 30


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


def counted(movement: Movement) -> int:
    readings = np.rint(movement.milli_g / 8).astype(int) * 8  # as the sensor rounds them
    return int(kernels.select(kernels.run(motion.stages(), readings)[1], STEPS)["total"][-1])


def step_errors(pace: int) -> list[object]:
    movements = [Walk(pace, ((10, 120),)).move(140, seed) for seed in range(1000, 1000 + WALKS)]
    errors = np.array([100 * (counted(each) / len(each.steps_s) - 1) for each in movements])
    return [pace, errors.mean(), errors.min(), errors.max()]


def main() -> None:
    rows = ([name, case[0].transport_used, times_real_time(*case), buffer_s(*case)] for name, case in CASES.items())
    head = ["Profile", "Link", "Times real time", "Drop-out bridged (s)"]
    print_table("The firmware in the simulator (synthetic)", head, rows)

    print_table(
        f"Step count error over {WALKS} walks of 2 min (synthetic)",
        ["Steps a minute", "Mean (%)", "Lowest (%)", "Highest (%)"],
        map(step_errors, (50, 60, 80, 100, 120, 140, 160, 180)),
    )
    still = sum(counted(Walk(bouts_s=()).move(3600, seed)) for seed in range(1000, 1024))
    print_table("Sitting and fidgeting (synthetic)", ["Hours", "Steps counted"], [[24, still]])


if __name__ == "__main__":
    main()
