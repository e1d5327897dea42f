"""A breathing channel: a belt or impedance, which follow the chest, or flow or a thermistor, which follow air."""

import numpy as np
from scipy import signal

from sternum_sim.subject import Subject
from sternum_sim.subject.heart import Heart
from sternum_sim.subject.lungs import Lungs

SENSORS = {"belt": "Belt", "impedance": "RESP", "flow": "Flow", "thermistor": "Thermistor"}  # and the channel's name

_THERMISTOR_S = 0.8  # its time constant
_EJECTION_S = 0.09  # the width of each heartbeat's bump


def synthesize(
    seconds: float = 60.0,
    fs: float = 25.0,
    *,
    seed: int = 0,
    sensor: str = "belt",
    heart: Heart | None = None,
    lungs: Lungs | None = None,
    cardiac: float = 0.08,
    noise: float = 0.02,
    wander: float = 0.2,
) -> Subject:
    """A usual breath spans about 2, which is the unit of the other sizes. The same seed gives the ECG's person."""
    lung_rng, heart_rng, _, noise_rng = np.random.default_rng(seed).spawn(4)
    breaths = (lungs or Lungs()).breathe(seconds, lung_rng)
    beats_s = (heart or Heart()).beat(seconds, breaths, heart_rng).beats_s
    times_s = np.arange(round(seconds * fs)) / fs
    wave = volume = breaths.volume(times_s)
    if sensor in ("flow", "thermistor"):
        wave = np.gradient(volume, times_s) / 2
        for start_s, end_s in breaths.pauses_s:
            wave[(times_s >= start_s) & (times_s < end_s)] = 0
    if sensor == "thermistor":  # the breath out warms it
        keep = np.exp(-1 / (_THERMISTOR_S * fs))
        wave = -1.5 * signal.lfilter([1 - keep], [1, -keep], wave)
    since_s = times_s - np.append(-np.inf, beats_s)[np.searchsorted(beats_s, times_s)]
    knots_s = np.cumsum(noise_rng.uniform(10, 60, int(seconds / 10) + 8)) - 60
    wave = (
        wave + cardiac * np.exp(-0.5 * (since_s / _EJECTION_S - 3) ** 2) + noise * noise_rng.standard_normal(len(wave))
    )
    wave += wander * np.interp(times_s, knots_s, noise_rng.standard_normal(len(knots_s)))
    return Subject(
        wave[:, None],
        fs,
        (SENSORS[sensor],),
        "",
        beats_s,
        breaths_s=breaths.peaks_s,
        breathing=volume,
        pauses_s=breaths.pauses_s,
    )
