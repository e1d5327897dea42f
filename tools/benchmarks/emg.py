"""The timing of EMG bursts, their count on real records, the cancellers, and what the host and the device spend."""

import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage, signal
from scipy.special import softmax

import sternum
from sternum import Recording
from sternum.channels import of_kind
from sternum.emg import mains, published
from sternum.emg.frames import frame_means
from sternum.evaluation.emg import Score, count_breaths, score, spans_s
from sternum.evaluation.subjects import as_recording
from sternum.model.arrays import Floats, Ints
from sternum.signal import kernels
from sternum_dsp.counts import ADC_MID
from sternum_dsp.emg import activity, band, heart
from sternum_dsp.emg import mains as integer_mains
from sternum_dsp.events import BURST
from sternum_dsp.pipelines import emg as pipeline
from sternum_dsp.pipelines.emg import RATE_HZ
from sternum_fw.profiles import PROFILES
from sternum_sim.adc import Adc
from sternum_sim.front_end import condition
from sternum_sim.subject import Subject
from sternum_sim.subject.emg import PEAK_UV, synthesize
from tools.benchmarks import DATA, best_seconds, print_table

SUBJECTS = 12
SECONDS = 60
ADC_SEEDS = 100
TICK_SAMPLES = 8
HARMONICS = (3, 5, 7)
SETTLING_S = 5  # left out of the cancellers' figures


def with_real_ecg(seconds: float, seed: int, data: Path = DATA, **options: Any) -> Subject:
    """The synthetic QRS is smooth, and hardly reaches the muscle's band. A real one does, and no two are alike."""
    subject = synthesize(seconds, seed=seed, ecg_size=0, **options)
    recording = sternum.read(sorted((data / "ludb").glob("*.hea"))[seed])
    lead = signal.resample_poly(signal.detrend(recording.signals[:, 1]), round(subject.fs), round(recording.fs))
    lead = np.resize(lead * signal.windows.tukey(len(lead), 0.02), len(subject.signals))
    return replace(subject, signals=subject.signals + np.outer(5 * PEAK_UV * lead / np.abs(lead).max(), [1, 0]))


CASES: dict[str, Callable[..., Subject]] = {
    "20 dB": partial(synthesize, ecg_size=0),
    "20 dB, mains at 50.2 Hz": partial(synthesize, ecg_size=0, mains_hz=50.2),
    "10 dB, baseline in the bursts' band": partial(synthesize, ecg_size=0, snr_db=10),
    "10 dB, white baseline": partial(synthesize, ecg_size=0, snr_db=10, white_share=1),
    "20 dB, synthetic ECG × 5": partial(synthesize, ecg_size=5),
    "20 dB, real ECG × 5": with_real_ecg,
    "20 dB, ramp from zero": partial(synthesize, ecg_size=0, onset_step=0),
}


def on_host(recording: Recording, method: str = "default", flow: bool = True) -> Floats:
    return spans_s(sternum.analyze(recording if flow else recording.pick([0]), kind="emg", method=method))


def digitize(recording: Recording, seed: int = 0) -> Ints:
    """The first channel, as the simulated board samples it."""
    analog = condition(recording.signals[:, :1], recording.fs, "emg").counts[:, 0]
    codes = Adc().convert(analog, PROFILES["emg"].oversampling, np.random.default_rng(seed))
    return np.rint(codes.mean(axis=1)).astype(int) - ADC_MID


def on_device(recording: Recording, adc_seed: int = 0) -> Floats:
    marks = kernels.select(kernels.run(pipeline.stages(1, "default"), digitize(recording, adc_seed))[1], BURST)
    return np.column_stack([marks["at"] - marks["onset_age"], marks["at"] - marks["cessation_age"]]) / RATE_HZ


def by_resurfemg(recording: Recording) -> Floats:
    """The library's steps at their defaults, but for a high-pass at 80 Hz: at 20 Hz it keeps all the movement."""
    from resurfemg.postprocessing import baseline, event_detection
    from resurfemg.preprocessing import ecg_removal, envelope, filtering

    raw, fs = recording.signals[:, 0].astype(np.float64), round(recording.fs)
    muscle = filtering.emg_bandpass_butter(raw, 80, 500, fs)
    muscle = ecg_removal.gating(muscle, ecg_removal.detect_ecg_peaks(raw, fs), fs // 10)
    rms = envelope.full_rolling_rms(muscle, fs // 4)
    rest = baseline.moving_baseline(rms, int(7.5 * fs), fs // 5)
    peaks = event_detection.detect_emg_breaths(rms, rest, min_peak_width_s=fs // 5)
    return np.column_stack(event_detection.onoffpeak_baseline_crossing(rms, rest, peaks)[:2]) / fs


def by_neurokit(recording: Recording) -> Floats:
    """The steps and the threshold of `emg_process`, without the slow table that it fills afterwards."""
    import neurokit2

    fs = round(recording.fs)
    amplitude = neurokit2.emg_amplitude(neurokit2.emg_clean(recording.signals[:, 0], fs))
    active, resting = (
        neurokit2.events_find(amplitude, threshold=amplitude.std() / 10, threshold_keep=side, duration_min=fs // 20)
        for side in ("above", "below")
    )
    spans = np.column_stack([active["onset"], active["onset"] + active["duration"]])
    return spans[np.isin(spans[:, 0], resting["onset"] + resting["duration"]) & (spans[:, 1] < len(amplitude))] / fs


METHODS: dict[str, Callable[[Recording], Floats]] = {
    "default, with flow": on_host,
    "default, no flow": partial(on_host, flow=False),
    "device": on_device,
    "published, with flow": partial(on_host, method="published"),
}
PEERS: dict[str, Callable[[Recording], Floats]] = {"ReSurfEMG": by_resurfemg, "NeuroKit2": by_neurokit}


def timing(subjects: list[Subject], find: Callable[[Recording], Floats]) -> Score:
    return sum((score(subject.bursts_s[:, ::2], find(as_recording(subject))) for subject in subjects), Score())


def cancel_on_device(counts: Floats, nominal_hz: float) -> Floats:
    stages = [(integer_mains.cancel_mains, integer_mains.new_state())]
    return kernels.run(stages, np.rint(band.SCALE * counts).astype(int))[0] / band.SCALE


# Only the published one is told the nominal frequency.
CANCELLERS: dict[str, Callable[[Floats, float], Floats]] = {
    "default": lambda counts, _: mains.cancel(counts, RATE_HZ),
    "device": cancel_on_device,
    "published": lambda counts, nominal_hz: published.cancel(counts, RATE_HZ, nominal_hz),
}


def attenuations_db(canceller: str, first_hz: float, last_hz: float, seconds: float = 30) -> Floats:
    """Of each harmonic: all the power within 2 Hz of it, so that a canceller's own wobble and the noise count too."""
    rng = np.random.default_rng(0)
    turns = np.cumsum(np.linspace(first_hz, last_hz, round(seconds * RATE_HZ))) / RATE_HZ
    counts = rng.normal(0, 10, len(turns))
    for harmonic in HARMONICS:
        counts += 200 * np.sin(2 * np.pi * (harmonic * turns + rng.random()))
    both = np.array([counts, CANCELLERS[canceller](counts, round(first_hz, -1))])
    frequencies_hz, power = signal.periodogram(both[:, SETTLING_S * RATE_HZ :], RATE_HZ, "hann")
    before, after = power @ (np.abs(frequencies_hz[:, None] - np.multiply(HARMONICS, (first_hz + last_hz) / 2)) < 2)
    return 10 * np.log10(before / after)


def contestants(make: Callable[..., Subject]) -> Iterator[tuple[str, Score]]:
    """The peers cancel no harmonics, and would drown in them. They get the same subjects without the mains."""
    for methods, options, remark in ((METHODS, {}, ""), (PEERS, {"mains_size": 0}, ", spared the mains")):
        subjects = [make(SECONDS, seed=seed, **options) for seed in range(SUBJECTS)]
        for name, find in methods.items():
            yield name + remark, timing(subjects, find)


def print_timing() -> None:
    rows: list[list[Any]] = []
    for case, make in CASES.items():
        for name, scored in contestants(make):
            counts = scored.counts
            rows.append([case, name, counts.found, counts.missed, counts.false, *scored.mean_errors_ms().values()])
    head = ["Signal", "Method", "Found", "Missed", "False", "Onset, ms", "Cessation, ms"]
    print_table("EMG timing, mean absolute error (synthetic bursts, with mains and movement)", head, rows)


def told_onset_errors_ms(subject: Subject, peak_told: bool) -> list[float]:
    """What an estimator gets from the device's bands when told the rest, the bursts' shape and each cessation.

    It takes the median of the posterior, which has the least absolute error. Unless told, it fits each burst's peak.
    """
    cleaned = kernels.run(pipeline.stages(1, "default")[:3], digitize(as_recording(subject)))[0][heart.DELAY :]
    poles = ([4096, -feedback, activity.DAMPING] for feedback in activity.FEEDBACKS)
    bands = np.array([frame_means(signal.lfilter([1.0, 0, -1], each, cleaned) ** 2, TICK_SAMPLES) for each in poles])
    times_s = ((np.arange(bands.shape[1]) + 0.5) * TICK_SAMPLES - 2 * band.DELAY) / RATE_HZ

    def shape(onsets_s: Floats, cessation_s: float) -> Floats:
        along = (times_s - onsets_s[:, None]) / (cessation_s - onsets_s[:, None])
        return ((along > 0) & (along < 1)) * (0.25 + 0.75 * along) ** 2

    truth = sum(shape(burst_s[:1], burst_s[2])[0] for burst_s in subject.bursts_s)
    resting = (ndimage.maximum_filter1d(truth, 50) == 0) & (times_s > 1) & (times_s < times_s[-1] - 1)
    power = (bands / bands[:, resting].mean(axis=1, keepdims=True)).mean(axis=0)
    independent = 2 / (8 * frame_means(power[resting], 8).var())  # samples in a tick
    errors_ms = []
    for onset_s, _, cessation_s in subject.bursts_s:
        onsets_s = onset_s + np.arange(-0.3, 0.3, 0.004)
        near = (times_s > onsets_s[0]) & (times_s < cessation_s)
        shapes = shape(onsets_s, cessation_s)[:, near]
        fitted = ((shapes > 0) @ (power[near] - 1) / shapes.sum(axis=1))[:, None]
        variances = 1 + shapes * ((power - 1)[truth > 0].sum() / np.sum(truth) if peak_told else fitted)
        chances = softmax(-independent / 2 * (power[near] / variances + np.log(variances)).sum(axis=1))
        errors_ms.append(1000 * abs(float(np.interp(0.5, np.cumsum(chances) - chances / 2, onsets_s)) - onset_s))
    return errors_ms


def print_limit() -> None:
    subjects = [CASES["10 dB, baseline in the bursts' band"](SECONDS, seed=seed) for seed in range(SUBJECTS)]
    rows = [
        [name, float(np.concatenate([told_onset_errors_ms(subject, peak_told) for subject in subjects]).mean())]
        for name, peak_told in (("the rest, the shape and the cessation", False), ("those, and the peak's size", True))
    ]
    print_table("The limit of the device's onsets at 10 dB (synthetic)", ["An estimator is told", "Onset, ms"], rows)


def print_noise() -> None:
    noise = contestants(partial(synthesize, burst_size=0))
    ecg = contestants(partial(with_real_ecg, burst_size=0, snr_db=30))
    rows = [[name, one.counts.false, other.counts.false] for (name, one), (_, other) in zip(noise, ecg, strict=True)]
    head = ["Method", "Noise, mains, movement and synthetic ECG", "Less noise, and a real ECG"]
    print_table(f"EMG bursts in {SUBJECTS * SECONDS} s without any", head, rows)


def print_counts() -> None:
    rows = []
    for header in sorted((DATA / "resurfemg").glob("*.hea")):
        recording = sternum.read(header)
        for name, find in (METHODS | PEERS).items():
            counts = count_breaths(recording.pick(of_kind(recording, "flow")), find(recording))
            rows.append([header.stem, name, counts.found, counts.missed, counts.false])
    print_table("EMG bursts against the flow's breaths (real)", ["Record", "Method", "Found", "Missed", "False"], rows)


def print_adc_seeds() -> None:
    recording = sternum.read(DATA / "resurfemg" / "diaphragm")
    flow = recording.pick(of_kind(recording, "flow"))
    counts = [count_breaths(flow, on_device(recording, seed)) for seed in range(ADC_SEEDS)]
    found = [each.found for each in counts]
    rows = [[min(found), float(np.mean(found)), max(found), sum(each.false for each in counts)]]
    title = f"The device on the diaphragm's 38 breaths, over {ADC_SEEDS} draws of the ADC's error (real, tuned on)"
    print_table(title, ["Fewest found", "Mean", "Most", "False, in all"], rows)


def print_cancellers() -> None:
    rows = [
        [f"{first:g}" if first == last else f"{first:g} to {last:g}"]
        + [" / ".join(f"{db:.0f}" for db in attenuations_db(name, first, last)) for name in CANCELLERS]
        for first, last in ((50, 50), (60, 60), (50.2, 50.2), (59.8, 59.8), (49.9, 50.1))
    ]
    print_table("Mains harmonics 3 / 5 / 7, dB removed (synthetic)", ["Mains, Hz", *CANCELLERS], rows)


def emg_process_s(recording: Recording) -> float:
    """Once only: it is slow."""
    import neurokit2

    start_s = time.process_time()
    neurokit2.emg_process(recording.signals[:, 0], round(recording.fs))
    return time.process_time() - start_s


def print_costs() -> None:
    recording = sternum.read(DATA / "resurfemg" / "intercostal")
    methods = {name: find for name, find in (METHODS | PEERS).items() if name != "device"}
    times_s = {name: best_seconds(partial(find, recording), 3) for name, find in methods.items()}
    times_s["NeuroKit2, all of `emg_process`"] = emg_process_s(recording)
    rows = [[name, time_s / times_s["default, with flow"]] for name, time_s in times_s.items()]
    print_table("EMG analysis time, over the default's (real)", ["Method", "Time"], rows)


def main() -> None:
    warnings.simplefilter("ignore")  # the peers' own
    print_timing()
    print_limit()
    print_noise()
    print_counts()
    print_adc_seeds()
    print_cancellers()
    print_costs()


if __name__ == "__main__":
    main()
