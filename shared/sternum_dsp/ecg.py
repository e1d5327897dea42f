"""Beats and breaths from an ECG sensor of your own, on MicroPython and CPython alike.

    ecg = Ecg(rate_hz=250, bits=12)
    for event in ecg.feed(codes):
        print(event.kind, event.time_s, event.rate_bpm)

The codes are brought to 12-bit counts at 250 Hz, and go through the wearable's kernels.
"""

import gc
from collections import namedtuple

from sternum_dsp import events, pipelines, quality
from sternum_dsp.counts import GAP
from sternum_dsp.viper import const, ptr32, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

# `kind` is "beat", "breath" or "signal". `index` counts the sensor's samples: a board's floats get coarse within hours.
# `rate_bpm` is from the interval since the last of its kind, or None if that is unknown. `reason` is None, unless the
# signal cannot be trusted: then it says why. A "signal" event marks each change of it.
Event = namedtuple("Event", ("kind", "time_s", "index", "rate_bpm", "reason"))

_RATE_HZ = const(250)
_BLOCK_SAMPLES = const(25)
_FULL_BITS = const(24)  # every code is first widened to this, which leaves room for 6 fraction bits
_RAIL = const((1 << (_FULL_BITS - 1)) - 1)
_RAIL_COUNTS = const(2047)
_MOST_COUNTS_PER_MV = const(600)  # leaves room for 3.4 mV or more
_BASELINE_S = const(2)  # the time constant of a monitor's high-pass, which leaves a beat its shape
_LEAST_QUALITY_PERCENT = const(25)  # noise that passes for breathing stays below this
_GARBAGE_BYTES = const(16_000)  # about what compiling one module leaves
_REASONS = {
    quality.NOISY: "too noisy",
    quality.FLAT: "flat",
    quality.CLIPPED: "clipped",
    quality.MISSING: "gap",
    quality.NO_CONTACT: "no contact",
}


class Ecg:
    """One or two leads, sampled evenly at 100 to 2000 Hz by a converter of 8 to 24 `bits`.

    Codes run from 0, or are `signed`. Without `codes_per_mv` they are taken to come from an amplifier that centres the
    ECG and lets it span about a sixth of the range. With it, any gain and offset will do; above 16 bits it is needed.
    """

    def __init__(
        self, rate_hz: float, bits: int, signed: bool = False, codes_per_mv: "float | None" = None, leads: int = 1
    ) -> None:
        if not 100 <= rate_hz <= 2000:
            raise ValueError(f"rate_hz is {rate_hz}: give 100 to 2000")
        if bits not in range(8, _FULL_BITS + 1):
            raise ValueError(f"bits is {bits}: give 8 to 24")
        if leads not in (1, 2):
            raise ValueError(f"leads is {leads}: give 1 or 2")
        if codes_per_mv is None and bits > 16:
            raise ValueError(f"an ECG may span any part of {bits} bits: give codes_per_mv")
        if codes_per_mv is not None and not 16 <= codes_per_mv <= 1 << bits:
            raise ValueError(f"codes_per_mv is {codes_per_mv}: give 16 to {1 << bits}")
        self._rate_hz = rate_hz
        self._bits = bits
        self._lowest = -(1 << (bits - 1)) if signed else 0
        self._leads = [_Lead(rate_hz, codes_per_mv and codes_per_mv * (1 << (_FULL_BITS - bits))) for _ in range(leads)]
        self._pipeline = _build(leads)
        self._block = zeros(leads * _BLOCK_SAMPLES)
        self._lead = 0  # whose code comes next
        self._filled = 0  # slots of the block
        self._first = 0  # the block's first sample
        self._weight = round(16 * rate_hz)  # of a sample at 250 Hz, when one of the sensor's has 16 * 250
        self._lacking = self._weight  # of the sample under way
        self._reason: "str | None" = None
        self._breathing = False
        self._interrupted = False  # since the last beat
        self._found: "list[Event]" = []

    def feed(self, codes: "Iterable[int | None]") -> "list[Event]":
        """Take any number of codes, those of two leads in turn, with None for a lost one. Returns the new events.

        A code that does not fit raises ValueError. Those before it have been taken, and their events come next time.
        """
        for code in codes:
            self._leads[self._lead].take(None if code is None else self._widen(code))
            self._lead += 1
            if self._lead == len(self._leads):
                self._lead = 0
                self._resample()
        found, self._found = self._found, []
        return found

    def _widen(self, code: int) -> int:
        """As a signed code of 24 bits."""
        try:
            offset = int(code) - self._lowest
            if offset >> self._bits == 0 and offset + self._lowest == code:
                return (offset << (_FULL_BITS - self._bits)) - _RAIL - 1
        except (TypeError, ValueError, OverflowError):
            pass
        highest = self._lowest + (1 << self._bits) - 1
        raise ValueError(f"{code} is no whole number from {self._lowest} to {highest}: check bits and signed")

    def _resample(self) -> None:
        """Each sample at 250 Hz is the mean of the sensor's samples over its time."""
        left = 16 * _RATE_HZ
        while left:
            share = left if left < self._lacking else self._lacking
            left -= share
            self._lacking -= share
            for lead in self._leads:
                lead.add(share)
            if self._lacking:
                return
            self._lacking = self._weight
            for lead in self._leads:
                self._block[self._filled] = lead.mean()
                self._filled += 1
            if self._filled == len(self._block):
                self._pipeline.process(self._block, _BLOCK_SAMPLES, self._block, 0)
                self._read(self._pipeline.events)
                self._filled = 0
                self._first += _BLOCK_SAMPLES

    def _read(self, buffer: ptr32) -> None:
        rows = [buffer[slot : slot + events.FIELDS] for slot in range(1, 1 + events.FIELDS * buffer[0], events.FIELDS)]
        lengths = {at - age: length for code, at, age, length, _ in rows if code == events.INTERVAL}
        for code, at, age, value, percent in sorted(rows, key=lambda row: (row[events.AT], row[0])):
            if code == events.QUALITY:
                self._reason = _REASONS.get(value)
                self._interrupted = True
                self._report("signal", max(at - age, -self._first), 0)
            elif code == events.BEAT and self._reason in (None, "too noisy"):
                self._report("beat", at - age, 0 if self._interrupted else lengths.get(at - age, 0))
                self._interrupted = False
            elif code == events.BREATHING_RATE:
                self._breathing = percent >= _LEAST_QUALITY_PERCENT
            elif code == events.BREATH and self._breathing:
                self._report("breath", at - age, value)

    def _report(self, kind: str, at: int, length: int) -> None:
        position = self._first + at
        if position >= 0:
            index = (2 * position + 1) * self._weight // (32 * _RATE_HZ)
            rate_bpm = 60 * _RATE_HZ / length if length and not self._reason else None
            self._found.append(Event(kind, index / self._rate_hz, index, rate_bpm, self._reason))


def _build(leads: int) -> pipelines.Pipeline:
    """A board compiles the kernels now. Left to itself it would scatter them among its garbage, all over the heap."""
    threshold = getattr(gc, "threshold", lambda *_: None)  # only MicroPython has it
    before = threshold()
    threshold(_GARBAGE_BYTES)
    try:
        return pipelines.build("wearable", leads, "default", False)
    finally:
        threshold(before)


class _Lead:
    """Turns codes of 24 bits into counts, and averages those."""

    def __init__(self, rate_hz: float, codes_per_mv: "float | None") -> None:
        self._baseline_samples = round(_BASELINE_S * rate_hz) if codes_per_mv else 0
        self._codes_per_count = int(codes_per_mv / _MOST_COUNTS_PER_MV) + 1 if codes_per_mv else 1 << (_FULL_BITS - 12)
        self._baseline_q6: "int | None" = None
        self._count: "int | None" = None
        self._sum = self._weight = 0

    def take(self, code: "int | None") -> None:
        if code is None:
            self._count = None
        elif not self._baseline_samples:
            self._count = code // self._codes_per_count
        elif abs(code) > _RAIL - (_RAIL >> 7):
            self._count = _RAIL_COUNTS if code > 0 else -_RAIL_COUNTS
            self._baseline_q6 = None
        else:
            # A jump beyond the counts' range drags the baseline along, so that the ECG is back in sight at once.
            reach = _RAIL_COUNTS * self._codes_per_count
            baseline_q6 = code << 6 if self._baseline_q6 is None else self._baseline_q6
            swing = code - (baseline_q6 >> 6)
            if abs(swing) > reach:
                swing = reach if swing > 0 else -reach
                baseline_q6 = (code - swing) << 6
            self._baseline_q6 = baseline_q6 + (swing << 6) // self._baseline_samples
            self._count = swing // self._codes_per_count

    def add(self, weight: int) -> None:
        if self._count is not None:
            self._sum += self._count * weight
            self._weight += weight

    def mean(self) -> int:
        """Of what was added since the last one."""
        mean = self._sum // self._weight if self._weight else GAP
        self._sum = self._weight = 0
        return mean
