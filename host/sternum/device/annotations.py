"""A device's results as the annotations of a recording."""

from dataclasses import dataclass

from sternum.device.messages import Description
from sternum.model.marks import CLASSES
from sternum.motion.reports import ACTIVITIES
from sternum_dsp import events, flutter, quality
from sternum_dsp.cushion import seat

DIFFERENT = "the device's results differ from the host's"

_UNKNOWN = "unknown"
_SIGNALS = {
    quality.GOOD: "good",
    quality.NOISY: "noisy",
    quality.FLAT: "flat",
    quality.CLIPPED: "clipped",
    quality.MISSING: "missing",
    quality.NO_CONTACT: "without contact",
}
_RHYTHMS = {0: "regular", 1: "irregular"}
_SEATS = {seat.STILL: "still", seat.MOVING: "moving", seat.EMPTY: "empty"}


@dataclass(frozen=True)
class Annotation:
    """`start` and `length` are in samples. A moment has no length."""

    start: int
    text: str
    length: int | None = None

    @property
    def last(self) -> int:
        return self.start + (self.length or 1) - 1

    def encode(self, rate_hz: int) -> bytes:
        """As one of EDF+'s time-stamped annotation lists."""
        duration = "" if self.length is None else f"\x15{decimal(self.length / rate_hz)}"
        text = "".join(letter for letter in self.text if letter.isprintable())
        return f"+{decimal(self.start / rate_hz)}{duration}\x14{text}\x14\0".encode()


def decimal(seconds: float) -> str:
    return f"{seconds:.6f}".rstrip("0").removesuffix(".")


def of_device(description: Description, start: int) -> Annotation:
    text = f"device: {description.profile} on {description.board}, {description.runtime}"
    stages = "".join(f", stage {label.name} ({label.crc:08x})" for label in description.stages)
    return Annotation(start, f"{text}, {description.method} kernels of revision {description.revision}{stages}")


def of_own_event(name: str, at: int, a: int, b: int, c: int) -> Annotation:
    return Annotation(at, f"{name}: {a} {b} {c}")


def of_event(code: int, at: int, *values: int) -> list[Annotation]:
    """In words and units, so that a recording outlasts the kernels that made it. Each is at the moment it is about."""
    match code, *values:
        case events.BEAT, age, _, _:
            return [Annotation(at - age, "beat")]
        case events.BEAT_CLASS, age, beat_class, _:
            return [Annotation(at - age, f"class {dict(enumerate(CLASSES)).get(beat_class, _UNKNOWN)}")]
        case events.IRREGULAR, age, verdict, _:
            return [Annotation(at - age, f"rhythm {_RHYTHMS.get(verdict, _UNKNOWN)}")]
        case events.BREATH, age, _, _:
            return [Annotation(at - age, "breath")]
        case events.REST, age, length, _:
            return [Annotation(at - age - length, "no breathing", length)]
        case events.BURST, onset_age, peak_age, end_age:
            return [Annotation(at - onset_age, "burst", onset_age - end_age), Annotation(at - peak_age, "burst peak")]
        case events.HEART_RATE, age, centi_bpm, correlation_q12:
            return [Annotation(at - age, f"heart rate {_rate(centi_bpm, 100 * correlation_q12 >> 12)}")]
        case events.BREATHING_RATE, age, centi_bpm, quality_percent:
            return [Annotation(at - age, f"breathing rate {_rate(centi_bpm, quality_percent)}")]
        case events.QUALITY, age, reason, _:
            return [Annotation(min(at, at + 1 - age), f"signal {_SIGNALS.get(reason, _UNKNOWN)}")]
        case events.SEAT, occupancy, _, _:
            return [Annotation(at, f"seat {_SEATS.get(occupancy, _UNKNOWN)}")]
        case events.FLUTTER, verdict, period_ms, _:
            verdicts = {flutter.FOUND: f"{period_ms} ms", flutter.NOT_FOUND: "not found"}
            return [Annotation(at, f"flutter {verdicts.get(verdict, _UNKNOWN)}")]
        case events.STEPS, total, _, activity:
            return [Annotation(at, f"steps {total}, {ACTIVITIES.get(activity, _UNKNOWN)}")]
        case events.BATTERY, percent, millivolts, empty:
            level = f"{percent}%, {millivolts / 1000:.2f} V" if millivolts else _UNKNOWN
            return [Annotation(at, f"battery {level}{', empty' * bool(empty)}")]
        case events.OVERFLOW, lost, _, _:
            return [Annotation(at, f"{lost} of the device's results were lost")]
        case events.INTERVAL | events.VERDICT, _, _, _:  # these follow from the beats and the signal's quality
            return []
    return [Annotation(at, f"event {code}: {' '.join(map(str, values))}")]


def _rate(hundredths_bpm: int, quality_percent: int) -> str:
    return f"{hundredths_bpm / 100:.2f}/min, quality {quality_percent}%" if hundredths_bpm else _UNKNOWN
