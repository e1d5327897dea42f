"""From the bursts' times to marks: their measures, the breathing that they show, and how far to trust them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sternum.emg import leads
from sternum.emg.flow import breath_starts
from sternum.emg.frames import ratio
from sternum.measures import rates
from sternum.model.arrays import Floats
from sternum.model.marks import Breaths, Marks, Source
from sternum.model.on_demand import deferred
from sternum.model.recording import Recording, Stretch
from sternum.model.results import Burst, Curve, LeadBursts
from sternum.model.waves import Wave
from sternum.signal.compiling import jit

_ENVELOPE_S = 0.05
_CLEAR_CONTRAST = 4.0  # a burst's mean envelope over the rest's, at which its edges are good to a few milliseconds
_LOW_QUALITY = 0.5
_EDGE_S = 0.5  # a breath this near an end or a gap may have had its burst cut


@dataclass(frozen=True, eq=False)
class Findings:
    bursts_s: Floats  # rows of onset, peak and cessation
    envelope: Floats  # NaN where unknown
    inspirations_s: Floats = field(default_factory=lambda: np.empty((0, 2)))  # of the flow: rows of start and end
    flow_inverted: bool = False
    by_lead: Sequence["Findings"] = ()  # of each lead alone, if there are several
    step: int = 1  # samples from one value of the envelope to the next


def smooth_envelope(rectified: Sequence[Floats], fs: float) -> Floats:
    """The moving average of the rectified leads, over those that are known."""
    reach, samples = round(_ENVELOPE_S * fs) // 2, len(rectified[0])
    sums, counts = np.zeros((2, samples), np.float32)
    for lead in rectified:
        sums += np.fmax(lead, 0, dtype=np.float32)
        counts += np.isfinite(lead)
    envelope = np.empty(samples, np.float32)
    if samples:
        _moving_ratio(np.pad(sums, reach, "symmetric"), np.pad(counts, reach, "symmetric"), reach, envelope)
    return envelope


@jit(error_model="numpy")
def _moving_ratio(sums: Floats, counts: Floats, reach: int, means: Floats) -> None:
    total = count = 0.0
    for i in range(2 * reach):
        total, count = total + sums[i], count + counts[i]
    for i in range(len(means)):
        total, count = total + sums[np.uint64(i + 2 * reach)], count + counts[np.uint64(i + 2 * reach)]
        means[i] = (total if total > 0 else 0.0) / count if counts[np.uint64(i + reach)] else np.nan
        total, count = total - sums[i], count - counts[i]


def as_marks(recording: Recording, method: str, findings: Findings) -> Marks:
    bursts_s, unusable = findings.bursts_s, leads.unusable(recording)
    flow_starts_s = breath_starts(bursts_s, findings.inspirations_s)
    envelope, envelope_hz = Wave(findings.envelope, findings.step, recording.samples), recording.fs / findings.step
    levels = _mean_levels(findings.envelope, envelope_hz, bursts_s[:, 0], bursts_s[:, 2])
    contrasts = _contrasts(findings, envelope_hz, levels)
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
    rows = np.column_stack([bursts_s, bursts_s[:, 2] - bursts_s[:, 0], levels, flow_starts_s - bursts_s[:, 0]]).tolist()
    bursts = [
        Burst(onset_s, peak_s, cessation_s, length_s, level * length_s, lead_s if np.isfinite(lead_s) else None)
        for onset_s, peak_s, cessation_s, length_s, level, lead_s in rows
    ]
    return Marks(
        Source.of(recording, "emg", method),
        breaths=_breaths(findings, clarity * agreement, unusable, envelope),
        unusable=unusable,
        notes=remarks,
        quality=quality,
        bursts=bursts,
        envelope=envelope,
        lead_bursts=[_alone(recording.pick([i]), method, lead) for i, lead in enumerate(findings.by_lead)] or None,
    )


def _alone(lead: Recording, method: str, findings: Findings) -> LeadBursts:
    marks = as_marks(lead, method, findings)
    return LeadBursts(lead.channels[0], marks.bursts or [], marks.quality, marks.notes, deferred(marks.envelope))


def _mean_levels(envelope: Floats, fs: float, starts_s: Floats, ends_s: Floats) -> Floats:
    parts = (envelope[round(start_s * fs) : round(end_s * fs)] for start_s, end_s in zip(starts_s, ends_s, strict=True))
    known = (part[np.isfinite(part)] for part in parts)
    return np.array([part.sum(dtype=np.float64) / max(len(part), 1) for part in known])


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


def _breaths(findings: Findings, qualities: Floats, unusable: Sequence[Stretch], envelope: Wave) -> Breaths:
    """A breath is counted at each cessation, which is where the breath in ends."""
    onsets_s, _, cessations_s = findings.bursts_s.T
    clear = np.minimum(qualities[:-1], qualities[1:]) >= _LOW_QUALITY  # among faint bursts a silence proves nothing
    return Breaths(
        cessations_s,
        unusable=unusable,
        rests_s=np.column_stack([cessations_s[:-1], onsets_s[1:]])[clear],
        qualities=Curve(cessations_s, qualities),
        waveform=envelope,
        source="EMG bursts",
    )
