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
    clip, advantage, resting = mains._MOST_CLIP_Q2 / band.SCALE, 0.0, 0.0
    output = np.empty(len(counts))
    for start in range(0, len(counts), mains._FRAME_SAMPLES):
        frame, before = counts[start : start + mains._FRAME_SAMPLES], weights
        shift = min(mains._FIRST_SHIFT + (start // mains._WARM_UP_SAMPLES).bit_length(), mains._LAST_SHIFT)
        turns = phase_turns + np.arange(1, len(frame) + 1)[:, None] * (nominal_turns + offset_turns)
        errors, weights = _lms(frame, np.exp(2j * np.pi * turns[..., None] * harmonics), weights, 2.0**-shift, clip)
        output[start : start + mains._FRAME_SAMPLES] = errors[:, int(advantage > 0)]

        turning = (weights * before.conj()).imag @ harmonics / (np.abs(weights) ** 2 @ harmonics**2 + 1e-9)
        offset_turns += turning * mains._LOOP_GAIN_Q26 / mains._TURN_Q26 * 2 ** (mains._LAST_SHIFT - shift)
        offset_turns, phase_turns = (
            offset_turns.clip(-1 / RATE_HZ, 1 / RATE_HZ),
            turns[-1],
        )
        sizes = np.abs(errors).mean(axis=0)
        advantage += sizes[0] - sizes[1] - advantage / 2**mains._CHOICE_SHIFT
        resting = (
            sizes.min() if start + mains._FRAME_SAMPLES < mains._WARM_UP_SAMPLES else _follow_rest(resting, sizes.min())
        )
        clip = min(mains._CLIP_RATIO * resting + mains._LEAST_CLIP_Q2 / band.SCALE, mains._MOST_CLIP_Q2 / band.SCALE)
    return output


def _lms(frame: Floats, references: Floats, weights: Floats, step: float, clip: float) -> tuple[Floats, Floats]:
    errors = np.empty((len(frame), len(weights)))
    for error, value, reference in zip(errors, frame, references, strict=True):
        error[:] = value - (weights * reference).real.sum(axis=1)
        weights = weights + step * error.clip(-clip, clip)[:, None] * reference.conj()
    return errors, weights


def _follow_rest(resting: float, size: float) -> float:
    return resting + ((size - resting) / 2**mains._FALL_SHIFT if size < resting else resting / 2**mains._RISE_SHIFT)
