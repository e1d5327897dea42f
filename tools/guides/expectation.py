"""Compares the output that a guide shows with what was printed.

A guide may leave lines out, and `...` stands for any part of a line. Spacing is free. Words must be the same, and
numbers close, so that a guide outlives a small change to a method.
"""

import math
import re

_TOLERANCE = 0.03  # a count up to 33 must be exact
_NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?)")


def first_missing(shown: str, printed: str) -> str | None:
    """The first line of `shown` that `printed` lacks, or has out of order."""
    lines = iter(printed.splitlines())
    for wanted in shown.splitlines():
        if wanted.strip() not in ("", "...") and not any(_matches(wanted, line) for line in lines):
            return wanted
    return None


def _matches(wanted: str, line: str) -> bool:
    parts = _NUMBER.split(" ".join(wanted.split()))
    pattern = _NUMBER.pattern.join(re.escape(words).replace(re.escape("..."), ".*?") for words in parts[::2])
    found = re.fullmatch(pattern, " ".join(line.split()))
    return found is not None and all(
        math.isclose(float(ours.replace(",", "")), float(theirs.replace(",", "")), rel_tol=_TOLERANCE)
        for ours, theirs in zip(parts[1::2], found.groups(), strict=True)
    )
