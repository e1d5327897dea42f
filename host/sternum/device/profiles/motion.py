"""The necklace's step count and activity."""

from sternum.device.capture import Capture
from sternum.model.results import Motion
from sternum_dsp import events, steps, wire

ACTIVITIES = {steps.STILL: "still", steps.SLOW_WALK: "slow walk", steps.FAST_WALK: "fast walk"}
_STALE_S = 5.0  # the device reports every 2 s while its accelerometer answers


def read_motion(capture: Capture) -> Motion | None:
    """None without an accelerometer. The device keeps the total, so a gap in the link loses no step."""
    reports = capture.with_code(events.STEPS)
    if not len(reports):
        return None
    first, last = reports[0], reports[-1]
    fresh = len(capture.samples) - last["at"] < _STALE_S * capture.description.rate_hz
    total = int(last["total"] - first["total"] + first["added"]) % wire.WRAP
    return Motion(total, ACTIVITIES.get(int(last["activity"])) if fresh else None)
