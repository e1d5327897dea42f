"""The time-stamped annotation lists of EDF+."""

import re
from collections.abc import Iterable, Iterator

from sternum.model.recording import Annotation

_SECONDS = rb"\d{1,12}(?:\.\d{0,30})?"
_ONSET = re.compile(rb"[+-]%s(?=[\x14\x15])" % _SECONDS)
# Onset, duration and texts. The list that only gives a data record its time has no text, and does not match.
_LIST = re.compile(rb"([+-]%s)(?:\x15(%s)?)?\x14{1,8}([^\x00\x14][^\x00]*)" % (_SECONDS, _SECONDS))


def text_of(field: bytes) -> str:
    try:
        return field.decode().strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")


def onset_of(record: bytes) -> float | None:
    """The time of a data record, from its annotation bytes."""
    return float(match[0]) if (match := _ONSET.match(record)) else None


def parse(data: bytes, origin_s: float) -> Iterator[Annotation]:
    """With times counted from `origin_s`."""
    for onset, duration, texts in _LIST.findall(data):
        start_s = round(float(onset) - origin_s, 9)
        for text in filter(None, map(text_of, texts.split(b"\x14"))):
            yield Annotation(start_s, round(start_s + float(duration or 0), 9), text)


def without_patient(annotations: Iterable[Annotation], patient: bytes) -> list[Annotation]:
    """Free text may repeat the name or birth date of the patient field, whose words are code, sex, birth and name."""
    words = [word for part in text_of(patient).split()[2:4] for word in re.split("[_,^]", part) if len(word) > 2]
    if not words:
        return list(annotations)
    personal = re.compile(rf"(?<![^\W_])(?:{'|'.join(map(re.escape, words))})(?![^\W_])", re.IGNORECASE)
    return [Annotation(note.start_s, note.end_s, personal.sub("X", note.label)) for note in annotations]
