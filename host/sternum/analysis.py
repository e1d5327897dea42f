"""Chooses the channels and the analysis for a recording."""

from collections.abc import Sequence

from sternum.channels import choose, of_kind
from sternum.kinds import KINDS
from sternum.measures.summary import summarize
from sternum.model import checks
from sternum.model.marks import Marks
from sternum.model.recording import Recording
from sternum.model.results import Result
from sternum.model.settings import Settings

_MAINS_HZ = (45, 65)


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
    return summarize(find_marks(recording, kind, channels, method, mains_hz))


def find_marks(
    recording: Recording,
    kind: str | None = None,
    channels: Sequence[str | int] = (),
    method: str = "default",
    mains_hz: float | None = None,
) -> Marks:
    """All the work on samples. Keep the marks to summarize them again after a change."""
    if not isinstance(recording, Recording):
        raise checks.refusal("recording", recording, "what sternum.read returns, or a sternum.Recording of an array")
    if mains_hz is not None:
        mains_hz = checks.number("mains_hz", mains_hz, "50 or 60, or leave it to be detected", *_MAINS_HZ)
    kind, indices = choose(recording, kind, channels)
    check_method(kind, method)
    label = KINDS[kind].companion
    companions = of_kind(recording, label) if label else []
    own = [index for index in indices if index not in companions] or indices
    settings = Settings(method, mains_hz, recording.pick(companions[:1]) if companions else None)
    return KINDS[kind].import_analysis()(recording.pick(own), settings)


def check_method(kind: str, method: str) -> None:
    checks.one_of("method", method, KINDS[kind].methods, f"{kind} has")
