"""Tries a user's own kernels in plain Python. As machine code, a wrong index would silently damage a board's memory."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from sternum.device.stages import StageError, StageFile
from sternum.model.arrays import Ints
from sternum.signal.kernels import event_table
from sternum_dsp import counts, events, pipelines
from sternum_dsp.pipelines import own
from sternum_dsp.viper import Kernel

_PULSES_S = 6  # long enough for the detector to find beats, which a kernel may read
_PULSE_COUNTS = 600
_PULSE_S = 0.012


class _Pointer(array):  # type: ignore[type-arg]
    """Python counts a negative index from the end, where viper reaches in front of the buffer."""

    def __getitem__(self, index: Any) -> Any:
        return super().__getitem__(_not_negative(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(_not_negative(index), value)


def try_out(files: Sequence[StageFile], profile: str, method: str, rate_hz: int, channels: int, block: int) -> None:
    """Raise `StageError` for a kernel that fails on any kind of sample that the device may give it."""
    if not files:
        return
    pipeline = pipelines.build(profile, channels, method, False)
    built = [(file, stage) for file in files for stage in file.build(rate_hz, channels)]
    own.extend(
        pipeline, [(_checked(file, kernel), _Pointer("i", state)) for file, (kernel, state) in built], channels, block
    )
    for what, signal in _signals(rate_hz).items():
        for start in range(0, len(signal), block):
            part = signal[start : start + block]
            try:
                pipeline.process(array("i", part.repeat(channels).tolist()), len(part), array("i"), 0)
            except StageError as error:
                raise StageError(f"{error}, when it was tried on {what}") from error.__cause__


def _signals(rate_hz: int) -> dict[str, Ints]:
    time_s = np.arange(_PULSES_S * rate_hz) / rate_hz
    pulses = _PULSE_COUNTS * np.exp(-0.5 * ((time_s % 1 - 0.5) / _PULSE_S) ** 2)
    noise = np.random.default_rng(0).normal(0, 5, len(time_s))
    half_s = rate_hz // 2
    return {
        "a pulse each second": (pulses + noise).astype(np.int32),
        "a clipped signal": np.repeat([counts.ADC_MID - 1, -counts.ADC_MID], half_s),
        "missed samples, which are `counts.GAP`": np.full(half_s, counts.GAP),
        "an electrode that is off, which is `counts.NO_CONTACT`": np.full(half_s, counts.NO_CONTACT),
    }


def _checked(file: StageFile, kernel: Kernel) -> Kernel:
    def checked(state: _Pointer, samples: "array[int]", count: int, results: "array[int]") -> int:
        before, block = results[0], _Pointer("i", samples)
        kernel(state, block, count, results)
        samples[:] = block
        for code, at, *_ in event_table(results)[before:].tolist():
            if code != events.OVERFLOW and str(code) not in file.label.events:
                raise StageError(f"{file.path}: the kernel emitted the code {code}, which its EVENTS lack")
            if not 0 <= at < count:
                raise StageError(f"{file.path}: the kernel emitted an event at {at}, outside its block of {count}")
        return count

    return checked


def _not_negative(index: Any) -> Any:
    if isinstance(index, int) and index < 0:
        raise IndexError("viper has no negative index")
    return index
