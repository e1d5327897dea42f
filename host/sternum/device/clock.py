"""Measures a device's sampling clock against the host's."""

from bisect import bisect_left
from itertools import pairwise

_SHORTEST_S = 60.0  # over less, a few milliseconds of jitter outweigh a crystal's error
_MOST_DRIFT = 1e-3  # ten times a cheap crystal's error. A lag that changes faster is a backlog.
_WINDOW_S = 5.0  # a link that keeps up brings at least one block promptly in this time
_PROMPT_S = 0.1  # how far above the line such a block may lie
_WANDER = 20e-6  # and further, for each second of the line: a crystal's rate follows the temperature

Point = tuple[float, float]  # device time, and host time less it


class Clock:
    """A link can delay a sample but never hasten it, so the truth is the line that lies just under all arrivals.

    That holds only while the link keeps up: a backlog that grows looks like a slow clock, and one that drains like a
    fast one. So a part of the line counts only if a crystal could have its slope, and arrivals lie on it all along.
    """

    def __init__(self) -> None:
        self._hull: list[Point] = []  # the lower convex hull of all arrivals
        self._promptest: list[Point] = []  # of each window
        self._drift: float | None = None

    def note(self, device_s: float, host_s: float) -> None:
        """A sample of this time has just arrived. Device times must rise."""
        hull, promptest, point = self._hull, self._promptest, (device_s, host_s - device_s)
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
        if not promptest or promptest[-1][0] // _WINDOW_S != device_s // _WINDOW_S:
            self._drift = self._measure()
            promptest.append(point)
        elif point[1] < promptest[-1][1]:
            promptest[-1] = point

    def speed(self) -> float | None:
        """Device seconds per host second, once that can be told."""
        drift = self._measure()
        return None if drift is None else 1 / (1 + drift)

    def host_s(self, device_s: float) -> float:
        """When the device took its sample of this time."""
        drift = self._drift or 0.0
        return device_s + min(lag_s + drift * (device_s - at_s) for at_s, lag_s in self._hull)

    @property
    def span_s(self) -> float:
        return self._hull[-1][0] - self._hull[0][0] if self._hull else 0.0

    def _measure(self) -> float | None:
        """The slope in the middle of the parts that count."""
        edges = [(left, right) for left, right in pairwise(self._hull) if self._keeps_up(left, right)]
        remaining_s = sum(right[0] - left[0] for left, right in edges) / 2
        if self.span_s < _SHORTEST_S or 2 * remaining_s < min(_SHORTEST_S, self.span_s / 2):
            return None
        for left, right in edges:
            remaining_s -= right[0] - left[0]
            if remaining_s <= 0:
                break
        return _slope(left, right)

    def _keeps_up(self, left: Point, right: Point) -> bool:
        slope = _slope(left, right)
        if abs(slope) > _MOST_DRIFT:
            return False
        between = self._promptest[bisect_left(self._promptest, left) : bisect_left(self._promptest, right)]
        highest_s = left[1] + _PROMPT_S + _WANDER * (right[0] - left[0])
        return 2 * sum(lag_s <= highest_s + slope * (at_s - left[0]) for at_s, lag_s in between) >= len(between)


def _slope(left: Point, right: Point) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])
