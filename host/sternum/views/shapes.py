"""The report's charts that are not over the recording's time: the variability spectrum and the average beat."""

import numpy as np

from sternum.model.results import Curve, Result
from sternum.views import charts
from sternum.views.charts import Panel
from sternum.views.text import with_unit

_BANDS = (("LF", 0.04, 0.15, charts.ORANGE), ("HF", 0.15, 0.4, charts.SKY))
_HIGHEST_HZ = 0.5
_HEIGHT = 170


def draw(result: Result, unit: str) -> list[Panel]:
    panels = []
    if result.hrv.spectrum is not None:
        panels.append(_spectrum(result.hrv.spectrum))
    if result.average_beat is not None:
        panels.append(_average_beat(result.average_beat, unit))
    for panel in panels:
        panel.chart.x_range.bounds = "auto"
        charts.add_zoom(panel)
    return panels


def _spectrum(spectrum: Curve) -> Panel:
    """Scaled to the two bands. Slower swings are often far larger, and would flatten them."""
    in_bands = spectrum.y[(spectrum.x >= _BANDS[0][1]) & (spectrum.x <= _HIGHEST_HZ) & np.isfinite(spectrum.y)]
    top = 1.15 * float(in_bands.max(initial=0)) or 1.0
    ranges = {"x_range": (0, _HIGHEST_HZ), "y_range": (0, top)}
    panel = charts.panel("Variability spectrum", "Frequency (Hz)", "Power (ms²/Hz)", _HEIGHT, **ranges)
    panel.line(charts.points(x=spectrum.x, y=spectrum.y), charts.INK, width=1.5)
    for name, low_hz, high_hz, colour in _BANDS:
        label = f"{name}, {low_hz} to {high_hz} Hz"
        panel.shade(charts.Shading(charts.spans([(low_hz, high_hz, label)]), colour, label))
    return panel


def _average_beat(beat: Curve, unit: str) -> Panel:
    panel = charts.panel("Average beat", "Time from the beat (s)", with_unit("Signal", unit), _HEIGHT)
    panel.chart.x_range.range_padding = 0
    panel.line(charts.points(x=beat.x, y=beat.y), charts.RED, width=2)
    return panel
