"""A result's tables as pandas DataFrames."""

import pandas as pd

from sternum.model import checks
from sternum.model.results import Result
from sternum.views.tables import tables

_CLOCKS = ("clock_time", "start_time", "end_time")
_FLAGS = ("apnea", "fibrillation", "atrial_fibrillation", "device_matches_host")
_TEXTS = ("file", "label", "notes", "class", "beat_class", "reason", "activity", "channel", "stage", "name")


def frame(result: Result, name: str) -> pd.DataFrame:
    """A column has the same type whether or not any of its values is known, so that results can be joined."""
    found = tables(result)
    head, rows = found[checks.one_of("table", name, found, "this result has")]
    table = pd.DataFrame([list(row) for row in rows], columns=list(head))
    for place, key in enumerate(head):
        column = table.iloc[:, place]
        if key in _CLOCKS:
            table.isetitem(place, pd.to_datetime(column, format="ISO8601"))
        elif key in _FLAGS:
            table.isetitem(place, column.astype("boolean"))
        elif column.isna().all() and not key.endswith((*_TEXTS, "source")):
            table.isetitem(place, column.astype(float))
    return table
