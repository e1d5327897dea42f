"""Turns the bytes of a link into blocks, each exactly once, and asks for what is missing."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime

from sternum.device.keys import Prover
from sternum.device.log.catch_up import CatchUp
from sternum.device.log.link import STATES
from sternum.device.messages import (
    LONGEST_BLOCK,
    Block,
    Challenge,
    Description,
    LogMessage,
    Message,
    SnapshotPart,
    Status,
    decode,
)
from sternum.device.mirror import Mirror
from sternum.device.stages import StageFile
from sternum.errors import SternumError
from sternum.kinds import KIND_OF_PROFILE
from sternum.model.results import Device
from sternum_dsp import events, framing, wire

_REQUEST_EVERY_S = 0.4  # longer than a round trip, so that an answer is not asked for twice
_HELD_FRAMES = 2048  # kept while a description or an older frame is awaited; more than any device's buffer
_CONFIRMATIONS = 3  # messages in a row that it takes to believe a leap of the counters


class Receiver:
    """Knows nothing of ports or clocks: give it bytes with `feed`, and send the device what `requests` returns.

    Without `compiled`, results are checked in plain Python: fast enough for real time, with no pause to compile.
    `from_start` and `epoch` are for a device with a log: see `CatchUp` and `LogLink`.
    """

    def __init__(
        self,
        compiled: bool = True,
        stages: Sequence[StageFile] = (),
        from_start: bool = False,
        epoch: datetime | None = None,
    ) -> None:
        self.description: Description | None = None
        self.refusal: str | None = None  # why the last well-formed frames could not be used, and the remedy
        self.holds_start: bool | None = None  # whether the device still has its first frame, once it has said
        self.samples_received = 0
        self.frames_resent = 0
        self.frames_corrupt = 0
        self.prover = Prover()
        self._battery = (-1, -1)  # the latest report's sequence number, and its percent
        self._mirror = Mirror(compiled, stages)
        self.log = CatchUp(self._mirror, compiled, from_start, epoch)
        self._splitter = framing.Splitter(b"\0", wire.LONGEST_FRAME)
        self._opening = True  # no frame has ended since the link was opened
        self._boot: int | None = None  # of the run that `description` is about
        self._new_boot: int | None = None  # of the latest frames, while their description is awaited
        self._early: deque[Status | Block | SnapshotPart] = deque(maxlen=_HELD_FRAMES)
        self._doubts: Counter[type] = Counter()
        self._missed_before = self._missed = 0
        self._next_request_s = float("-inf")
        # Sequence numbers and sample indices below are unwrapped, and count from the firmware's start.
        self._expected = 0  # every frame before this has arrived, or is gone for good
        self._horizon = 0  # every frame before this is known to exist
        self._asked = 0  # the missing frames before this have been asked for
        self._ahead: dict[int, Block | SnapshotPart] = {}
        self._latest_sequence = self._latest_index = 0  # of the block that came last

    def feed(self, data: bytes) -> list[Description | Block]:
        """The blocks that are new, in order of arrival. A `Description` precedes the blocks of each boot."""
        arrivals: list[Description | Block] = []
        for frame in self._splitter.feed(data):
            torn, self._opening = self._opening, False
            try:
                decoded = decode(frame)
            except SternumError as error:
                self.refusal, decoded = str(error), None
            if decoded is None:
                self.frames_corrupt += not torn
                continue
            boot, message = decoded
            if isinstance(message, Challenge):
                self.prover.take(boot, message)
                self.refusal = self.locked if message.private and self.locked else self.refusal
            elif not isinstance(message, LogMessage):
                arrivals += self._route(boot, message)
            elif boot == self._boot:
                self.log.take(message)
        self._catch_up()
        return arrivals

    def reopen(self) -> None:
        """A link that has just been opened may begin in the middle of a frame, which is no sign of damage."""
        self._splitter = framing.Splitter(b"\0", wire.LONGEST_FRAME)
        self._opening = True

    def requests(self, now_s: float) -> bytes:
        """What to send to the device now; mostly nothing."""
        if proof := self.prover.request():
            return proof
        about_log = self.log.link.requests(now_s)
        wanted = self._wanted() if now_s >= self._next_request_s else None
        if wanted is None:
            return about_log
        self._next_request_s = now_s + _REQUEST_EVERY_S
        kind, body = wanted
        version = self.description.version if self.description else wire.VERSION
        return framing.encode_request(wire.pack(kind, self._boot or 0, body, version)) + about_log

    @property
    def complete(self) -> bool:
        """Whether no frame that is known to exist is still awaited."""
        settled = self._boot is not None and self._new_boot is None
        return settled and self._expected == self._horizon and not self.log.pending

    @property
    def locked(self) -> str | None:
        """If the device has asked for a key that this host lacks: that, and the remedy."""
        return self.prover.locked

    @property
    def stage_fault(self) -> str | None:
        return self._mirror.stage_fault

    def finish(self) -> None:
        """Stop waiting for missing frames, and check what came after them."""
        self._give_up(self._horizon)
        self.log.abandon()
        self.log.finish_check()

    def device(self) -> Device:
        checked = self._mirror.samples_checked
        return Device(
            runtime=self.description.runtime if self.description else "",
            matches_host=self._mirror.mismatches == 0 if checked else None,
            checked_share=checked / max(1, self.samples_received),
            samples_missed=self._missed_before + self._missed,
            battery_percent=self._battery[1] if 0 <= self._battery[1] <= 100 else None,
            log=STATES.get(status.state) if (status := self.log.link.status) else None,
        )

    def _catch_up(self) -> None:
        blocks, samples = self.log.blocks, self.log.samples
        if self.locked:
            self.log.abandon()
        self.log.work()
        self.frames_resent += self.log.blocks - blocks
        self.samples_received += self.log.samples - samples

    def _wanted(self) -> tuple[int, bytes] | None:
        if self.description is None or self._boot is None or self._new_boot is not None:
            return wire.DESCRIBE, b""
        if self._expected != self._horizon:
            span = min(self._horizon - self._expected, wire.RESEND_SPAN)
            lacking = [offset for offset in range(span) if self._expected + offset not in self._ahead]
            self._asked = self._expected + span
            return wire.RESEND, wire.pack_resend((self.description.first_count + self._expected) % wire.WRAP, lacking)
        # Only when nothing is missing, because a snapshot pushes old frames out of the device's buffer.
        wanted = self._mirror.wants_snapshot and self.description.snapshots and not self.log.checking
        return (wire.TAKE_SNAPSHOT, b"") if wanted else None

    def _route(self, boot: int, message: Message) -> list[Description | Block]:
        """Frames of another boot wait for its description, so that one stray frame cannot pass for a reset."""
        new_boot = None if boot == self._boot else boot
        if new_boot != self._new_boot:
            self._new_boot = new_boot
            self._early.clear()
        if new_boot is None:
            return [] if isinstance(message, Description) else [*self._accept(message)]
        if not isinstance(message, Description):
            self._early.append(message)
            return []
        if message.profile not in KIND_OF_PROFILE:
            self.refusal = f"the device's profile {message.profile!r} is unknown to this host: upgrade Sternum"
            return []
        self._restart(boot, message)
        early = [self._early.popleft() for _ in range(len(self._early))]
        return [message, *(block for held in early for block in self._accept(held))]

    def _restart(self, boot: int, description: Description) -> None:
        self._give_up(self._horizon)
        self.log.start(boot, description)
        self._mirror.start(description)
        self.description = description
        self.refusal = self.holds_start = self._new_boot = None
        self._boot = boot
        self._doubts.clear()
        self._battery = (-1, -1)
        self._missed_before += self._missed
        self._missed = self._expected = self._horizon = self._asked = self._latest_sequence = self._latest_index = 0

    def _unwrap(self, counter: int, near: int) -> int:
        assert self.description is not None
        return self.description.unwrap(counter, near)

    def _believes(self, message: Message, plausible: bool) -> bool:
        """Doubting a true message costs little: a status comes again, and a block is asked for again."""
        self._doubts[type(message)] += 1
        believed = plausible or self._doubts[type(message)] >= _CONFIRMATIONS
        if believed:
            self._doubts[type(message)] = 0
        return believed

    def _accept(self, message: Status | Block | SnapshotPart) -> list[Block]:
        if isinstance(message, Status):
            self._take_status(message)
            return []
        sequence = self._unwrap(message.sequence, self._horizon)
        if sequence < self._expected or sequence in self._ahead:
            return []
        near = sequence < self._horizon + _HELD_FRAMES
        if isinstance(message, SnapshotPart):
            if near:
                self._keep(sequence, message)
            return []
        assert self.description is not None
        if (message.samples.shape[1], message.bits) != (len(self.description.channels), self.description.bits):
            self.frames_corrupt += 1
            return []
        index = self._unwrap(message.index, self._latest_index)
        low, high = sorted((0, LONGEST_BLOCK * (sequence - self._latest_sequence)))
        if not self._believes(message, near and low <= index - self._latest_index <= high):
            return []
        self._latest_sequence, self._latest_index = sequence, index
        for code, _, percent, _, _ in message.events.tolist():
            if code == events.BATTERY:
                self._battery = max(self._battery, (sequence, percent))
        self.samples_received += len(message.samples)
        self._keep(sequence, message)
        return [replace(message, index=index)]

    def _take_status(self, status: Status) -> None:
        following = self._unwrap(status.following, self._horizon)
        if not self._believes(status, 0 <= following - self._horizon < _HELD_FRAMES):
            return
        if following < self._horizon:
            self._boot = None  # the device has been reset, and drew the same boot number again
            return
        oldest = min(following, self._unwrap(status.oldest, following))
        self.holds_start = oldest <= 0
        self._missed = status.missed
        self._horizon = following
        self._give_up(oldest)

    def _keep(self, sequence: int, frame: Block | SnapshotPart) -> None:
        self.frames_resent += sequence < self._asked
        self._horizon = max(self._horizon, sequence + 1)
        self._ahead[sequence] = frame
        self._advance()
        if len(self._ahead) > _HELD_FRAMES:
            self._give_up(min(self._ahead))

    def _advance(self) -> None:
        while self._expected in self._ahead:
            self.log.follow(self._ahead.pop(self._expected))
            self._expected += 1

    def _give_up(self, before: int) -> None:
        while self._expected < before:
            self.log.lose()
            self._expected = min([before, *self._ahead])
            self._advance()


# Called after every `feed`, with the receiver, what has arrived and the time.
Watcher = Callable[[Receiver, Sequence[Description | Block], float], None]
