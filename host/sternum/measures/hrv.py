"""Heart rate variability of a record or of any window: which intervals count, and when there are enough of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sternum.measures import hrv_nonlinear, hrv_spectrum, rates
from sternum.measures.coverage import Coverage
from sternum.measures.prematurity import classes_of
from sternum.model.arrays import Classes, Flags, Floats
from sternum.model.marks import NORMAL, Marks
from sternum.model.recording import Stretch
from sternum.model.results import FLUTTER, Hrv

_FEWEST_INTERVALS = 5
_PLENTY_S, _LEAST_SHARE = 120.0, 0.1  # this much will do in scraps too, as frequent ectopy leaves them
_FEWEST_PAIRS = 4  # of neighbouring intervals, for RMSSD: what the fewest intervals give
_FEWEST_PLOTTED = 20  # pairs, for pNN50 and the Poincaré plot: one pair is then 5%
_FEWEST_FOR_PATTERN = 150  # intervals, for a histogram's peak, entropy and scaling: five minutes at the slowest rate
_NOTABLE_SHARE = 0.8  # figures from a smaller share of the intervals get a note
_BIN_MS = 1000 / 128  # of the histogram: the standard's
_DECIMALS = 6  # of a ms: a change of exactly 50 ms must not count by the rounding of seconds


def outside_sinus_rhythm(marks: Marks) -> list[Stretch]:
    return [
        Stretch(episode.start_s, episode.end_s, "not sinus")
        for episode in (marks.atrial.episodes if marks.atrial else ())
        if episode.fibrillation or episode.activity == FLUTTER
    ]


@dataclass(frozen=True, eq=False)
class NormalIntervals:
    """An interval counts if both its beats are N, and it lies in usable signal."""

    beats_s: Floats
    classes: Classes
    kept: Flags  # for each interval
    not_sinus: Flags  # those of them in flutter or fibrillation

    @classmethod
    def of(cls, marks: Marks) -> "NormalIntervals":
        beats_s, classes = marks.beats.times_s, classes_of(marks.beats)
        normal = classes == NORMAL
        kept = normal[:-1] & normal[1:] & rates.usable_intervals(beats_s, marks.unusable)
        return cls(beats_s, classes, kept, kept & ~rates.usable_intervals(beats_s, outside_sinus_rhythm(marks)))

    def variability(self, start_s: float, end_s: float, heart: Coverage) -> Hrv:
        """`heart` is what the heart rate of that time rests on."""
        first, end = self.beats_s.searchsorted((start_s, end_s)).tolist()
        beats_s, inside = self.beats_s[first:end], slice(first, max(first, end - 1))
        if not heart.enough or not len(beats_s):
            return _unknown("the beats are not placed one by one" if heart.enough else "there is no heart rate")
        kept, not_sinus = self.kept[inside], np.count_nonzero(self.not_sinus[inside])
        if 2 * not_sinus > (count := int(np.count_nonzero(kept))):
            return _unknown("most intervals lie in flutter or fibrillation", count, count / len(kept))
        hrv = variability(beats_s, kept, heart.span_s)
        if not_sinus:
            warning = (
                f"Variability is not that of sinus rhythm alone: {not_sinus:,} of its {count:,} intervals lie in "
                "flutter or fibrillation. Use windows or events outside those episodes."
            )
            return replace(hrv, why_unknown=f"{warning} {hrv.why_unknown}".rstrip())
        return hrv


def variability(beats_s: Floats, kept: Flags, seconds: float) -> Hrv:
    """Of the intervals that are `kept`. `seconds` is the span of time that the figures are to stand for."""
    count = int(np.count_nonzero(kept))
    share = count / max(len(kept), 1)
    coverage = Coverage.of(beats_s[:-1][kept], beats_s[1:][kept], seconds)
    if count < _FEWEST_INTERVALS:
        return _unknown(f"there are fewer than {_FEWEST_INTERVALS} normal-to-normal intervals", count, share)
    if not coverage.enough and coverage.covered_s < max(_PLENTY_S, _LEAST_SHARE * seconds):
        return _unknown(coverage.shortfall("normal-to-normal intervals"), count, share)

    series_ms = np.where(kept, np.round(1000 * np.diff(beats_s), _DECIMALS), np.nan)
    intervals_ms, paired = series_ms[kept], kept[:-1] & kept[1:]
    earlier_ms, later_ms = series_ms[:-1][paired], series_ms[1:][paired]
    changes_ms, pairs = np.round(later_ms - earlier_ms, _DECIMALS), len(later_ms)
    plotted, patterned = pairs >= _FEWEST_PLOTTED, count >= _FEWEST_FOR_PATTERN
    bands = hrv_spectrum.band_powers(beats_s[1:][kept], intervals_ms)
    hrv = Hrv(
        nn_count=count,
        nn_share=share,
        mean_nn_ms=float(intervals_ms.mean()),
        sdnn_ms=float(intervals_ms.std(ddof=1)),
        rmssd_ms=float(np.sqrt(np.mean(changes_ms**2))) if pairs >= _FEWEST_PAIRS else None,
        pnn50_percent=100 * int(np.count_nonzero(np.abs(changes_ms) > 50)) / (pairs + 1) if plotted else None,
        sd1_ms=float(changes_ms.std(ddof=1) / np.sqrt(2)) if plotted else None,
        sd2_ms=float((later_ms + earlier_ms).std(ddof=1) / np.sqrt(2)) if plotted else None,
        triangular_index=_triangular_index(intervals_ms) if patterned else None,
        sample_entropy=hrv_nonlinear.sample_entropy(series_ms) if patterned else None,
        dfa_alpha1=hrv_nonlinear.dfa_alpha1(intervals_ms) if patterned else None,
        vlf_ms2=bands.vlf_ms2,
        lf_ms2=bands.lf_ms2,
        hf_ms2=bands.hf_ms2,
        lf_hf=bands.lf_hf,
        spectrum=bands.spectrum,
    )
    return replace(hrv, why_unknown=" ".join([*_reasons(hrv, pairs), *bands.reasons()]))


def _unknown(reason: str, count: int = 0, share: float = 0.0) -> Hrv:
    return Hrv(why_unknown=f"No variability (SDNN, RMSSD or the rest): {reason}.", nn_count=count, nn_share=share)


def _triangular_index(intervals_ms: Floats) -> float:
    return len(intervals_ms) / int(np.unique(intervals_ms // _BIN_MS, return_counts=True)[1].max())


def _reasons(hrv: Hrv, pairs: int) -> Iterator[str]:
    if hrv.nn_share < _NOTABLE_SHARE:
        yield f"Variability rests on the {hrv.nn_share:.0%} of the intervals that are normal-to-normal."
    if hrv.rmssd_ms is None:
        yield f"No RMSSD: it takes {_FEWEST_PAIRS} pairs of neighbouring normal intervals, not {pairs}."
    if hrv.sd1_ms is None:
        yield f"No pNN50, SD1 or SD2: they take {_FEWEST_PLOTTED} pairs of neighbouring normal intervals, not {pairs}."
    if hrv.triangular_index is None:
        needed = f"{_FEWEST_FOR_PATTERN} normal intervals, not {hrv.nn_count}"
        yield f"No triangular index, sample entropy or DFA: they take {needed}."
        return
    if hrv.sample_entropy is None:
        yield "No sample entropy: the intervals do not vary, or too few stretches of three resemble another."
    if hrv.dfa_alpha1 is None:
        yield "No DFA: the intervals do not vary."
