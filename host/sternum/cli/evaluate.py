"""`sternum evaluate`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from sternum.cli import failures, options
from sternum.views.progress import Progress
from sternum.views.text import with_flags

_KINDS = {
    "beats": "ecg",
    "classes": "ecg",
    "breathing": "ecg",
    "atrial": "ecg",
    "cushion": "bcg",
    "emg": "emg",
    "resp": "resp",
    "apnea": "ecg",
    "steps": "motion",
}


def evaluate(
    task: Annotated[
        Literal["beats", "classes", "breathing", "atrial", "cushion", "emg", "resp", "apnea", "steps"],
        typer.Argument(metavar="TASK", help="What to score."),
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of annotated WFDB records.")],
    method: options.Method = "default",
    channels: options.Channels = None,
    device: Annotated[bool, typer.Option("--device", help="Score the simulated device instead of the host.")] = False,
    as_json: options.Json = False,
) -> int:
    """Score an analysis against a folder of annotated records.

    A record that fails does not stop the others.
    """
    options.check_method(method, _KINDS[task])
    with Progress(f"Scoring {task}"):
        from sternum.evaluation import apnea, atrial, beats, breathing, classes, cushion, emg, steps
        from sternum.evaluation.records import Evaluation
        from sternum.views.scores import show_scores

        scorers: dict[str, Callable[..., Evaluation]] = {
            "beats": beats.evaluate,
            "classes": classes.evaluate,
            "breathing": breathing.evaluate,
            "atrial": atrial.evaluate,
            "cushion": cushion.evaluate,
            "emg": emg.evaluate,
            "resp": partial(breathing.evaluate, kind="resp"),
            "apnea": apnea.evaluate,
            "steps": steps.evaluate,
        }
        evaluation = scorers[task](folder, method, channels or (), device)
    rows = [{**row, "error": with_flags(row["error"])} if row.get("error") else row for row in evaluation.records]
    show_scores(rows, evaluation.total, evaluation.tables, as_json)
    failed = [row for row in rows if row.get("error")]
    for row in failed:
        failures.complain(f"{row['record']}: {row['error']}")
    return int(bool(failed))
