"""Files with several signals that were not recorded together: sheets, variables, or a DICOM file's groups."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from sternum.channels import RESP, first_few, is_breathing, kind_of
from sternum.errors import SternumError
from sternum.files.request import Request
from sternum.kinds import KINDS
from sternum.model.recording import Recording

_SHORTER = 20  # times; so much shorter than the longest, a part is a list of results or settings


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    labels: Sequence[tuple[str, str, str]]  # each channel's name, sensor type and unit
    samples: int
    load: Callable[[Request], Recording]

    @property
    def channels(self) -> list[str]:
        return [name or f"channel {index}" for index, (name, _, _) in enumerate(self.labels)]


def listed(names: Sequence[str]) -> str:
    return first_few([repr(name[:80]) for name in names])


def ask_which(names: Sequence[str]) -> SternumError:
    return SternumError(f"it holds several signals: pick one with `channels=` from {listed(names)}")


def read_one(parts: Sequence[Part], request: Request) -> Recording:
    """The part that holds the channels asked for, or else the only one that could be meant."""
    asked = [channel for channel in request.channels if isinstance(channel, str) and not channel.isdecimal()]
    found = [part for part in parts if all(_meant(part, name) for name in asked)] if asked else _likely(parts, request)
    if len(parts) == 1 and not found:
        return parts[0].load(request)
    if len(found) != 1:
        shown = found or parts
        times_used = Counter(name.casefold() for part in parts for name in set(part.channels))
        raise ask_which(
            [
                name if times_used[name.casefold()] == 1 else f"{part.name}/{name}"
                for part in shown
                for name in part.channels
            ]
        )
    recording = _load(found[0], asked, request)
    if len(parts) > 1 and not asked:
        note = f"the file holds {len(parts) - 1} other signal(s) or table(s): `channels=` picks one by its name"
        return recording.amended(notes=[*recording.notes, note])
    return recording


def _meant(part: Part, asked: str) -> list[str]:
    """The channels that a name stands for: as `name`, as `part/name`, or as the part's own."""
    asked = asked.strip().casefold()
    named = [name for name in part.channels if asked in (name.casefold(), f"{part.name}/{name}".casefold())]
    return named or (part.channels if asked == part.name.casefold() else [])


def _likely(parts: Sequence[Part], request: Request) -> list[Part]:
    def holds(part: Part, kind: str | None) -> bool:
        return any(is_breathing(*labels) if kind == RESP else kind_of(*labels) == kind for labels in part.labels)

    # A part with no label may be an ECG, which comes before breathing.
    for kind in (request.kind, None) if request.kind else (*(name for name in KINDS if name != RESP), None, RESP):
        found = [part for part in parts if holds(part, kind)]
        longest = max((part.samples for part in found), default=0) if kind else max(part.samples for part in parts)
        if found := [part for part in found if _SHORTER * part.samples >= longest]:
            return found
    return list(parts)


def _load(part: Part, asked: Sequence[str], request: Request) -> Recording:
    """Channels take the names that they were asked for by, so that the analysis finds them by the same."""
    renamed: dict[str, str] = {}
    for name in asked:
        meant = _meant(part, name)
        if len(meant) > 1 and name.strip().casefold() == part.name.casefold():
            meant = [meant[index] for index in replace(request, channels=()).analysed(part.labels)]
        renamed |= {own: own if own.casefold() == name.strip().casefold() else name for own in meant}
    recording = part.load(replace(request, channels=list(renamed)) if asked else request)
    names = [name or f"channel {index}" for index, name in enumerate(recording.channels)]
    sensors = [
        sensor or (kind_of(name) or "") * (renamed.get(name, name) != name)
        for name, sensor in zip(names, recording.sensors, strict=True)
    ]
    return recording.amended(channels=[renamed.get(name, name) for name in names], sensors=sensors)
