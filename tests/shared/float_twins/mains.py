"""The EMG profile's mains canceller in floating point, in counts, for a signal that lacks no sample."""

import numpy as np

from sternum.model.arrays import Floats
from sternum_dsp.emg import band, mains
from sternum_dsp.pipelines.emg import RATE_HZ


def cancel_mains(counts: Floats) -> Floats:
    """Rows are banks. A harmonic's two references, and their two weights, are each one complex number."""
    harmonics = mains.FIRST_HARMONIC + np.arange(mains.HARMONICS)
    nominal_turns = np.array(mains.NOMINAL_HZ) / RATE_HZ
    offset_turns, phase_turns = np.zeros((2, len(nominal_turns)))
    weights = np.zeros((len(nominal_turns), len(harmonics)), complex)
    clip, lead, resting = mains.MOST_CLIP / band.SCALE, 0.0, 0.0
    output = np.empty(len(counts))
    for start in range(0, len(counts), mains.FRAME):
        frame, before = counts[start : start + mains.FRAME], weights
        shift = min(mains.FIRST_SHIFT + (start // mains.GEAR).bit_length(), mains.LAST_SHIFT)
        turns = phase_turns + np.arange(1, len(frame) + 1)[:, None] * (nominal_turns + offset_turns)
        errors, weights = _lms(frame, np.exp(2j * np.pi * turns[..., None] * harmonics), weights, 2.0**-shift, clip)
        output[start : start + mains.FRAME] = errors[:, int(lead > 0)]

        turning = (weights * before.conj()).imag @ harmonics / (np.abs(weights) ** 2 @ harmonics**2 + 1e-9)
        offset_turns += turning * mains.PULL / mains.TURN * 2 ** (mains.LAST_SHIFT - shift)
        offset_turns, phase_turns = offset_turns.clip(-mains.REACH / mains.TURN, mains.REACH / mains.TURN), turns[-1]
        sizes = np.abs(errors).mean(axis=0)
        lead += sizes[0] - sizes[1] - lead / 2**mains.CHOICE_SHIFT
        resting = sizes.min() if start + mains.FRAME < mains.GEAR else _follow_rest(resting, sizes.min())
        clip = min(mains.CLIP * resting + mains.LEAST_CLIP / band.SCALE, mains.MOST_CLIP / band.SCALE)
    return output


def _lms(frame: Floats, references: Floats, weights: Floats, step: float, clip: float) -> tuple[Floats, Floats]:
    errors = np.empty((len(frame), len(weights)))
    for error, value, reference in zip(errors, frame, references, strict=True):
        error[:] = value - (weights * reference).real.sum(axis=1)
        weights = weights + step * error.clip(-clip, clip)[:, None] * reference.conj()
    return errors, weights


def _follow_rest(resting: float, size: float) -> float:
    return resting + ((size - resting) / 2**mains.FALL_SHIFT if size < resting else resting / 2**mains.RISE_SHIFT)
