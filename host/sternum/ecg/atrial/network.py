"""A small convolutional network that marks the P waves of a window, and says what its atria do.

Each lead goes through the same first layers. The leads are then averaged, each by how much it has to show, so any
number will do, in any order. `tools.atrial_network` trains it.
"""

import base64
from functools import cache

import numpy as np

from sternum.ecg.atrial.windows import FRAME, TIMINGS, Windows
from sternum.model.arrays import Flags, Floats

CLASSES = ("coupled", "uncoupled", "flutter", "fibrillation", "none", "unknown")
# For each frame: the log-odds of a P peak; then where its peak, onset and end and the QRS onset lie from the frame's
# first step, in frames.
P_ODDS, P_PEAK, QRS_ONSET = 0, 1, 4

INPUTS = 2 * FRAME + TIMINGS
LEAD_CHANNELS, CHANNELS = 16, 24
HIDDEN = 32
LEAD_DILATIONS = (1, 3)
JOINT_DILATIONS = (6, 2, 12, 1)  # with those, a frame sees a second to either side

_IN_CACHE = 8  # windows of one lead whose layers fit the processor's cache


def run(windows: Windows, features: Floats) -> tuple[Floats, Floats]:
    """Windows × five values × frames; and each window's log-probabilities of the `CLASSES`.

    Each window has matrix products of its own, so its result is the same in any company.
    """
    first, *layers, attention, marks, hidden, classes = _weights()
    count, leads, _, size = windows.waves.shape
    usable = windows.timings[:, :1]
    places = np.empty((count, len(marks), size // FRAME), np.float32)
    sums, highest = np.empty((2, count, CHANNELS, 1), np.float32)
    at_once = max(_IN_CACHE // leads, 1)
    for start in range(0, count, at_once):
        part = slice(start, start + at_once)
        values = _convolve(_frame_inputs(windows.waves[part], windows.timings[part]), first, 1)
        for dilation, layer in zip(LEAD_DILATIONS, layers, strict=False):
            values = _convolve(values, layer, dilation)
        values = _average_leads(values, attention, windows.live[part])
        for dilation, layer in zip(JOINT_DILATIONS, layers[len(LEAD_DILATIONS) :], strict=True):
            values = _convolve(values, layer, dilation)
        places[part] = _dense(values, marks)
        sums[part] = values @ usable[part].swapaxes(1, 2)
        values *= usable[part]
        highest[part] = values.max(axis=2, keepdims=True)

    summary = np.hstack([sums / (usable.sum(axis=2, keepdims=True) + 1), highest / 4, features[..., None]])
    odds = _dense(np.maximum(_dense(summary, hidden), 0), classes)[..., 0]
    return places, odds - np.logaddexp.reduce(odds, axis=1, keepdims=True)


def _frame_inputs(waves: Floats, timings: Floats) -> Floats:
    """Windows × leads × `INPUTS` × frames."""
    inputs = np.empty((*waves.shape[:2], INPUTS, timings.shape[2]), np.float32)
    for phase in range(FRAME):
        inputs[:, :, phase : 2 * FRAME : FRAME] = waves[..., phase::FRAME]
    inputs[:, :, 2 * FRAME :] = timings[:, None]
    return inputs


def _dense(values: Floats, weights: Floats) -> Floats:
    """The last column of the weights is the bias."""
    return weights[:, :-1] @ values + weights[:, -1:]


def _convolve(values: Floats, weights: Floats, dilation: int) -> Floats:
    """Three taps and a rectifier."""
    channels = values.shape[-2]
    taps = np.empty((*values.shape[:-2], 3 * channels + 1, values.shape[-1]), np.float32)
    earlier, later = taps[..., :channels, :], taps[..., 2 * channels : -1, :]
    earlier[..., :dilation], earlier[..., dilation:] = 0, values[..., :-dilation]
    later[..., -dilation:], later[..., :-dilation] = 0, values[..., dilation:]
    taps[..., channels : 2 * channels, :], taps[..., -1, :] = values, 1
    outputs = weights @ taps
    zeros = np.zeros(outputs.shape[-2:], np.float32)  # four times as fast as a plain 0
    return np.maximum(outputs, zeros, out=outputs)


def _average_leads(values: Floats, attention: Floats, live: Flags) -> Floats:
    """A lead's say in a frame depends on that frame, and on the lead's mean over the window."""
    if values.shape[1] == 1:
        return values[:, 0]
    scores = _dense(values, attention)
    scores = scores[:, :, :1] + scores[:, :, 1:].sum(axis=3, keepdims=True) / scores.shape[3]
    scores[~live] -= 1000
    shares = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.einsum("wlcf,wlf->wcf", values, (shares / shares.sum(axis=1, keepdims=True))[:, :, 0])


@cache
def _weights() -> list[Floats]:
    from sternum.ecg.atrial.weights import PACKED, SHAPES

    flat = np.frombuffer(base64.b64decode(PACKED), "<f2").astype(np.float32)
    parts = np.split(flat, np.cumsum([rows * columns for rows, columns in SHAPES])[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, SHAPES, strict=True)]
