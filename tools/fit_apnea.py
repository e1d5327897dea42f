"""Fits the apnea screen and writes its weights: `python -m tools.fit_apnea`. It never reads the held-out people.

It prints what each person scores when left out of the fit, which is the figure to improve the features by.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage, special

from sternum.evaluation import apnea, split
from sternum.measures.heart_swing import measure_swing, with_missed_beats
from sternum.model.arrays import Flags, Floats
from tools.benchmarks import DATA

FOLDER = DATA / "apnea-rr"
WEIGHTS = Path(__file__).resolve().parents[1] / "host" / "sternum" / "measures" / "apnea_weights.py"

_SEED = 0
_GAINS = (0.6, 1.4)  # each night is also played with a weaker and a stronger swing,
_STRETCHES = (-0.35, 0.2)  # and faster or slower by the exponential of a number in this range
_PENALTY = 0.075  # on the squared weights of standardised features, for each minute: a dozen people are few
_STEPS = 8  # of Newton's method

_HEAD = '''"""Made by `python -m tools.fit_apnea`: a logistic regression on the features of `heart_swing`. Do not edit.

Fitted to the Apnea-ECG Database (Penzel, Moody, Mark, Goldberger and Peter, Computers in Cardiology 27:255, 2000;
https://physionet.org/content/apnea-ecg/1.0.0/; Open Data Commons Attribution 1.0), whose minutes an expert scored.
"""
'''


@dataclass(frozen=True, eq=False)
class Example:
    record: Path
    features: Floats
    judged: Flags
    marked: Flags
    real: bool


def read_examples() -> list[Example]:
    rng, examples = np.random.default_rng(_SEED), []
    for record in split.for_fitting(FOLDER):
        beats_s, (_, marked) = apnea.read_beats_s(record), apnea.read_minutes(record)
        examples.append(_example(record, beats_s, marked, real=True))
        beats_s = with_missed_beats(beats_s)
        intervals_s = np.diff(beats_s)
        usual_s = ndimage.median_filter(intervals_s, 301)
        swings = np.log(intervals_s / usual_s)
        for gain in _GAINS:
            changed = swings * np.where(np.abs(swings) < 0.4, gain, 1) + rng.uniform(*_STRETCHES)
            played_s = np.append(0, np.cumsum(usual_s * np.exp(changed)))
            middles_s = np.interp(np.arange(30, played_s[-1] - 30, 60), played_s, beats_s)
            examples.append(_example(record, played_s, marked.take((middles_s // 60).astype(int), mode="clip"), False))
    return examples


def _example(record: Path, beats_s: Floats, marked: Flags, real: bool) -> Example:
    swing = measure_swing(beats_s, [], len(marked))
    assert swing
    return Example(record, swing.features, swing.judged, marked, real)


def fit(examples: list[Example]) -> tuple[Floats, float]:
    features = np.vstack([one.features[one.judged] for one in examples])
    marked = np.concatenate([one.marked[one.judged] for one in examples])
    means, spreads = features.mean(axis=0), features.std(axis=0)
    columns = np.column_stack([(features - means) / spreads, np.ones(len(features))])
    penalties = np.append(np.full(len(means), _PENALTY * len(features)), 0)
    weights = np.zeros(columns.shape[1])
    for _ in range(_STEPS):
        chances = special.expit(columns @ weights)
        curvature = (columns.T * chances * (1 - chances)) @ columns + np.diag(penalties)
        weights -= np.linalg.solve(curvature, columns.T @ (chances - marked) + penalties * weights)
    return weights[:-1] / spreads, float(weights[-1] - weights[:-1] @ (means / spreads))


def each_left_out(examples: list[Example]) -> list[apnea.Night]:
    """Each night by a fit without its person."""
    people, indices, nights = split.people(FOLDER), apnea.read_indices(FOLDER), []
    for person in sorted({people[one.record] for one in examples}):
        weights, bias = fit([one for one in examples if people[one.record] != person])
        for one in examples:
            if one.real and people[one.record] == person:
                found = one.judged & (one.features @ weights + bias > 0)
                per_hour = 60 * float(found.sum() / one.judged.sum())
                nights.append(apnea.Night(one.marked, found, one.judged, per_hour, indices[one.record.name]))
    return nights


def main() -> None:
    examples = read_examples()
    print(apnea.pool(each_left_out(examples)))
    weights, bias = fit(examples)
    rows = "".join(f"    {', '.join(f'{w:.5g}' for w in weights[i : i + 9])},\n" for i in range(0, len(weights), 9))
    WEIGHTS.write_text(f"{_HEAD}\nBIAS = {bias:.5g}\n# fmt: off\nWEIGHTS = (\n{rows})\n# fmt: on\n", "utf-8")


if __name__ == "__main__":
    main()
