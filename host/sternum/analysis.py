"""Chooses the channels and the analysis for a recording."""

from collections.abc import Sequence
from importlib import import_module

from sternum.errors import SternumError
from sternum.kinds import KINDS, check_method
from sternum.model.channels import choose, of_kind
from sternum.model.recording import Recording
from sternum.model.results import Result


def analyze(
    recording: Recording,
    *,
    kind: str | None = None,
    channels: Sequence[str | int] = (),
    method: str = "default",
    mains_hz: float | None = None,
) -> Result:
    """Analyse a recording as `kind` ("ecg", "bcg" or "emg"), on the channels given by name or index.

    Without them, the channels' names and sensor types decide. `mains_hz` is for EMG, which otherwise detects it.
    """
    if kind is not None and kind not in KINDS:
        raise SternumError(f"there is no kind {kind!r}: choose from {', '.join(KINDS)}")
    kind, indices = choose(recording, kind, [channels] if isinstance(channels, str | int) else channels)
    check_method(kind, method)
    analysis = import_module(f"sternum.{kind}.analysis")
    if kind != "emg":
        return analysis.analyze(recording.pick(indices), method)
    flows = of_kind(recording, "flow")
    muscles = [index for index in indices if index not in flows] or indices
    flow = recording.pick(flows[:1]) if flows else None
    return analysis.analyze(recording.pick(muscles), method, flow, mains_hz)
