"""The link between the board and the host: delay, lost and damaged frames, and drop-outs."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from sternum_dsp.framing import Splitter
from sternum_dsp.wire import LONGEST_FRAME

_CTRL_C = 3


@dataclass(frozen=True)
class Faults:
    loss: float = 0.0  # share of frames, in each direction
    corrupt: float = 0.0
    dropouts_s: tuple[tuple[float, float], ...] = ()  # start and length
    latency_s: float = 0.03

    def down(self, now_s: float) -> bool:
        return any(start <= now_s < start + length for start, length in self.dropouts_s)


class Channel:
    """One direction of the link. Frames end with `delimiter`."""

    def __init__(self, faults: Faults, delimiter: bytes, rng: np.random.Generator) -> None:
        self._faults = faults
        self._delimiter = delimiter
        self._rng = rng
        self.clear()

    def clear(self) -> None:
        """Drop what is on its way."""
        self._splitter = Splitter(self._delimiter, LONGEST_FRAME)
        self._in_flight: deque[tuple[float, bytes]] = deque()

    def carry(self, data: bytes, now_s: float) -> bytes:
        """Send `data`, and return what has reached the other end by now."""
        faults = self._faults
        down = faults.down(now_s)
        for piece in self._splitter.feed(data):
            if down or self._rng.random() < faults.loss:
                continue
            frame = bytearray(piece + self._delimiter)
            if self._rng.random() < faults.corrupt:
                self._damage(frame)
            self._in_flight.append((now_s + faults.latency_s, bytes(frame)))
        arrived = bytearray()
        while self._in_flight and self._in_flight[0][0] <= now_s:
            arrived += self._in_flight.popleft()[1]
        return bytes(arrived)

    def _damage(self, frame: bytearray) -> None:
        """Change one byte, but not into Ctrl-C: only USB obeys that, and real USB checks its packets."""
        position = self._rng.integers(len(frame))
        frame[position] = self._rng.choice([value for value in range(256) if value not in (frame[position], _CTRL_C)])


class Link:
    """Both directions."""

    def __init__(self, faults: Faults, seed: int) -> None:
        _, up, down = np.random.default_rng(seed).spawn(3)  # the first is the ADC's
        self.to_host = Channel(faults, b"\0", up)
        self.to_board = Channel(faults, b"\n", down)
