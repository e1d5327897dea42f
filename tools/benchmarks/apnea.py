"""The apnea screen and the breathing channel on real recordings, with the held-out people apart."""

import sternum
from sternum.channels import of_kind
from sternum.evaluation import apnea, breathing, split
from tools import fit_apnea
from tools.benchmarks import DATA, baselines, print_table
from tools.benchmarks.breathing import neurokit_breaths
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
    bands_held_out, bands_in_turn = map(apnea.pool, baselines.apnea_nights(fit_apnea.FOLDER))
    in_turn = apnea.pool(fit_apnea.each_left_out(fit_apnea.read_examples()))
    parts = {
        ("Held out (5)", "default"): held_out,
        ("Held out (5)", "band powers"): bands_held_out,
        ("The other 11, each left out in turn", "default"): in_turn,
        ("The other 11, each left out in turn", "band powers"): bands_in_turn,
        ("The other 11, as fitted", "default"): fitted,
    }
    rows = [[*names, *(part[key] for key in _APNEA)] for names, part in parts.items()]
    head = ["People", "Method", *_APNEA.values()]
    print_table("Real: apnea from beat times alone, `apnea-rr` (target: 87%)", head, rows)


def _channel() -> None:
    rows, folder = [], DATA / "bidmc"
    for name, records in (("Held out", split.held_out(folder)), ("Tuned on", split.for_fitting(folder))):
        ours, theirs = [], []
        for record in records:
            recording = sternum.read(record)
            reference = breathing.read_reference(record, recording)
            ours.append(breathing.score(sternum.analyze(recording, kind="resp"), reference))
            theirs.append(neurokit_breaths(recording.signals[:, of_kind(recording, "resp")[0]], recording, reference))
        totals = {"default": breathing.pool(ours), "NeuroKit2": {**breathing.pool(theirs), "pauses_per_hour": None}}
        rows += [[name, method, *(total[key] for key in MEASURES)] for method, total in totals.items()]
    head = ["People", "Method", *MEASURES.values()]
    print_table("Real: BIDMC's impedance channel, against marked breaths (target: 0.3)", head, rows)


if __name__ == "__main__":
    _apnea()
    _channel()
