"""A result as WFDB annotation files, one for each kind of mark, so that each can be compared with a reference."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from pathlib import Path

from sternum.files.physionet_annotations import encode
from sternum.model.arrays import Floats, items
from sternum.model.results import Episode, Result
from sternum.views.findings import rhythm

_Mark = tuple[float, str, str]  # time, symbol and note

_COMMENT = '"'
_NOISE = "~"
_UNREADABLE = -1  # a noise mark's subtype when no channel can be read; 0 is clean
_LONGEST_NOTE = 255


def write_annotations(result: Result, folder: Path, name: str) -> None:
    """`NAME.ANNOTATOR` for each annotator that this kind of result has. The name is letters, digits, `-` and `_`."""
    last = round((result.from_s or 0) * result.fs) + result.samples - 1
    for annotator, marks in _annotators(result):
        ticks = (_in_ticks(mark, result.fs, last) for mark in marks)
        (folder / f"{name}.{annotator}").write_bytes(encode(ticks, result.fs))


def _in_ticks(mark: _Mark, fs: float, last: int) -> tuple[int, str, int, str]:
    time_s, symbol, note = mark
    first = int(symbol == _COMMENT)  # WFDB takes a comment on sample 0 for a definition, not a mark
    subtype = _UNREADABLE if symbol == _NOISE and note else 0
    return max(first, min(round(time_s * fs), last)), symbol, subtype, note and _ascii(note)


def _annotators(result: Result) -> Iterator[tuple[str, Iterable[_Mark]]]:
    """The marks of each are in order."""
    yield "qrs", zip(items(result.beats_s), items(result.beat_classes), repeat(""))
    yield "breath", _each(result.breaths_s, _COMMENT, "breath")
    yield "noise", _noise(result)
    if result.atrial:
        yield "pwave", _each(result.atrial.p_waves_s, "p")
        yield "rhythm", _rhythms(result.atrial.episodes)
    if result.bursts is not None:
        edges = (((b.onset_s, "(", ""), (b.peak_s, _COMMENT, "burst"), (b.cessation_s, ")", "")) for b in result.bursts)
        yield "burst", sorted((mark for marks in edges for mark in marks), key=lambda mark: mark[0])


def _each(times_s: Floats, symbol: str, note: str = "") -> Iterator[_Mark]:
    return zip(items(times_s), repeat(symbol), repeat(note))


def _noise(result: Result) -> list[_Mark]:
    """A mark at each change: a stretch that starts where another ends takes the place of that end."""
    changes = {s.end_s: "" for s in result.unusable} | {s.start_s: s.reason for s in result.unusable}
    return [(time_s, _NOISE, reason) for time_s, reason in sorted(changes.items())]


def _rhythms(episodes: Sequence[Episode]) -> list[_Mark]:
    """WFDB's names where it has one. Coupled P waves alone do not make a rhythm its "normal sinus"."""
    names = {"fibrillation": "AFIB", "flutter": "AFL"}
    changes = {e.end_s: "unknown" for e in episodes[:-1]} | {e.start_s: rhythm(e) for e in episodes}
    return [(time_s, "+", f"({names.get(name, name)}") for time_s, name in sorted(changes.items())]


def _ascii(note: str) -> str:
    return "".join(c if " " <= c <= "~" else "?" for c in note[:_LONGEST_NOTE])
