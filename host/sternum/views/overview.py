"""The report's charts over the whole recording: rates and rhythm."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import CustomJS
from bokeh.models.annotations.geometry import BoxAnnotation

from sternum.measures.rates import usable_intervals
from sternum.model.arrays import Floats
from sternum.model.results import Episode, Minute, Result
from sternum.views import charts, night, series
from sternum.views.charts import Panel, Shading
from sternum.views.findings import RHYTHMS, has_heart, rhythm
from sternum.views.text import UNKNOWN, clock, plain, quantity

_LEAST_SPAN_SHARE = 0.3  # of the mean rate, so that a steady rate looks steady
_MANY_DOTS = 600
_COLOURS = {
    "coupled": charts.SKY,
    "uncoupled": charts.PURPLE,
    "flutter": charts.ORANGE,
    "fibrillation": charts.RED,
    "none": charts.BLUE,
    None: "#d5dbe1",
}


def draw(
    result: Result, whole: Any, near: Any, unusable: Shading, pauses: Shading
) -> tuple[list[Panel], dict[str, series.Packed]]:
    """The panels, and by each one's name the single rates from which the page's script draws its dots."""
    panels, singles = [], {}
    if has_heart(result):
        heart = charts.time_panel("Heart rate", "Beats a minute", 120, whole, "heart")
        rates = [(minute.heart_rate_bpm, quantity(minute.heart_rate_bpm, "bpm", 1)) for minute in result.minutes]
        singles["heart"] = _rates(heart, result, result.beats_s, rates, charts.RED, "beat")
        panels.append(heart)

    breathing = charts.time_panel("Breathing rate", "Breaths a minute", 120, whole, "breathing")
    rates = [(minute.breathing_rate_bpm, _breathing_text(minute)) for minute in result.minutes]
    singles["breathing"] = _rates(breathing, result, result.breaths_s, rates, charts.BLUE, "breath")
    breathing.shade(pauses)
    panels.append(breathing)

    for panel in panels:
        panel.shade(unusable)
        box = BoxAnnotation(left=near.start, right=near.end, name=f"{panel.chart.name}.near", level="overlay")
        box.update(fill_alpha=0, line_color=charts.INK, line_alpha=0.8, line_dash="dashed")
        panel.chart.add_layout(box)
    if any(minute.apnea is not None for minute in result.minutes):
        panels.append(night.apnea(result, whole))
    if result.spo2:
        panels.append(night.spo2(result.spo2, whole))
    if result.atrial and any(rhythm(episode) != UNKNOWN for episode in result.atrial.episodes):
        panels.append(_rhythm(result.atrial.episodes, whole))
    tap = CustomJS(code='dispatchEvent(new CustomEvent("moment", {detail: cb_obj.x}))')
    for panel in panels:
        panel.chart.js_on_event("tap", tap)
    charts.finish_group(panels)
    return panels, singles


def _breathing_text(minute: Minute) -> str:
    quality = "" if minute.breathing_quality is None else f", quality {minute.breathing_quality:.2f}"
    return quantity(minute.breathing_rate_bpm, "/min", 1) + quality


def _rates(
    panel: Panel, result: Result, times_s: Floats, minutes: Sequence[tuple[float | None, str]], colour: str, noun: str
) -> series.Packed:
    intervals_s = np.diff(times_s)
    unusable = result.breathing_unusable if noun == "breath" else result.unusable
    usable = usable_intervals(times_s, unusable) & (intervals_s > 0)
    single_bpm = 60 / intervals_s[usable]
    if usable.any():
        size, alpha = (5, 0.55) if usable.sum() < _MANY_DOTS else (4, 0.3)
        panel.dots(charts.points(f"{panel.chart.name}.dots"), colour, f"{noun} to {noun}", size, alpha)

    minute_bpm = np.array([rate for rate, _ in minutes], float)
    if np.isfinite(minute_bpm).any():
        starts_s = 60.0 * np.arange(len(minutes))
        panel.line(_steps(minute_bpm), colour, "each minute", width=2)
        texts = [f"Minute from {clock(60 * i)[:-2]}: {text}" for i, (_, text) in enumerate(minutes)]
        panel.explain(charts.spans(list(zip(starts_s, starts_s + 60, texts, strict=True))))

    if noun == "breath" and (other := result.breathing_channel) and np.isfinite(other.minute_rates_bpm).any():
        panel.line(_steps(other.minute_rates_bpm), charts.GREEN, plain(other.channel), width=2)
        minute_bpm = np.append(minute_bpm, other.minute_rates_bpm)

    known_bpm = np.concatenate([single_bpm, minute_bpm[np.isfinite(minute_bpm)]])
    if len(known_bpm):
        low, high = known_bpm.min(), known_bpm.max()
        margin = max(0.06 * (high - low), (_LEAST_SPAN_SHARE * known_bpm.mean() - (high - low)) / 2)
        panel.chart.y_range.update(start=max(0, low - margin), end=high + margin)
    else:
        panel.title += ": unknown throughout"
        panel.chart.frame_height = 30
        panel.chart.yaxis.visible = panel.chart.ygrid.visible = False
    return series.pack_times(times_s[1:][usable], result.fs, single_bpm)


def _steps(minute_bpm: Floats) -> Any:
    return charts.points(x=60.0 * np.arange(len(minute_bpm) + 1).repeat(2)[1:-1], y=minute_bpm.repeat(2))


def _rhythm(episodes: Sequence[Episode], whole: Any) -> Panel:
    panel = charts.time_panel("Rhythm", "", 22, whole, "rhythm")
    panel.chart.yaxis.visible = panel.chart.ygrid.visible = False
    for state, colour in _COLOURS.items():
        name = RHYTHMS[state]
        rows = [(episode.start_s, episode.end_s, name) for episode in episodes if rhythm(episode) == name]
        panel.shade(Shading(charts.spans(rows), colour, name, solid=True))
    return panel
