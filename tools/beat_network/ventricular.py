"""Examples of what the recordings have too little of: smooth, wide ventricular beats, in bigeminy and in long runs.

Footfalls between slow beats look much like them, so there are examples of those too.
"""

import numpy as np

from sternum.model.arrays import Floats
from sternum_sim.subject.artefacts import log_uniform
from tools.beat_network import FS
from tools.beat_network.examples import LENGTH, Mixer

_SMOOTH_SHARE = 0.7  # the others are recorded beats
_RUN_SHARE = 0.35
_WIDTHS_S = (0.017, 0.033)  # standard deviations of the main wave: complexes of about 110 to 200 ms
_RUN_INTERVALS_S = (0.27, 0.6)  # 100 to 220 a minute
_OWN_TEMPLATE_SHARE = 0.7  # the kernel keeps the normal beat's template well into a run


class VentricularMixer(Mixer):
    no_heart_share = 0.0
    ectopic_share = 1.0

    def _make_room(self, intervals: Floats) -> Floats:
        rng = self._rng
        if rng.random() > _RUN_SHARE:
            return super()._make_room(intervals)
        index = int(np.searchsorted(np.cumsum(intervals), rng.uniform(0, 0.6) * LENGTH))
        coupling = np.clip(rng.uniform(0.45, 0.8) * intervals[index], 0.3 * FS, 0.7 * FS)
        spacings = log_uniform(rng, *_RUN_INTERVALS_S) * FS * rng.normal(1, rng.uniform(0, 0.05), rng.integers(3, 30))
        run = coupling + np.append(0, np.cumsum(spacings))
        intervals[index] = run[-1] + rng.uniform(0.5, 1.4) * FS
        return np.column_stack([np.full(len(run), index), run])

    def _ectopic_beats(self, places: Floats, usual_size: float) -> Floats:
        """A Gaussian wave, most often with a smaller one beside it, and a T wave that is opposed."""
        rng = self._rng
        if rng.random() > _SMOOTH_SHARE:
            return super()._ectopic_beats(places, usual_size)
        width_s = log_uniform(rng, *_WIDTHS_S)
        beside_s = rng.choice([-1, 1, 1]) * rng.uniform(1.6, 3) * width_s
        waves = [
            (0, width_s, 1),
            (beside_s, rng.uniform(0.7, 1.1) * width_s, rng.choice([0, 1, 1]) * rng.uniform(-0.6, 0.3)),
            (rng.uniform(0.19, 0.32), rng.uniform(0.04, 0.07), -rng.uniform(0.12, 0.55)),
        ]
        times_s = (np.arange(LENGTH) - places[:, None]) / FS
        beats = sum(size * np.exp(-0.5 * ((times_s - at_s) / spread_s) ** 2) for at_s, spread_s, size in waves)
        sizes = rng.choice([1, -1]) * usual_size * log_uniform(rng, 0.45, 2.0) * rng.normal(1, 0.06, len(places))
        return sizes @ beats

    def _usual(self, beats: Floats, own: Floats) -> Floats:
        return own if self._rng.random() < _OWN_TEMPLATE_SHARE else beats


class FootfallMixer(Mixer):
    no_heart_share = 0.1
    ectopic_share = 0.0
    fast_share = 0.0
    added_noises = {"steps": 8, "motion": 1, "em": 1}  # noqa: RUF012
