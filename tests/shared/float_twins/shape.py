"""The beat detector's similarity of a candidate to the usual beat, in floating point."""

import numpy as np

from sternum.model.arrays import Floats


def similarity(cuts: Floats, templates: Floats, weights: Floats) -> float:
    """From 0 to 1: the weighted correlation at the best alignment. Rows are bands, and a cut is the longer."""
    products = weights @ np.array([np.correlate(cut, template) for cut, template in zip(cuts, templates, strict=True)])
    energies = (weights @ (cuts**2).sum(axis=1)) * (weights @ (templates**2).sum(axis=1))
    return float(max(products.max(), 0) / np.sqrt(energies))
