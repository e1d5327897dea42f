"""Options that several commands share, and the checks of their values."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from sternum.errors import SternumError
from sternum.kinds import KIND_NAMES, KIND_OF_PROFILE, KINDS, kind_named


def positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter(f"{value:g} is not a number above 0.")
    return value


def moment(value: str | None) -> str | None:
    if value is not None:
        from sternum.files import moments

        try:
            moments.check_moment("time", value)
        except SternumError:
            raise typer.BadParameter(f"{value!r} is no time: give {moments.WANTED}.") from None
    return value


def check_windows(window_s: float | None, events: str | None) -> None:
    if window_s is not None and events is not None:
        raise typer.BadParameter("it cannot go with --events: give one of them.", param_hint="'--window'")


def check_method(method: str, kind: str | None) -> None:
    """Wrong usage if the kind has no such method, or, while the kind is open, if no kind has."""
    known = (
        kind_named(kind).methods if kind else dict.fromkeys(name for each in KINDS.values() for name in each.methods)
    )
    if method not in known:
        owner = f"{kind} has no" if kind else "there is no"
        raise typer.BadParameter(f"{owner} {method!r}: choose from {', '.join(known)}.", param_hint="'--method'")


_VARIANTS = "; ".join(
    f"for {name} also {', '.join(variants)}" for name, kind in KINDS.items() if (variants := list(kind.methods)[2:])
)

if TYPE_CHECKING:
    KindName = str
    ProfileName = str
else:  # Typer takes the choices from these
    KindName, ProfileName = Literal[*KIND_NAMES], Literal[*KIND_OF_PROFILE]

Kind = Annotated[
    KindName | None,
    typer.Option(
        case_sensitive=False,
        help="What to analyse: bcg is a cushion, resp a breathing channel, motion an accelerometer, and rr beat "
        "intervals. Default: the channels' names decide.",
    ),
]
Mains = Annotated[Literal["50", "60"] | None, typer.Option(help="Mains frequency in Hz, for EMG. Default: detected.")]
From = Annotated[
    str | None,
    typer.Option("--from", metavar="TIME", callback=moment, help="Where to begin: seconds, or a time of day (23:30)."),
]
To = Annotated[str | None, typer.Option("--to", metavar="TIME", callback=moment, help="Where to end, likewise.")]
Beats = Annotated[
    Path | None,
    typer.Option(metavar="FILE.csv", help="Corrected beats: a table from --out or view, or a folder of them."),
]
Window = Annotated[
    float | None,
    typer.Option("--window", metavar="SECONDS", min=1, callback=positive, help="Also measure windows of this length."),
]
Events = Annotated[
    str | None,
    typer.Option(
        metavar="FILE.csv|annotations",
        help="Also measure events: a table of start, end and label, or the file's own annotations.",
    ),
]
Fs = Annotated[
    float | None,
    typer.Option("--fs", metavar="HZ", callback=positive, help="Sampling rate, for a file that states none."),
]
ForceFs = Annotated[
    float | None,
    typer.Option("--force-fs", metavar="HZ", callback=positive, help="Sampling rate that overrules the file's own."),
]
Channels = Annotated[
    list[str] | None,
    typer.Option(
        "--channel",
        metavar="NAME",
        help="A channel's name in any letter case, or its index from 0. Repeatable. Default: all of the kind.",
    ),
]
Stages = Annotated[
    list[Path] | None,
    typer.Option("--stage", metavar="FILE.py", help="A kernel of your own, which runs on the device. Repeatable."),
]
FrontEnd = Annotated[
    Literal["ad8232", "ads1292r", "max30003"] | None,
    typer.Option(help="The wearable's ECG amplifier. Default: ad8232, which `flash` scales to µV only if you name it."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, one object a line, and nothing else.")]
Method = Annotated[str, typer.Option(metavar="NAME", help=f"default or published; {_VARIANTS}.")]
Baudrate = Annotated[int, typer.Option(metavar="BAUD", min=1, help="The UART's speed. USB and BLE have none.")]
Profile = Annotated[ProfileName, typer.Option(help="The device: an ECG necklace (wearable), an air cushion, or EMG.")]
Live = Annotated[bool, typer.Option("--live", help="Serve a live page on this computer only, and print its address.")]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Write an HTML report, CSV tables and WFDB annotations here."),
]
Storage = Annotated[
    Literal["none", "flash", "sd"],
    typer.Option(help="A log on the device: results in its own flash, or every sample on an SD card."),
]
