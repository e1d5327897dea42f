"""A device's events, read as they come. What is passed on is never taken back."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sternum.device.profiles.cushion import SEAT_REASONS
from sternum.ecg.verdicts import QUALITY_REASONS
from sternum.measures import rates
from sternum.model import stretches
from sternum.model.arrays import Flags, Floats, nothing
from sternum.model.marks import Train
from sternum.model.recording import Stretch
from sternum_dsp import events

_HEART_S = 10.0  # that the heart rate is taken over
_BURSTS_S = 60.0  # and an EMG's breathing rate
_STALE_S = 20.0  # a rate is reported with each breath or more often, so this is three a minute
_MOST_KEPT = 128  # of beats, breaths and unusable stretches: more than those spans hold


@dataclass(frozen=True, eq=False)
class News:
    """What a `Stream` has found since it last answered. Times are seconds from its first sample.

    Attributes:
        beats_s: New beats of an ECG, after a short delay, except in a stretch that is then known to be unusable.
        breaths_s: New breaths. An ECG's come about 25 s late, once they are confirmed.
        heart_rate_bpm: The latest rate. An ECG's is over the last 10 s.
        breathing_rate_bpm: The latest rate. An EMG's is over the last 60 s.
        unusable: Why the newest samples cannot be trusted, or None if they can.
    """

    beats_s: Floats
    breaths_s: Floats
    heart_rate_bpm: float | None
    breathing_rate_bpm: float | None
    unusable: str | None


class EventReader:
    """Its state depends on the samples so far, and not on how they were split."""

    def __init__(self, profile: str, rate_hz: int) -> None:
        self._profile, self._rate_hz = profile, rate_hz
        self._samples = 0
        self._last: News | None = None  # once the signal has ended
        self._end_s = np.inf
        self._new_beats_s: list[float] = []
        self._new_breaths_s: list[float] = []
        self._recent_s: deque[float] = deque(maxlen=_MOST_KEPT)  # beats, or an EMG's breaths
        self._unconfirmed_s: deque[float] = deque(maxlen=_MOST_KEPT)  # breaths
        self._ended: deque[Stretch] = deque(maxlen=_MOST_KEPT)  # unusable stretches
        self._ongoing: Stretch | None = None
        self._missing = False
        self._reported: dict[int, tuple[float, float, int]] = {}  # by code: when, for which time, and the centi-bpm

    def read(self, table: np.ndarray[Any, Any], missing: Flags) -> None:
        """The `EVENT` records of the next samples, with `at` counted from the first, and which samples are missing."""
        for code, at, first, second, third in table.tolist():
            now_s = (self._samples + at) / self._rate_hz
            time_s = now_s - first / self._rate_hz  # where the first value is an age
            if code == events.BEAT:
                self._take_beat(time_s)
            elif self._last:
                continue
            elif code == events.QUALITY:
                self._judge(time_s, QUALITY_REASONS.get(second, stretches.GAP) if second else None)
            elif code == events.SEAT:
                self._judge(now_s, SEAT_REASONS.get(first))
            elif code == events.BREATH and time_s >= 0:
                self._unconfirmed_s.append(time_s)
            elif code == events.BURST:
                self._recent_s.append(now_s - third / self._rate_hz)
                self._new_breaths_s.append(self._recent_s[-1])
            elif code in (events.BREATHING_RATE, events.HEART_RATE):
                if code == events.BREATHING_RATE:
                    self._confirm(time_s, second)
                self._reported[code] = now_s, time_s, second
        if len(missing) and not self._last:
            if self._profile == "emg":  # its kernels do not judge the signal
                for index in np.flatnonzero(np.diff(missing, prepend=self._missing)).tolist():
                    self._judge((self._samples + index) / self._rate_hz, stretches.GAP if missing[index] else None)
            self._missing = bool(missing[-1])
        self._samples += len(missing)

    def end(self) -> None:
        """What follows is only silence, to settle the last beats."""
        self._last, self._end_s = self._state(), self._samples / self._rate_hz
        self._confirm(np.inf, 0)  # so the last report is the nearest

    def news(self) -> News:
        news = replace(
            self._last or self._state(), beats_s=np.array(self._new_beats_s), breaths_s=np.array(self._new_breaths_s)
        )
        self._new_beats_s, self._new_breaths_s = [], []
        return news

    def _take_beat(self, time_s: float) -> None:
        """One in an unusable stretch is not certain."""
        unusable = [*list(self._ended)[-2:], *filter(None, [self._ongoing])]
        if 0 <= time_s < self._end_s and not any(s.start_s <= time_s < s.end_s for s in unusable):
            self._recent_s.append(time_s)
            self._new_beats_s.append(time_s)

    def _judge(self, time_s: float, reason: str | None) -> None:
        if self._ongoing and self._ongoing.reason == reason:
            return
        if self._ongoing:
            self._ended.append(replace(self._ongoing, end_s=max(time_s, self._ongoing.start_s)))
        self._ongoing = Stretch(time_s, np.inf, reason) if reason else None

    def _confirm(self, time_s: float, centi_bpm: int) -> None:
        """The device counts cycles even in noise. The report that is nearest in time says whether they were breaths."""
        _, earlier_s, earlier_centi_bpm = self._reported.get(events.BREATHING_RATE, (0.0, -np.inf, 0))
        while self._unconfirmed_s and self._unconfirmed_s[0] <= time_s:
            breath_s = self._unconfirmed_s.popleft()
            if earlier_centi_bpm if breath_s - earlier_s <= time_s - breath_s else centi_bpm:
                self._new_breaths_s.append(breath_s)

    def _state(self) -> News:
        reason = self._ongoing.reason if self._ongoing else stretches.GAP if self._missing else None
        heart_bpm = self._counted(_HEART_S) if self._profile == "wearable" else self._latest(events.HEART_RATE)
        breathing_bpm = self._counted(_BURSTS_S) if self._profile == "emg" else self._latest(events.BREATHING_RATE)
        return News(nothing(), nothing(), None if reason else heart_bpm, None if reason else breathing_bpm, reason)

    def _counted(self, span_s: float) -> float | None:
        now_s = self._samples / self._rate_hz
        unusable = [stretch for stretch in self._ended if stretch.end_s > now_s - span_s]
        return rates.mean_rate_bpm(Train(np.sort(self._recent_s)), unusable, max(now_s - span_s, 0), now_s)

    def _latest(self, code: int) -> float | None:
        at_s, _, centi_bpm = self._reported.get(code, (0.0, 0.0, 0))
        return centi_bpm / 100 if centi_bpm > 0 and self._samples / self._rate_hz - at_s < _STALE_S else None
