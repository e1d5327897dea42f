"""What an analysis found. Times are seconds from the start of the input, and an unknown value is None."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from sternum.model.arrays import Classes, Flags, Floats, nothing
from sternum.model.on_demand import on_demand_fields
from sternum.model.recording import Recording, Stretch

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

# What the atria do.
FLUTTER = "flutter"
COUPLED = "coupled"
UNCOUPLED = "uncoupled"
NONE = "none"

# What the wearer does.
STILL = "still"
MOVING = "moving"  # without steps
SLOW_WALK = "slow walk"
FAST_WALK = "fast walk"  # or a run

NOT_APPLICABLE = "Not measured in such a signal: "  # opens a note that views for people leave out
SYNTHETIC = "The signal comes from the synthetic subject, not from a person."  # a note
NO_WINDOWS = "No windows: "  # opens the note that says why none of those asked for exist

_DIGITS = 12  # significant ones, of a number in JSON
_POWERS_OF_TEN = np.array([10**power for power in range(23)], float)  # all that are exact
_MANY_NUMBERS = 32  # from which rounding them together is quicker
_NOT_IN_JSON = {"json": False}
_LEFT_OUT_IF_NONE = frozenset(
    {"motion", "device", "link", "stage_events", "breath_phases", "breathing_channel", "lead_bursts"}
    | {"from_s", "irregular"}
)


@dataclass(frozen=True)
class Span:
    """A span of time.

    Attributes:
        start_s: Its start.
        end_s: Its end.
    """

    start_s: float
    end_s: float


@dataclass(frozen=True)
class Minute:
    """The figures of one whole minute.

    Attributes:
        start_s: Its start.
        heart_rate_bpm: 60 / the mean interval between its beats.
        breathing_rate_bpm: 60 / the mean interval between its breaths.
        breathing_quality: From 0 for noise to 1. At 0.3 or less, take the rate as a hint.
        apnea: The verdict of [the apnea screen](docs/methods/apnea.md).
        steps: Those counted in it, given an accelerometer.
        activity: What took most of it, named as in `Motion`.
    """

    start_s: float
    heart_rate_bpm: float | None
    breathing_rate_bpm: float | None
    breathing_quality: float | None
    apnea: bool | None = None
    steps: int | None = None
    activity: str | None = None


@dataclass(frozen=True, eq=False)
class Curve:
    """Values over time or over frequency.

    Attributes:
        x: The times in seconds, or the frequencies in Hz.
        y: The value at each.
    """

    x: Floats
    y: Floats


@dataclass(frozen=True)
class Hrv:
    """Heart rate variability, from the normal-to-normal (NN) intervals.

    Each measure needs [enough of them](docs/methods/variability.md#measures).

    Attributes:
        nn_count: The number of NN intervals.
        nn_share: Their share of all intervals, from 0 to 1.
        mean_nn_ms: Their mean.
        sdnn_ms: Their standard deviation.
        rmssd_ms: The root mean square of successive differences.
        pnn50_percent: The share of successive differences above 50 ms.
        triangular_index: Their number, over the height of their histogram.
        vlf_ms2: The power at very low frequencies.
        lf_ms2: The power at low frequencies.
        hf_ms2: The power at high frequencies.
        lf_hf: The ratio of those two.
        sd1_ms: The width of the Poincaré plot.
        sd2_ms: Its length.
        sample_entropy: The sample entropy.
        dfa_alpha1: The short-term exponent of detrended fluctuation analysis.
        spectrum: The power density, in ms²/Hz.
        why_unknown: Why measures are None, as the notes give it.
    """

    sdnn_ms: float | None = None
    rmssd_ms: float | None = None
    lf_ms2: float | None = None
    hf_ms2: float | None = None
    spectrum: Curve | None = field(default=None, repr=False, metadata=_NOT_IN_JSON)
    why_unknown: str = field(default="", metadata=_NOT_IN_JSON)
    nn_count: int = 0
    nn_share: float = 0.0
    mean_nn_ms: float | None = None
    pnn50_percent: float | None = None
    triangular_index: float | None = None
    vlf_ms2: float | None = None
    lf_hf: float | None = None
    sd1_ms: float | None = None
    sd2_ms: float | None = None
    sample_entropy: float | None = None
    dfa_alpha1: float | None = None


@dataclass(frozen=True)
class EctopicRun:
    """Two or more S beats, or V beats, in a row.

    Attributes:
        start_s: The first beat.
        end_s: The last beat.
        beat_class: `S` or `V`.
        count: The number of beats.
    """

    start_s: float
    end_s: float
    beat_class: str
    count: int


@dataclass(frozen=True)
class Ectopy:
    """The beats of [each class](docs/methods/classes.md), counted.

    Attributes:
        n_count: Normal beats.
        s_count: Supraventricular beats.
        v_count: Ventricular beats.
        q_count: Beats of unknown class.
        ectopic_share: S and V beats as a share of all, or None if no beat could be classified.
        s_couplets: How often two S beats came in a row.
        s_runs: How often three or more did.
        v_couplets: How often two V beats came in a row.
        v_runs: How often three or more did.
        longest_interval_s: The longest interval that touches no unusable stretch.
        longest_interval_start_s: Its start.
        runs: Each couplet and run.
    """

    n_count: int
    s_count: int
    v_count: int
    q_count: int
    ectopic_share: float | None
    s_couplets: int
    s_runs: int
    v_couplets: int
    v_runs: int
    longest_interval_s: float | None
    longest_interval_start_s: float | None
    runs: Sequence[EctopicRun]


@dataclass(frozen=True, eq=False)
class BeatShape:
    """Beats of one class that look alike.

    Attributes:
        beat_class: Their class.
        count: Their number.
        example_s: The time of one of them.
        mean: Their mean less the baseline, as samples × channels, in the channels' units.
        times_s: The time of each of its samples, from the beat's mark.
    """

    beat_class: str
    count: int
    example_s: float
    times_s: Floats = field(metadata=_NOT_IN_JSON)
    mean: Floats = field(metadata=_NOT_IN_JSON)


@dataclass(frozen=True)
class Window:
    """The figures of [a window or an event](docs/studies.md#windows-and-events).

    Attributes:
        start_s: Its start.
        end_s: Its end.
        label: An event's label.
        usable_share: The share of it that can be trusted, from 0 to 1.
        heart_rate_bpm: Its heart rate.
        breathing_rate_bpm: Its breathing rate.
        hrv: The variability of the intervals that lie wholly inside it.
        steps: Those counted in it, given an accelerometer.
        activity: What took most of it, named as in `Motion`.
        notes: Why values are None.
    """

    start_s: float
    end_s: float
    label: str | None
    usable_share: float | None
    heart_rate_bpm: float | None
    breathing_rate_bpm: float | None
    hrv: Hrv
    notes: Sequence[str]
    steps: int | None = None
    activity: str | None = None


@dataclass(frozen=True)
class Episode:
    """A span of time with one atrial rhythm.

    Attributes:
        start_s: Its start.
        end_s: Its end.
        activity: As in `Atrial`.
        fibrillation: As in `Atrial`.
    """

    start_s: float
    end_s: float
    activity: str | None
    fibrillation: bool | None


@dataclass(frozen=True, eq=False)
class Atrial:
    """[What the atria do in an ECG](docs/methods/atrial.md).

    Attributes:
        activity: `coupled` (one P wave before each beat), `uncoupled` (P waves that the beats do not follow one for
            one), `flutter`, or `none`.
        fibrillation: Whether the rhythm looks like atrial fibrillation.
        episodes: The same two verdicts over time.
        p_waves_s: The peak of each P wave.
        p_onsets_s: The onset of each, or NaN.
        p_ends_s: The end of each, or NaN.
        p_conducted_s: The onset of the QRS complex that each leads to, or NaN.
        pr_ms: The median PR interval where the P waves are coupled.
        beat_pr_ms: The PR interval of each of the result's beats, or NaN.
        flutter_period_ms: The period of the flutter waves.
        flutter_waves_s: The time of each.
        why_unknown: Why there is no verdict, as the notes give it.
    """

    activity: str | None = None
    fibrillation: bool | None = None
    p_waves_s: Floats = field(default_factory=nothing, repr=False)
    pr_ms: float | None = None
    flutter_period_ms: float | None = None
    episodes: Sequence[Episode] = ()
    why_unknown: str = field(default="", metadata=_NOT_IN_JSON)
    p_onsets_s: Floats = field(default_factory=nothing, repr=False)
    p_ends_s: Floats = field(default_factory=nothing, repr=False)
    p_conducted_s: Floats = field(default_factory=nothing, repr=False, metadata=_NOT_IN_JSON)
    flutter_waves_s: Floats = field(default_factory=nothing, repr=False)
    beat_pr_ms: Floats = field(default_factory=nothing, repr=False)


@dataclass(frozen=True)
class Burst:
    """One burst of a breathing muscle.

    Attributes:
        onset_s: Its start.
        peak_s: The top of its smoothed amplitude.
        cessation_s: Its end.
        duration_s: From onset to cessation.
        area: The area under the envelope, resting level included, in the signal's unit times seconds.
        flow_lead_s: How long the onset comes before the breath in. None without airflow, or if the burst moved no air.
    """

    onset_s: float
    peak_s: float
    cessation_s: float
    duration_s: float
    area: float | None
    flow_lead_s: float | None


@on_demand_fields("envelope")
@dataclass(frozen=True, eq=False)
class LeadBursts:
    """What one of several EMG leads shows alone.

    Attributes:
        channel: The lead's name.
        bursts: Its bursts.
        quality: As in `Result`.
        notes: Warnings about this lead.
        envelope: As in `Result`.
    """

    channel: str
    bursts: Sequence[Burst]
    quality: float | None
    notes: Sequence[str]
    envelope: Floats | None = field(default=None, metadata=_NOT_IN_JSON)


@dataclass(frozen=True)
class Apnea:
    """[The apnea screen](docs/methods/apnea.md). It is no diagnosis, and no apnea-hypopnea index.

    Attributes:
        minutes_per_hour: Minutes with apnea, for each hour that has a verdict.
        pauses_per_hour: Pauses, for each hour of breathing that is clear enough to show one.
    """

    minutes_per_hour: float | None = None
    pauses_per_hour: float | None = None


@dataclass(frozen=True, eq=False)
class Phases:
    """How long the breaths in and out take.

    Attributes:
        inspiration_s: The median time in.
        expiration_s: The median time out.
        inspirations_s: The time in of each of the result's breaths.
        expirations_s: The time out of each, until the next breath in. NaN before a pause.
    """

    inspiration_s: float | None
    expiration_s: float | None
    inspirations_s: Floats
    expirations_s: Floats


@on_demand_fields("waveform")
@dataclass(frozen=True, eq=False)
class BreathingChannel:
    """A breathing channel beside an ECG or a cushion, and how well the derived breathing agrees with it.

    Attributes:
        channel: Its name.
        breaths_s: Its breaths.
        breathing_rate_bpm: Its rate.
        minute_rates_bpm: Its rate in each whole minute, or NaN.
        pauses: Its pauses.
        waveform: Its breathing wave, at the recording's rate.
        minutes_compared: The number of whole minutes in which both have a rate.
        mean_difference_bpm: The mean absolute difference of those rates.
        within_2_share: The share of those minutes in which they differ by at most 2.
        correlation: That of the two waves from 0.05 to 0.7 Hz, at either sign and the best lag within 2 s.
    """

    channel: str
    breaths_s: Floats
    breathing_rate_bpm: float | None
    pauses: Sequence[Span]
    minutes_compared: int
    mean_difference_bpm: float | None
    within_2_share: float | None
    correlation: float | None
    minute_rates_bpm: Floats
    waveform: Floats | None = field(metadata=_NOT_IN_JSON)


@dataclass(frozen=True)
class Device:
    """The device that computed a result.

    Attributes:
        runtime: What ran the firmware, such as `micropython 1.29.0`.
        matches_host: Whether the host got the same bits for all that it could check. None if it could check nothing.
        checked_share: The share of the samples that it checked.
        samples_missed: Samples lost on the device itself, to missed ticks or a full buffer.
        busy_percent: The share of the processor's time in use. Only the emulated RP2040 can tell.
        free_bytes: The least free heap, likewise.
        battery_percent: The latest level, if a battery is measured.
        log: [What its log was last doing](docs/storage.md#faults), such as `logging` or `card full`, if it keeps one.
    """

    runtime: str
    matches_host: bool | None
    checked_share: float
    samples_missed: int
    busy_percent: float | None = None
    free_bytes: int | None = None
    battery_percent: int | None = None
    log: str | None = None


@dataclass(frozen=True)
class Link:
    """How the link from the device fared.

    Attributes:
        samples_sent: Samples that the device sent.
        samples_received: Those that arrived.
        frames_resent: Frames that were sent again.
        frames_corrupt: Frames that arrived damaged.
        gaps: What was lost for good.
    """

    samples_sent: int
    samples_received: int
    frames_resent: int
    frames_corrupt: int
    gaps: Sequence[Span]


@dataclass(frozen=True)
class Motion:
    """[Steps and activity](docs/methods/steps.md).

    Attributes:
        steps: All steps.
        activity: At the end: `still`, `moving` without steps, `slow walk`, or `fast walk`, which includes running.
    """

    steps: int
    activity: str | None


@dataclass(frozen=True)
class StageEvent:
    """An event from [a kernel of your own](docs/guides/kernel.md).

    Attributes:
        stage: The name of the kernel's file.
        name: The event's name.
        time_s: The time of the sample that it named.
        a: Its first value.
        b: Its second.
        c: Its third.
    """

    stage: str
    name: str
    time_s: float
    a: int
    b: int
    c: int


@on_demand_fields("breathing", "envelope")
@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `analyze`, `analyze_beats` or `simulate` found. Printed, it is a summary of a few lines.

    A field that does not apply to the kind of signal is None or empty.

    Attributes:
        file: The input's path.
        kind: The kind of signal, as `analyze` names it.
        method: The method that was used.
        fs: The sampling rate in Hz.
        samples: The number of samples analysed in each channel.
        channels: The names of the channels analysed.
        start_time: The clock at 0 s, where the file gives it.
        from_s: Where `samples` and the waveforms begin, if that is later than 0 s.
        notes: Warnings, and the reason for each unknown value.
        usable_share: The share of the input that can be trusted, from 0 to 1.
        unusable: The stretches that cannot be trusted.
        quality: From 0 to 1, for a cushion, an EMG or a breathing channel.
        minutes: The figures of each whole minute.
        windows: The figures of each window or event that was asked for.
        beats_s: The time of each beat.
        beat_classes: For each beat, `N` (normal), `S` (supraventricular), `V` (ventricular) or `Q` (unknown).
        heart_rate_bpm: 60 / the mean interval between beats, over the usable part, if that is [long
            enough](docs/methods/beats.md#when-there-is-enough-for-a-figure).
        hrv: Heart rate variability.
        nn_intervals: For each interval between beats, whether it is normal-to-normal.
        ectopy: An ECG's ectopic beats.
        beat_shapes: An ECG's shapes of beat, the commonest first.
        atrial: An ECG's atrial activity.
        average_beat: A cushion's mean beat, over seconds from its mark.
        breaths_s: The time of each breath.
        breathing_rate_bpm: 60 / the mean interval between breaths, as for the heart rate.
        breathing_source: What the breathing was derived from.
        breathing: The breathing wave at `fs`, in no unit, with NaN where it is unknown. It is made when first read, and
            takes 4 bytes a sample.
        breathing_unusable: Where no breathing could be seen, even if the heart could. An interval between breaths that
            touches such a stretch is not counted.
        breathing_pauses: [Pauses of 10 s or more](docs/methods/apnea.md#pauses).
        apnea: The apnea screen.
        breath_phases: A breathing channel's times in and out.
        breathing_channel: A breathing channel that lies beside an ECG or a cushion.
        spo2: The file's oxygen saturation in percent, once a second, with NaN where it is unknown.
        bursts: An EMG's bursts, from all leads together.
        lead_bursts: Those of each lead alone, if there are several.
        envelope: An EMG's envelope at `fs`. Beyond 2²² samples it is interpolated from 200 Hz.
        motion: Steps and activity, given an accelerometer.
        device: The device, if one computed the result.
        link: Its link.
        irregular: Where a wearable found [the rhythm irregular](docs/methods/classes.md#on-the-device), if it gave a
            verdict.
        stage_events: What your own kernels emitted on the device.

    Examples:
        >>> result = sternum.analyze("sternum-demo/synthetic-wearable.edf")
        >>> round(result.hrv.mean_nn_ms, -2), result.ectopy.v_count, len(result.minutes)
        (900.0, 0, 2)
        >>> print(result.hrv.vlf_ms2)
        None
        >>> [note for note in result.notes if "VLF" in note]
        ['... No VLF: it takes five minutes of mostly normal beats ...']
    """

    file: str | None
    kind: str
    method: str
    fs: float
    samples: int
    channels: Sequence[str]
    beats_s: Floats
    breaths_s: Floats
    heart_rate_bpm: float | None
    breathing_rate_bpm: float | None
    breathing_source: str | None
    minutes: Sequence[Minute]
    usable_share: float = field(default=math.nan, kw_only=True)
    unusable: Sequence[Stretch]
    breathing_pauses: Sequence[Span]
    notes: Sequence[str]
    breathing: Floats = field(metadata=_NOT_IN_JSON)
    hrv: Hrv = field(default_factory=Hrv)
    quality: float | None = None
    atrial: Atrial | None = None
    bursts: Sequence[Burst] | None = None
    motion: Motion | None = None
    device: Device | None = None
    link: Link | None = None
    average_beat: Curve | None = field(default=None, metadata=_NOT_IN_JSON)
    envelope: Floats | None = field(default=None, metadata=_NOT_IN_JSON)
    stage_events: Sequence[StageEvent] | None = None
    apnea: Apnea = field(default_factory=Apnea)
    breathing_unusable: Sequence[Stretch] = ()
    breath_phases: Phases | None = None
    breathing_channel: BreathingChannel | None = None
    spo2: Curve | None = field(default=None, metadata=_NOT_IN_JSON)
    lead_bursts: Sequence[LeadBursts] | None = None
    beat_classes: Classes = field(default_factory=lambda: np.empty(0, "U1"))
    ectopy: Ectopy | None = None
    irregular: Sequence[Span] | None = None
    beat_shapes: Sequence[BeatShape] = ()
    nn_intervals: Flags = field(default_factory=lambda: np.empty(0, bool), metadata=_NOT_IN_JSON)
    start_time: datetime | None = None
    from_s: float | None = None
    windows: Sequence[Window] = ()

    def __repr__(self) -> str:
        from sternum.views.terminal import brief

        return brief(self)

    def table(self, name: str = "summary") -> "DataFrame":
        """Give a part of the result as a table.

        Args:
            name: `"summary"`, `"windows"`, `"minutes"`, `"beats"`, `"breaths"`, or another of [the tables that the
                command writes](docs/reports.md#csv-tables).

        Returns:
            A pandas DataFrame. Clock times are timestamps, and an unknown number is NaN.

        Raises:
            SternumError: This result has no such table. The message lists those that it has.

        Examples:
            >>> result = sternum.analyze("sternum-demo/synthetic-wearable.edf", window_s=60)
            >>> result.table("windows")[["start_s", "end_s", "heart_rate_bpm"]].round()
               start_s  end_s  heart_rate_bpm
            0      0.0   60.0            70.0
            1     60.0  120.0            70.0
        """
        from sternum.views.dataframes import frame

        return frame(self, name)

    def plot(self, start_s: float | str | None = None, end_s: float | str | None = None) -> "Figure":
        """Draw a figure for print, 7 inches wide with 8-point text.

        Up to two minutes show the first three channels with their marks, and the breathing. A longer span shows the
        rates. For the samples, the result of a path reads its file again, and that of a `Recording` keeps the recording
        in memory.

        Args:
            start_s: Where to begin: seconds, or [a clock time](docs/studies.md#times). By default, at the start.
            end_s: Where to end. By default, at the end.

        Returns:
            A Matplotlib figure. `pyplot` does not know it, so use its own `savefig` and `axes`. The x values are
            seconds, whatever the ticks say.

        Raises:
            SternumError: The span lies outside the result, or the file has changed.

        Examples:
            >>> figure = sternum.analyze("sternum-demo/synthetic-wearable.edf").plot(start_s=60, end_s=70)
            >>> [axes.get_ylabel() for axes in figure.axes]
            ['ECG1 (mV)', 'Breathing (a.u.)']
            >>> figure.savefig("figure.pdf")
        """
        from sternum.views.paper import plot

        return plot(self, vars(self).get("_signal"), start_s, end_s)

    def _with_signal(self, signal: Callable[[], Recording]) -> Self:
        """Tells `plot` how to get the samples. It is no field, so that whatever copies the fields copies no signal."""
        vars(self)["_signal"] = signal
        return self

    def to_dict(self) -> dict[str, Any]:
        """Give the result in plain values.

        Returns:
            The object that the commands [print with `--json`](docs/commands.md#json).

        Examples:
            >>> plain = sternum.analyze_beats([0, 1, 2, 3, 4, 5]).to_dict()
            >>> plain["heart_rate_bpm"], plain["breathing_rate_bpm"], plain["beats_s"]
            (60.0, None, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0])
        """
        return members(self, keep_arrays=False)


def members(result: Result, keep_arrays: bool) -> dict[str, Any]:
    """Those of its JSON object."""
    plain = as_plain(result, keep_arrays)
    return {key: value for key, value in plain.items() if value is not None or key not in _LEFT_OUT_IF_NONE}


def as_json(result: Result, **changes: Any) -> str:
    """`to_dict` as text. Its arrays are made plain one at a time: a week's would take 150 MB together."""
    text = ""
    for part in _json_parts(members(result, keep_arrays=True) | changes):
        text += part  # in place, where a join would hold it all twice
    return text


def _json_parts(value: Any) -> Iterator[str]:
    if not (isinstance(value, dict) and any(isinstance(item, np.ndarray) for item in value.values())):
        yield json.dumps(value, allow_nan=False, default=as_plain)
        return
    for index, (key, item) in enumerate(value.items()):
        yield f"{', ' if index else '{'}{json.dumps(str(key))}: "
        yield from _json_parts(item)
    yield "}"


def as_plain(value: Any, keep_arrays: bool = False) -> Any:
    """Any part of a result, as it stands in JSON."""
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}") if math.isfinite(value) else None
    if value is None or type(value) in (str, bool, int):
        return value
    if is_dataclass(value):
        shown = (f.name for f in fields(value) if f.metadata.get("json", True))
        return {name: as_plain(getattr(value, name), keep_arrays) for name in shown}
    if isinstance(value, Mapping):
        return {key: as_plain(item, keep_arrays) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        if keep_arrays and value.ndim:
            return value
        numbers = value.ndim == 1 and value.dtype.kind == "f"
        return _plain_numbers(np.asarray(value)) if numbers else as_plain(value.tolist())
    if isinstance(value, list | tuple):
        return [as_plain(item, keep_arrays) for item in value]
    if isinstance(value, datetime):
        return value.isoformat()
    return value


def _plain_numbers(values: Floats) -> list[float | None]:
    """As `as_plain` gives each. A day has half a million, so a long array is rounded by arithmetic where it can be."""
    if len(values) < _MANY_NUMBERS:
        return [as_plain(value) for value in values.tolist()]
    with np.errstate(all="ignore"):
        decimals = _DIGITS - 1 - np.floor(np.log10(np.abs(values, dtype=np.float64)))
        scales = _POWERS_OF_TEN.take(decimals.astype(int), mode="clip")
        scaled = values * scales
        digits = np.rint(scaled)
        # The scale must be an exact number, and the product not so near a half that its own rounding matters.
        sure = (decimals >= 0) & (decimals < len(_POWERS_OF_TEN)) & (np.abs(scaled - digits) < 0.499)
        plain: list[float | None] = (digits / scales).tolist()
    for index, value in zip(np.flatnonzero(~sure).tolist(), values[~sure].tolist(), strict=True):
        plain[index] = as_plain(value)
    return plain
