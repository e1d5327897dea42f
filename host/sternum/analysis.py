"""Chooses the channels and the analysis for a recording."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sternum.channels import MOTION, RESP, choose, is_spo2, of_kind, pick_analysed
from sternum.errors import SternumError
from sternum.files import open_recording
from sternum.files.beats_table import check_classes
from sternum.files.moments import Given
from sternum.kinds import BEAT_TIMES, KIND_NAMES, KINDS, kind_named
from sternum.measures.beat_times import mark_beats
from sternum.measures.corrections import correct, exclude
from sternum.measures.prematurity import classify
from sternum.measures.summary import summarize
from sternum.model import checks, stretches
from sternum.model.cutting import shift
from sternum.model.marks import Breaths, Corrections, Marks
from sternum.model.memory import return_freed_memory, reuse_freed_memory
from sternum.model.recording import Recording
from sternum.model.results import Curve, Result
from sternum.model.settings import Settings
from sternum.selection import select

_MAINS_HZ = (45, 65)
_SPO2_PERCENT = (50, 100)  # an oximeter that has come off gives 0, 127 or 255


def analyze(
    recording: Recording | str | os.PathLike[str],
    *,
    kind: str | None = None,
    channels: Sequence[str | int] = (),
    method: str = "default",
    mains_hz: float | None = None,
    fs: float | None = None,
    force_fs: float | None = None,
    from_s: Given | None = None,
    to_s: Given | None = None,
    beats_s: Any = None,
    beat_classes: Any = None,
    window_s: float | None = None,
    events: Any = None,
) -> Result:
    """Find the beats, breaths and rhythm in a recording, and measure them.

    Args:
        recording: A file's path, or a `Recording`. A path is read a piece at a time, in little memory.
        kind: `"ecg"`, `"bcg"` (a cushion), `"emg"`, `"resp"` (a breathing channel), `"motion"` (an accelerometer) or
            `"rr"` (a file of beat intervals). By default [the channels' names decide](docs/file-formats.md#channels).
        channels: Names in any letter case, or indices from 0. By default, all channels of the kind.
        method: `"default"`, or one of [the published methods](docs/methods/published.md).
        mains_hz: The mains frequency, 50 or 60, for an EMG. By default it is found in the signal.
        fs: The sampling rate in Hz, for a path whose file states none.
        force_fs: A sampling rate in Hz that overrules the file's, for a path.
        from_s: Where to begin: seconds, or [a clock time such as `"23:30"`](docs/studies.md#times). The result's times
            still count from the start of the recording.
        to_s: Where to end, likewise.
        beats_s: [Your own beats](docs/studies.md#your-own-beats), in place of those found: rising times in seconds, or
            a `beats` table as a path or a DataFrame.
        beat_classes: `"N"`, `"S"`, `"V"` or `"Q"` for each of the times in `beats_s`. `""` leaves one to the analysis.
        window_s: Also measure each whole window of this many seconds, at least 1.
        events: Measure [these spans instead](docs/studies.md#windows-and-events): a list of `(start, end, label)`, a
            table as a path or a DataFrame, or `"annotations"` for the file's own.

    Returns:
        A `Result`. Windows and events are in its `windows`.

    Raises:
        SternumError: The file cannot be read, the channels are in doubt, the sampling rate is too low or too high for
            the kind, or an argument is wrong.

    Examples:
        >>> path = "sternum-demo/synthetic-wearable.edf"
        >>> result = sternum.analyze(path, events=[(0, 60, "before"), (60, 120, "after")])
        >>> result.kind, result.atrial.activity
        ('ecg', 'coupled')
        >>> [(window.label, round(window.heart_rate_bpm)) for window in result.windows]
        [('before', 70), ('after', 70)]

        Call one beat ventricular, and analyse again:

        >>> beats = result.table("beats")
        >>> beats.loc[17, "class"] = "V"
        >>> sternum.analyze(path, beats_s=beats).ectopy.v_count
        1
    """
    opened = _opened(recording, fs, kind, channels, force_fs)
    chosen = select(
        opened,
        from_s=from_s,
        to_s=to_s,
        beats_s=beats_s,
        beat_classes=beat_classes,
        window_s=window_s,
        events=events,
    )
    marks = find_marks(chosen.recording, kind, channels, method, mains_hz, chosen.corrections)
    # A path is opened again for a plot, so that a list of results holds no samples and no open file.
    again = opened if opened is recording else os.path.abspath(str(opened.file))
    signal = partial(_analysed, again, fs, kind, channels, force_fs, marks.source.channels)
    return_freed_memory()
    result = shift(summarize(marks, chosen.events), chosen.from_s)._with_signal(signal)
    return_freed_memory()
    return result


def analyze_beats(
    beats_s: ArrayLike, *, beat_classes: Any = None, window_s: float | None = None, events: Any = None
) -> Result:
    """Measure heart rate and variability, and screen for apnea, from the times of beats alone.

    Args:
        beats_s: Rising times in seconds from the start. For intervals, give their running sum.
        beat_classes: `"N"`, `"S"`, `"V"` or `"Q"` for each beat; the beats are then taken as they are. Without it,
            missed and extra beats are [found and left out](docs/studies.md#beats-without-a-signal).
        window_s: As for `analyze`.
        events: As for `analyze`, in seconds.

    Returns:
        A `Result` of the kind `"rr"`.

    Raises:
        SternumError: The times do not rise, or another argument is wrong.

    Examples:
        >>> import numpy as np
        >>> intervals_ms = [780, 800, 820, 800] * 50
        >>> result = sternum.analyze_beats(np.cumsum(intervals_ms) / 1000)
        >>> round(result.heart_rate_bpm), round(result.hrv.rmssd_ms)
        (75, 20)
    """
    times_s, classes = checks.times_s("beats_s", beats_s), None
    if beat_classes is not None:
        given = check_classes(beat_classes, len(times_s))
        classes = np.where(given == "", classify(times_s), given)
    return analyze(Recording.of_marks(mark_beats(times_s, classes)), window_s=window_s, events=events)


def _opened(
    source: object, fs: float | None, kind: str | None, channels: Sequence[str | int], force_fs: float | None
) -> Recording:
    if isinstance(source, str | os.PathLike):
        return open_recording(source, fs, kind=kind, channels=channels, force_fs=force_fs)
    if not isinstance(source, Recording):
        raise checks.refusal(
            "recording", source, "a path, what sternum.read returns, or a sternum.Recording of an array"
        )
    for name, value in (("fs", fs), ("force_fs", force_fs)):
        if value is not None:
            raise SternumError(f"`{name}=` is for a path: a Recording has its rate")
    return source


def _analysed(
    source: object,
    fs: float | None,
    kind: str | None,
    channels: Sequence[str | int],
    force_fs: float | None,
    names: Sequence[str],
) -> Recording:
    return pick_analysed(_opened(source, fs, kind, channels, force_fs), kind, channels, names)


def find_marks(
    recording: Recording,
    kind: str | None = None,
    channels: Sequence[str | int] = (),
    method: str = "default",
    mains_hz: float | None = None,
    corrections: Corrections | None = None,
) -> Marks:
    """All the work on samples. Keep the marks to summarize them again after a change."""
    reuse_freed_memory()
    if mains_hz is not None:
        mains_hz = checks.number("mains_hz", mains_hz, "50 or 60, or leave it to be detected", *_MAINS_HZ)
    if kind is not None:
        checks.one_of("kind", kind, KIND_NAMES)
    if recording.marks:
        return correct(_stored_marks(recording, recording.marks, kind, method), corrections)
    if kind == BEAT_TIMES:
        raise SternumError("it holds samples, not beat intervals: leave out `kind='rr'`")
    kind, indices = choose(recording, kind, channels)
    check_method(kind, method)
    label = KINDS[kind].companion
    companions = of_kind(recording, label) if label else []
    own = [index for index in indices if index not in companions] or indices
    settings = Settings(method, mains_hz, recording.pick(companions[:1]) if companions else None, corrections)
    marks = KINDS[kind].import_analysis()(recording.pick(own), settings)
    belts = [index for index in of_kind(recording, RESP) if index not in own]
    if belts and KINDS[kind].derives_breathing:
        marks = replace(marks, measured_breaths=_measured_breaths(recording.pick(belts)))
    if kind != MOTION and (axes := of_kind(recording, MOTION)):
        from sternum.motion.analysis import find_steps

        marks = replace(marks, steps=find_steps(recording.pick(axes)))
    marks = replace(marks, spo2=_spo2(recording))
    if not corrections:
        return marks
    if KINDS[kind].takes_corrections:
        excluded = [stretch for stretch in marks.unusable if stretch.reason == stretches.EXCLUDED]
        return replace(marks, breaths=exclude(marks.breaths, excluded))
    return correct(marks, corrections)


def _stored_marks(recording: Recording, marks: Marks, kind: str | None, method: str) -> Marks:
    """Of a file that holds no samples, so that there is nothing to choose."""
    source = marks.source
    if kind not in (None, source.kind) or method not in ("default", source.method):
        held = "beat intervals" if source.kind == BEAT_TIMES else f"results of the kind {source.kind}"
        raise SternumError(f"it holds {held}, and no samples to analyse: leave out `kind=` and `method=`")
    source = replace(source, file=recording.file, notes=recording.notes, start_time=recording.start_time)
    return replace(marks, source=source)


def _measured_breaths(channels: Recording) -> Breaths:
    measured = KINDS[RESP].import_analysis()(channels, Settings())
    return replace(measured.breaths, source=measured.source.channels[0])


def _spo2(recording: Recording) -> Curve | None:
    """One value a second, of the first channel that has any."""
    for index, name in enumerate(recording.channels):
        if is_spo2(name) and recording.samples:
            stride = max(1, round(recording.fs))
            pieces = recording.pick([index]).pieces(stride)
            values = np.concatenate([piece[::stride, 0].astype(np.float64) for _, piece in pieces])
            values = np.round(values * (100 if np.any(values > 0) and not np.any(values > 1) else 1), 1)
            known = (values >= _SPO2_PERCENT[0]) & (values <= _SPO2_PERCENT[1])
            if known.any():
                return Curve(np.arange(len(values)) * stride / recording.fs, np.where(known, values, np.nan))
    return None


def check_method(kind: str, method: str) -> None:
    checks.one_of("method", method, kind_named(kind).methods, f"{kind} has")
