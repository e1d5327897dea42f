"""Which minutes hold disordered breathing: by the swing of the heart rate, and by the pauses that were seen.

It is a screen for a sleeper's night, and no diagnosis.
"""

from dataclasses import dataclass

import numpy as np

from sternum.measures import apnea_weights, windows
from sternum.measures.heart_swing import measure_swing
from sternum.measures.hrv import outside_sinus_rhythm
from sternum.measures.pauses import PAUSE_S, find_pauses
from sternum.model import stretches
from sternum.model.arrays import Flags, Floats
from sternum.model.marks import Marks
from sternum.model.recording import Stretch
from sternum.model.results import NOT_APPLICABLE, Apnea

FEWEST_MINUTES = 10  # several of the slowest cycles; one arousal in fewer would read as a severe night

_AROUND_MINUTES = 31  # in which those must lie
_LEAST_SEEN_S = 50.0  # of a minute, for its breathing alone to rule a pause out
_PLAIN = 0.25  # a quality of breathing under which a pause would not show, so that none found means nothing
_MOST_NOT_SINUS_S = 20.0


@dataclass(frozen=True, eq=False)
class Screening:
    minutes: list[bool | None]
    summary: Apnea
    notes: list[str]


def screen(marks: Marks) -> Screening:
    seconds, breaths = marks.source.seconds, marks.breaths
    minutes_s = windows.whole_minutes(seconds)
    pauses = find_pauses(breaths)
    looked = breaths.rests_s is not None and len(breaths.times_s) > 0
    blind = stretches.merge(breaths.unusable) if looked else [Stretch(0, seconds, "unseen")]
    paused = windows.seconds_in(pauses, minutes_s) >= PAUSE_S / 2

    not_sinus = outside_sinus_rhythm(marks)
    irregular = windows.seconds_in(not_sinus, minutes_s) > _MOST_NOT_SINUS_S
    judged, swinging = np.zeros((2, len(minutes_s)), bool)
    lost = [stretch for stretch in marks.unusable if stretch.reason != stretches.MISSED_BEAT]  # the swing mends those
    if swing := measure_swing(marks.beats.times_s, [*lost, *not_sinus], len(minutes_s)):
        judged, swinging, irregular = swing.judged, log_odds(swing.features) > 0, irregular | swing.irregular
    elif not len(marks.beats.times_s):
        judged = windows.seconds_in(blind, minutes_s) <= 60 - _LEAST_SEEN_S
    judged = _without_isolated((judged | paused) & ~irregular)
    found = judged & (swinging | paused)

    plain = windows.means(breaths.qualities.y, breaths.qualities.x, minutes_s) > _PLAIN if breaths.qualities else True
    watched = (plain | paused) & ~irregular
    seen_s = float(np.sum((60 - windows.seconds_in(blind, minutes_s))[watched]))
    count = np.isin([(pause.start_s + pause.end_s) // 120 for pause in pauses], np.flatnonzero(watched)).sum()
    summary = Apnea(
        minutes_per_hour=60 * float(found.sum() / judged.sum()) if judged.any() else None,
        pauses_per_hour=3600 * int(count) / seen_s if seen_s >= _LEAST_SEEN_S * FEWEST_MINUTES else None,
    )
    verdicts = [verdict if known else None for verdict, known in zip(found.tolist(), judged.tolist(), strict=True)]
    return Screening(verdicts, summary, _reasons(summary, judged, irregular, looked))


def log_odds(features: Floats) -> Floats:
    return features @ np.array(apnea_weights.WEIGHTS) + apnea_weights.BIAS


def _without_isolated(judged: Flags) -> Flags:
    """The minutes that have enough others around them."""
    counts = np.append(0, np.cumsum(judged))
    places = np.arange(len(judged))
    firsts, ends = (
        np.clip(places + step, 0, len(judged)) for step in (-(_AROUND_MINUTES // 2), _AROUND_MINUTES // 2 + 1)
    )
    kept = judged & (counts[ends] - counts[firsts] >= FEWEST_MINUTES)
    return kept & (kept.sum() >= FEWEST_MINUTES)


def _reasons(summary: Apnea, judged: Flags, irregular: Flags, looked: bool) -> list[str]:
    notes = []
    if len(judged) < FEWEST_MINUTES:
        return [f"{NOT_APPLICABLE}apnea, which takes {FEWEST_MINUTES} minutes."]
    if not judged.all():
        which = f" for {np.sum(~judged)} of the {len(judged)} minutes" if judged.any() else ""
        why = (
            "in fibrillation, flutter or a rhythm as irregular, the heart does not follow the breathing"
            if 2 * irregular.sum() > np.sum(~judged)
            else f"it takes {FEWEST_MINUTES} usable minutes close together"
        )
        notes.append(f"No apnea verdict{which}: {why}.")
    if summary.pauses_per_hour is None:
        why = (
            f"they take {FEWEST_MINUTES} minutes of plain breathing, outside fibrillation"
            if looked
            else "no breathing was seen that could show one"
        )
        notes.append(f"No pauses an hour: {why}.")
    return notes
