"""HL7 annotated ECGs. Only the rhythm's series are looked at: not the subject, and not the derived median beats."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from sternum.errors import SternumError
from sternum.files import limits, rates, safe_xml
from sternum.files.dates import from_compact
from sternum.files.frames import Series, assemble_series
from sternum.files.parts import Part, read_one
from sternum.files.request import Request
from sternum.model.recording import Recording

_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "nV": 1e-9}


def read(path: Path, request: Request) -> Recording:
    root = safe_xml.parse(path)
    if root.tag != "AnnotatedECG":
        raise SternumError("it is XML, but not HL7 aECG: export it as HL7 aECG, DICOM, EDF or CSV")
    with limits.library_errors("an HL7 aECG file"):
        found = [(series, list(_pieces(series))) for series in root.findall("component/series")]
        parts = [_part(f"series {n}", root, *pair) for n, pair in enumerate(found, 1) if pair[1]]
    if not parts:
        raise SternumError("it is HL7 aECG with no samples in it: export it again, with its waveforms")
    return read_one(parts, request)


def _attribute(parent: Element, path: str, name: str = "value") -> str:
    element = parent.find(path)
    return "" if element is None else element.get(name, "")[:120]


def _pieces(series: Element) -> Iterator[tuple[datetime | float, Series]]:
    """Each lead of each set of simultaneous leads, with the time at which the set begins."""
    for leads in series.findall("component/sequenceSet"):
        sequences = leads.findall("component/sequence")
        clock = next((value for one in sequences for value in one.findall("value[increment]")), Element(""))
        step, head = _attribute(clock, "increment"), _attribute(clock, "head")
        rate_hz = step and rates.of_interval(float(step), _attribute(clock, "increment", "unit") or "s")
        elapsed = re.fullmatch(r"\d{1,7}(\.\d*)?", head)
        start = (
            float(head) / (1000 if _attribute(clock, "head", "unit") == "ms" else 1) if elapsed else from_compact(head)
        )
        for sequence in sequences:
            code, digits = _attribute(sequence, "code", "code"), sequence.findtext("value/digits")
            if digits and digits.strip() and not code.startswith("TIME_"):
                yield start or 0.0, _lead(sequence, code, digits, rate_hz or 0.0)


def _lead(sequence: Element, code: str, digits: str, rate_hz: float) -> Series:
    unit, origin_unit = (_attribute(sequence, f"value/{name}", "unit") for name in ("scale", "origin"))
    origin = float(_attribute(sequence, "value/origin") or 0) * _VOLTS.get(origin_unit, 1) / _VOLTS.get(unit, 1)
    counts = np.loadtxt([re.sub(r"[\r\n,]", " ", digits)], ndmin=1, comments=None)
    name = re.sub("^AV", "aV", code.removeprefix("MDC_ECG_LEAD_"))
    return Series(name, unit, "ECG", rate_hz, counts * float(_attribute(sequence, "value/scale") or 1) + origin)


def _part(name: str, root: Element, series: Element, pieces: list[tuple[datetime | float, Series]]) -> Part:
    """A printout's columns are sets that follow each other. Each lead is missing outside its own."""
    first = min(start for start, _ in pieces)
    by_lead = defaultdict(list)
    for start, piece in pieces:
        after = start - first  # type: ignore[operator]
        after_s = after.total_seconds() if isinstance(after, timedelta) else after
        by_lead[piece.name, piece.rate_hz].append((round(after_s * piece.rate_hz), piece))
    longest = max(at + len(piece.values) for placed in by_lead.values() for at, piece in placed)
    signals = limits.blank_signals(longest, len(by_lead), sum(len(piece.values) for _, piece in pieces))
    leads = []
    for signal, placed in zip(signals.T, by_lead.values(), strict=True):
        for at, piece in placed:
            signal[at : at + len(piece.values)] = piece.values
        leads.append(replace(placed[0][1], values=signal[: max(at + len(piece.values) for at, piece in placed)]))
    stated = (_attribute(at, f"effectiveTime/{which}") for at in (series, root) for which in ("low", "center"))
    start_time = first if isinstance(first, datetime) else next(filter(None, map(from_compact, stated)), None)
    return Part(name, [lead.labels for lead in leads], longest, partial(assemble_series, leads, start_time=start_time))
