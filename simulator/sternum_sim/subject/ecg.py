"""An ECG from a heart vector that breathing turns and shrinks."""

import numpy as np
from numpy.typing import NDArray

from sternum_sim.subject import Subject
from sternum_sim.subject.heart import Heart, Timing
from sternum_sim.subject.lungs import Lungs

# Each lead's view of the heart vector (left, down, forward).
LEADS = {
    "I": (1.0, 0.0, 0.0),
    "II": (0.5, 0.87, 0.0),
    "III": (-0.5, 0.87, 0.0),
    "aVR": (-0.75, -0.43, 0.0),
    "aVL": (0.75, -0.43, 0.0),
    "aVF": (0.0, 0.87, 0.0),
    "V1": (-0.5, 0.1, 0.9),
    "V2": (0.0, 0.1, 1.3),
    "V3": (0.6, 0.2, 1.1),
    "V4": (1.1, 0.3, 0.6),
    "V5": (1.2, 0.3, 0.2),
    "V6": (1.0, 0.3, -0.2),
}

# Waves as (delay after the R peak in s, width in s, vector in mV).
_P = (0.0, 0.022, (0.08, 0.12, 0.03))
_QRS = (
    (-0.026, 0.008, (-0.10, -0.06, 0.18)),
    (0.0, 0.010, (0.80, 0.90, -0.25)),
    (0.027, 0.009, (-0.15, -0.18, -0.45)),
)
_T_VECTOR = (0.22, 0.20, 0.12)
# A ventricular beat spreads through muscle: wide, tall, on another axis, and with its T wave opposed.
_VENTRICULAR_QRS = ((0.0, 0.026, (0.70, 1.50, -0.90)), (0.06, 0.022, (-0.20, -0.30, -0.30)))
_VENTRICULAR_T_VECTOR = (-0.25, -0.45, 0.30)
# Typical flutter: a sawtooth, downward in the inferior leads. Delays and widths are shares of its period.
_FLUTTER = ((0.0, 0.2, (0.02, -0.20, 0.05)), (0.3, 0.12, (0.0, 0.06, 0.07)))
_FIBRILLATION_HZ = 6.5
_FIBRILLATION_VECTOR = (0.02, 0.04, 0.05)  # the typical size of a wavelet along each axis


def synthesize(
    seconds: float = 60.0,
    fs: float = 250.0,
    *,
    seed: int = 0,
    leads: tuple[str, ...] = ("II",),
    heart: Heart | None = None,
    lungs: Lungs | None = None,
    amplitude_modulation: float = 0.05,
    t_wave_scale: float = 1.0,
    noise_mv: float = 0.01,
    wander_mv: float = 0.05,
) -> Subject:
    """Make a synthetic ECG whose beats and breaths are known.

    Args:
        seconds: Its length.
        fs: The sampling rate in Hz.
        seed: The same seed gives the same signal.
        leads: Any of the twelve standard leads.
        heart: A `Heart`. By default, sinus rhythm at 70 a minute.
        lungs: The `Lungs`. By default, 15 breaths a minute.
        amplitude_modulation: A full breath in shrinks the heart vector by this share, and turns it by as many radians.
        t_wave_scale: The T wave's size, against the usual one.
        noise_mv: The standard deviation of white noise.
        wander_mv: The size of the baseline's drift.

    Returns:
        A `Subject`, in mV.

    Examples:
        >>> from sternum_sim.subject.ecg import synthesize
        >>> from sternum_sim.subject.heart import Heart
        >>> subject = synthesize(30, heart=Heart(rate_bpm=90))
        >>> recording = sternum.Recording(subject.signals, subject.fs, subject.channels)
        >>> round(sternum.analyze(recording).heart_rate_bpm)
        90
    """
    heart, lungs = heart or Heart(), lungs or Lungs()
    lung_rng, heart_rng, noise_rng = np.random.default_rng(seed).spawn(3)
    breaths = lungs.breathe(seconds, lung_rng)
    timing = heart.beat(seconds, breaths, heart_rng)
    times_s = np.arange(round(seconds * fs)) / fs

    vector = np.zeros((len(times_s), 3))
    _add_waves(vector, fs, timing.p_waves_s, *_P)
    _add_beats(vector, fs, heart, timing, t_wave_scale)
    if heart.rhythm == "fibrillation":
        _add_fibrillation(vector, fs, heart_rng)
    if len(timing.flutter_waves_s):
        period_s = heart.flutter_period_s
        for delay, width, direction in _FLUTTER:
            _add_waves(vector, fs, timing.flutter_waves_s, delay * period_s, width * period_s, direction)

    volume = breaths.volume(times_s)
    signals = _modulate(vector, amplitude_modulation * volume) @ np.array([LEADS[lead] for lead in leads]).T
    signals += noise_mv * noise_rng.standard_normal(signals.shape)
    # Electrode drift: a random walk of levels, unrelated to breathing.
    knots_s = np.cumsum(noise_rng.uniform(2, 20, int(seconds / 2) + 2)) - 20
    for column in signals.T:
        column += wander_mv * np.interp(times_s, knots_s, noise_rng.standard_normal(len(knots_s)))
    p_waves_s = timing.p_waves_s[(timing.p_waves_s >= 0) & (timing.p_waves_s < seconds)]
    truth = (timing.beats_s, p_waves_s, breaths.peaks_s, volume)
    return Subject(
        signals, fs, leads, "mV", *truth, ventricular_beats_s=timing.ventricular_beats_s, pauses_s=breaths.pauses_s
    )


def _add_beats(vector: NDArray[np.float64], fs: float, heart: Heart, timing: Timing, t_wave_scale: float) -> None:
    interval_s = 60 / heart.rate_bpm
    if heart.rhythm != "sinus" and len(timing.beats_s) > 1:
        interval_s = float(np.diff(timing.beats_s).mean())
    shortening = np.sqrt(min(interval_s, 1.5))  # Bazett: the QT interval follows the root of R-R
    for beats_s, qrs, t_vector, t_width_s in (
        (np.setdiff1d(timing.beats_s, timing.ventricular_beats_s), _QRS, _T_VECTOR, 0.045),
        (timing.ventricular_beats_s, _VENTRICULAR_QRS, _VENTRICULAR_T_VECTOR, 0.06),
    ):
        for wave in qrs:
            _add_waves(vector, fs, beats_s, *wave)
        scaled = tuple(t_wave_scale * part for part in t_vector)
        _add_waves(vector, fs, beats_s, 0.28 * shortening, t_width_s * shortening, scaled)


def _add_fibrillation(vector: NDArray[np.float64], fs: float, rng: np.random.Generator) -> None:
    """Wavelets of uneven spacing, which keep no direction."""
    count = int(1.2 * _FIBRILLATION_HZ * len(vector) / fs) + 10
    for direction in np.diag(_FIBRILLATION_VECTOR):
        times_s = np.cumsum(rng.lognormal(0, 0.2, count)) / _FIBRILLATION_HZ
        _add_waves(vector, fs, times_s, 0.0, 0.025, tuple(direction))
        _add_waves(vector, fs, times_s, 0.06, 0.025, tuple(-direction))


def _add_waves(
    vector: NDArray[np.float64],
    fs: float,
    times_s: NDArray[np.float64],
    delay_s: float,
    width_s: float,
    direction: tuple[float, ...],
) -> None:
    centres = (times_s[:, None] + delay_s) * fs
    reach = int(np.ceil(4 * width_s * fs))
    indices = np.rint(centres).astype(int) + np.arange(-reach, reach + 1)
    heights = np.exp(-0.5 * ((indices - centres) / (width_s * fs)) ** 2)
    inside = (indices >= 0) & (indices < len(vector))
    vector += np.bincount(indices[inside], heights[inside], len(vector))[:, None] * direction


def _modulate(vector: NDArray[np.float64], swing: NDArray[np.float64]) -> NDArray[np.float64]:
    left, down, forward = vector.T
    turned = np.column_stack([left - swing * down, down + swing * left, forward])
    return turned * (1 - swing)[:, None]
