"""Unusable stretches: from flags, from missing samples, and merged."""

from collections.abc import Iterable

import numpy as np

from sternum.model.arrays import Flags, Floats, Ints, runs
from sternum.model.recording import Recording, Stretch

GAP = "gap"
NO_CONTACT = "no contact"
RESET = "device reset"
FLAT = "flat"
CLIPPED = "clipped"
NOISY = "too noisy"
TOO_FAST = "too fast"
MOVEMENT = "movement"
EMPTY = "empty"
MISSED_BEAT = "missed beat"  # among beat times that came with no signal
EXCLUDED = "excluded"  # by the user

# Where stretches overlap, the reason that comes first here is the one given: it explains the later ones.
_PRECEDENCE = (EXCLUDED, NO_CONTACT, GAP, EMPTY, MOVEMENT, CLIPPED, TOO_FAST, FLAT, NOISY, MISSED_BEAT)


def from_flags(flags: Flags, rate_hz: float, reason: str) -> list[Stretch]:
    return [Stretch(start / rate_hz, end / rate_hz, reason) for start, end in runs(flags).tolist()]


def missing(recording: Recording) -> list[Stretch]:
    """Where no channel has a sample: with the file's reason if it gives one, else as a gap."""
    return with_gaps(recording, [start + absent_runs(piece) for start, piece in recording.pieces()])


def absent_runs(signals: Floats) -> Ints:
    absent = ~np.isfinite(signals[:, 0])
    for column in signals.T[1:]:
        absent &= ~np.isfinite(column)
    return runs(absent)


def with_gaps(recording: Recording, absent: Iterable[Ints]) -> list[Stretch]:
    """What the file marks as missing, and gaps for the rest of these runs of samples."""
    spans_s = (span_s for spans in absent for span_s in (spans / recording.fs).tolist())
    return merge([*recording.marked, *(Stretch(start_s, end_s, GAP) for start_s, end_s in spans_s)])


def merge(stretches: Iterable[Stretch]) -> list[Stretch]:
    """The same time as sorted stretches that do not overlap, each with its most telling reason."""
    edges = []
    for stretch in stretches:
        if stretch.end_s > stretch.start_s:
            edges += [(round(stretch.start_s, 9), 1, stretch.reason), (round(stretch.end_s, 9), -1, stretch.reason)]
    depths = dict.fromkeys([*(reason for _, _, reason in edges if reason not in _PRECEDENCE), *_PRECEDENCE], 0)
    merged: list[Stretch] = []
    since_s = 0.0
    for time_s, change, changed in sorted(edges):
        reason = next((reason for reason, depth in depths.items() if depth > 0), None)
        if reason and time_s > since_s:
            joins = merged and merged[-1].reason == reason and merged[-1].end_s == since_s
            merged.append(Stretch(merged.pop().start_s if joins else since_s, time_s, reason))
        depths[changed] += change
        since_s = time_s
    return merged


def between(obstacles: Iterable[Stretch], seconds: float) -> list[tuple[float, float]]:
    """The spans that the stretches leave free."""
    edges = [0.0, *(edge for s in merge(obstacles) for edge in (s.start_s, s.end_s)), seconds]
    return [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if end > start]
