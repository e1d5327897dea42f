"""The third of each data set's people that nothing is fitted or tuned on.

The rule: sort a folder's people by name, and hold out the second of every three. Published figures come from them.
"""

import re
from pathlib import Path

from sternum.evaluation.records import find_records, label_column

_SUBJECT_COMMENT = re.compile(r"^#\s*subject:\s*(\S+)", re.MULTILINE)
_PERSON_PREFIX = re.compile(r"[a-z]\d+(?=_)")  # as in s5_run
_NOISE_STRESS = re.compile(r"(\d{3})e[_\d]\d")  # as in 118e06, which is record 118 of mitdb with noise


def people(folder: Path) -> dict[Path, str]:
    """Whose each record is: by `labels.csv`, the header or the name. Where none tells, each is another person's."""
    listed = label_column(folder, "patient") | label_column(folder, "person")
    return {record: listed.get(record.name) or _person(record) for record in find_records(folder)}


def held_out(folder: Path) -> list[Path]:
    """The records to score on. A set of one person is held out whole, as are the noise stress records."""
    owners = people(folder)
    names = sorted(set(owners.values()))
    chosen = set(names[1::3] or names)
    return [record for record, name in owners.items() if name in chosen or _NOISE_STRESS.fullmatch(record.name)]


def for_fitting(folder: Path) -> list[Path]:
    """The other records."""
    excluded = set(held_out(folder))
    return [record for record in find_records(folder) if record not in excluded]


def _person(record: Path) -> str:
    if comment := _SUBJECT_COMMENT.search(Path(f"{record}.hea").read_text(errors="replace")):
        return comment[1]
    if copy := _NOISE_STRESS.fullmatch(record.name):
        return copy[1]
    prefix = _PERSON_PREFIX.match(record.name)
    return prefix[0] if prefix else record.name
