"""The results of a user's own kernels."""

from sternum.device.capture import Capture
from sternum.model.results import StageEvent
from sternum_dsp.pipelines.own import FIRST_CODE


def read_stage_events(capture: Capture) -> list[StageEvent] | None:
    """In the order of time. A code that no file declares is kept too, under its number."""
    description = capture.description
    if not description.stages:
        return None
    names = description.event_names
    found = [
        StageEvent(*names.get(code, ("", f"event {code}")), at / description.rate_hz, *values)
        for code, at, *values in capture.events[capture.events["code"] >= FIRST_CODE].tolist()
    ]
    return sorted(found, key=lambda event: event.time_s)
