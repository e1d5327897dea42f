"""The fitted network: two layers for each lead, the leads pooled, and then layers that see the neighbouring beats."""

import base64
from functools import cache

import numpy as np

from sternum.ecg.classes import weights
from sternum.ecg.classes.features import Features
from sternum.model.arrays import Classes, Floats
from sternum.model.marks import CLASSES, NORMAL, UNCLASSIFIED

DILATIONS = (1, 2, 4, 1)  # how many beats away each layer looks
_SURE_NORMAL = 0.5  # a beat is normal only with this probability: one that is wrongly so spoils the variability


def classify(features: Features) -> Classes:
    chances = probabilities(features.rhythm, features.shape)
    classes = np.array(CLASSES)[chances.argmax(axis=1)]
    return np.where((classes == NORMAL) & (chances[:, 0] < _SURE_NORMAL), UNCLASSIFIED, classes)


def probabilities(rhythm: Floats, shape: Floats) -> Floats:
    """Beats × `CLASSES`."""
    lead_in, lead_out, join, *context, hidden, out = fitted_layers()
    leads = shape @ lead_in[: shape.shape[-1]] + (rhythm @ lead_in[shape.shape[-1] : -1] + lead_in[-1])
    leads = _rectified(lead_out, np.maximum(leads, 0))
    state = _rectified(join, np.hstack([leads.max(axis=0), leads.mean(axis=0), rhythm]))
    for layer, away in zip(context, DILATIONS, strict=True):
        beyond = np.zeros((away, state.shape[1]), np.float32)
        padded = np.vstack([beyond, state, beyond])
        state += _rectified(layer, np.hstack([padded[: -2 * away], state, padded[2 * away :]]))
    logits = _rectified(hidden, state) @ out[:-1] + out[-1]
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def _rectified(layer: Floats, values: Floats) -> Floats:
    return np.maximum(values @ layer[:-1] + layer[-1], 0)


@cache
def fitted_layers() -> list[Floats]:
    """Each is inputs × outputs, with the biases as one more row."""
    values = np.frombuffer(base64.b64decode(weights.PACKED), "<f2").astype(np.float32)
    parts = np.split(values, np.cumsum([rows * columns for rows, columns in weights.SHAPES])[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, weights.SHAPES, strict=True)]
