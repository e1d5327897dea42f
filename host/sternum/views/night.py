"""The report's overview of a night: the minutes with apnea, and the oxygen saturation."""

from typing import Any

import numpy as np

from sternum.model.arrays import runs
from sternum.model.results import Curve, Result
from sternum.views import charts, series
from sternum.views.charts import Panel, Shading

_VERDICTS = {True: ("apnea", charts.RED), False: ("none", charts.SKY), None: ("unknown", "#d5dbe1")}
_MOST_POINTS = 6000  # one in 5 s of a night: a desaturation lasts several times as long
_NORMAL_PERCENT = 88  # the axis reaches at least this low, so that a steady saturation looks steady


def apnea(result: Result, whole: Any) -> Panel:
    panel = charts.time_panel("Apnea screen, each minute", "", 22, whole, "apnea")
    panel.chart.yaxis.visible = panel.chart.ygrid.visible = False
    for verdict, (name, colour) in _VERDICTS.items():
        spans_s = 60.0 * runs(np.array([minute.apnea is verdict for minute in result.minutes]))
        panel.shade(
            Shading(
                charts.spans([(start_s, end_s, name) for start_s, end_s in spans_s.tolist()]), colour, name, solid=True
            )
        )
    panel.caption = "A screen for sleep, and no diagnosis."
    if len(result.beats_s):
        panel.caption += " The swing of the heart rate was fitted and scored on real nights."
    if result.apnea.pauses_per_hour is not None:
        panel.caption += " Finding pauses was scored on synthetic ones only."
    return panel


def spo2(saturation: Curve, whole: Any) -> Panel:
    panel = charts.time_panel("Oxygen saturation, from the file", "SpO2 (%)", 90, whole, "spo2")
    width = 1 + len(saturation.y) // _MOST_POINTS
    lowest, _ = series.extremes(saturation.y, width)
    panel.line(charts.points(x=saturation.x[::width], y=lowest), charts.PURPLE)
    panel.chart.y_range.update(start=min(_NORMAL_PERCENT, float(np.nanmin(lowest)) - 1), end=101)
    return panel
