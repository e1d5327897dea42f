"""What `sternum simulate` and `sternum demo` do once their options are settled."""

import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import sternum
from sternum.channels import choose
from sternum.cli import failures
from sternum.device import edf
from sternum.device.messages import Block, Description
from sternum.device.receiver import Receiver
from sternum.errors import SternumError
from sternum.evaluation import subjects
from sternum.evaluation.simulation import Simulation, simulate
from sternum.kinds import KIND_OF_PROFILE
from sternum.model.recording import Recording
from sternum.views import outputs
from sternum.views.progress import Progress
from sternum.views.terminal import render
from sternum.views.text import counted, plain, with_flags
from sternum_fw.profiles import PROFILES
from sternum_sim import terminal
from sternum_sim.front_end import condition
from sternum_sim.rig import Setup
from sternum_sim.runtimes import SimulatorError

_FALLBACK = (
    "No MicroPython was found, so the firmware ran on CPython. To run it on MicroPython, put its unix port on PATH."
)


def load(file: str | None, fs: float | None, channels: Sequence[str], seconds: float | None, setup: Setup) -> Recording:
    """The channels that go to the device, from a file or else `seconds` of the synthetic subject."""
    if file is None:
        assert seconds is not None
        # Subjects need some breaths' time, whatever is cut from them afterwards.
        recording = subjects.as_recording(subjects.default_subject(setup.profile, max(seconds, 10), setup.seed))
    else:
        recording = sternum.read(file, fs, kind=KIND_OF_PROFILE[setup.profile], channels=channels)
    if seconds:
        recording = replace(recording, signals=recording.signals[: max(1, round(seconds * recording.fs))])
    kind, chosen = choose(recording, KIND_OF_PROFILE[setup.profile], channels)
    room = len(PROFILES[setup.profile].channels)
    fed = recording.pick(chosen[:room])
    if file is not None:
        sternum.analyze(replace(fed, signals=fed.signals[:0]), kind=kind, channels=[0])  # refuses too low a rate
    if chosen[room:]:
        dropped = ", ".join(recording.channels[index] for index in chosen[room:])
        note = f"The {setup.profile} profile takes {counted(room, 'channel')}, so it did not get {dropped}."
        fed = replace(fed, notes=[*fed.notes, f"{note} Choose with --channel."])
    return fed


def serve(recording: Recording, setup: Setup) -> int:
    """Be a board on a pseudo-terminal. Standard output gets the port's path and nothing else."""

    def announce(path: str) -> None:
        print(path, flush=True)
        for note in recording.notes:
            print(plain(with_flags(note)), file=sys.stderr, flush=True)

    try:
        terminal.serve(condition(recording.signals, recording.fs, setup.profile), recording.units[0], setup, announce)
    except SimulatorError as error:
        raise SternumError(str(error)) from error
    return 0


def run(recording: Recording, setup: Setup, as_json: bool, out: Path | None, live: bool) -> int:
    """Show what the device computed. It has failed if the host computes anything else."""
    simulation = _watched(recording, setup, live, as_json)
    result = simulation.result
    assert result.device is not None
    if setup.runtime is None and not result.device.runtime.startswith("micropython"):
        result = replace(result, notes=[*result.notes, _FALLBACK])
    report = None
    if out:
        name = f"synthetic-{setup.profile}"
        if recording.file:
            [name] = outputs.choose_names([recording.file], out, "-simulated")
        received = replace(simulation.capture.recording(), channels=recording.channels)
        with Progress("Writing the report"):
            report = outputs.write(received, result, out, name, lambda path: edf.save(path, simulation.capture))
    print(render(result, as_json, report), flush=True)
    if result.device and result.device.matches_host is False:
        failures.complain("the device's results differ from the host's: please report it, with this command")
        return 1
    return 0


def _watched(recording: Recording, setup: Setup, live: bool, as_json: bool) -> Simulation:
    """As fast as it goes; or, for the live page, in real time."""
    with ExitStack() as stack:
        page = None
        if live:
            from sternum.views.live import LivePage

            page = stack.enter_context(LivePage())
            print(f"Live page: {page.url}", file=sys.stderr if as_json else sys.stdout, flush=True)
        progress = stack.enter_context(Progress(f"Running the {setup.profile} firmware", recording.seconds))
        started_s = None

        def watch(receiver: Receiver, arrivals: Sequence[Description | Block], now_s: float) -> None:
            nonlocal started_s
            progress.update(done=now_s)
            if page:
                page.watch(receiver, arrivals, now_s)
                started_s = started_s or time.monotonic()
                time.sleep(max(0.0, started_s + now_s - time.monotonic()))

        return simulate(recording, setup, watch)
