"""The result that is scored: the host's analysis of a record, or the simulated device's."""

from collections.abc import Sequence
from pathlib import Path

from sternum.analysis import analyze, check_method
from sternum.channels import choose
from sternum.errors import SternumError
from sternum.evaluation.simulation import simulate
from sternum.files import read
from sternum.kinds import KINDS
from sternum.model.recording import Recording
from sternum.model.results import Result
from sternum_fw.profiles import PROFILES
from sternum_sim.rig import Setup


def check_options(kind: str, method: str, device: bool) -> None:
    check_method(kind, method)
    profile = KINDS[kind].profile
    if device and profile is None:
        raise SternumError(f"no device records a {KINDS[kind].title.lower()}: leave out `device=`")
    if device and profile != "wearable" and method != "default":
        raise SternumError(f"the {profile} profile has only the default method: leave out `device=` or `method=`")


def read_channels(record: Path, kind: str, channels: Sequence[str]) -> Recording:
    """Only those that are analysed, so that no reference channel reaches an analysis."""
    recording = read(record)
    return recording.pick(choose(recording, kind, channels)[1])


def result_of(recording: Recording, kind: str, method: str, device: bool) -> Result:
    """The host gets every channel, and the device the first that it has room for."""
    every = range(len(recording.channels))
    if not device:
        return analyze(recording, kind=kind, channels=every, method=method)
    profile = str(KINDS[kind].profile)
    return simulate(recording.pick(every[: len(PROFILES[profile].channels)]), Setup(profile, method)).result
