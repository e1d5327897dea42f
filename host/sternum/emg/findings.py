"""From the marked bursts to a result: their measures, the breathing that they show, and how far to trust them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from sternum.emg.flow import breath_starts
from sternum.emg.frames import ratio
from sternum.measures import rates
from sternum.measures.summary import summarize
from sternum.model.arrays import Floats
from sternum.model.recording import Recording, Stretch
from sternum.model.results import Breathing, Burst, Pause, Result

_ENVELOPE_S = 0.05
_CLEAR_CONTRAST = 4.0  # a burst's mean envelope over the rest's, at which its edges are good to a few milliseconds
_LOW_QUALITY = 0.5
_EDGE_S = 0.5  # a breath this near an end or a gap may have had its burst cut
_PAUSE_S = 10.0  # the usual definition of an apnea; a pause must also be twice the usual rest


@dataclass(frozen=True, eq=False)
class Findings:
    bursts_s: Floats  # rows of onset, peak and cessation
    envelope: Floats  # NaN where unknown
    inspirations_s: Floats = field(default_factory=lambda: np.empty((0, 2)))  # of the flow: rows of start and end
    flow_inverted: bool = False


def smooth_envelope(rectified: Sequence[Floats], fs: float) -> Floats:
    """The moving average of the rectified leads, over those that are known."""
    known = np.isfinite(rectified).sum(axis=0, dtype=np.float32)
    sums = np.array([np.nansum(rectified, axis=0), known], np.float32)
    envelope = ratio(*ndimage.uniform_filter1d(sums, round(_ENVELOPE_S * fs) | 1, axis=1))
    return np.where(known > 0, np.maximum(envelope, 0), np.nan)


def conclude(
    recording: Recording, method: str, findings: Findings, unusable: Sequence[Stretch], notes: Sequence[str] = ()
) -> Result:
    """A breath is counted at each cessation, which is where the breath in ends."""
    bursts_s = findings.bursts_s
    flow_starts_s = breath_starts(bursts_s, findings.inspirations_s)
    levels = _mean_levels(findings.envelope, recording.fs, bursts_s[:, 0], bursts_s[:, 2])
    contrasts = _contrasts(findings, recording.fs, levels)
    clarity = np.clip(np.log(np.maximum(contrasts, 1)) / np.log(_CLEAR_CONTRAST), 0, 1)
    agreement, remarks = _agreement(findings, flow_starts_s, unusable, recording.seconds)
    quality = float(np.median(clarity)) * agreement if len(bursts_s) else 0.0
    if not len(bursts_s):
        remarks = ["No burst stands out of the noise: the muscle is silent, or the electrodes do not pick it up."]
    elif np.median(clarity) < _LOW_QUALITY:
        remarks.append(
            f"The bursts are faint, {np.median(contrasts):.1f} times the resting level: "
            "their times may be off by 100 ms or more, and some may be missed."
        )
    breathing = _breathing(findings, clarity * agreement, unusable, recording.seconds)
    result = summarize(recording, "emg", method, np.empty(0), breathing, unusable, [*notes, *remarks])
    rows = np.column_stack([bursts_s, bursts_s[:, 2] - bursts_s[:, 0], levels, flow_starts_s - bursts_s[:, 0]]).tolist()
    bursts = [
        Burst(onset_s, peak_s, cessation_s, length_s, level * length_s, lead_s if np.isfinite(lead_s) else None)
        for onset_s, peak_s, cessation_s, length_s, level, lead_s in rows
    ]
    return replace(result, bursts=bursts, quality=quality, envelope=findings.envelope)


def _mean_levels(envelope: Floats, fs: float, starts_s: Floats, ends_s: Floats) -> Floats:
    parts = (envelope[round(start_s * fs) : round(end_s * fs)] for start_s, end_s in zip(starts_s, ends_s, strict=True))
    return np.array([np.nansum(part, dtype=np.float64) / max(np.isfinite(part).sum(), 1) for part in parts])


def _contrasts(findings: Findings, fs: float, levels: Floats) -> Floats:
    """Each burst's mean envelope over that of the louder rest beside it, within the burst's length."""
    onsets_s, _, cessations_s = findings.bursts_s.T
    starts_s = np.maximum(np.append(0, cessations_s)[:-1], 2 * onsets_s - cessations_s)
    ends_s = np.minimum(np.append(onsets_s, np.inf)[1:], 2 * cessations_s - onsets_s)
    before = _mean_levels(findings.envelope, fs, starts_s, onsets_s)
    after = _mean_levels(findings.envelope, fs, cessations_s, ends_s)
    return ratio(levels, np.max([before, after, 1e-6 * levels], axis=0))


def _agreement(
    findings: Findings, flow_starts_s: Floats, unusable: Sequence[Stretch], seconds: float
) -> tuple[float, list[str]]:
    """The share of bursts and breaths that have each other, and what to say about it."""
    starts_s, ends_s = findings.inspirations_s.T
    paired = np.isin(starts_s, flow_starts_s)
    whole = (starts_s > _EDGE_S) & (ends_s < seconds - _EDGE_S) & ~rates.touches(starts_s - _EDGE_S, ends_s, unusable)
    met, breaths, bursts = int(paired.sum()), int((paired | whole).sum()), len(flow_starts_s)
    if not breaths:
        return 1.0, []
    remarks = []
    if findings.flow_inverted:
        remarks.append("The bursts go with negative flow, so that is taken as the breath in.")
    if met < breaths:
        remarks.append(f"No burst was found in {breaths - met} of the flow's {breaths} breaths.")
    if met < bursts:
        remarks.append(f"The flow shows no breath of their own for {bursts - met} of the {bursts} bursts.")
    return 2 * met / (breaths + bursts), remarks


def _breathing(findings: Findings, qualities: Floats, unusable: Sequence[Stretch], seconds: float) -> Breathing:
    onsets_s, _, breaths_s = findings.bursts_s.T
    minutes, count = (breaths_s // 60).astype(int), rates.whole_minutes(seconds)
    totals = np.bincount(minutes, qualities, count)[:count].astype(np.float64)
    starts_s, ends_s = breaths_s[:-1], onsets_s[1:]
    longest_s = max(_PAUSE_S, 2 * np.median(ends_s - starts_s)) if len(starts_s) else _PAUSE_S
    paused = (ends_s - starts_s >= longest_s) & ~rates.touches(starts_s, ends_s, unusable)
    # Among faint bursts a silence proves nothing.
    paused &= np.minimum(qualities[:-1], qualities[1:]) >= _LOW_QUALITY
    return Breathing(
        breaths_s=breaths_s,
        rate_bpm=rates.mean_rate_bpm(breaths_s, unusable),
        minute_rates_bpm=rates.minute_rates_bpm(breaths_s, unusable, seconds),
        minute_qualities=ratio(totals, np.bincount(minutes, minlength=count)[:count].astype(np.float64)),
        pauses=[Pause(*span_s) for span_s in np.column_stack([starts_s, ends_s])[paused].tolist()],
        waveform=findings.envelope,
        source="EMG bursts",
    )
