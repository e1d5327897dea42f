"""WFDB annotation files: the rhythms and comments in those beside a header, and the bytes of new ones.

16-bit word    code << 10 | ticks since the last annotation
SKIP           the next two words, high then low, are a signed number of ticks
SUB            its low byte is the subtype of the last annotation
AUX            its low bits count the bytes of text that follow, for the last annotation
0              the end
"""

import os
import re
import struct
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from sternum.files.physionet_header import Header
from sternum.model.recording import Annotation

_COMMENT, _RHYTHM, _SKIP, _SUB, _AUX = 22, 28, 59, 61, 63
_CODES = {"N": 1, "V": 5, "S": 9, "Q": 13, "~": 14, '"': _COMMENT, "p": 24, "+": _RHYTHM, "(": 39, ")": 40}
_MOST_TICKS, _MOST_SKIPPED = 0x3FF, 2**31 - 1
_MAX_BYTES = 2**26  # a month of beats is a tenth of this
_NOT_ANNOTATORS = ("hea", "dat", "mat", "edf", "txt", "csv", "xws")
_RESOLUTION = re.compile(r"## time resolution: (\d{1,9}(?:\.\d{0,9})?)")


def encode(marks: Iterable[tuple[int, str, int, str]], tick_hz: float) -> bytearray:
    """Of ticks in order, each with a symbol, a subtype and an ASCII text of up to 255 characters.

    The wfdb package writes the same bytes, but takes 200 MB for a week's beats, and a second to import.
    """
    rate = round(tick_hz) if round(tick_hz, 8) % 1 == 0 else tick_hz
    data = bytearray(_word(_COMMENT, 0) + _aux(f"## time resolution: {rate}") + _skip(-1) + _word(0, 1))
    last = 0
    for tick, symbol, subtype, text in marks:
        while not 0 <= tick - last <= _MOST_TICKS:
            skipped = min(tick - last, _MOST_SKIPPED)
            data += _skip(skipped)
            last += skipped
        data += _word(_CODES[symbol], tick - last)
        last = tick
        if subtype:
            data += _word(_SUB, subtype & 0xFF)
        if text:
            data += _aux(text)
    return data + _word(0, 0)


def _word(code: int, value: int) -> bytes:
    return (code << 10 | value).to_bytes(2, "little")


def _skip(ticks: int) -> bytes:
    return _word(_SKIP, 0) + struct.pack("<hH", ticks >> 16, ticks & 0xFFFF)


def _aux(text: str) -> bytes:
    return _word(_AUX, len(text)) + text.encode("ascii") + bytes(len(text) % 2)


def read_annotations(header: Header, frame_hz: float, seconds: float) -> list[Annotation]:
    """An annotator may have any name, so each `RECORD.NAME` counts that is well formed from start to end."""
    prefix, signal_files = f"{header.path.stem}.", {signal.file for signal in header.signals}
    found: list[Annotation] = []
    try:
        names = [name for name in os.listdir(header.path.parent) if name.startswith(prefix)]
    except OSError:
        return []
    for name in sorted(set(names) - signal_files):
        path, annotator = header.path.with_name(name), name.removeprefix(prefix).lower()
        readable = os.access(path, os.R_OK) and path.is_file() and path.stat().st_size <= _MAX_BYTES
        if readable and annotator not in _NOT_ANNOTATORS and "." not in annotator:
            found += _spans(_texts(path.read_bytes()), frame_hz, seconds)
    return found


def _texts(data: bytes) -> list[tuple[int, int, str]]:
    """Tick, code and text of the annotations that have a text. Only the words with a payload are visited."""
    if len(data) % 2 or not data.endswith(b"\0\0"):
        return []
    words = np.frombuffer(data, "<u2")
    codes = words >> 10
    marks = codes < _SKIP
    ticks = np.where(marks, words & 0x3FF, 0).astype(np.int64)
    texts, end = [], 0
    for at in np.flatnonzero((codes == _SKIP) | (codes == _AUX) | (words == 0))[:-1].tolist():
        if at < end:
            continue
        length = int(words[at]) & 0x3FF if codes[at] == _AUX else 4
        end = at + 1 + (length + 1) // 2
        if words[at] == 0 or end >= len(words):
            return []
        marks[at:end], ticks[at:end] = False, 0
        payload = data[2 * at + 2 : 2 * at + 2 + length]
        if codes[at] == _SKIP:
            ticks[at] = int.from_bytes(payload[2:] + payload[:2], "little", signed=True)
        else:
            texts.append((at, payload.split(b"\0")[0].decode("latin-1").strip()))
    times, owners = np.cumsum(ticks), np.maximum.accumulate(np.where(marks, np.arange(len(words)), 0))
    return [(int(times[at]), int(codes[owners[at]]), text) for at, text in texts if text]


def _spans(texts: Sequence[tuple[int, int, str]], tick_hz: float, seconds: float) -> Iterator[Annotation]:
    """A rhythm lasts until the next. A comment is a moment, unless "(label" is closed by "label)"."""
    rhythm: tuple[float, str] | None = None
    opened: dict[str, float] = {}
    for tick, code, text in texts:
        time_s = tick / tick_hz
        if text.startswith("## ") or (code == _COMMENT and tick == 0 and re.match(r"\d+ \S+ ", text)):
            if match := _RESOLUTION.match(text):  # these define the file, and mark nothing
                tick_hz = float(match[1]) or tick_hz
        elif code == _RHYTHM:
            if rhythm:
                yield Annotation(rhythm[0], time_s, rhythm[1])
            rhythm = time_s, text.removeprefix("(")
        elif code != _COMMENT:
            continue
        elif text.endswith(")") and text[:-1] in opened:
            yield Annotation(opened.pop(text[:-1]), time_s, text[:-1])
        elif text.startswith("(") and not text.endswith(")"):
            opened.setdefault(text[1:], time_s)
        else:
            yield Annotation(time_s, time_s, text)
    yield from (Annotation(start_s, seconds, label) for label, start_s in opened.items())
    if rhythm:
        yield Annotation(rhythm[0], seconds, rhythm[1])
