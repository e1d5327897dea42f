"""A result in words: the same lines for the terminal, the report and the live page."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median

from sternum.kinds import BEAT_TIMES, kind_named
from sternum.model.results import (
    NOT_APPLICABLE,
    SYNTHETIC,
    Apnea,
    Atrial,
    BreathingChannel,
    Burst,
    Device,
    Ectopy,
    Episode,
    Hrv,
    Link,
    Motion,
    Phases,
    Result,
    StageEvent,
)
from sternum.views.text import UNKNOWN, counted, duration, frame_errors, plain, quantity, share, with_flags

_NOTABLE_S = 10.0

RHYTHMS = {
    "coupled": "P waves coupled",
    "uncoupled": "P waves uncoupled",
    "flutter": "flutter",
    "fibrillation": "fibrillation",
    "none": "no P waves",
    None: UNKNOWN,
}


@dataclass(frozen=True)
class Finding:
    label: str
    value: str
    detail: str = ""


def title(result: Result) -> str:
    if result.file:
        return plain(result.file)
    return "Synthetic subject" if SYNTHETIC in result.notes else "Recording"


def describe(result: Result) -> str:
    """The input in one line."""
    length = duration(result.samples / result.fs)
    if result.kind == BEAT_TIMES:
        return f"{kind_named(result.kind).title}, {length}"
    method = "" if result.method == "default" else f", method {result.method}"
    channels = ", ".join(result.channels)
    return plain(f"{kind_named(result.kind).title}, {length} at {result.fs:.5g} Hz, from {channels}{method}")


def rhythm(state: Atrial | Episode) -> str:
    return RHYTHMS["fibrillation" if state.fibrillation else state.activity]


def has_heart(result: Result) -> bool:
    """An EMG's analysis does not look for the heart's rate, so there is none to call unknown."""
    return kind_named(result.kind).shows_heart or len(result.beats_s) > 0


def findings(result: Result) -> Iterator[Finding]:
    if has_heart(result):
        yield Finding("Heart rate", quantity(result.heart_rate_bpm, "bpm", 1), _count(len(result.beats_s), "beat"))
    if result.kind != "motion":
        yield _breathing(result)
    if result.breath_phases:
        yield _phases(result.breath_phases)
    if result.breathing_channel:
        yield _agreement(result.breathing_channel)
    if result.apnea != Apnea():
        yield _apnea(result.apnea)
    yield _usable(result)
    if result.kind == "ecg" or result.hrv.sdnn_ms is not None:
        yield _variability(result.hrv)
    if result.ectopy:
        yield _ectopy(result.ectopy)
    if result.irregular:
        seconds = sum(span.end_s - span.start_s for span in result.irregular)
        yield Finding("Irregular rhythm", duration(seconds), "as the device judged it")
    if result.atrial:
        yield _atrial(result.atrial, result.device is not None)
    if result.bursts is not None:
        yield _bursts(result.bursts)
    for lead in result.lead_bursts or ():
        yield _bursts(lead.bursts, f"Bursts in {plain(lead.channel)}", lead.quality)
    if result.kind not in ("ecg", "motion", BEAT_TIMES):
        yield Finding("Quality", UNKNOWN if result.quality is None else f"{result.quality:.2f} of 1")
    if result.motion:
        yield steps(result.motion)
    if result.stage_events is not None:
        yield _stage_events(result.stage_events)
    if result.device:
        yield check(result.device)
    if result.link:
        yield _link(result.link)


def remarks(result: Result) -> list[str]:
    """The notes, but for the one about values that these lines never show."""
    return [plain(with_flags(note)) for note in result.notes if not note.startswith(NOT_APPLICABLE)]


def steps(motion: Motion) -> Finding:
    return Finding("Steps", f"{motion.steps:,}", f"latest activity: {motion.activity or UNKNOWN}")


def _stage_events(found: Sequence[StageEvent]) -> Finding:
    counts = Counter(event.name for event in found)
    detail = ", ".join(f"{plain(name)}: {count:,}" for name, count in counts.items())
    return Finding("Own stages", counted(len(found), "event"), detail)


def check(device: Device) -> Finding:
    runtime = plain(device.runtime)
    verdict = {True: "matches the host", False: "DIFFERS from the host", None: "not checked"}[device.matches_host]
    return Finding(
        "Device",
        verdict,
        _join(
            device.matches_host is not None and f"compared bit for bit on {share(device.checked_share)} of the samples",
            f"firmware on {runtime}",
            device.samples_missed > 0 and f"{counted(device.samples_missed, 'sample')} missed",
            device.busy_percent is not None and f"{device.busy_percent:.1f}% busy",
            device.free_bytes is not None and f"at least {device.free_bytes // 1024} kB free",
            device.battery_percent is not None and f"battery {device.battery_percent}%",
        ),
    )


def _breathing(result: Result) -> Finding:
    unseen_s = sum(stretch.end_s - stretch.start_s for stretch in result.breathing_unusable)
    pauses = len(result.breathing_pauses)
    source = len(result.breaths_s) > 0 and result.breathing_source
    detail = _join(
        _count(len(result.breaths_s), "breath"),
        _count(pauses, "pause"),
        source and f"from {plain(source)}",
        source and unseen_s >= _NOTABLE_S and f"{duration(unseen_s)} unseen",
    )
    return Finding("Breathing rate", quantity(result.breathing_rate_bpm, "/min", 1), detail)


def _phases(phases: Phases) -> Finding:
    out = f"out {quantity(phases.expiration_s, 's', 2)}, medians"
    return Finding("Breath in", quantity(phases.inspiration_s, "s", 2), out)


def _agreement(other: BreathingChannel) -> Finding:
    detail = _join(
        other.mean_difference_bpm is not None and f"the derived rate differs by {other.mean_difference_bpm:.1f} /min",
        other.within_2_share is not None
        and f"within 2 in {share(other.within_2_share)} of {other.minutes_compared:,} min",
        other.correlation is not None and f"waves correlate by {other.correlation:.2f}",
    )
    fallback = "it shows no breathing" if other.breathing_rate_bpm is None else "no minute has both rates"
    return Finding(
        f"Breathing in {plain(other.channel)}", quantity(other.breathing_rate_bpm, "/min", 1), detail or fallback
    )


def _apnea(apnea: Apnea) -> Finding:
    pauses = apnea.pauses_per_hour is not None and f"{apnea.pauses_per_hour:.1f} pauses an hour"
    return Finding(
        "Apnea screen", quantity(apnea.minutes_per_hour, "min an hour"), _join(pauses, "for sleep only", "no diagnosis")
    )


def _usable(result: Result) -> Finding:
    lost_s: Counter[str] = Counter()
    for stretch in result.unusable:
        lost_s.update({stretch.reason: stretch.end_s - stretch.start_s})
    usable = share(result.usable_share) if result.samples else UNKNOWN
    return Finding("Usable", usable, _join(*(f"{duration(s)} {plain(why)}" for why, s in lost_s.most_common())))


def _variability(hrv: Hrv) -> Finding:
    if all(value is None for value in (hrv.sdnn_ms, hrv.rmssd_ms, hrv.lf_ms2, hrv.hf_ms2)):
        return Finding("Variability", UNKNOWN)
    rest = f"RMSSD {quantity(hrv.rmssd_ms, 'ms')}, LF {quantity(hrv.lf_ms2, 'ms²')}, HF {quantity(hrv.hf_ms2, 'ms²')}"
    return Finding("Variability", f"SDNN {quantity(hrv.sdnn_ms, 'ms')}", f"{rest}, {share(hrv.nn_share)} NN")


def _ectopy(ectopy: Ectopy) -> Finding:
    counts = {"N": ectopy.n_count, "S": ectopy.s_count, "V": ectopy.v_count, "Q": ectopy.q_count}
    detail = _join(
        *(count > 0 and f"{count:,} {name}" for name, count in counts.items()),
        _count(ectopy.s_couplets, "S couplet"),
        _count(ectopy.s_runs, "S run"),
        _count(ectopy.v_couplets, "V couplet"),
        _count(ectopy.v_runs, "V run"),
        ectopy.longest_interval_s is not None and f"longest interval {ectopy.longest_interval_s:.2f} s",
    )
    return Finding("Ectopic beats", UNKNOWN if ectopy.ectopic_share is None else share(ectopy.ectopic_share), detail)


def _atrial(atrial: Atrial, on_device: bool) -> Finding:
    others = dict.fromkeys(rhythm(e) for e in atrial.episodes if rhythm(e) not in (rhythm(atrial), UNKNOWN))
    return Finding(
        "Atrial activity",
        rhythm(atrial),
        _join(
            atrial.pr_ms is not None and f"PR {quantity(atrial.pr_ms, 'ms')}",
            atrial.flutter_period_ms is not None and f"flutter period {quantity(atrial.flutter_period_ms, 'ms')}",
            bool(others) and f"at times: {', '.join(others)}",
            on_device and "the device tests only for flutter",
        ),
    )


def _bursts(bursts: Sequence[Burst], label: str = "Bursts", quality: float | None = None) -> Finding:
    leads_s = [burst.flow_lead_s for burst in bursts if burst.flow_lead_s is not None]
    detail = _join(
        bool(bursts) and f"median length {median(burst.duration_s for burst in bursts):.2f} s",
        bool(leads_s) and f"median lead on the flow {1000 * median(leads_s):.0f} ms",
        bool(bursts) and quality is not None and f"quality {quality:.2f}",
    )
    return Finding(label, f"{len(bursts):,}", detail)


def _link(link: Link) -> Finding:
    received = f"{share(link.samples_received / link.samples_sent)} received" if link.samples_sent else UNKNOWN
    frames = frame_errors(link.frames_resent, link.frames_corrupt)
    return Finding("Link", received, f"{frames}, {counted(len(link.gaps), 'gap')}")


def _count(count: int, noun: str) -> str:
    return counted(count, noun) if count else ""


def _join(*parts: str | bool | None) -> str:
    return ", ".join(part for part in parts if isinstance(part, str) and part)
