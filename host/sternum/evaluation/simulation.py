"""The whole chain: a recording through the simulated device and link, to the host."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

from sternum.device.capture import Capture
from sternum.device.messages import Block
from sternum.device.profiles import device_marks
from sternum.device.profiles.own import read_stage_events
from sternum.device.receiver import Receiver, Watcher
from sternum.device.stage_trial import try_out
from sternum.device.stages import StageError, StageFile
from sternum.errors import SternumError
from sternum.measures.summary import summarize
from sternum.model.arrays import runs
from sternum.model.recording import Recording
from sternum.model.results import Link, Result, Span
from sternum_dsp import events
from sternum_fw.capabilities import BOARDS
from sternum_fw.profiles import PROFILES
from sternum_sim.front_end import clipping_notes
from sternum_sim.rig import Rig, Setup, assemble
from sternum_sim.rp2040 import rig as emulated
from sternum_sim.runtimes import SimulatorError, compiled_text

_DRAIN_S = 60.0  # how long the host waits for missing frames once the input has ended
_UNCOMPILED_S = 120.0  # this much is checked in plain Python about as soon as Numba has loaded, let alone compiled
_LONGEST_WAIT_S = 3600.0
_ONLY_RESULTS = "Where the link left a gap in the samples, the results come from the log in the device's flash."
_OVERFLOW = "The kernels emitted more events than a block has room for, so some are missing."


@dataclass(frozen=True)
class Simulation:
    capture: Capture
    result: Result
    usage: emulated.Usage | None = None  # only on the emulated RP2040


def check_stages(files: Sequence[StageFile], profile: str, method: str, channels: int) -> None:
    """Refuse a user's kernel that fails on the host, or that runs there but would not compile for a board."""
    try_out(files, profile, method, PROFILES[profile].rate_hz, channels, PROFILES[profile].block)
    for file in files:
        try:
            compiled_text(str(file.path), file.text, BOARDS["pico"].architecture)
        except SimulatorError as error:
            raise StageError(f"{error}: keep to what MicroPython and its viper take") from None


def simulate(recording: Recording, setup: Setup, watch: Watcher | None = None) -> Simulation:
    """Every channel of `recording` goes to the device."""
    analog = setup.analog(recording.signals, recording.fs, recording.units)
    receiver = Receiver(recording.seconds > _UNCOMPILED_S, cast(Sequence[StageFile], setup.stages), from_start=True)
    start = emulated.assemble if setup.runtime == "rp2040" else assemble
    try:
        with start(analog, recording.units[0], setup) as rig:
            blocks = _exchange(rig, receiver, len(analog.counts), _patience_s(setup, recording.seconds), watch)
            usage = rig.usage() if isinstance(rig, emulated.EmulatedRig) else None
    except SimulatorError as error:
        raise SternumError(str(error)) from error
    receiver.finish()
    if receiver.stage_fault:
        raise StageError(receiver.stage_fault)
    if receiver.description is None:
        raise SternumError("nothing came through the link: lower `loss=` or `corrupt=`, or shorten `dropout=`")

    logged = [found.entry for found in receiver.log.recovered()]
    blocks = _cut([*blocks, *(entry for entry in logged if isinstance(entry, Block))], len(analog.counts))
    capture = Capture.of(receiver.description, blocks, len(analog.counts))
    capture = capture.with_results([entry for entry in logged if not isinstance(entry, Block)])
    rate_hz = capture.description.rate_hz
    link = Link(
        samples_sent=len(analog.counts),
        samples_received=int(capture.received.sum()),
        frames_resent=receiver.frames_resent,
        frames_corrupt=receiver.frames_corrupt,
        gaps=[Span(start / rate_hz, end / rate_hz) for start, end in runs(~capture.received).tolist()],
    )
    marks = device_marks(capture)
    source = replace(marks.source, file=recording.file, channels=recording.channels, start_time=recording.start_time)
    result, device = summarize(replace(marks, source=source)), receiver.device()
    if usage:
        device = replace(device, busy_percent=usage.busy_percent, free_bytes=usage.heap.free_bytes)
    return Simulation(
        capture,
        replace(
            result,
            notes=[
                *recording.notes,
                *clipping_notes(analog, setup.profile, None if capture.description.wide else setup.gain),
                *result.notes,
                *(f"{fault[0].upper()}{fault[1:]}." for fault in receiver.log.faults),
                *[_ONLY_RESULTS] * bool(capture.logged),
                *[_OVERFLOW] * len(capture.with_code(events.OVERFLOW)[:1]),
            ],
            stage_events=read_stage_events(capture),
            device=device,
            link=link,
        ),
        usage,
    )


def _patience_s(setup: Setup, seconds: float) -> float:
    """A device with a log is worth waiting for, if its link is still down when the input ends."""
    ends_s = [start_s + length_s - seconds for start_s, length_s in setup.faults.dropouts_s if start_s <= seconds]
    waited_s = [end_s for end_s in ends_s if end_s < _LONGEST_WAIT_S and setup.storage.kind != "none"]
    return _DRAIN_S + max([0.0, *waited_s])


def _cut(blocks: list[Block], length: int) -> list[Block]:
    """The emulated board samples on after the input's end."""
    return [
        replace(block, samples=block.samples[:room], events=block.events[block.events["at"] < room])
        for block in blocks
        if (room := length - block.index) > 0
    ]


def _exchange(
    rig: Rig | emulated.EmulatedRig, receiver: Receiver, length: int, patience_s: float, watch: Watcher | None
) -> list[Block]:
    blocks: list[Block] = []
    last_arrived = False
    deadline_s = float("inf")
    while rig.now_s < deadline_s and not (last_arrived and receiver.complete):
        pages = receiver.log.link.pages_received
        arrivals = receiver.feed(rig.step(receiver.requests(rig.now_s)))
        for block in arrivals:
            if isinstance(block, Block):
                last_arrived |= block.index + len(block.samples) >= length
                blocks.append(block)
        if watch:
            watch(receiver, arrivals, rig.now_s)
        if receiver.log.link.pages_received > pages:
            deadline_s = float("inf")
        elif rig.samples_sent == length:
            deadline_s = min(deadline_s, rig.now_s + patience_s)
    return blocks
