"""Which of the rates that a header states is the sampling rate of the signal to be analysed."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from sternum.channels import OTHER, kind_of
from sternum.files.roles import seconds_in, words_of

# These match a key as `words_of` spells it.
SAMPLING = (
    r"(?:sampl|\bsmpl?|\bsamp)[a-z]{0,3} ?-?(?:rate|freq[a-z]*)|samples per sec[a-z]*"
    r"|\b(?:fs|sfreq|srate|fsamp[a-z]*)\b"
    r"|abtast(?:rate|frequenz)|messrate|[ée]chantillonnage|muestreo|amostragem|campionamento|дискретизации"
    r"|采样[频速]?率|サンプリング周波数"
)
PERIOD = r"sampl[a-z]{0,3} (?:interval|period)"
_FORMER = re.compile(r"\b(orig[a-z]*|native|source|previous|old|before|max[a-z]*|min(imum)?|display|video|audio)\b")
_EARLIER = re.compile(r"\b(raw|adc|hardware|device|base|acquisition|input|nominal|requested)\b")
_FINAL = re.compile(r"(re|down|up)sampled|\b(decimated|effective|actual|export(ed)?|output|new|final|current|file)\b")
_HIGHEST_MAINS_HZ = 60  # a bare "frequency" up to this is more likely a filter's or the mains'


@dataclass(frozen=True)
class Stated:
    hz: float
    key: str = ""  # the words around it, which may say whose rate it is
    sampling: bool = True  # whether those call it a sampling rate, and not just a rate or a frequency


def of_interval(interval: float, unit: str) -> float | None:
    """An interval is written with few digits, so a whole rate that it could stand for is taken."""
    seconds = interval * (seconds_in(unit) or 0)
    if not 1e-12 < seconds < math.inf:
        return None
    return float(round(1 / seconds)) if abs(round(1 / seconds) * seconds - 1) < 1e-4 else 1 / seconds


def plain(hz: float | None) -> list[Stated]:
    """The rate of a format that has one place for it."""
    return [Stated(hz)] if hz else []


def best(stated: Sequence[Stated], kind: str | None, names: str) -> tuple[list[float], bool]:
    """The rates with the best claim to be that of these channels, and whether the header leaves no doubt."""
    ranked = [(rank, rate.hz) for rate in stated if 0 < rate.hz < math.inf and (rank := _rank(rate, kind, names))]
    if not ranked:
        return [], False
    top = max(rank for rank, _ in ranked)
    rates = list(dict.fromkeys(hz for rank, hz in ranked if rank == top))
    return rates, len(rates) == 1 and top[0]


def _rank(rate: Stated, kind: str | None, names: str) -> tuple[bool, bool, int] | None:
    """None for the rate of another sensor, of a filter, or of the signal before it was resampled."""
    about = re.sub(rf"{SAMPLING}|{PERIOD}|\b(rate|freq[a-z]*|interval|k?hz|in|of|the)\b", " ", words_of(rate.key))
    about = about.replace("heart", "hr")
    own = any(word in words_of(names).split() for word in re.findall(r"\w{2,}", about))
    owner = kind_of(about)
    if _FORMER.search(about) or (owner and not own and (owner == OTHER or owner != (kind or "ecg"))):
        return None
    if not rate.sampling and rate.hz <= _HIGHEST_MAINS_HZ:
        return None
    return rate.sampling, own or bool(owner), bool(_FINAL.search(about)) - bool(_EARLIER.search(about))
