"""Puts what comes from a device's log into a recording that is under way."""

from dataclasses import dataclass

from sternum.device.annotations import Annotation
from sternum.device.edf import Writer
from sternum.device.log.catch_up import Recovered
from sternum.device.log.results import Results
from sternum.model.stretches import RESET

_EVERY_S = 10.0
_SECONDS_A_SECOND = 200  # of a recording that are written again, to fill in anything before them


@dataclass
class _Place:
    """Of a run in the file."""

    origin: int  # of its sample 0
    floor: int  # nothing of it goes before this
    ceiling: int | None = None  # or from here on, where the next run begins
    silent_from: int | None = None  # the end of its last sample, if the reset after it is still to be marked


class Backfill:
    """It gathers for a while, since the file is written anew from the earliest change on."""

    def __init__(self) -> None:
        self._places: dict[int, _Place] = {}
        self._waiting: list[Recovered] = []
        self._written_s = 0.0

    def place(self, run: int, origin: int, floor: int, end_before: int) -> None:
        """`end_before` is where the newest block ended until now."""
        for number, place in self._places.items():
            if place.ceiling is None and number != run:
                place.ceiling, place.silent_from = floor, end_before
        self._places[run] = _Place(origin, floor)

    def add(self, recovered: list[Recovered]) -> None:
        self._waiting += recovered

    @property
    def in_use(self) -> bool:
        return bool(self._places)

    def follows(self, run: int) -> bool:
        """Whether placing this run would end another, and so leave a reset to be marked."""
        return run not in self._places and any(place.ceiling is None for place in self._places.values())

    def is_due(self, now_s: float, open_s: float) -> bool:
        """`open_s` is how much of the recording may still change."""
        due = now_s >= self._written_s + _EVERY_S + open_s / _SECONDS_A_SECOND
        self._written_s = now_s if due else self._written_s
        return due

    def write(self, writer: Writer, limit: int) -> int:
        """Returns how many samples were stored. What belongs to a run that has no place yet waits on."""
        waiting, latest, stored = self._waiting, max(self._places), 0
        self._waiting = [found for found in waiting if found.run > latest]
        for found in waiting:
            if place := self._places.get(found.run):
                position, end = place.origin + found.entry.index, min(limit, place.ceiling or limit)
                if isinstance(found.entry, Results):
                    writer.put_events(place.origin, found.entry.events, end - 1)
                elif place.floor <= position < end:
                    stored += writer.put_block(position, found.entry, end)
                    if place.silent_from is not None:
                        place.silent_from = max(place.silent_from, position + len(found.entry.samples))
        return stored

    def mark_resets(self, writer: Writer, limit: int) -> None:
        """Once no more can come of the runs before them."""
        for place in self._places.values():
            if place.ceiling is not None and place.silent_from is not None:
                start, place.silent_from = min(place.silent_from, place.ceiling), None
                if start < limit:
                    writer.annotate(Annotation(start, RESET, min(place.ceiling, limit) - start))
