"""A device's results as the annotations of a recording."""

from dataclasses import dataclass

from sternum.device.messages import Description
from sternum.device.profiles.motion import ACTIVITIES
from sternum_dsp import events, flutter, quality
from sternum_dsp.cushion import seat

RESET = "device reset"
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
    return Annotation(start, f"{text}, {description.method} kernels of revision {description.revision}")


def of_event(code: int, at: int, a: int, b: int, c: int) -> list[Annotation]:
    """In words and units, so that a recording outlasts the kernels that made it. Each is at the moment it is about."""
    match code:
        case events.BEAT:
            return [Annotation(at - a, "beat")]
        case events.BREATH:
            return [Annotation(at - a, "breath")]
        case events.BURST:
            return [Annotation(at - a, "burst", a - c), Annotation(at - b, "burst peak")]
        case events.HEART_RATE:
            return [Annotation(at - a, f"heart rate {_rate(b, c)}")]
        case events.BREATHING_RATE:
            return [Annotation(at - a, f"breathing rate {_rate(b, c)}")]
        case events.QUALITY:
            return [Annotation(min(at, at + 1 - a), f"signal {_SIGNALS.get(b, _UNKNOWN)}")]
        case events.SEAT:
            return [Annotation(at, f"seat {_SEATS.get(a, _UNKNOWN)}")]
        case events.FLUTTER:
            verdicts = {flutter.FOUND: f"{b} ms", flutter.NOT_FOUND: "not found"}
            return [Annotation(at, f"flutter {verdicts.get(a, _UNKNOWN)}")]
        case events.STEPS:
            return [Annotation(at, f"steps {a}, {ACTIVITIES.get(c, _UNKNOWN)}")]
        case events.INTERVAL | events.VERDICT:  # these follow from the beats and the signal's quality
            return []
    return [Annotation(at, f"event {code}: {a} {b} {c}")]


def _rate(hundredths_bpm: int, quality_percent: int) -> str:
    return f"{hundredths_bpm / 100:.2f}/min, quality {quality_percent}%" if hundredths_bpm else _UNKNOWN
