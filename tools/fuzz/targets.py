"""What is fuzzed. Each target takes any bytes, and must return or raise `SternumError`."""

import contextlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from sternum.device.receiver import Receiver
from sternum.errors import SternumError
from sternum.files import read
from sternum_dsp import framing

NEXT = b"\n====\n"  # parts one input into several files, or several frames


def _read(path: Path, fs: float | None) -> None:
    with contextlib.suppress(SternumError):
        recording = read(path, fs)
        assert len(recording.signals)
        assert not np.isinf(recording.signals[:100_000]).any()


def _file(name: str) -> Callable[[bytes, Path], None]:
    def target(data: bytes, folder: Path) -> None:
        (folder / name).write_bytes(data)
        _read(folder / name, 250 if len(data) % 2 else None)

    return target


def wfdb(data: bytes, folder: Path) -> None:
    """A header, a signal file, an annotation file and the header of a segment."""
    for name, part in zip(("r.hea", "r.dat", "r.atr", "s.hea"), [*data.split(NEXT), b"", b"", b""], strict=False):
        (folder / name).write_bytes(part)
    _read(folder / "r.hea", 250 if len(data) % 2 else None)


def wire(data: bytes, _: Path) -> None:
    """The bytes as they are, then as payloads in sound frames, since no mutation gets past a CRC."""
    for stream in (data, b"".join(framing.encode_frame(payload) for payload in data.split(NEXT))):
        with contextlib.suppress(SternumError):
            receiver = Receiver(compiled=False)
            receiver.feed(stream)
            receiver.requests(0)
            receiver.finish()
            receiver.device()


TARGETS = {"text": _file("r.csv"), "edf": _file("r.edf"), "wfdb": wfdb, "wire": wire}
