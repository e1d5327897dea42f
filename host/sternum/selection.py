"""What a study asks of one recording: a stretch of it, its own beats, and windows or events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sternum.errors import SternumError
from sternum.files import moments
from sternum.files.beats_table import check_corrections
from sternum.files.events import check_events, place
from sternum.measures import windows
from sternum.measures.corrections import check_fit
from sternum.model import checks
from sternum.model.cutting import cut, cut_corrections
from sternum.model.marks import Corrections
from sternum.model.recording import Annotation, Recording, cut_spans
from sternum.model.results import NO_WINDOWS

SHORTEST_WINDOW_S = 1.0


@dataclass(frozen=True, eq=False)
class Selection:
    """All its times count from the start of the stretch, which lies `from_s` into the whole recording."""

    recording: Recording
    corrections: Corrections | None
    events: Sequence[Annotation]
    from_s: float


def select(
    recording: Recording,
    *,
    from_s: moments.Given | None = None,
    to_s: moments.Given | None = None,
    beats_s: Any = None,
    beat_classes: Any = None,
    window_s: float | None = None,
    events: Any = None,
) -> Selection:
    """The arguments are those of `sternum.analyze`."""
    if window_s is not None:
        window_s = checks.number("window_s", window_s, f"seconds, at least {SHORTEST_WINDOW_S:g}", SHORTEST_WINDOW_S)
        if events is not None:
            raise SternumError("`window_s=` and `events=` each fill the windows: give one of them")
    corrections, listed = check_corrections(beats_s, beat_classes), check_events(events)
    if corrections:
        check_fit(corrections.beats_s, recording.seconds, recording.fs)
    spans = [] if listed is None else place(listed, recording)
    first, end = _stretch(recording, from_s, to_s)
    start_s, end_s = first / recording.fs, end / recording.fs
    notes = []
    if end - first < recording.samples:
        notes.append(f"Only {start_s:.10g} s to {end_s:.10g} s of the {recording.seconds:.10g} s were analysed.")
        recording, spans = cut(recording, first, end), cut_spans(spans, start_s, end_s)
        corrections = corrections and cut_corrections(corrections, start_s, end_s)
    if window_s:
        spans = [Annotation(a, b, "") for a, b in windows.whole(recording.seconds, window_s).tolist()]
    if not spans and (window_s or listed is not None):
        why = f"it is shorter than {window_s:g} s" if window_s else "no event or annotation belongs to it"
        notes.append(f"{NO_WINDOWS}{why}.")
    recording = recording.amended(notes=[*recording.notes, *notes]) if notes else recording
    return Selection(recording, corrections, spans, start_s)


def _stretch(recording: Recording, start: moments.Given | None, end: moments.Given | None) -> tuple[int, int]:
    """In samples. It may reach beyond either end of the recording."""
    if start is None and end is None:
        return 0, recording.samples
    seconds = recording.seconds
    start_s = 0.0 if start is None else _seconds("from_s", start, recording, seconds, 0.0)
    # A time of day is the next after the start of the stretch, even if the recording ends before it.
    latest_s = seconds if start is None else math.inf
    end_s = seconds if end is None else _seconds("to_s", end, recording, latest_s, start_s)
    first, last = (round(min(max(time_s, 0.0), seconds) * recording.fs) for time_s in (start_s, end_s))
    if last <= first:
        began = f" from {recording.start_time:%Y-%m-%d %H:%M:%S}" if recording.start_time else ""
        raise SternumError(
            f"nothing lies from {_as_given(start, start_s)} to {_as_given(end, end_s)} "
            f"in a recording of {seconds:.10g} s{began}: "
            "give a `from_s=` inside it, and a later `to_s=`"
        )
    return first, last


def _as_given(given: moments.Given | None, time_s: float) -> str:
    """Someone who means a minute by 1:00 must see that it was read as a time of day."""
    moment = time_s if given is None else moments.check_moment("time", given)
    return f"{moment:.10g} s" if isinstance(moment, float) else f"{moment} by the clock"


def _seconds(name: str, given: moments.Given, recording: Recording, seconds: float, after_s: float) -> float:
    return moments.to_seconds(moments.check_moment(name, given), recording.start_time, seconds, after_s)
