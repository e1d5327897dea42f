"""A result as WFDB annotation files, one for each kind of mark, so that each can be compared with a reference."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from pathlib import Path

import numpy as np
import wfdb

from sternum.model.arrays import Floats
from sternum.model.results import Episode, Result
from sternum.views.findings import rhythm

_Mark = tuple[float, str, str]  # time, symbol and note

_END_OF_FILE = b"\0\0"
_COMMENT = '"'
_NOISE = "~"
_UNREADABLE = -1  # a noise mark's subtype when no channel can be read; 0 is clean
_LONGEST_NOTE = 255


def write_annotations(result: Result, folder: Path, name: str) -> None:
    """`NAME.ANNOTATOR` for each annotator that this kind of result has. The name is letters, digits, `-` and `_`."""
    last = round((result.from_s or 0) * result.fs) + result.samples - 1
    for annotator, marks in _annotators(result):
        if not marks:
            (folder / f"{name}.{annotator}").write_bytes(_END_OF_FILE)  # wfdb reads this, but will not write it
            continue
        times_s, symbols, notes = zip(*sorted(marks, key=lambda mark: mark[0]), strict=True)
        noisy = np.array([symbol == _NOISE and bool(note) for symbol, note in zip(symbols, notes, strict=True)])
        first = int(_COMMENT in symbols)  # WFDB takes a comment on sample 0 for a definition, not a mark
        wfdb.wrann(
            name,
            annotator,
            np.rint(np.array(times_s) * result.fs).astype(np.int64).clip(first, max(first, last)),
            list(symbols),
            subtype=_UNREADABLE * noisy.astype(np.int64) if noisy.any() else None,
            aux_note=[_ascii(note) for note in notes] if any(notes) else None,
            fs=result.fs,
            write_dir=str(folder),
        )


def _annotators(result: Result) -> Iterator[tuple[str, list[_Mark]]]:
    yield (
        "qrs",
        list(zip(result.beats_s.tolist(), result.beat_classes.tolist(), repeat(""))),
    )
    yield "breath", _each(result.breaths_s, _COMMENT, "breath")
    yield "noise", _noise(result)
    if result.atrial:
        yield "pwave", _each(result.atrial.p_waves_s, "p")
        yield "rhythm", _rhythms(result.atrial.episodes)
    if result.bursts is not None:
        edges = (((b.onset_s, "(", ""), (b.peak_s, _COMMENT, "burst"), (b.cessation_s, ")", "")) for b in result.bursts)
        yield "burst", [mark for marks in edges for mark in marks]


def _each(times_s: Floats, symbol: str, note: str = "") -> list[_Mark]:
    return [(time_s, symbol, note) for time_s in times_s.tolist()]


def _noise(result: Result) -> list[_Mark]:
    """A mark at each change: a stretch that starts where another ends takes the place of that end."""
    changes = {s.end_s: "" for s in result.unusable} | {s.start_s: s.reason for s in result.unusable}
    return [(time_s, _NOISE, reason) for time_s, reason in changes.items()]


def _rhythms(episodes: Sequence[Episode]) -> list[_Mark]:
    """WFDB's names where it has one. Coupled P waves alone do not make a rhythm its "normal sinus"."""
    names = {"fibrillation": "AFIB", "flutter": "AFL"}
    changes = {e.end_s: "unknown" for e in episodes[:-1]} | {e.start_s: rhythm(e) for e in episodes}
    return [(time_s, "+", f"({names.get(name, name)}") for time_s, name in changes.items()]


def _ascii(note: str) -> str:
    return "".join(c if " " <= c <= "~" else "?" for c in note[:_LONGEST_NOTE])
