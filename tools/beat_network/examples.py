"""Mixes leads and noise into ten-second examples: what the kernel would give the network, and what it should say."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from sternum.model.arrays import Floats, Ints
from sternum_sim.subject import artefacts
from sternum_sim.subject.artefacts import log_uniform
from tools.beat_network import FS, inputs
from tools.beat_network.inputs import FRAME, TAPS
from tools.beat_network.sources import AFTER, BEFORE, Lead

FRAMES = 224  # of each example
_PAST = 64  # frames before them, which only set the scale
LENGTH = 2 * FRAME * (_PAST + FRAMES)  # samples
_QRS = 0.07 * FS  # this much on each side of a beat keeps its width when the rate is changed
_DELAY = 6.5  # samples by which a beat's curvature lags

# What an example says about quality.
HEART, NO_HEART, NOISY, READABLE = range(4)

_HEARTS = {
    "mitdb": 11, "svdb": 13, "ectopic": 14, "exercise": 7, "ludb": 7, "rhythm12": 12, "bidmc": 3, "cinc2017": 13,
    "subject": 4, "drawn": 7, "cinc2017, unsure": 4, "cinc2017, noisy": 4,
}  # fmt: skip
_ADDED = {
    "em": 32, "ma": 12, "bw": 3, "noise": 9, "motion": 7, "steps": 16, "acceleration": 3, "bursts": 7, "pops": 6,
    "spikes": 6, "hum": 2, "square wave": 1,
}  # fmt: skip
_ALONE = {
    "em": 6, "ma": 3, "bw": 1, "noise": 7, "motion": 5, "footfalls": 4, "acceleration": 2, "bursts": 14, "pops": 14,
    "spikes": 8, "hum": 10, "square wave": 10, "flicker": 8, "tone": 4, "breathing belt": 4, "respiration": 2,
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Examples:
    """Each array has a row an example."""

    velocities: Floats  # from the first frame's window on
    frames: Floats  # for each frame: the gain, the similarity, the height, and the steps to the nearest beat
    kinds: Ints

    def __add__(self, other: "Examples") -> "Examples":
        return Examples(
            np.concatenate([self.velocities, other.velocities]),
            np.concatenate([self.frames, other.frames]),
            np.concatenate([self.kinds, other.kinds]),
        )


class Mixer:
    no_heart_share = 0.17
    ectopic_share = 0.2  # of the leads whose beats are sure: those that get beats grafted in
    fast_share = 0.7  # of the leads whose rate is changed: those that go above 100 a minute
    added_noises = _ADDED

    def __init__(
        self, hearts: dict[str, list[Lead]], ventricular: list[list[Floats]], noises: dict[str, list[Floats]], seed: int
    ) -> None:
        self._hearts, self._ventricular, self._noises = hearts, ventricular, noises
        self._rng = np.random.default_rng(seed)
        self._last_template: Floats = np.zeros(TAPS)

    def mix(self, count: int) -> Examples:
        velocities = np.zeros((count, FRAME * (FRAMES - 1) + TAPS), np.float16)
        frames, kinds = np.zeros((count, FRAMES, 4), np.float16), np.zeros(count, np.int64)
        for row in range(count):
            heartless = self._rng.random() < self.no_heart_share
            samples, template, beats, kinds[row] = self._without_heart() if heartless else self._with_heart()
            velocity = inputs.velocity(samples, FS)
            unit = np.abs(velocity).max() / 1000 + 1e-12  # within the range of 16-bit floats
            gains, similarities, heights = inputs.frame_inputs(velocity / unit, self._spoil(template) / unit)
            centres = FRAME * np.arange(_PAST, _PAST + FRAMES) - 10.5
            away = np.abs(centres[:, None] - np.append((beats + _DELAY) / 2, -999)).min(axis=1)
            velocities[row] = velocity[FRAME * (_PAST + 1) - inputs.WINDOW : -FRAME] / unit
            frames[row] = np.column_stack([gains[_PAST:].clip(0, 6e4), similarities[_PAST:], heights[_PAST:], away])
        return Examples(velocities, frames, kinds)

    def _choose(self, shares: dict[str, int]) -> str:
        edges = np.cumsum(list(shares.values()))
        return list(shares)[np.searchsorted(edges, self._rng.random() * edges[-1])]

    def _with_heart(self) -> tuple[Floats, Floats, Floats, int]:
        rng = self._rng
        leads = self._hearts[self._choose(_HEARTS)]
        lead = leads[rng.integers(len(leads))]
        ectopic = lead.sure and rng.random() < self.ectopic_share
        clean, beats, extra = self._retime(lead, ectopic)
        if lead.sure:
            clean, beats = self._reshape(clean, beats)
        own = beats
        if len(extra):
            clean, beats = clean + self._ectopic_beats(extra, float(np.ptp(clean))), np.sort(np.append(beats, extra))
        amplifier = self._amplifier()
        clean = signal.lfilter(*amplifier, clean - clean[0]) * self._swell(lead.sure)
        template = self._template(clean, self._usual(beats, own))
        level = inputs.level(template) + 1e-9
        added = log_uniform(rng, 0.003, 0.1) * level * _sized(rng.standard_normal(LENGTH))
        if not lead.sure:
            return clean + added / 3, template, beats, NOISY if lead.noisy else READABLE
        for _ in range(rng.choice([0, 1, 2, 3], p=[0.5, 0.35, 0.1, 0.05] if ectopic else [0.22, 0.46, 0.25, 0.07])):
            noise = self._noise(self._choose(self.added_noises), FS * len(beats) / LENGTH)
            size = log_uniform(rng, 0.1, 1.0) if rng.random() < 0.65 else log_uniform(rng, 0.6, 2.2)
            gate = self._span() if rng.random() < 0.3 else 1
            added += size * level * gate * _sized(signal.lfilter(*amplifier, noise - noise[0]))
        samples, beats = self._interrupt(clean + added, beats, level)
        if rng.random() < 0.3:  # learnt in the noise itself
            template = self._template(clean + added, beats) if len(beats) > 2 else template
        return samples, template, beats, HEART

    def _without_heart(self) -> tuple[Floats, Floats, Floats, int]:
        rng = self._rng
        samples = _sized(self._noise(self._choose(_ALONE)))
        if rng.random() < 0.25:
            samples = samples + log_uniform(rng, 0.05, 1) * _sized(self._noise(self._choose(_ALONE)))
        if rng.random() < 0.5:
            samples = signal.lfilter(*self._amplifier(), samples - samples[0])
        if rng.random() < 0.15:
            samples[: rng.integers(LENGTH // 3)] = samples[LENGTH // 3]
        envelope = np.convolve(np.abs(inputs.curvature(inputs.velocity(samples, FS))), np.hanning(14), "same")
        peaks = signal.find_peaks(envelope, 0.5 * envelope.max(), distance=30)[0]
        template = self._template(samples, 2.0 * peaks - _DELAY)  # as if these had been taken for beats
        if rng.random() < 0.4:  # or there was a heart before
            template = self._stale(inputs.level(template))
        return samples, template * (rng.random() < 0.7), np.empty(0), NO_HEART

    def _retime(self, lead: Lead, ectopic: bool) -> tuple[Floats, Floats, Floats]:
        """Stretches the lead, and changes its rate between the complexes. Past its last beat it starts again.

        Returns the samples, the beats, and the places that were left for ectopic beats.
        """
        rng, marks = self._rng, lead.beats
        stretch = log_uniform(rng, 0.68, 1.35) if rng.random() < 0.7 else 1.0
        order = (rng.integers(len(marks) - 1) + np.arange(70)) % (len(marks) - 1)
        spans = np.maximum(np.diff(marks)[order], 1).astype(float)
        wanted = spans * stretch
        if lead.sure and rng.random() < 0.5:
            rate_bpm = rng.uniform(100, 240) if rng.random() < self.fast_share else log_uniform(rng, 27, 100)
            wanted = spans * 60 * FS / rate_bpm / spans.mean()
            if rng.random() < 0.15:
                wanted *= rng.lognormal(0, 0.2, len(spans))
            wanted = np.maximum(wanted, np.maximum(0.23 * FS, 0.33 * spans))
        if lead.sure and rng.random() < 0.04:
            wanted[rng.integers(1, 6)] += rng.uniform(1, 5) * FS
        early = self._make_room(wanted) if ectopic else np.empty((0, 2))
        # Time is added to the flat line before the P wave, and taken from there first.
        edge = np.minimum(_QRS, np.minimum(spans, wanted / stretch) / 3)
        inner, room = spans - 2 * edge, wanted - 2 * edge * stretch
        pace = np.minimum(1.2 * stretch, np.minimum(stretch * (room / inner / stretch) ** 0.7, room / inner / 0.82))
        source = np.column_stack([edge, 0.55 * inner, 0.2 * inner, 0.25 * inner, edge])
        target = source * np.column_stack([np.full(70, stretch), pace, pace, pace, np.full(70, stretch)])
        target[:, 2] += wanted - target.sum(axis=1)
        times = np.append(0, np.cumsum(target)) - rng.random() * wanted[0]
        places = np.interp(np.arange(LENGTH), times, np.append(0, np.cumsum(source))) + marks[order[0]] - marks[0]
        places %= marks[-1] - marks[0]
        tilt = (lead.samples[marks[-1]] - lead.samples[marks[0]]) * places / (marks[-1] - marks[0])
        beats = times[::5]
        extra = beats[early[:, 0].astype(int)] + early[:, 1]
        beats, extra = (found[(found >= 0) & (found < LENGTH)] for found in (beats, extra))
        return _between(lead.samples, places + marks[0]) - tilt, beats, extra

    def _reshape(self, samples: Floats, beats: Floats) -> tuple[Floats, Floats]:
        """Now and then an echo makes the complexes wide and notched, or a pacemaker's spike leads each."""
        rng = self._rng
        if rng.random() < 0.12:
            delay, size = rng.integers(4, 15), rng.uniform(-1, 1)
            samples = samples + size * np.append(np.full(delay, samples[0]), samples[:-delay])
            beats = beats + delay * size**2 / (1 + size**2)
            beats = beats[beats < LENGTH]
        if rng.random() < 0.04:
            places = (beats - rng.choice([rng.uniform(5, 20), rng.uniform(35, 55)])).clip(0).astype(int)
            samples = samples + np.bincount(places, minlength=LENGTH) * np.ptp(samples) * rng.uniform(-2, 2)
        return samples, beats

    def _make_room(self, intervals: Floats) -> Floats:
        """Lengthens some intervals for single ectopic beats or runs. Returns each one's interval and place in it."""
        rng, found = self._rng, []
        for index in np.flatnonzero(rng.random(len(intervals)) < rng.choice([0.15, 0.3, 1])):
            coupling = np.clip(rng.uniform(0.4, 0.8) * intervals[index], 0.28 * FS, 0.7 * FS)
            run = coupling + rng.uniform(0.28, 0.5) * FS * np.arange(rng.choice([1, 2, 5], p=[0.8, 0.14, 0.06]))
            pause = rng.choice([1, 1.5, 2]) * intervals[index] - coupling  # none, a reset, or a compensatory one
            intervals[index] = run[-1] + max(pause, 0.36 * FS)
            found += [(index, place) for place in run]
        return np.reshape(found, (-1, 2))

    def _ectopic_beats(self, places: Floats, usual_size: float) -> Floats:
        """Somebody else's ventricular beats, or normal ones made wider."""
        rng, samples = self._rng, np.zeros(LENGTH)
        if rng.random() < 0.7:
            shapes, width = self._ventricular[rng.integers(len(self._ventricular))], log_uniform(rng, 0.8, 1.25)
        else:
            lead, width = self._hearts["rhythm12"][rng.integers(len(self._hearts["rhythm12"]))], rng.uniform(1, 1.7)
            shapes = [lead.samples[lead.beats[1] - BEFORE : lead.beats[1] + AFTER]]
        size = usual_size * log_uniform(rng, 0.35, 2.5) * rng.choice([1, -1])
        for place in places:
            shape = shapes[rng.integers(len(shapes))]
            shape = (shape - np.linspace(shape[0], shape[-1], len(shape))) * signal.windows.tukey(len(shape), 0.2)
            times = place + width * (np.arange(len(shape)) - BEFORE)
            samples += np.interp(np.arange(LENGTH), times, shape * size / (np.ptp(shape) + 1e-9))
        return samples

    def _amplifier(self) -> tuple[Floats, Floats]:
        """One pole below and two above, from a diagnostic recorder's to a chest strap's."""
        rng = self._rng
        high = np.exp(-2 * np.pi * (log_uniform(rng, 0.05, 1) if rng.random() < 0.85 else rng.uniform(1, 8)) / FS)
        low = np.exp(-2 * np.pi * log_uniform(rng, 25, 120) / FS) * (rng.random() < 0.4)
        return np.array([1, -1]) * (1 - low) ** 2, np.convolve([1, -high], [1, -2 * low, low**2])

    def _swell(self, sure: bool) -> Floats:
        """Breathing changes the beats' height, and now and then an electrode does."""
        rng = self._rng
        gain = 1 + rng.uniform(0, 0.25) * np.sin(np.arange(LENGTH) * rng.uniform(1, 5) / FS + rng.uniform(0, 7))
        if sure and rng.random() < 0.06:
            change = np.log(log_uniform(rng, 0.08, 12))
            gain *= np.exp(change * np.clip((np.arange(LENGTH) - rng.integers(LENGTH)) / 30, 0, 1))
        return gain

    def _span(self, longest_s: float = 6) -> Floats:
        start, length = self._rng.uniform(-FS, LENGTH), log_uniform(self._rng, 0.3, longest_s) * FS
        return np.clip((length / 2 - np.abs(np.arange(LENGTH) - start)) / 10, 0, 1)

    def _noise(self, kind: str, heart_hz: float = 0.0) -> Floats:
        rng = self._rng
        if kind == "steps":
            near = 1.2 < heart_hz < 3.6 and rng.random() < 0.6
            return artefacts.footfalls(LENGTH, FS, rng, near * heart_hz * rng.normal(1, 0.03), 0.012)
        clip = self._noises[kind][rng.integers(len(self._noises[kind]))]
        if kind in artefacts.KINDS:
            return clip[rng.integers(len(clip) - LENGTH) :][:LENGTH].astype(float)
        places = np.arange(LENGTH)[:: rng.choice([1, 1, -1])] * log_uniform(rng, 0.7, 1.6)
        return _between(clip, places + rng.uniform(0, len(clip) - places.max() - 2))

    def _interrupt(self, samples: Floats, beats: Floats, level: float) -> tuple[Floats, Floats]:
        """Clipping, a start from nothing, a gap, or something far louder in the lead's place."""
        rng = self._rng
        chance = rng.random()
        if chance < 0.07:
            return samples.clip(*np.quantile(samples, [rng.uniform(0, 0.03), rng.uniform(0.95, 1)])), beats
        if chance > 0.26:
            return samples, beats
        hidden = self._span(8) > 0 if chance < 0.21 else np.arange(LENGTH) < rng.uniform(2, 3.5) * FS
        if 0.13 < chance < 0.18 and len(beats):  # right beside a beat, as at the ends of a record
            away = (np.arange(LENGTH) - rng.choice(beats)) * rng.choice([1, -1]) - rng.uniform(1, 15)
            hidden = (away > 0) & (away < rng.uniform(0.5, 3) * FS)
        if chance < 0.13:
            loud = log_uniform(rng, 1, 60) * level * _sized(self._noise(self._choose(_ALONE)))
            samples = np.where(hidden, loud - loud.mean(), samples)
        else:
            samples = np.cumsum(np.diff(samples, prepend=samples[0]) * ~hidden)
        return samples, beats[~hidden[beats.astype(int)]]

    def _usual(self, beats: Floats, own: Floats) -> Floats:
        """The beats that the template may come from: all, or the lead's `own`, which are not grafted."""
        return beats

    def _template(self, samples: Floats, beats: Floats) -> Floats:
        """The mean of those beats that resemble one of them."""
        curvature = inputs.curvature(inputs.velocity(samples, FS))
        steps = np.rint((beats + _DELAY) / 2).astype(int)
        steps = steps[(steps >= TAPS) & (steps < len(curvature) - TAPS)]
        if not len(steps):
            return np.zeros(TAPS)
        cuts = curvature[steps[:, None, None] + np.arange(-2, 3)[:, None] + np.arange(TAPS) - TAPS // 2]
        shapes = cuts / (np.linalg.norm(cuts, axis=2, keepdims=True) + 1e-20)
        fits = shapes @ shapes[self._rng.integers(len(steps)), 2]
        best = cuts[np.arange(len(steps)), fits.argmax(axis=1)]
        return best[fits.max(axis=1) >= min(0.65, fits.max())].mean(axis=0)

    def _stale(self, level: float) -> Floats:
        size = level * log_uniform(self._rng, 0.15, 8) / (inputs.level(self._last_template) + 1e-20)
        return self._last_template * size

    def _spoil(self, template: Floats) -> Floats:
        """The kernel's template is never that of the very beats at hand, and may be missing or another lead's."""
        rng, level = self._rng, inputs.level(template)
        chance, stale = rng.random(), self._stale(level)
        if level > 0:
            self._last_template = template
        if chance < 0.2:
            return stale * (chance < 0.07)
        error: Floats = np.convolve(rng.standard_normal(TAPS), [1, 2, 1, -1, -2, -1], "same")
        error *= log_uniform(rng, 0.03, 0.4) * np.linalg.norm(template) / np.linalg.norm(error)
        return (template + error) * rng.lognormal(0, 0.15)


def _between(samples: Floats, places: Floats) -> Floats:
    whole = places.astype(int)
    return samples[whole] + (places - whole) * (samples[np.minimum(whole + 1, len(samples) - 1)] - samples[whole])


def _sized(noise: Floats) -> Floats:
    """Scaled so that its taller bumps have a level of 1."""
    sums = np.abs(inputs.curvature(inputs.velocity(noise, FS))).reshape(-1, 12).sum(axis=1)
    return noise / (np.sort(sums)[-5:].mean() + 1e-9 * np.ptp(noise) + 1e-20)
