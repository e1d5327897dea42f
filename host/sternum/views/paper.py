"""A result as a figure for print: as wide as a page's text, in colours that the colour-blind tell apart."""

import io
import math
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from sternum.errors import SternumError
from sternum.files.moments import Given, check_moment, to_seconds
from sternum.measures.rates import usable_intervals
from sternum.model.arrays import Floats
from sternum.model.marks import NORMAL
from sternum.model.on_demand import held
from sternum.model.recording import Recording, Stretch
from sternum.model.results import Result
from sternum.views.findings import has_heart
from sternum.views.text import plain, with_unit

_WIDTH_IN, _PANEL_IN, _MARGINS_IN = 7.0, 1.25, 0.7
_POINTS = 8  # of all text
_LONGEST_CLOSE_UP_S = 120.0  # in more, single beats run together in print
_MOST_CHANNELS = 3
_MOST_VECTOR_DOTS = 5000  # more are embedded as a picture, or a PDF would take long to open
_TICK_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080)
_MOST_TICKS = 9
# Okabe and Ito's palette.
_BLUE, _SKY, _GREEN, _ORANGE, _RED, _PURPLE = "#0072B2", "#56B4E9", "#009E73", "#E69F00", "#D55E00", "#CC79A7"
_CLASSES = {"N": ("o", _BLUE), "S": ("^", _PURPLE), "V": ("s", _RED), "Q": ("D", _ORANGE)}

_Span = tuple[float, float]


class _Figure(Figure):
    """It is unknown to pyplot, so nothing has to close it, and a notebook shows it once."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=130)
        return picture.getvalue()


def plot(result: Result, signal: Callable[[], Recording] | None, start_s: Given | None, end_s: Given | None) -> Figure:
    """`signal` gives the channels that were analysed, at their whole length, and is asked only for a close-up."""
    span = _span(result, start_s, end_s)
    close = span[1] - span[0] <= _LONGEST_CLOSE_UP_S
    panels = (close and _close_up(result, signal() if signal else None, span)) or _rates(result, span)
    figure = _Figure((_WIDTH_IN, _MARGINS_IN + _PANEL_IN * len(panels)), layout="constrained")
    rows = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, draw in zip(rows, panels, strict=True):
        axes.set_ylabel(draw(axes), fontsize=_POINTS, parse_math=False)
        _shade(axes, [(s.start_s, s.end_s) for s in result.unusable], span, "0.5", "unusable")
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=_POINTS)
    _time_axis(rows[-1], result.start_time, span)
    figure.align_ylabels()
    named = {label: handle for axes in rows for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    if named:
        figure.legend(named.values(), named, loc="outside upper right", ncols=7, fontsize=_POINTS, frameon=False)
    return figure


def _span(result: Result, start: Given | None, end: Given | None) -> _Span:
    first_s = result.from_s or 0.0
    last_s = first_s + result.samples / result.fs
    clock = result.start_time
    start_s = first_s if start is None else to_seconds(check_moment("start_s", start), clock, last_s, first_s)
    end_s = last_s if end is None else to_seconds(check_moment("end_s", end), clock, math.inf, start_s)
    if min(end_s, last_s) <= max(start_s, first_s):
        raise SternumError(
            f"the result covers {first_s:g} s to {last_s:g} s: give `start_s=` and a later `end_s=` in it"
        )
    return max(start_s, first_s), min(end_s, last_s)


def _close_up(result: Result, recording: Recording | None, span: _Span) -> list[Callable[[Axes], str]]:
    """None for a result that has no signal."""
    if recording is None or recording.marks:
        return []
    if recording.fs != result.fs or recording.seconds < span[1] - 1 / result.fs:
        raise SternumError(f"{result.file} has changed since it was analysed: analyse it again")
    shown = range(min(len(recording.channels), _MOST_CHANNELS))
    panels = [partial(_channel, result, recording.pick([index]), span) for index in shown]
    return [*panels, partial(_breathing, result, span)] if result.kind not in ("resp", "motion") else [*panels]


def _channel(result: Result, lead: Recording, span: _Span, axes: Axes) -> str:
    first = math.floor(span[0] * lead.fs)
    values = lead.piece(first, math.ceil(span[1] * lead.fs) + 1)[:, 0]
    mark = _trace(axes, (first + np.arange(len(values))) / lead.fs, values, "black")
    classed = bool(np.any(result.beat_classes[_inside(result.beats_s, span)] != NORMAL))
    for name, (marker, colour) in _CLASSES.items():
        mark(result.beats_s[result.beat_classes == name], marker, colour, f"{name} beat" if classed else "beat")
    if result.atrial:
        mark(result.atrial.p_waves_s, "v", _SKY, "P wave")
    if result.kind == "resp":
        mark(result.breaths_s, "o", _GREEN, "breath")
        _shade(axes, [(pause.start_s, pause.end_s) for pause in result.breathing_pauses], span, _ORANGE, "pause")
    _shade(axes, [(burst.onset_s, burst.cessation_s) for burst in result.bursts or ()], span, _GREEN, "burst")
    return with_unit(plain(lead.channels[0]), lead.units[0])


def _breathing(result: Result, span: _Span, axes: Axes) -> str:
    """The waveform begins where the analysis did."""
    from_s = result.from_s or 0.0
    first = math.floor((span[0] - from_s) * result.fs)
    values = held(result, "breathing")[first : math.ceil((span[1] - from_s) * result.fs) + 1]
    if np.isfinite(values).any():
        _trace(axes, from_s + (first + np.arange(len(values))) / result.fs, values, _GREEN)(
            result.breaths_s, "o", _GREEN, "breath"
        )
    else:  # a device sends its breaths, and no wave
        breaths_s = result.breaths_s[_inside(result.breaths_s, span)]
        axes.vlines(breaths_s, 0, 1, _GREEN, label="breath" if len(breaths_s) else "")
    _shade(axes, [(pause.start_s, pause.end_s) for pause in result.breathing_pauses], span, _ORANGE, "pause")
    axes.set_yticks([])
    return "Envelope (a.u.)" if result.bursts is not None else "Breathing (a.u.)"


def _trace(axes: Axes, times_s: Floats, values: Floats, colour: str) -> Callable[[Floats, str, str, str], None]:
    """Draws a curve, and gives the function that puts marks on it."""
    axes.plot(times_s, values, color=colour, linewidth=0.7)

    def mark(marks_s: Floats, marker: str, colour: str, label: str) -> None:
        if len(marks_s := marks_s[_inside(marks_s, (times_s[0], times_s[-1]))]):
            axes.plot(marks_s, np.interp(marks_s, times_s, values), marker, color=colour, markersize=3.5, label=label)

    return mark


def _rates(result: Result, span: _Span) -> list[Callable[[Axes], str]]:
    def panel(axes: Axes, key: str, times_s: Floats, unusable: Sequence[Stretch], colour: str, label: str) -> str:
        kept = usable_intervals(times_s, unusable) & _inside(times_s[1:], span)
        dots: dict[str, Any] = {"markersize": 2, "markeredgewidth": 0, "rasterized": kept.sum() > _MOST_VECTOR_DOTS}
        axes.plot(times_s[1:][kept], 60 / np.diff(times_s)[kept], "o", color=colour, alpha=0.6, **dots)
        if minutes := [minute for minute in result.minutes if span[0] - 60 < minute.start_s < span[1]]:
            edges_s = [*(minute.start_s for minute in minutes), minutes[-1].start_s + 60]
            rates_bpm = np.array([getattr(minute, key) for minute in minutes], float)
            axes.plot(np.repeat(edges_s, 2)[1:-1], np.repeat(rates_bpm, 2), "k", linewidth=0.9, label="each minute")
        if key == "breathing_rate_bpm":
            _shade(axes, [(pause.start_s, pause.end_s) for pause in result.breathing_pauses], span, _ORANGE, "pause")
        return label

    heart = partial(panel, key="heart_rate_bpm", times_s=result.beats_s, unusable=result.unusable)
    lungs = partial(panel, key="breathing_rate_bpm", times_s=result.breaths_s, unusable=result.breathing_unusable)
    panels: list[Callable[[Axes], str]] = [partial(heart, colour=_SKY, label="Heart rate (bpm)")] * has_heart(result)
    if len(result.breaths_s) or result.breathing_rate_bpm or not panels:
        panels.append(partial(lungs, colour=_GREEN, label="Breathing rate (/min)"))
    return panels


def _inside(times_s: Floats, span: _Span) -> Any:
    return (times_s >= span[0]) & (times_s <= span[1])


def _shade(axes: Axes, spans_s: Sequence[_Span], span: _Span, colour: str, label: str) -> None:
    if bars := [(start_s, end_s - start_s) for start_s, end_s in spans_s if start_s < span[1] and end_s > span[0]]:
        look: dict[str, Any] = {"color": colour, "alpha": 0.22, "linewidth": 0, "label": label}
        limits = axes.get_ylim()
        axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), **look)
        axes.set_ylim(limits)


def _time_axis(axes: Axes, start_time: datetime | None, span: _Span) -> None:
    """Its values are seconds, whatever its ticks say."""
    length_s, label = span[1] - span[0], "Time (s)"
    if length_s > 2 * _LONGEST_CLOSE_UP_S:
        step_s = 60 * next(
            (step for step in _TICK_STEPS_MIN if length_s / 60 <= _MOST_TICKS * step), _TICK_STEPS_MIN[-1]
        )
        late_s = 0.0
        if start_time:
            late_s = (start_time - start_time.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
            form = "%H:%M" if length_s <= 86_400 else "%d %b\n%H:%M"
            label, text = "Time of day", lambda at_s, _: f"{start_time + timedelta(seconds=at_s + 1e-3):{form}}"
        else:
            unit, unit_s = ("h", 3600) if step_s >= 3600 else ("min", 60)
            label, text = f"Time ({unit})", lambda at_s, _: f"{at_s / unit_s:g}"
        axes.set_xticks(np.arange(math.ceil((span[0] + late_s) / step_s) * step_s - late_s, span[1] + 1e-3, step_s))
        axes.xaxis.set_major_formatter(FuncFormatter(text))
    else:
        axes.ticklabel_format(axis="x", useOffset=False)
    axes.set_xlim(span)
    axes.set_xlabel(label, fontsize=_POINTS)
