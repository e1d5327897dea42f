"""Roots and logarithms in integers."""

from sternum_dsp.viper import const, micropython

_LN2_Q9 = const(355)


@micropython.viper
def square_root(value: int) -> int:
    """Rounded down, of 0 to 2^30."""
    root = 0
    bit = 1 << 14
    while bit:
        if (root + bit) * (root + bit) <= value:
            root += bit
        bit >>= 1
    return root


@micropython.viper
def log_q8(value: int) -> int:
    """The natural logarithm of a Q8 value of 1 or more, within 0.02."""
    octaves = 0
    while value >= 512:
        value >>= 1
        octaves += 1
    value -= 256
    return (((octaves << 8) + value) * 256 + (value * (256 - value) * 89 >> 8)) * _LN2_Q9 + 65536 >> 17


@micropython.viper
def decay_q18(value: int) -> int:
    """e to the minus a Q8 value of 0 or more, within 1%."""
    if value > 9 * _LN2_Q9:
        return 0
    octaves = value * 512 // _LN2_Q9
    part = octaves & 255
    return (4096 - 8 * part - (part * (256 - part) * 11 >> 10)) << 6 >> (octaves >> 8)
