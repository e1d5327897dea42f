"""The charts that are not over the recording's time: the spectrum, the Poincaré plot and the mean beats."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sternum.measures.hrv_spectrum import HF_HZ, LF_HZ
from sternum.measures.rates import usable_intervals
from sternum.model.arrays import Floats
from sternum.model.results import BeatShape, Curve, Result
from sternum.views import panels, series
from sternum.views.close_up import first_channels
from sternum.views.panels import Panel, Sources
from sternum.views.text import counted, plain, unit_name, with_unit

_BANDS = (("LF", *LF_HZ, "orange"), ("HF", *HF_HZ, "sky"))
_HIGHEST_HZ = 0.5
_HEIGHT = 200
_FINEST = 1e5  # points in one unit of the horizontal axis
_FEWEST_PAIRS = 5
_LEAD_COLOURS = ("ink", "blue", "orange")


@dataclass
class ShapePanel(Panel):
    x_label: str = ""
    x_unit: str = ""
    widths: tuple[float, float] = (0, 1)  # of the horizontal axis
    scattered: bool = False  # both axes are alike, so the chart is square, and the read-out gives both
    example_s: float | None = None  # where a click on it leads


def draw(result: Result, units: Sequence[str], sources: Sources) -> dict[str, list[ShapePanel]]:
    """By their section of the page."""
    spectrum = result.hrv.spectrum
    variability = [spectrum and _spectrum(spectrum, sources), _poincare(result, sources)]
    beats = [_shape(i, shape, result.channels, units, sources) for i, shape in enumerate(result.beat_shapes)]
    if result.average_beat is not None:
        beats.append(_average_beat(result.average_beat, units[0], sources))
    return {"variability": [panel for panel in variability if panel], "beats": beats}


def _spectrum(spectrum: Curve, sources: Sources) -> ShapePanel:
    """Scaled to the two bands. Slower swings are often far larger, and would flatten them."""
    in_bands = spectrum.y[(spectrum.x >= _BANDS[0][1]) & (spectrum.x <= _HIGHEST_HZ) & np.isfinite(spectrum.y)]
    top = 1.15 * float(in_bands.max(initial=0)) or 1.0
    name = sources.with_series("spectrum", series.pack_points(spectrum.x, spectrum.y, top / series.FINE, _FINEST))
    layers = [panels.curve("line", name, "ink", "", "ms²/Hz", 0)]
    for band, low_hz, high_hz, colour in _BANDS:
        label = f"{band}, {low_hz} to {high_hz} Hz"
        layers.append(panels.spans(sources.with_spans(band, [(low_hz, high_hz, band)]), colour, label))
    axis: dict[str, Any] = {"x_label": "Frequency (Hz)", "x_unit": "Hz", "widths": (0, _HIGHEST_HZ)}
    return ShapePanel("spectrum", "Spectrum", "Power (ms²/Hz)", _HEIGHT, layers, heights=(0, top), **axis)


def _poincare(result: Result, sources: Sources) -> ShapePanel | None:
    """Pairs that are alike to the millisecond are one dot."""
    intervals_ms = np.rint(1000 * np.diff(result.beats_s))
    usable, normal = usable_intervals(result.beats_s, result.unusable), result.nn_intervals
    normal_pairs = normal[:-1] & normal[1:]
    other_pairs = usable[:-1] & usable[1:] & ~normal_pairs
    if np.count_nonzero(normal_pairs | other_pairs) < _FEWEST_PAIRS:
        return None
    pairs, layers = intervals_ms[:-1] + 1j * intervals_ms[1:], []
    for chosen, colour, label in ((other_pairs, "grey", "left out"), (normal_pairs, "blue", "normal to normal")):
        dots = np.unique(pairs[chosen])
        name = sources.with_series(f"pairs_{colour}", series.pack_points(dots.real, dots.imag, 1, 1))
        layers.append(panels.curve("dots", name, colour, label, "ms", 0))
    drawn_ms = pairs[normal_pairs | other_pairs].view(float)
    ends = _with_margin(drawn_ms, least=50)
    axis: dict[str, Any] = {"x_label": "Interval (ms)", "x_unit": "ms", "widths": ends, "scattered": True}
    return ShapePanel("poincare", "Poincaré plot", "Next interval (ms)", _HEIGHT, layers, heights=ends, **axis)


def _shape(index: int, shape: BeatShape, names: Sequence[str], units: Sequence[str], sources: Sources) -> ShapePanel:
    title = counted(shape.count, f"{shape.beat_class} beat")
    leads = first_channels(names[: shape.mean.shape[1]])
    panel = _beat_panel(f"shape{index}", title, units[leads[0]], shape.times_s)
    for lead, colour in zip(leads, _LEAD_COLOURS, strict=False):
        packed = series.pack_points(shape.times_s, shape.mean[:, lead], per_unit=_FINEST)
        name = sources.with_series(f"{panel.name}_{lead}", packed)
        panel.layers.append(panels.curve("line", name, colour, plain(names[lead]), unit_name(units[lead])))
    panel.example_s = shape.example_s
    return panel


def _average_beat(beat: Curve, unit: str, sources: Sources) -> ShapePanel:
    panel = _beat_panel("average_beat", "Average beat", unit, beat.x)
    name = sources.with_series(panel.name, series.pack_points(beat.x, beat.y, per_unit=_FINEST))
    panel.layers.append(panels.curve("line", name, "red", "", unit_name(unit)))
    return panel


def _beat_panel(name: str, title: str, unit: str, times_s: Floats) -> ShapePanel:
    axis: dict[str, Any] = {
        "x_label": "Time from the beat (s)",
        "x_unit": "s",
        "widths": (float(times_s[0]), float(times_s[-1])),
    }
    return ShapePanel(name, title, with_unit("Signal", unit), 150, **axis)


def _with_margin(values: Floats, least: float) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    margin = max(0.05 * (high - low), least)
    return max(0.0, low - margin), high + margin
