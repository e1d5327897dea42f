"""The apnea screen and the breathing channel on real recordings, with the held-out people apart."""

import sternum
from sternum.evaluation import apnea, breathing, split
from tools import fit_apnea
from tools.benchmarks import DATA, print_table
from tools.benchmarks.breathing_cases import MEASURES

_APNEA = {
    "nights": "Nights",
    "right_percent": "Minutes right (%)",
    "sensitivity_percent": "Sensitivity (%)",
    "specificity_percent": "Specificity (%)",
    "lowest_with_index_from_15": "Fewest minutes an hour, index from 15",
    "highest_with_index_under_5": "Most, index under 5",
}


def _apnea() -> None:
    held_out, fitted = apnea.evaluate(fit_apnea.FOLDER, "default", (), False).tables["by_split"]
    in_turn = apnea.pool(fit_apnea.each_left_out(fit_apnea.read_examples()))
    parts = {
        "Held out (5)": held_out,
        "The other 11, each left out in turn": in_turn,
        "The other 11, as fitted": fitted,
    }
    rows = [[name, *(part[key] for key in _APNEA)] for name, part in parts.items()]
    print_table("Real: apnea from beat times alone, `apnea-rr` (target: 87%)", ["People", *_APNEA.values()], rows)


def _channel() -> None:
    rows, folder = [], DATA / "bidmc"
    for name, records in (("Held out", split.held_out(folder)), ("Tuned on", split.for_fitting(folder))):
        scores = []
        for record in records:
            recording = sternum.read(record)
            result = sternum.analyze(recording, kind="resp")
            scores.append(breathing.score(result, breathing.read_reference(record, recording)))
        total = breathing.pool(scores)
        rows.append([name, *(total[key] for key in MEASURES)])
    print_table(
        "Real: BIDMC's impedance channel, against marked breaths (target: 0.3)", ["People", *MEASURES.values()], rows
    )


if __name__ == "__main__":
    _apnea()
    _channel()
