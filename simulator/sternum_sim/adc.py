"""A 12-bit converter and its errors."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sternum_dsp.counts import ADC_MID

_TOP_CODE = 2 * ADC_MID - 1
_WIDE_CODES = (512, 1536, 2560, 3584)  # erratum RP2040-E11


@dataclass(frozen=True)
class Adc:
    error_percent: float = 3.0  # every conversion is off by an independent, uniform share of its code
    gain_error_percent: float = 0.0
    offset_counts: float = 0.0
    bow_counts: float = 0.0  # integral non-linearity at mid-scale
    wide_code_counts: float = 0.0  # the extra width of each of the RP2040's four wide codes

    def levels(self, counts: NDArray[np.float64]) -> NDArray[np.float64]:
        """In codes, with the errors that are the same in every conversion."""
        level = (np.nan_to_num(counts) + ADC_MID) * (1 + self.gain_error_percent / 100) + self.offset_counts
        level += self.bow_counts * (1 - (np.clip(level, 0, _TOP_CODE) / ADC_MID - 1) ** 2)
        if self.wide_code_counts:
            for code in _WIDE_CODES:
                level -= np.clip(level - code, 0, self.wide_code_counts)
        return level

    def convert(self, counts: NDArray[np.float64], repeats: int, rng: np.random.Generator) -> NDArray[np.uint16]:
        """Codes for `repeats` conversions in quick succession of each input, along a new last axis."""
        level = self.levels(counts)
        share = rng.uniform(-self.error_percent / 100, self.error_percent / 100, (*level.shape, repeats))
        return np.clip(np.rint(level[..., None] * (1 + share)), 0, _TOP_CODE).astype(np.uint16)
