"""A device's breathing events."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sternum.device.capture import Capture
from sternum.ecg.breathing.breaths import PAUSE_S
from sternum.measures import rates
from sternum.model.arrays import Flags, Floats
from sternum.model.recording import Stretch
from sternum.model.results import Breathing, Pause
from sternum_dsp import events

Table = np.ndarray[Any, Any]


def read_breathing(capture: Capture, unusable: Sequence[Stretch]) -> Breathing:
    """The rates are those of the device's breaths, by the same rule as on the host."""
    if capture.description.method == "published":
        return _from_counts(capture, unusable)
    rate_hz = capture.description.rate_hz
    seconds = len(capture.samples) / rate_hz
    reports = _dated(capture, events.BREATHING_RATE)
    breaths = _dated(capture, events.BREATH)
    breaths = breaths[_vouched_for(breaths, reports)]
    breaths_s = breaths["at"] / rate_hz
    # The device says how long each breath was, which also shows where the link lost one.
    joined = np.diff(breaths["at"]) == breaths["length"][1:]
    middles_s = (breaths_s[:-1] + breaths_s[1:]) / 2
    unknown = [*unusable, *(Stretch(middle_s, middle_s, "break") for middle_s in middles_s[~joined].tolist())]
    still_s = breaths["excess"][1:] / rate_hz
    paused = (still_s >= PAUSE_S) & rates.usable_intervals(breaths_s, unknown)
    minutes_bpm = rates.minute_rates_bpm(breaths_s, unknown, seconds)
    # Breaths are reported late, so the last minute may hold too few slow ones. The device's last rate stands in.
    ending = reports[reports["at"] // (60 * rate_hz) == len(minutes_bpm) - 1]["centi_bpm"]
    if len(ending) and ending.all() and np.isnan(minutes_bpm[-1]) and _still_counting(breaths_s, seconds, unknown):
        minutes_bpm[-1] = ending[-1] / 100
    return Breathing(
        breaths_s=breaths_s,
        rate_bpm=rates.mean_rate_bpm(breaths_s, unknown),
        minute_rates_bpm=minutes_bpm,
        minute_qualities=_by_minute(reports["at"] / rate_hz, reports["quality_percent"] / 100, seconds),
        pauses=[Pause(*span) for span in (middles_s[:, None] + np.outer(still_s, (-0.5, 0.5)))[paused].tolist()],
        source="QRS size and R-R count" if len(breaths) else None,
    )


def _from_counts(capture: Capture, unusable: Sequence[Stretch]) -> Breathing:
    """The published kernels stop at the R-R count. Its spline and band-pass need the whole record."""
    from sternum.ecg.breathing.published import derive_from_beats

    return derive_from_beats(capture.recording(), _dated(capture, events.BEAT)["at"], unusable, "published-rr")


def _dated(capture: Capture, code: int) -> Table:
    """The events that tell of a moment within the capture, with `at` moved back to it."""
    table = capture.with_code(code)
    table["at"] -= table["age"]
    return np.sort(table[table["at"] >= 0], order="at")


def _vouched_for(breaths: Table, reports: Table) -> Flags:
    """The device counts cycles even in noise. Its nearest report says whether they were breaths."""
    if not len(reports):
        return np.zeros(len(breaths), bool)
    nearest = np.searchsorted((reports["at"][:-1] + reports["at"][1:]) / 2, breaths["at"])
    return reports["centi_bpm"][nearest] > 0


def _still_counting(breaths_s: Floats, seconds: float, unknown: Sequence[Stretch]) -> bool:
    """Whether the last minute has two breaths, and nothing went wrong from its start on."""
    start_s = 60.0 * (rates.whole_minutes(seconds) - 1)
    clear = not rates.touches(np.array([start_s]), np.array([seconds]), unknown)[0]
    return bool(clear and len(breaths_s[breaths_s >= start_s]) >= 2)


def _by_minute(times_s: Floats, values: Floats, seconds: float) -> Floats:
    count = rates.whole_minutes(seconds)
    minutes = (times_s // 60).astype(int)
    reports = np.bincount(minutes, minlength=count)[:count]
    return np.bincount(minutes, values, count)[:count] / np.where(reports > 0, reports, np.nan)
