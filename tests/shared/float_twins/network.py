"""The beat detector's network in floating point, from its packed weights."""

from base64 import b64decode

import numpy as np

from sternum_dsp.beats.weights import PACKED

SHAPES = [(32, 24), (16, 32), *[(16, 48)] * 7, (4, 16)]
SPACINGS = (1, 2, 4, 8, 16, 4, 1)


def layers():
    words = np.frombuffer(b64decode(b"".join(PACKED)), "<i4")
    for outputs, inputs in SHAPES:
        size = outputs // 4 * (inputs + 4)
        groups, words = words[:size].reshape(-1, inputs + 4), words[size:]
        weights = ((groups[:, None, :inputs] >> 7 * np.arange(4)[:, None] & 127) - 64).reshape(outputs, inputs)
        endings = groups[:, inputs:].ravel()
        yield weights.T * (endings & 255) / 2**13, ((endings >> 8) - 2**15) / 256
    assert not len(words)


def beat_odds(windows, similarities, heights):
    """`windows` has a row of scaled velocities for each frame."""
    (filters, _), (mix, bias), *residual, (head, head_bias) = layers()
    sizes = np.abs(windows.clip(-16, 16) @ filters)[:, :30]
    features = np.column_stack([np.minimum(sizes, sizes / 4 + 0.75), 4 * similarities, 4 * heights])
    values = (features @ mix + bias).clip(0)
    for spacing, (weights, bias) in zip(SPACINGS, residual, strict=True):
        padded = np.pad(values, [(2 * spacing, 0), (0, 0)])
        middle = padded[spacing:-spacing]
        change = np.hstack([padded[: -2 * spacing], middle, values]) @ weights + bias
        values = (change + (middle if spacing <= 4 else values)).clip(0)
    return (values @ head + head_bias)[:, 0]
