"""Everything that one run of a device sent, put back in order."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sternum.device import readings
from sternum.device.log.results import Results
from sternum.device.messages import Block, Description
from sternum.model import stretches
from sternum.model.arrays import Flags, Ints
from sternum.model.recording import Recording
from sternum.signal.kernels import EVENT, select
from sternum.signal.survey import Survey
from sternum_dsp import counts, quality
from sternum_dsp.events import QUALITY


@dataclass(frozen=True, eq=False)
class Capture:
    description: Description
    samples: Ints  # samples × channels, as in a `Block`; `counts.GAP` where nothing arrived
    received: Flags
    events: np.ndarray[Any, Any]  # `EVENT` records in order, `at` counted from the first sample
    # Readings × axes in mg, at `description.motion_hz` from the first sample on; `counts.GAP` where none arrived.
    motion: Ints = field(default_factory=lambda: np.empty((0, readings.AXES), np.int16))
    logged: Sequence[Results] = ()  # where the device's log gave its results, and no samples; `events` has theirs

    @classmethod
    def of(cls, description: Description, blocks: list[Block], length: int, first_index: int = 0) -> "Capture":
        """`length` samples from `first_index` on. The blocks must lie within them, in any order."""
        samples = np.full((length, len(description.channels)), counts.GAP, description.sample_type)
        received = np.zeros(length, bool)
        tables = [np.empty(0, EVENT)]
        blocks = sorted(blocks, key=lambda block: block.index)
        for block in blocks:
            start = block.index - first_index
            samples[start : start + len(block.samples)] = block.samples
            received[start : start + len(block.samples)] = True
            if len(block.events):
                tables.append(block.events.copy())
                tables[-1]["at"] += start
        moved = blocks if description.motion_hz else []
        batches = (readings.batch(b.index - first_index, len(b.samples), b.motion, description) for b in moved)
        motion, _ = readings.lay_out(batches, 0, readings.tick_at(length, description), readings.Backlog())
        return cls(description, samples, received, np.concatenate(tables), motion)

    def with_results(self, found: Sequence[Results]) -> "Capture":
        """They must be in order, and their indices count from the first sample."""
        found = [results.within(0, len(self.samples)) for results in found]
        parts = [np.concatenate([self.events[:0], *(results.events for results in found)]), self.events]
        events = np.concatenate(parts)
        # A block's events are in the kernels' order, and not in that of time.
        places = np.concatenate([np.maximum.accumulate(part["at"]) for part in parts])
        return replace(self, events=events[np.argsort(places, kind="stable")], logged=[*self.logged, *found])

    def starting_with(self, reason: int | None) -> "Capture":
        """`reason` is the signal's quality before the first event, which the device reports only as it changes."""
        if reason in (None, quality.GOOD):
            return self
        return replace(self, events=np.concatenate([np.array([(QUALITY, 0, 1, reason, 0)], EVENT), self.events]))

    def with_code(self, code: int) -> np.ndarray[Any, Any]:
        return select(self.events, code)

    def bridged(self) -> Recording:
        """A gap that the device's kernels bridged whole takes nothing away from their results.

        Nor do samples that are not at hand, if the log has their results.
        """
        if self.logged:
            samples = self.samples.copy()
            for results in self.logged:
                samples[results.index : results.end] = results.fill or self.description.zero
            return replace(self, samples=samples, logged=()).bridged()
        if not self.description.bridged:
            return self.recording()
        return Survey.of(self.recording()).bridging(self.description.bridged).recording

    def recording(self) -> Recording:
        description = self.description
        signals = (self.samples - description.zero) / np.array(description.counts_per_unit, np.float64)
        signals[self.samples < counts.LOWEST] = np.nan
        off = (self.samples == counts.NO_CONTACT).all(axis=1)
        return Recording(
            signals,
            description.rate_hz,
            description.channels,
            [description.unit] * len(description.channels),
            marked=stretches.from_flags(off, description.rate_hz, stretches.NO_CONTACT),
        )
