"""Cross-validation by person: each Holter record is analysed with a network that was fitted without it."""

from collections.abc import Callable, Sequence
from unittest import mock

import sternum
from sternum.ecg.classes import network
from sternum.evaluation.classes import RIGHT, pooled
from sternum.evaluation.records import Evaluation
from sternum.model.arrays import Floats
from tools.benchmarks import print_table
from tools.benchmarks.classes import COLUMNS, figures
from tools.class_network.cases import holter_records
from tools.class_network.model import Example

Layers = list[Floats]


def cross_validate(examples: Sequence[Example], folds: int, fit: Callable[[Sequence[Example]], Layers]) -> None:
    names = [record.name for record in holter_records()]
    unseen: dict[str, Layers] = {}
    for fold in range(folds):
        left_out = names[fold::folds]
        unseen |= dict.fromkeys(left_out, fit([example for example in examples if example.person not in left_out]))
    one, two = _evaluate(unseen, ["0"]), _evaluate(unseen, [])
    rows = [["First lead", *figures(one)], ["Two leads", *figures(two)]]
    print_table(f"{folds}-fold cross-validation by person, on the {len(names)} who are not held out", COLUMNS, rows)
    print_table(
        "The records whose RMSSD is not right, ms",
        ["Record", "Marked", "First lead", "Two leads"],
        [
            [first["record"], first["marked_rmssd_ms"], first["rmssd_ms"], both["rmssd_ms"]]
            for first, both in zip(one.records, two.records, strict=True)
            if first["marked_rmssd_ms"] is not None and {first["rmssd"], both["rmssd"]} != {RIGHT}
        ],
    )


def _evaluate(unseen: dict[str, Layers], channels: Sequence[str]) -> Evaluation:
    records = holter_records()
    in_turn = (unseen[record.name] for record in records)

    def analyze(leads: sternum.Recording) -> sternum.Result:
        with mock.patch.object(network, "fitted_layers", return_value=next(in_turn)):
            return sternum.analyze(leads)

    return pooled(records, channels, analyze)
