"""What the caller asked for, and how that is weighed against what the file says."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sternum.channels import choose
from sternum.errors import SternumError
from sternum.model.recording import Recording

SAME_RATE = 1e-3  # relative; closer rates differ only by rounding, or by a crystal's error


@dataclass(frozen=True)
class Request:
    fs: float | None = None
    kind: str | None = None
    channels: Sequence[str | int] = ()
    force_fs: float | None = None
    wrappings: int = 0  # the archives that the file was packed in
    room_bytes: int | None = None  # what the outermost of them may unpack to

    def analysed(self, labels: Sequence[tuple[str, str, str]]) -> Sequence[int]:
        """Of channels with these names, sensor types and units: all, if it is not yet clear which will be used."""
        names, sensors, units = zip(*labels, strict=True)
        names = tuple(name or f"channel {index}" for index, name in enumerate(names))
        try:
            return choose(Recording(np.empty((0, len(names))), 1.0, names, units, sensors), self.kind, self.channels)[1]
        except SternumError:
            return range(len(labels))

    def settle_rate(self, found_hz: float | None, source: str = "header") -> tuple[float, list[str]]:
        """The sampling rate, and notes. The file's own rate comes before the one given, and there is no default."""
        if self.force_fs:
            overruled = found_hz and not math.isclose(self.force_fs, found_hz, rel_tol=SAME_RATE)
            note = f"the rate is {found_hz or 0:g} Hz by the file's {source}, but `force_fs={self.force_fs:g}` was used"
            return self.force_fs, [note] if overruled else []
        if found_hz is None or not 0 < found_hz < math.inf:
            if self.fs is None:
                raise SternumError("it gives no sampling rate: give the rate with `fs=`")
            return self.fs, []
        if self.fs is None or math.isclose(self.fs, found_hz, rel_tol=SAME_RATE):
            return found_hz, []
        return found_hz, [f"the rate is {found_hz:g} Hz by the file's {source}, so `fs={self.fs:g}` was not used"]
