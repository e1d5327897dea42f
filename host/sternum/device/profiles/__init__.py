"""Reads a device's events as a result. Each profile has a module with `interpret(capture) -> Result`."""

from importlib import import_module

from sternum.device.capture import Capture
from sternum.model.results import Result

KINDS = {"wearable": "ecg", "cushion": "bcg", "emg": "emg"}


def interpret(capture: Capture) -> Result:
    """What the device itself computed."""
    return import_module(f"{__name__}.{capture.description.profile}").interpret(capture)
