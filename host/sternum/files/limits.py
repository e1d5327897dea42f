"""How large a recording may be. Every reader gets its array here, so a header's claim alone allocates nothing."""

import numpy as np

from sternum.errors import SternumError
from sternum.model.arrays import Floats

MAX_CHANNELS = 1024  # four times a high-density EEG
MAX_VALUES = 2**31  # samples × channels: 7 days of 12 leads at 250 Hz, or of 3 leads at 1000 Hz
MAX_FILLED = 2**27  # values that gaps and slow channels may add to even the smallest file: 512 MiB
FILLED_PER_HELD = 16  # and as many more for each value that the file holds
DOUBLE_PRECISION_VALUES = 2**24  # above this, float32 halves the memory and still holds a 24-bit sample
BLOCK_VALUES = 2**20  # decoded at a time


def check_channels(count: int) -> None:
    if count < 1:
        raise SternumError("it holds no signal: give a file with samples")
    if count > MAX_CHANNELS:
        raise SternumError(f"it has {count:,} channels, and the limit is {MAX_CHANNELS:,}: export only those needed")


def check_values(count: float) -> None:
    if count > MAX_VALUES:
        raise SternumError(f"it has more than {MAX_VALUES:,} values, which is the limit: split it into shorter files")


def blank_signals(samples: float, channels: int, held_values: int) -> Floats:
    """Samples × channels of NaN, for a file that really holds `held_values`. Each channel is contiguous."""
    check_channels(channels)
    if not samples * channels <= MAX_FILLED + FILLED_PER_HELD * held_values:
        raise SternumError("its gaps are far longer than its signal: check its times, or split it at the gaps")
    check_values(samples * channels)
    dtype = np.float64 if samples * channels <= DOUBLE_PRECISION_VALUES else np.float32
    return np.full((int(samples), channels), np.nan, dtype, order="F")
