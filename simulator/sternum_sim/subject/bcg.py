"""A person on a cushion or a mat, or under an accelerometer: a small heartbeat on a large breathing wave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from sternum_sim.subject import Subject
from sternum_sim.subject.heart import Heart
from sternum_sim.subject.lungs import Breaths, Lungs

Sensor = Literal["cushion", "mat", "accelerometer"]
Spans = Sequence[tuple[float, float]]  # start and length
_Wave = NDArray[np.float64]

_SHAPE_HZ = 1000  # beats are drawn this finely, and read off at the recording's rate
_SHAPE_S = np.arange(-300, 1200) / _SHAPE_HZ  # from the J wave
# The waves H to N of a ballistocardiogram: delay after J in s, width in s, height.
_WAVES = np.array(
    [
        (-0.16, 0.025, 0.3),
        (-0.08, 0.022, -0.7),
        (0.0, 0.024, 1.0),
        (0.085, 0.028, -0.8),
        (0.18, 0.030, 0.35),
        (0.26, 0.032, -0.2),
        (0.34, 0.035, 0.15),
    ]
)
_RESONANCES = {"cushion": ((5.0, 14.0), (0.25, 0.6)), "mat": ((3.0, 7.0), (0.1, 0.3))}  # ranges of Hz and damping
_SECOND_JITTER_S = 0.004  # systole varies far less than the interval does
_TRANSFER_S = 3.0  # how long sitting down or getting up takes
_WEIGHT = 400.0  # the load of the body, in heartbeats


@dataclass(frozen=True)
class Body:
    """How the person shows in the sensor. Sizes are shares of the heartbeat's, from its lowest to its highest."""

    sensor: Sensor = "cushion"
    breathing_size: float = 10.0
    harmonics: float = 0.2  # distortion of the breathing wave, as a share of it
    beat_variation: float = 0.2  # share by which breathing, and chance, change a beat's size and shape
    tremor: float = 0.04  # RMS of the body's own unrest, in the heartbeat's band
    noise: float = 0.02  # RMS of the sensor's noise and of its drift, which an empty seat has too
    second_complex: float = 0.0  # its size; it follows each beat by half the usual interval, however long this one is
    second_likeness: float = 0.8  # 0 to 1: how much of its shape is the first one's
    creep: float = 0.0  # RMS of the load's wander at 2 to 9 cycles a minute; it also slips now and then


def synthesize(
    seconds: float = 60.0,
    fs: float = 240.0,
    *,
    seed: int = 0,
    heart: Heart | None = None,
    lungs: Lungs | None = None,
    body: Body | None = None,
    movements_s: Spans = ((80.0, 4.0),),
    absences_s: Spans = (),
) -> Subject:
    """The seed also draws the beat's shape and polarity, anew after each movement and absence.

    Getting up comes just before an absence and sitting down just after. The true beats are the J waves.
    """
    body = body or Body()
    lungs_rng, heart_rng, shape_rng, noise_rng = np.random.default_rng(seed).spawn(4)
    times_s = np.arange(round(seconds * fs)) / fs
    breaths = (lungs or Lungs()).breathe(seconds, lungs_rng)
    beats_s = (heart or Heart()).beat(seconds, breaths, heart_rng).beats_s
    transfers_s = [(at, _TRANSFER_S) for start, length in absences_s for at in (start - _TRANSFER_S, start + length)]
    stirs_s = [*movements_s, *transfers_s]

    postures = np.searchsorted(sorted(start + length / 2 for start, length in stirs_s), beats_s)
    person = body.breathing_size * _breathing(breaths, times_s, body, shape_rng)
    for posture in np.unique(postures):
        _add_beats(person, fs, beats_s[postures == posture], breaths, body, shape_rng)
    person += body.tremor * _noise(len(times_s), fs, (1.0, 10.0), noise_rng)
    if body.creep:
        person += body.creep * _creep(times_s, fs, noise_rng)

    load = _load(times_s, absences_s)
    pressure = load * (person + _WEIGHT) + _movements(times_s, fs, stirs_s, noise_rng)
    pressure += body.noise * (noise_rng.standard_normal(len(times_s)) + _noise(len(times_s), fs, (0, 0.1), noise_rng))
    spans = [(max(start, 0), min(start + length, seconds)) for start, length in sorted([*stirs_s, *absences_s])]
    return Subject(
        pressure[:, None],
        fs,
        ("BCG",),
        "Pa",
        beats_s=beats_s[_load(beats_s, absences_s) > 0],
        breaths_s=breaths.peaks_s[_load(breaths.peaks_s, absences_s) > 0],
        breathing=breaths.volume(times_s),
        pauses_s=breaths.pauses_s,
        unusable_s=np.array([span for span in spans if span[1] > span[0]]).reshape(-1, 2),
    )


def anyone(
    seed: int,
    seconds: float,
    fs: float = 240.0,
    *,
    sensor: Sensor = "cushion",
    irregular: bool = False,
    movements_s: Spans = (),
    absences_s: Spans = (),
    rates_bpm: tuple[float, float] = (40, 140),
    **traits: Any,
) -> Subject:
    """A person drawn from the whole range: 40 to 140 beats and 6 to 30 breaths a minute, at least 2.5 beats a breath.

    An irregular pulse has independent intervals that vary by 18%, as in atrial fibrillation. `traits` are fields
    of `Body`, and replace what was drawn.
    """
    uniform = np.random.default_rng([seed, 1]).uniform
    rate_bpm = uniform(*rates_bpm)
    calm = min(1.0, 70 / rate_bpm)  # a fast pulse varies less
    jitter = 0.18 if irregular else calm * uniform(0.004, 0.025)
    return synthesize(
        seconds,
        fs,
        seed=seed,
        heart=Heart(rate_bpm, calm * uniform(0.01, 0.08), calm * uniform(0.005, 0.04), jitter),
        lungs=Lungs(uniform(6, min(30, rate_bpm / 2.5)), uniform(0.04, 0.15)),
        body=replace(Body(sensor, uniform(5, 20), uniform(0.1, 0.4), uniform(0.1, 0.3), uniform(0.02, 0.09)), **traits),
        movements_s=movements_s,
        absences_s=absences_s,
    )


def machine(seed: int, seconds: float, fs: float, hertz: float, harmonics: float = 0.3, wander: float = 0.0) -> _Wave:
    """The shaking of a fan, or the hum of mains, to add to a signal. Its fundamental has an amplitude of 1.

    Each of three harmonics is up to `harmonics` of that, and aliases if it must. `wander` is a share of the speed.
    """
    rng = np.random.default_rng([seed, 2])
    length = round(seconds * fs)
    turns = np.cumsum(1 + wander * _noise(length, fs, (0, 0.05), rng)) * hertz / fs
    sizes = [1, *rng.uniform(0, harmonics, 3)]
    return np.sum([size * np.sin(2 * np.pi * (k * turns + rng.uniform())) for k, size in enumerate(sizes, 1)], axis=0)


def _creep(times_s: _Wave, fs: float, rng: np.random.Generator) -> _Wave:
    """A mattress gives way under the body: a slow wander, and about once a minute a slip several times its size."""
    wave = _noise(len(times_s), fs, (0.03, 0.15), rng)
    for at_s in rng.uniform(0, len(times_s) / fs, round(len(times_s) / fs / 60)):
        wave += 3 * rng.standard_normal() * np.tanh(times_s - at_s)
    return wave


def _breathing(breaths: Breaths, times_s: _Wave, body: Body, rng: np.random.Generator) -> _Wave:
    """The belly lags the chest, and neither presses in proportion to the volume."""
    chest, belly = breaths.volume(times_s), breaths.volume(times_s - rng.uniform(0.1, 0.5))
    distortion = rng.choice([-1, 1]) * belly**2 + rng.uniform(-0.5, 0.5) * belly**3
    return rng.choice([-0.5, 0.5]) * (chest + body.harmonics * distortion)


def _add_beats(wave: _Wave, fs: float, beats_s: _Wave, breaths: Breaths, body: Body, rng: np.random.Generator) -> None:
    interval_s = float(np.median(np.diff(beats_s))) if len(beats_s) > 1 else 1.0
    stretch = interval_s**0.35  # systole shortens less than the interval does
    shapes = np.array([_shape(body.sensor, stretch, rng) for _ in range(3)])
    _add_complexes(wave, fs, beats_s, shapes, breaths, body, rng)
    if body.second_complex:
        second = body.second_likeness * shapes[0] + (1 - body.second_likeness) * _shape(body.sensor, stretch, rng)
        shapes[0] = second / np.ptp(second)
        delays_s = interval_s / 2 + rng.normal(0, _SECOND_JITTER_S, len(beats_s))
        _add_complexes(wave, fs, beats_s + delays_s, body.second_complex * shapes, breaths, body, rng)


def _add_complexes(
    wave: _Wave, fs: float, times_s: _Wave, shapes: _Wave, breaths: Breaths, body: Body, rng: np.random.Generator
) -> None:
    usual, by_breath, by_chance = shapes
    for beat_s, volume in zip(times_s, breaths.volume(times_s), strict=True):
        size, chance = rng.standard_normal(2) / 2
        shape = usual + body.beat_variation * ((volume + size) * usual + volume * by_breath / 2 + chance * by_chance)
        first, last = np.clip(np.ceil((beat_s + _SHAPE_S[[0, -1]]) * fs).astype(int), 0, len(wave))
        wave[first:last] += np.interp(np.arange(first, last) / fs - beat_s, _SHAPE_S, shape)


def _shape(sensor: Sensor, stretch: float, rng: np.random.Generator) -> _Wave:
    """One beat over `_SHAPE_S`, of size 1 and either polarity."""
    delays_s, widths_s, heights = _WAVES.T
    delays_s = stretch * (delays_s * rng.uniform(0.8, 1.2) + rng.normal(0, 0.006, len(heights)))
    bells = np.exp(-0.5 * ((_SHAPE_S[:, None] - delays_s) / (stretch * widths_s)) ** 2)
    shape = bells @ (heights * rng.lognormal(0, 0.3, len(heights)))
    if sensor == "accelerometer":  # the chest wall rings as the aortic valve opens, and again as it shuts
        shape *= 0.15
        for delay_s, height in ((0.0, 1.0), (0.32 * stretch, rng.uniform(0.3, 0.9))):
            ring = np.cos(2 * np.pi * (rng.uniform(12, 35) * _SHAPE_S + rng.uniform()))
            shape += height * ring * np.exp(-0.5 * ((_SHAPE_S - delay_s) / rng.uniform(0.02, 0.04)) ** 2)
    else:
        hertz, damping = (rng.uniform(*limits) for limits in _RESONANCES[sensor])
        omega = 2 * np.pi * hertz
        shape = signal.lfilter(*signal.bilinear([omega**2], [1, 2 * damping * omega, omega**2], _SHAPE_HZ), shape)
    return rng.choice([-1, 1]) * shape / np.ptp(shape)


def _noise(length: int, fs: float, band_hz: tuple[float, float], rng: np.random.Generator) -> _Wave:
    """Of RMS 1, and falling off gently on either side of the band."""
    hertz = np.fft.rfftfreq(length + 2, 1 / fs)[1:]
    gain = np.append(0, 1 / np.hypot(1, band_hz[0] / hertz) / np.hypot(1, (hertz / band_hz[1]) ** 2))
    noise = np.fft.irfft(gain * np.fft.rfft(rng.standard_normal(length + 2)), length + 2)
    return noise[:length] / noise.std()


def _load(times_s: _Wave, absences_s: Spans) -> _Wave:
    """The share of the body's weight that is on the sensor."""
    load = np.ones(len(times_s))
    for start, length in absences_s:
        away_s = np.maximum(start - times_s, times_s - start - length)
        load *= (1 - np.cos(np.pi * np.clip(away_s / _TRANSFER_S, 0, 1))) / 2
    return load


def _movements(times_s: _Wave, fs: float, spans_s: Spans, rng: np.random.Generator) -> _Wave:
    """Jolts of 3 to 60 times the heartbeat, each leaving the load a little different."""
    wave = np.zeros(len(times_s))
    for start, length in spans_s:
        progress = np.clip((times_s - start) / length, 0, 1)
        inside = (progress > 0) & (progress < 1)
        size = np.exp(rng.uniform(np.log(3), np.log(60)))
        wave[inside] += size * np.sin(np.pi * progress[inside]) * _noise(int(inside.sum()), fs, (0.5, 4.0), rng)
        wave += size * rng.standard_normal() * (1 - np.cos(np.pi * progress)) / 2
    return wave
