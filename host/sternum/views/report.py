"""The HTML report: one file that works offline."""

import json
import os
from dataclasses import dataclass

from bokeh.models import Range1d

from sternum.model.recording import Recording
from sternum.model.results import Result
from sternum.views import charts, close_up, overview, shapes
from sternum.views.findings import describe, findings, remarks, rhythm, title
from sternum.views.html import render_page
from sternum.views.text import clock, duration, plain

_MOST_DATA_BYTES = 6_000_000  # with Bokeh and a day's episodes and stretches, under 10 MB
_MOST_SAMPLES = 8_000_000  # what a browser unpacks in a second: 8 h of one lead at 250 Hz
_FEWEST_SAMPLES = 500_000
_MOST_ROWS = 200


@dataclass(frozen=True)
class _Listing:
    title: str
    rows: list[tuple[float, float, str]]  # start, end and text


def render_report(recording: Recording, result: Result) -> bytes:
    """`recording` holds the channels that were analysed."""
    seconds = max(recording.seconds, 1 / recording.fs)
    whole = Range1d(end=seconds, bounds="auto", min_interval=min(seconds, 10), name="whole")
    start_s, end_s = close_up.first_view(result, seconds)
    near = Range1d(start=start_s, end=end_s, bounds=(0, seconds), name="near")
    near.min_interval = min(seconds, 20 / recording.fs)

    _, pauses, unusable = listings = _listings(result)
    shadings = (
        charts.Shading(charts.spans(unusable.rows), charts.GREY, "unusable"),
        charts.Shading(charts.spans(pauses.rows), charts.ORANGE, "pause"),
    )
    rate_panels, rates = overview.draw(result, whole, near, *shadings)
    most_samples = min(_MOST_SAMPLES, max(recording.signals.size, _FEWEST_SAMPLES))
    while True:
        signal_panels, signals = close_up.draw(recording, result, near, *shadings, most_samples)
        data = {"rates": rates, **signals}
        excess = len(json.dumps(data)) / _MOST_DATA_BYTES
        if excess <= 1 or most_samples <= _FEWEST_SAMPLES:
            break
        most_samples = max(_FEWEST_SAMPLES, int(0.8 * most_samples / excess))
    shape_panels = shapes.draw(result, recording.units[0])

    folder, name = os.path.split(title(result))
    return render_page(
        "report.html",
        [*signal_panels, *rate_panels, *shape_panels],
        title=name,
        folder=folder,
        about=describe(result),
        findings=list(findings(result)),
        notes=remarks(result),
        signals=signal_panels,
        rates=rate_panels,
        shapes=shape_panels,
        listings=[listing for listing in listings if listing.rows],
        most_rows=_MOST_ROWS,
        data=data,
        clock=clock,
        duration=duration,
    )


def _listings(result: Result) -> list[_Listing]:
    episodes = result.atrial.episodes if result.atrial else ()
    return [
        _Listing("Rhythm episodes", [(e.start_s, e.end_s, rhythm(e)) for e in episodes]),
        _Listing("Breathing pauses", [(p.start_s, p.end_s, "breathing pause") for p in result.breathing_pauses]),
        _Listing("Unusable stretches", [(s.start_s, s.end_s, plain(s.reason)) for s in result.unusable]),
    ]
