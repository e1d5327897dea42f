"""Which channels an analysis gets."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from sternum.errors import SternumError
from sternum.kinds import KINDS
from sternum.model import checks
from sternum.model.recording import Recording
from sternum.resp.sensors import CHEST

OTHER = "other"  # known to be no ECG, cushion or EMG
RESP = "resp"
MOTION = "motion"
_LISTED = 24  # names in a message, so that it stays a line


def _words(pattern: str) -> str:
    return rf"(?<![a-z])(?:{pattern})(?![a-z])"


# Computed from a signal, or about it: "ECG_Rate" is not an ECG.
_DERIVED = _words(
    "rate|hrv?|bpm|rri?|ibi|interval|r?peaks?|beats?|onsets?|offsets?|phase|quality|sqi|status|derived|edr"
    "|time(stamp)?(?! series)|index|counter|markers?|events?|trigger|annotations?|labels?|flags?"
    "|leads?.?off|contact|impedance"
)
_KEYWORDS = {
    **{name: kind.labels for name, kind in KINDS.items() if name not in (RESP, MOTION)},
    "flow": _words("(air)?flow") + "|pneumotach",
    OTHER: "resp|breath|thora|abdo|pleth|ppg|pulse|spo2|sao2|co2|eeg|eog|accel|gyro|magnet|temp|press|snor|posit"
    + "|belt|sound|audio|batter|volume|steps|digital|"
    + _words(
        "rsp|rip|pzt|bvp|[xyz]?acc(bit[a-z]*)?|xyz|gyr|mag|(eda|gsr)[a-z]*|scg|pcg|egg|mic|lux|light|ambient"
        "|a?bp|nibp|art|pap|cvp|icp|paw|fhr"
    ),
}
_LEAD = re.compile(
    r"((lead|ableitung|d[eé]rivation|derivaci[oó]n|derivazione|mod)\W*)?"
    r"((ml)?i{1,3}|diii?|av[rlf]|v\d?r?|v[xyz]|(mcl|ml|mv|cm|cc|cs)\d|d3|v\d-v\d|a-[is]|e-s)(\W*(ref|lead))?"
    r"|lead\W*(\d\d?|[xyz])"
)
# Axes, and the scalp's 10-20 sites without A1 and A2, which are also the names of analog pins.
_ELSEWHERE = re.compile(r"[agm][xyz]|(fp|af|fc|cp|po|[fctpo])[1-8z](\W.*)?")
_NOT_BREATHING = "blood|arter|electrode|sound|audio|snor|eeg|eog|accel|posit|amplitude|rvt|symmetry|" + _words(
    "[xyz]|acc|e[ck]g|emg"
)
_SPO2 = re.compile(r"(?<![a-z])s[ap][o0]2|o2.?sat|osat|oxygen.?sat")
_NO_AXIS = "magnitude|norm|total|vector|linear"
_ACCELERATION_UNITS = {"g", "mg", "m/s2", "m/s^2", "m/s²"}
_OTHER_UNITS = {"bpm", "%", "mmhg", "cmh2o", "degc", "°c", "microsiemens", *_ACCELERATION_UNITS}


def _plain(text: str) -> str:
    """In lower case, with a space for an underscore and between the words of camelCase."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z])|_", " ", unicodedata.normalize("NFKC", text))
    return " ".join(spaced.casefold().split())


def _without_brackets(text: str) -> str:
    return re.sub(r"[(\[].*?[)\]]", "", text).strip()


def kind_of(name: str, sensor: str = "", unit: str = "") -> str | None:
    """What a channel's labels say that it is: "ecg", "bcg", "emg", "flow", OTHER, or None if they do not say."""
    name = _plain(name)
    bare = _without_brackets(name)
    if re.search(_DERIVED, bare) or unit.lower() == "bpm":
        return OTHER
    for text in (name, _plain(sensor)):
        for kind, pattern in _KEYWORDS.items():
            if re.search(pattern, text):
                return kind
    if _LEAD.fullmatch(bare):
        return "ecg"
    return OTHER if _ELSEWHERE.fullmatch(bare) or unit.lower() in _OTHER_UNITS else None


def is_breathing(name: str, sensor: str = "", unit: str = "") -> bool:
    """Asked after `kind_of`, whose kinds come first: "Respiratory EMG" is an EMG."""
    text = f"{_plain(name)} {_plain(sensor)}"
    derived = re.search(_DERIVED, _without_brackets(_plain(name)).replace("impedance", ""))
    if kind_of(name, sensor, unit) in KINDS or derived or re.search(r"bpm|rpm|^1?/min|^%|^k.*(ohm|ω)", unit.lower()):
        return False
    return bool(re.search(KINDS[RESP].labels, text)) and not re.search(_NOT_BREATHING, text)


def is_spo2(name: str) -> bool:
    return bool(_SPO2.search(name.casefold())) and not re.search(f"{_DERIVED}|pleth|pulse|stat|wave", _plain(name))


def _kinds(recording: Recording) -> list[str | None]:
    return list(map(kind_of, recording.channels, recording.sensors, recording.units))


def of_kind(recording: Recording, kind: str) -> list[int]:
    """The channels whose name or sensor type says that they are of this kind; "flow" is a kind here too."""
    if kind == MOTION:
        return _axes(recording)
    if kind == RESP:
        labels = zip(recording.channels, recording.sensors, recording.units, strict=True)
        return [index for index, label in enumerate(labels) if is_breathing(*label)]
    return [index for index, found in enumerate(_kinds(recording)) if found == kind]


def _axes(recording: Recording) -> list[int]:
    """The three of an accelerometer, or none: of several accelerometers, it is not known which is on the trunk."""
    axes = []
    for index, labels in enumerate(zip(recording.channels, recording.sensors, recording.units, strict=True)):
        text = f"{_plain(labels[0])} {_plain(labels[1])}"
        named = re.search(KINDS[MOTION].labels, text) or labels[2].lower() in _ACCELERATION_UNITS
        if named and kind_of(*labels) in (OTHER, None) and not re.search(f"{_DERIVED}|{_NO_AXIS}", text):
            axes.append(index)
    return axes if len(axes) == 3 else []


def choose(recording: Recording, kind: str | None, channels: Sequence[str | int]) -> tuple[str, list[int]]:
    """The kind of analysis and the indices of its channels. A given kind stands for those whose labels say nothing."""
    kinds, channels = _kinds(recording), checks.channels(channels)
    if kind is not None:
        checks.one_of("kind", kind, KINDS)
    if channels:
        named = list(dict.fromkeys(index for channel in channels for index in _find(recording, channel)))
        if not kind and set(named) <= set(_surely_breathing(recording)):
            return RESP, named
        if not kind and sorted(named) == _axes(recording):
            return MOTION, named
        return kind or _implied({kinds[index] for index in named}), named
    for candidate in [kind] if kind else KINDS:
        if candidate in kinds:
            return candidate, of_kind(recording, candidate)
    if breathing := of_kind(recording, RESP) if kind == RESP else [] if kind else _surely_breathing(recording):
        return RESP, breathing
    unlabelled = [index for index, found in enumerate(kinds) if found is None]
    if (axes := _axes(recording)) and (kind == MOTION or not (kind or set(unlabelled) - set(axes))):
        return MOTION, axes
    if unlabelled and (kind or len(kinds) == 1):
        return kind or "ecg", unlabelled
    if kinds == [OTHER] and kind in ("bcg", RESP):  # their sensors go by many names: pressure, force, acceleration
        return kind, [0]
    *others, last = map(str.upper, KINDS)
    wanted = kind.upper() if kind else f"{', '.join(others)} or {last}"
    raise SternumError(
        f"no channel is labelled as {wanted}: if one is, pick it with `channels=` from {_list(recording)}"
    )


def analysed_first(
    recording: Recording, kind: str | None, channels: Sequence[str | int], analysed: Sequence[str]
) -> list[int]:
    """The indices of all channels, beginning with those that a result names as `analysed`.

    Of twin names the chosen one comes first. An EMG's flow is analysed without being chosen.
    """
    every = list(range(len(recording.channels)))
    if recording.marks:
        return every
    order = dict.fromkeys([*choose(recording, kind, channels)[1], *every])
    return sorted(order, key=lambda index: recording.channels[index] not in analysed)


def pick_analysed(
    recording: Recording, kind: str | None, channels: Sequence[str | int], analysed: Sequence[str]
) -> Recording:
    """The channels that a result names as `analysed`, to be drawn with it."""
    if recording.marks:
        return recording
    return recording.pick(analysed_first(recording, kind, channels, analysed)[: len(analysed)])


def _surely_breathing(recording: Recording) -> list[int]:
    """Without those that are named only for a place on the body, and may be ECG leads."""
    sure = []
    for index in of_kind(recording, RESP):
        name, sensor, unit = recording.channels[index], recording.sensors[index], recording.units[index]
        lead = kind_of(name, sensor, unit) is None or unit.lower().endswith("v")
        if not lead or is_breathing(*(re.sub(CHEST, "", _plain(text)) for text in (name, sensor))):
            sure.append(index)
    return sure


def _implied(kinds: Iterable[str | None]) -> str:
    found = [kind for kind in KINDS if kind in kinds]
    if len(found) > 1:
        raise SternumError(
            f"the channels given are {' and '.join(map(str.upper, found))}: give one kind, or add `kind=`"
        )
    return found[0] if found else "ecg"


def _find(recording: Recording, channel: str | int) -> list[int]:
    """By exact name, else in any letter case, else without a unit in brackets, else by index."""
    text = str(channel).strip()
    if isinstance(channel, str):
        for spell in (str, str.casefold, lambda name: _without_brackets(_plain(name))):
            if found := [index for index, name in enumerate(recording.channels) if spell(name) == spell(text)]:
                return found
    if re.fullmatch(r"[0-9]{1,9}", text) and int(text) < len(recording.channels):
        return [int(text)]
    raise SternumError(f"there is no channel {text!r}: give `channels=` a name or an index from {_list(recording)}")


def _list(recording: Recording) -> str:
    entries = [
        f"{index} {name!r}" + (f" ({sensor})" if sensor and sensor != name else "")
        for index, (name, sensor) in enumerate(zip(recording.channels, recording.sensors, strict=True))
    ]
    return first_few(entries)


def first_few(entries: Sequence[str]) -> str:
    return ", ".join(entries[:_LISTED]) + (f" and {len(entries) - _LISTED:,} more" if len(entries) > _LISTED else "")
