"""What an ECG input picks up that is no heart. Each kind draws its own sizes, rates and shapes at random."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Floats = NDArray[np.float64]
Generator = np.random.Generator


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def noise(length: int, fs: float, rng: Generator) -> Floats:
    """White, or of any band from electrode drift to muscle."""
    white = rng.standard_normal(length)
    if rng.random() < 0.25:
        return white
    low_hz = log_uniform(rng, 0.3, 0.2 * min(fs, 200))
    high_hz = min(low_hz * log_uniform(rng, 2, 40), 0.45 * fs)
    return _unit(signal.lfilter(*signal.butter(rng.integers(1, 3), [low_hz, high_hz], "bandpass", fs=fs), white))


def flicker(length: int, fs: float, rng: Generator) -> Floats:
    """The last bit of a converter with a dead input."""
    return np.rint(rng.uniform(-0.2, 0.2) + log_uniform(rng, 0.14, 0.7) * noise(length, fs, rng))


def pops(length: int, fs: float, rng: Generator) -> Floats:
    """Jumps of an electrode's potential, each of which dies away."""
    decay = np.exp(-1 / (fs * log_uniform(rng, 0.015, 3)))
    return signal.lfilter([1], [1, -decay], _impulses(length, fs, rng))


def spikes(length: int, fs: float, rng: Generator) -> Floats:
    """Single wrong samples, or the pulses of a scanner or stimulator: a few milliseconds wide."""
    width = max(1, round(fs * rng.uniform(0, 0.008)))
    shape = np.ones(width) if rng.random() < 0.7 or fs < 200 else np.repeat([1, -1], width)
    return np.convolve(_impulses(length, fs, rng, 20), shape)[:length]


def bursts(length: int, fs: float, rng: Generator) -> Floats:
    return noise(length, fs, rng) * _gate(length, fs, rng)


def hum(length: int, fs: float, rng: Generator) -> Floats:
    """Mains with harmonics: steady, swelling or chopped."""
    phases = 2 * np.pi * (rng.choice([50, 60]) + rng.normal(0, 0.1)) * np.arange(length) / fs + rng.uniform(0, 7)
    wave = np.sin(phases) + rng.choice([0, 0.3]) * (rng.random() * np.sin(2 * phases) + np.sin(3 * phases))
    size = _gate(length, fs, rng) if rng.random() < 0.75 else 1 + 0.5 * _drift(length, fs, rng)
    return (wave + rng.choice([0, 0, 0.5])) * size


def square_wave(length: int, fs: float, rng: Generator) -> Floats:
    """A signal generator, or a recorder's calibration pulses."""
    rate_hz = 1.0 if rng.random() < 0.3 else log_uniform(rng, 0.3, 8)
    duty = 0.5 if rng.random() < 0.4 else min(0.5, rate_hz * log_uniform(rng, 0.06, 0.4))
    wave = signal.square(2 * np.pi * (rate_hz * np.arange(length) / fs + rng.random()), duty)
    if rng.random() < 0.5:  # as it leaves an amplifier
        band_hz = [log_uniform(rng, 0.05, 1), min(log_uniform(rng, 25, 100), 0.45 * fs)]
        wave = signal.lfilter(*signal.butter(rng.integers(1, 3), band_hz, "bandpass", fs=fs), wave)
    return wave


def tone(length: int, fs: float, rng: Generator) -> Floats:
    """A sine, triangle or sawtooth."""
    phases = 2 * np.pi * (log_uniform(rng, 0.4, 25) * np.arange(length) / fs + rng.random())
    return np.sin(phases) if rng.random() < 0.4 else signal.sawtooth(phases, rng.choice([0.5, 1.0]))


def breathing_belt(length: int, fs: float, rng: Generator) -> Floats:
    """Breaths, perhaps clipped, coarsely converted, or sampled slowly and held."""
    rates_hz = log_uniform(rng, 0.1, 0.8) * (1 + 0.15 * _drift(length, fs, rng))
    wave = np.sin(2 * np.pi * np.cumsum(rates_hz) / fs) * (1 + 0.3 * _drift(length, fs, rng))
    hold = rng.choice([1, 1, max(1, round(fs / log_uniform(rng, 2, 25)))])
    wave = wave[np.arange(length) // hold * hold].clip(-rng.uniform(0.6, 3), rng.uniform(0.6, 3))
    levels = log_uniform(rng, 8, 4000)
    return np.rint(levels * wave + rng.choice([0, 0.2, 1]) * rng.standard_normal(length)) / levels


def motion(length: int, fs: float, rng: Generator) -> Floats:
    """Tugs on an electrode: smooth bumps and steps of many widths."""
    total = np.zeros(length)
    for _ in range(3):
        bumps = signal.oaconvolve(_impulses(length, fs, rng, 6, 0), _bump(fs, log_uniform(rng, 0.025, 0.15)), "same")
        total += _unit(signal.lfilter([1], [1, -np.exp(-3 / fs)], bumps) if rng.random() < 0.4 else bumps)
    return total


def footfalls(length: int, fs: float, rng: Generator, rate_hz: float = 0.0, sharpest_s: float = 0.03) -> Floats:
    """A jolt at each step, left unlike right. `sharpest_s` is the least standard deviation of its waves."""
    period_s = 1 / (rate_hz or rng.uniform(1.3, 3.3))
    times_s = np.cumsum(period_s * rng.normal(1, rng.uniform(0.005, 0.03), int(1.2 * length / fs / period_s) + 3))
    times_s -= period_s * (1 + rng.random())
    total = np.zeros(length)
    for _ in range(rng.integers(2, 5)):
        sizes = rng.normal(1, rng.uniform(0.05, 0.4), len(times_s)) * np.resize([1, rng.uniform(0.3, 1)], len(times_s))
        train = _train(length, (times_s + rng.uniform(0, 0.2)) * fs, sizes)
        width_s = log_uniform(rng, sharpest_s, 0.08)
        total += rng.normal() * width_s * signal.oaconvolve(train, _bump(fs, width_s), "same")
    return _unit(total)


KINDS: dict[str, Callable[[int, float, Generator], Floats]] = {
    kind.__name__.replace("_", " "): kind
    for kind in (noise, flicker, pops, spikes, bursts, hum, square_wave, tone, breathing_belt, motion, footfalls)
}


def synthesize(kind: str, seconds: float, fs: float, rng: Generator) -> Floats:
    """One of `KINDS`, most often with some of an amplifier's own noise."""
    wave = KINDS[kind](round(seconds * fs), fs, rng)
    floor = 0 if kind == "flicker" or rng.random() < 0.2 else log_uniform(rng, 0.001, 0.05) * np.ptp(wave) / 2
    return wave + floor * rng.standard_normal(len(wave))


def _unit(wave: Floats) -> Floats:
    return wave / (wave.std() or 1.0)


def _bump(fs: float, width_s: float) -> Floats:
    reach = round(4 * width_s * fs)
    return np.exp(-0.5 * (np.arange(-reach, reach + 1) / (width_s * fs)) ** 2)


def _drift(length: int, fs: float, rng: Generator) -> Floats:
    knots = np.arange(0, length + 10 * fs, log_uniform(rng, 0.3, 5) * fs)
    return np.interp(np.arange(length), knots, rng.standard_normal(len(knots)))


def _train(length: int, places: Floats, sizes: Floats) -> Floats:
    inside = (places >= 0) & (places < length)
    return np.bincount(places[inside].astype(int), sizes[inside], length).astype(float)


def _impulses(length: int, fs: float, rng: Generator, fastest_hz: float = 3.5, steady_share: float = 0.3) -> Floats:
    """At random or steady times; all alike, or of any size and sign."""
    rate_hz = log_uniform(rng, 0.3, fastest_hz)
    count = int(2 * rate_hz * length / fs) + 10
    waits = rng.normal(1, rng.uniform(0, 0.1), count) if rng.random() < steady_share else rng.exponential(1, count)
    sizes = rng.lognormal(0, rng.choice([0, 0.2, 0.7]), count) * rng.choice([1, rng.choice([1, -1])], count)
    return _train(length, (np.cumsum(waits) - rng.random()) * fs / rate_hz, sizes)


def _gate(length: int, fs: float, rng: Generator) -> Floats:
    """On and off, at random or steady times, with sharp or soft edges."""
    spans_s = [log_uniform(rng, 0.1, 3), log_uniform(rng, 0.06, 3)]
    count = int(3 * length / fs / sum(spans_s)) + 10
    ends = np.cumsum(rng.lognormal(0, rng.choice([0.01, 0.3, 0.8]), (count, 2)) * spans_s) * fs
    sizes = np.column_stack([np.zeros(count), rng.lognormal(0, rng.choice([0, 0.5]), count)]).ravel()
    gate = sizes[np.searchsorted(ends, np.arange(length) + rng.random() * ends[1]).clip(0, len(sizes) - 1)]
    if rng.random() < 0.4:
        bump = _bump(fs, log_uniform(rng, 0.005, 0.05))
        gate = signal.oaconvolve(gate, bump / bump.sum(), "same")
    return gate + rng.choice([0, 0, 0.1]) * rng.random()
