"""A device in a few lines, for tests that choose the fate of each frame, and the two EDF readers."""

import importlib.util
from array import array
from dataclasses import asdict, replace

import edfio
import numpy as np
import pytest

from sternum.device.messages import Description
from sternum.signal import kernels
from sternum_dsp import REVISION, framing, pipelines, wire

BLOCK = 25
DESCRIPTION = Description("script", "desk", "wearable", "published", REVISION, 250, ["ECG1"], "mV", [500.0], 0, 0)


def signal(start, end):
    """A beat every 0.8 s, on a ripple that makes any misplaced sample show."""
    index = np.arange(start, end)
    return 100 * np.maximum(0, 6 - abs(index % 200 - 100)) + index * index % 1009 % 17


def frame(kind, body, boot=7):
    return framing.encode_frame(wire.pack(kind, boot, body))


def description_frame(boot=7, **changes):
    return frame(wire.DESCRIPTION, wire.pack_description({**asdict(DESCRIPTION), **changes}), boot)


def block_frame(sequence, index, samples, channels=1, boot=7):
    body = wire.pack_block(
        sequence, index, 0, channels, wire.pack_samples(list(map(int, samples)), len(samples)), b"", [0]
    )
    return frame(wire.BLOCK, body, boot)


class Scripted:
    def __init__(self, boot=7, held=320, **changes):
        self.boot, self.held = boot, held
        self.description = replace(DESCRIPTION, **changes)
        self.pipeline = pipelines.build("wearable", 1, "published", False, kernels.compiled)
        self.frames = []
        self.index = 0

    def hello(self):
        return description_frame(self.boot, **asdict(self.description))

    def status(self):
        oldest = max(0, len(self.frames) - self.held)
        return frame(wire.STATUS, wire.pack_status(self._count(oldest), self._count(len(self.frames)), 0), self.boot)

    def block(self):
        sequence, samples = self._count(len(self.frames)), array("i", signal(self.index, self.index + BLOCK))
        raw = wire.pack_samples(samples, BLOCK)
        digest = self.pipeline.run(samples, 1, BLOCK, array("i"), 0, sequence % wire.AUDIT_EVERY == 0)
        body = wire.pack_block(sequence, self._count(self.index), digest, 1, raw, b"", self.pipeline.events)
        self.frames.append(frame(wire.BLOCK, body, self.boot))
        self.index += BLOCK
        return self.frames[-1]

    def snapshot(self, state=None):
        state = state or b"".join(state.tobytes() for state in self.pipeline.states)
        body = wire.pack_snapshot(self._count(len(self.frames)), 0, len(state), state)
        self.frames.append(frame(wire.SNAPSHOT, body, self.boot))
        return self.frames[-1]

    def answer(self, request):
        if not request:
            return b""
        _, kind, boot, body = wire.unpack(framing.decode_request(request.rstrip()))
        if kind == wire.DESCRIBE:
            return self.hello()
        if boot != self.boot:
            return b""
        if kind == wire.TAKE_SNAPSHOT:
            return self.snapshot()
        first, bits = wire.unpack_resend(body)
        offsets = np.flatnonzero(np.unpackbits(np.frombuffer(bits, np.uint8), bitorder="little"))
        wanted = offsets + (first - self.description.first_count) % wire.WRAP
        return b"".join(self.frames[i] for i in wanted if 0 < len(self.frames) - i <= self.held)

    def step(self, request=b""):
        """A tenth of a second."""
        return self.answer(request) + self.block() + (self.status() if self.index % (5 * BLOCK) == 0 else b"")

    def _count(self, since_start):
        return (self.description.first_count + since_start) % wire.WRAP


def second_reader():
    return pytest.importorskip("pyedflib", reason="needs pyEDFlib: install a C compiler, and then the extra `edflib`")


def read_both(path):
    """Counts (samples × channels, but no accelerometer) and annotations, on which edfio and any pyEDFlib agree."""
    edf = edfio.read_edf(path, lazy_load_data=False)
    samples = np.column_stack([channel.digital for channel in edf.signals if "Accel" not in channel.label])
    notes = sorted((round(note.onset, 6), note.duration or 0, note.text) for note in edf.annotations)
    assert edf.reserved == "EDF+C"
    if not importlib.util.find_spec("pyedflib"):
        return samples, notes
    pyedflib = second_reader()
    with pyedflib.EdfReader(str(path)) as other:
        assert other.filetype == pyedflib.FILETYPE_EDFPLUS
        for i, column in enumerate(samples.T):
            assert np.array_equal(other.readSignal(i, digital=True), column)
        others = zip(*other.readAnnotations(), strict=True)
        assert sorted((round(at, 6), max(0, length), text) for at, length, text in others) == notes
    return samples, notes


def spans(notes, text):
    return [(onset, duration) for onset, duration, found in notes if found == text]
