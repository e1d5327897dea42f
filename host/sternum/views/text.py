"""Numbers and names as people read them. Light enough for the command line to import before it answers."""

import re

UNKNOWN = "unknown"
DISCLAIMER = "Not a medical device."

_LONGEST_UNIT = 16
_FLAGS = {
    "beats_s": "beats",
    "channels": "channel",
    "from_s": "from",
    "mains_hz": "mains",
    "stages": "stage",
    "to_s": "to",
    "window_s": "window",
}  # those that are not named after their argument


def with_flags(message: str) -> str:
    """A library's message as a command gives it: `force_fs=` becomes --force-fs, and `kind='ecg'` --kind ecg."""

    def flag(argument: re.Match[str]) -> str:
        name, value = argument.groups()
        return f"--{_FLAGS.get(name, name).replace('_', '-')} {value}".rstrip()

    return re.sub(r"`([a-z_]+)='?([^`']*)'?`", flag, message)


def plain(text: str) -> str:
    """One line with no control character, so that a name from a file cannot steer a terminal."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def quantity(value: float | None, unit: str, decimals: int = 0) -> str:
    return UNKNOWN if value is None else f"{value:,.{decimals}f} {unit}"


def unit_name(unit: str) -> str:
    """The unit is a file's, and may be anything."""
    return "µV" if unit == "uV" else plain(unit)[:_LONGEST_UNIT]


def with_unit(name: str, unit: str) -> str:
    """An axis label."""
    return f"{name} ({unit_name(unit) or 'no unit'})"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('ch') else 's'}"


def share(part: float) -> str:
    """A percentage that rounds neither a little to 0 nor nearly all to 100."""
    return f"{min(max(100 * part, 0.1), 99.9):.1f}%" if 1e-9 < part < 1 - 1e-9 else f"{100 * abs(part):.0f}%"


def duration(seconds: float) -> str:
    """In its two largest units, as in "7 h 30 min"."""
    if seconds < 59.95:
        return f"{seconds:.3g} s"
    minutes, rest_s = divmod(round(seconds), 60)
    parts = [(minutes, "min"), (rest_s, "s")] if minutes < 60 else [(minutes // 60, "h"), (minutes % 60, "min")]
    return " ".join(f"{count} {unit}" for count, unit in parts if count)


def frame_errors(resent: int, corrupt: int) -> str:
    return f"{counted(resent, 'frame')} resent, {corrupt:,} corrupt"
