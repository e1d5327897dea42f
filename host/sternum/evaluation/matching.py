"""One-to-one matching of detected times with marked ones."""

from dataclasses import dataclass

import numpy as np

from sternum.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Counts:
    """Pool records with `sum(counts, Counts())`."""

    found: int = 0
    missed: int = 0
    false: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(self.found + other.found, self.missed + other.missed, self.false + other.false)

    def scores(self) -> dict[str, float | None]:
        return {
            "found": self.found,
            "missed": self.missed,
            "false": self.false,
            "sensitivity_percent": percent(self.found, self.found + self.missed),
            "predictivity_percent": percent(self.found, self.found + self.false),
            "f1_percent": percent(2 * self.found, 2 * self.found + self.missed + self.false),
        }


def percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None


def pair(marked_s: Floats, detected_s: Floats, tolerance_s: float) -> Ints:
    """Rows of indices into the two sorted arrays: as many pairs within the tolerance as there can be."""
    marked, detected = marked_s.tolist(), detected_s.tolist()
    pairs = []
    i = j = 0
    while i < len(marked) and j < len(detected):
        if abs(detected[j] - marked[i]) <= tolerance_s + 1e-9:
            pairs.append((i, j))
            i, j = i + 1, j + 1
        elif detected[j] < marked[i]:
            j += 1
        else:
            i += 1
    return np.array(pairs, np.int64).reshape(-1, 2)


def match(marked_s: Floats, detected_s: Floats, tolerance_s: float) -> Counts:
    found = len(pair(marked_s, detected_s, tolerance_s))
    return Counts(found, len(marked_s) - found, len(detected_s) - found)
