"""What the caller asked for, and how that is weighed against what the file says."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sternum.errors import SternumError

SAME_RATE = 1e-3  # relative; closer rates differ only by rounding, or by a crystal's error


@dataclass(frozen=True)
class Request:
    fs: float | None = None
    kind: str | None = None
    channels: Sequence[str | int] = ()
    force_fs: float | None = None

    def settle_rate(self, found_hz: float | None, source: str = "header") -> tuple[float, list[str]]:
        """The sampling rate, and notes. The file's own rate comes before the one given, and there is no default."""
        if self.force_fs:
            return self.force_fs, []
        if found_hz is None or not 0 < found_hz < math.inf:
            if self.fs is None:
                raise SternumError("it gives no sampling rate: give the rate with `fs=`")
            return self.fs, []
        if self.fs is None or math.isclose(self.fs, found_hz, rel_tol=SAME_RATE):
            return found_hz, []
        return found_hz, [f"the rate is {found_hz:g} Hz by the file's {source}, so `fs={self.fs:g}` was not used"]
