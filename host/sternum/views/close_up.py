"""The report's charts of the signals themselves, with what was found in them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sternum.channels import RESP, of_kind
from sternum.kinds import KINDS
from sternum.model.arrays import Floats
from sternum.model.recording import Recording
from sternum.model.results import Burst, Result
from sternum.views import charts, series
from sternum.views.charts import Panel, Shading
from sternum.views.text import duration, plain, with_unit

_MOST_CHANNELS = 3  # more would push the other charts off the screen, and thin out each one's samples
_RHYTHM_LEADS = ("II", "V1", "V5")  # the usual three of twelve
_SETTLE_S = 5.0  # filters and detectors are not at their best at the start of a stretch
_BREATHING_HZ = 5.0  # five points a breath at 60 a minute
_ENVELOPE_HZ = 25.0
_SLOW_SHARE = 1 / 4  # of the signals' samples, for each of those two
_SLOW_EXCERPT_S = 60.0


def first_view(result: Result, seconds: float) -> tuple[float, float]:
    """The first usable stretch that fills the view, or else the start."""
    length_s = min(seconds, KINDS[result.kind].close_up_s)
    starts_s = [0.0, *(stretch.end_s for stretch in result.unusable)]
    ends_s = [*(stretch.start_s for stretch in result.unusable), seconds]
    for start_s, end_s in zip(starts_s, ends_s, strict=True):
        if end_s - start_s >= _SETTLE_S + length_s:
            return start_s + _SETTLE_S, start_s + _SETTLE_S + length_s
    return 0.0, length_s


def draw(
    recording: Recording, result: Result, near: Any, unusable: Shading, pauses: Shading, most_samples: int
) -> tuple[list[Panel], dict[str, Any]]:
    """The panels, and the data from which the page's script fills them."""
    drawing = _Drawing(result, near)
    _signals(drawing, recording, result, most_samples)
    slow_samples = int(_SLOW_SHARE * most_samples)
    if result.envelope is not None:  # which is also the breathing waveform of an EMG
        label = with_unit("Envelope", recording.units[0])
        panel = drawing.add_slow("Envelope", label, result.envelope, _ENVELOPE_HZ, slow_samples, charts.GREEN)
        panel.shade(_bursts(result.bursts or (), "burst"))
        panel.shade(pauses)
    elif np.isfinite(result.breathing).any():
        label = "Arbitrary units"
        panel = drawing.add_slow("Breathing", label, result.breathing, _BREATHING_HZ, slow_samples, charts.BLUE)
        drawing.mark("breaths", result.breaths_s, charts.BLUE, "breath")
        panel.shade(pauses)
    else:
        drawing.mark("breaths", result.breaths_s, charts.BLUE, "breath")
    for panel in drawing.panels:
        panel.shade(unusable)
    if (other := result.breathing_channel) and other.waveform is not None:
        title = f"Breathing in {plain(other.channel)}"
        panel = drawing.add_slow(title, "Arbitrary units", other.waveform, _BREATHING_HZ, slow_samples, charts.GREEN)
        drawing.mark("measured_breaths", other.breaths_s, charts.GREEN, "breath")
        panel.shade(
            Shading(charts.spans([(p.start_s, p.end_s, "pause") for p in other.pauses]), charts.ORANGE, "pause")
        )
    charts.finish_group(drawing.panels)
    return drawing.panels, {"traces": drawing.traces, "marks": drawing.marks}


def _bursts(bursts: Sequence[Burst], label: str) -> Shading:
    return Shading(charts.spans([(burst.onset_s, burst.cessation_s, label) for burst in bursts]), charts.GREEN, label)


def _signals(drawing: "_Drawing", recording: Recording, result: Result, most_samples: int) -> None:
    names = recording.channels
    shown = sorted(sorted(range(len(names)), key=lambda i: names[i].upper() not in _RHYTHM_LEADS)[:_MOST_CHANNELS])
    slow = range(len(names)) if result.kind == RESP else of_kind(recording, "flow")
    for i in shown:
        trace = series.trace(
            recording.signals[:, i], recording.fs, most_samples // len(shown), KINDS[result.kind].close_up_s
        )
        label = with_unit("Signal", recording.units[i])
        height = 190 if len(shown) == 1 else 125
        panel = drawing.add(plain(names[i]), label, trace, height, charts.INK, drifts=i not in slow)
        drawing.mark("beats", result.beats_s, charts.RED, "beat")
        for lead in (result.lead_bursts or ())[i : i + 1]:  # the leads come first, in this order, and then any flow
            panel.shade(_bursts(lead.bursts, "burst in this lead"))
        if result.atrial:
            drawing.mark("p_waves", result.atrial.p_waves_s, charts.GREEN, "P wave", size=5)
        if i != shown[-1]:
            panel.caption = ""  # the same for every channel
        elif len(shown) < len(names):
            panel.caption += f" {len(shown)} of the {len(names)} channels are drawn."


class _Drawing:
    def __init__(self, result: Result, near: Any) -> None:
        self.panels: list[Panel] = []
        self.traces: list[dict[str, Any]] = []
        self.marks: dict[str, series.Packed] = {}
        self._fs = result.fs
        self._near = near

    def add(self, title: str, label: str, trace: series.Trace, height: int, colour: str, drifts: bool = False) -> Panel:
        """With `drifts`, the reader may take the baseline out."""
        name = f"trace{len(self.panels)}"
        panel = charts.time_panel(title, label, height, self._near, name)
        if trace.outline:
            panel.band(charts.points(f"{name}.outline", top=[], width=[]), charts.SKY, "outline")
            excerpt, period, step = map(duration, (trace.excerpt_s, trace.period_s, trace.outline_step_s))
            panel.caption = (
                f"Too long for one page: only the first {excerpt} of each {period} are here in full. "
                f"The outline spans the lowest to the highest value of each {step}."
            )
        panel.line(charts.points(f"{name}.line"), colour)
        self.panels.append(panel)
        self.traces.append({"name": name, "marks": [], "drifts": drifts and not trace.outline, **vars(trace)})
        return panel

    def add_slow(self, title: str, label: str, values: Floats, rate_hz: float, most: int, colour: str) -> Panel:
        """A smooth wave needs only some of its samples: all the fewer, down to `rate_hz`, the longer it is."""
        fewest, most_useful = (max(1, int(self._fs / hz)) for hz in (rate_hz, 5 * rate_hz))
        stride = min(fewest, max(most_useful, 1 + len(values) // most))
        trace = series.trace(values[::stride], self._fs / stride, most, _SLOW_EXCERPT_S)
        return self.add(title, label, trace, 110, colour)

    def mark(self, name: str, times_s: Floats, colour: str, label: str, size: int = 7) -> None:
        """Put dots on the latest trace."""
        if len(times_s):
            self.marks[name] = series.pack_times(times_s, self._fs)
            self.traces[-1]["marks"].append(name)
            self.panels[-1].dots(charts.points(f"{self.traces[-1]['name']}.{name}"), colour, label, size)
