"""BIDS physiological recordings: a table with no header, whose rate and names are in JSON beside it."""

import json
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from sternum.errors import SternumError
from sternum.files import rates
from sternum.files.columns import to_recording
from sternum.files.compressed import unpacked
from sternum.files.request import Request
from sternum.files.sidecars import bids_sidecars
from sternum.files.text import table_under
from sternum.files.text.decoding import open_text
from sternum.files.text.dialect import Dialect
from sternum.files.text.labels import Label, header_of
from sternum.files.text.layout import find_layout
from sternum.model.recording import Recording

_MAX_JSON_BYTES = 2**20


def read(path: Path, request: Request) -> Recording:
    labels, rate_hz = _describe(path)
    with unpacked(path, request) if path.suffix == ".gz" else nullcontext(path) as plain, open_text(plain) as text:
        layout = find_layout(text, Dialect("\t"))
        if labels and len(labels) != layout.width:
            raise SternumError(f"its JSON lists {len(labels)} columns, but its rows have {layout.width}: mend the JSON")
        return to_recording(table_under(header_of(layout, labels, rates.plain(rate_hz)), text), request)


def _describe(path: Path) -> tuple[list[Label], float]:
    fields: dict[str, Any] = {}
    for sidecar in bids_sidecars(path):
        try:
            with sidecar.open("rb") as file:
                fields.update(json.loads(file.read(_MAX_JSON_BYTES)).items())
            labels = [_label(str(name), fields.get(name)) for name in fields.get("Columns", ())]
            rate_hz = float(fields.get("SamplingFrequency") or 0)
        except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
            raise SternumError(f"{sidecar.name} is not valid BIDS JSON of at most 1 MiB: mend it") from None
    return labels, rate_hz


def _label(name: str, described: object) -> Label:
    about = described if isinstance(described, Mapping) else {}
    unit, sensor = (str(about.get(key, ""))[:40].replace("n/a", "") for key in ("Units", "MeasureType"))
    return Label(name[:120], unit, sensor)
