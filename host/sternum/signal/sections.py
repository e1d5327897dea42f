"""Runs second-order sections forward and back, as SciPy's `sosfiltfilt` does, several times faster."""

import numpy as np

from sternum.model.arrays import Floats
from sternum.signal.compiling import jit

MOST_SECTIONS = 4

_PASSES_ALL = (1.0, 0, 0, 1, 0, 0)


def both_ways(sections: Floats, values: Floats, padding: int = 0) -> Floats:
    """In double precision. Each end is first continued by `padding` samples, mirrored through its last."""
    if len(sections) > MOST_SECTIONS:
        raise ValueError(f"{len(sections)} sections are more than {MOST_SECTIONS}")
    before, after = 2 * values[0] - values[padding:0:-1], 2 * values[-1] - values[-2 : -padding - 2 : -1]
    wide = np.concatenate([before, values, after], dtype=np.float64)
    rows = np.array([*sections, *[_PASSES_ALL] * (MOST_SECTIONS - len(sections))])
    # What each section holds once the input has been 1 for ever, so that an offset does not make it ring.
    outputs = np.cumprod(rows[:, :3].sum(axis=1) / rows[:, 3:].sum(axis=1))
    inputs = np.append(1, outputs[:-1])
    settled = np.column_stack([outputs - rows[:, 0] * inputs, rows[:, 2] * inputs - rows[:, 5] * outputs])
    _run(rows, settled * wide[0], wide, 0, 1)
    _run(rows, settled * wide[-1], wide, len(wide) - 1, -1)
    return wide[padding : len(wide) - padding]


@jit(fastmath={"contract"})
def _run(rows: Floats, held: Floats, values: Floats, first: int, step: int) -> None:
    """The sections are spelt out, so that their states stay in registers and they all work at once."""
    a, b = (held[0, 0], held[0, 1]), (held[1, 0], held[1, 1])
    c, d = (held[2, 0], held[2, 1]), (held[3, 0], held[3, 1])
    for count in range(len(values)):
        at = np.uint64(first + step * count)
        value, a = _section(rows, 0, values[at], a)
        value, b = _section(rows, 1, value, b)
        value, c = _section(rows, 2, value, c)
        values[at], d = _section(rows, 3, value, d)


@jit(inline="always")
def _section(rows: Floats, row: int, value: float, held: tuple[float, float]) -> tuple[float, tuple[float, float]]:
    """Transposed direct form II."""
    output = rows[row, 0] * value + held[0]
    soon = rows[row, 1] * value + held[1] - rows[row, 4] * output
    return output, (soon, rows[row, 2] * value - rows[row, 5] * output)
