"""`sternum simulate` and `sternum demo`."""

import math
from pathlib import Path
from typing import Annotated, Literal

import typer

from sternum.cli import failures, options
from sternum.views import outputs

_USUAL_S = {"wearable": 120.0, "cushion": 120.0, "emg": 60.0}  # enough for every rate, in a few seconds
_PORT_S = {"wearable": 3600.0, "cushion": 3600.0, "emg": 900.0}  # what can be synthesised without a long wait
_LONGEST_SYNTHETIC_S = 86_400.0


def simulate(
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="A recording, as for analyze. Default: the synthetic subject.")
    ] = None,
    profile: options.Profile = "wearable",
    fs: options.Fs = None,
    channels: options.Channels = None,
    seconds: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            callback=options.positive,
            help="How much signal. Default: all of FILE, or 2 min (emg 1 min); with --pty 1 h (emg 15 min).",
        ),
    ] = None,
    adc_error: Annotated[
        float,
        typer.Option(metavar="PERCENT", callback=options.up_to(100), help="Each conversion is off by up to this."),
    ] = 3.0,
    loss: Annotated[
        float, typer.Option(metavar="SHARE", callback=options.up_to(1), help="Frames lost each way, from 0 to 1.")
    ] = 0.0,
    corrupt: Annotated[
        float, typer.Option(metavar="SHARE", callback=options.up_to(1), help="Frames damaged each way, from 0 to 1.")
    ] = 0.0,
    dropout: Annotated[
        list[str] | None, typer.Option(metavar="START_S:LENGTH_S", help="When the link is down. Repeatable.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, max=2**32 - 1, help="The same seed gives the same run.")] = 0,
    method: Annotated[
        Literal["default", "published"], typer.Option(help="The kernels. Only the wearable has published ones.")
    ] = "default",
    runtime: Annotated[
        Literal["micropython", "cpython", "rp2040"] | None,
        typer.Option(help="What runs the firmware; rp2040 is an emulated Pico. Default: micropython if there is one."),
    ] = None,
    transport: Annotated[
        Literal["ble", "usb", "uart"] | None, typer.Option(help="The link. Default: ble, and usb for emg and rp2040.")
    ] = None,
    as_json: options.Json = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write an HTML report, CSV tables, WFDB annotations and an EDF+ file here."),
    ] = None,
    pty: Annotated[
        bool, typer.Option("--pty", help="Print a serial port's path, then be a board on it, in real time.")
    ] = False,
    live: options.Live = False,
    image: Annotated[
        Path | None, typer.Option(metavar="FILE.uf2", help="MicroPython for the Pico, for --runtime rp2040.")
    ] = None,
) -> int:
    """Run a recording through a simulated ADC, board and link.

    The results are the device's own, as the host received them. The host computes them again, and they must match
    bit for bit. It runs as fast as it can, or in real time with --live or --pty.
    """
    dropouts_s = tuple(_dropout(text) for text in dropout or ())
    if method == "published" and profile != "wearable":
        raise _wrong("--method", f"the {profile} profile has only the default: use `sternum analyze` for published.")
    if pty and (as_json or out or live):
        raise _wrong("--pty", "it leaves the results to the port's reader: give --json, --out or --live to `record`.")
    if image and runtime != "rp2040":
        raise _wrong("--image", "it is for the emulated Pico: give --runtime rp2040 too, or leave it out.")
    if runtime == "rp2040" and transport not in (None, "usb"):
        raise _wrong("--transport", "the emulated Pico has only usb.")
    if file is None:
        seconds = seconds or (_PORT_S if pty else _USUAL_S)[profile]
        if fs:
            raise _wrong("--fs", "it is the rate of FILE: give a file, or leave it out.")
        if seconds > _LONGEST_SYNTHETIC_S:
            raise _wrong("--seconds", f"the synthetic subject lasts at most {_LONGEST_SYNTHETIC_S:g} s.")

    from sternum.cli import virtual
    from sternum_fw.capabilities import refusal
    from sternum_fw.profiles import PROFILES
    from sternum_sim.adc import Adc
    from sternum_sim.link import Faults
    from sternum_sim.rig import Setup
    from sternum_sim.subject.walk import Walk

    walk = Walk() if file is None and PROFILES[profile].worn else None
    faults = Faults(loss, corrupt, dropouts_s)
    setup = Setup(profile, method, Adc(adc_error), faults, seed, runtime, transport=transport, walk=walk, image=image)
    if reason := refusal(setup.board, profile, setup.transport_used, 1):
        raise _wrong("--transport", reason)
    if out:
        outputs.prepare(out)
    try:
        recording = virtual.load(file, fs, channels or (), seconds, setup)
        return virtual.serve(recording, setup) if pty else virtual.run(recording, setup, as_json, out, live)
    except BrokenPipeError:
        raise
    except Exception as error:  # noqa: BLE001
        failures.report_file(file, failures.explain(error), as_json)
        return 1


def demo(
    profile: options.Profile = "wearable",
    live: options.Live = False,
    seconds: Annotated[
        float | None,
        typer.Option(metavar="S", callback=options.positive, help="How much signal. Default: 2 min (emg 1 min)."),
    ] = None,
    as_json: options.Json = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the report and tables go.")] = Path("sternum-demo"),
) -> int:
    """See it work, with no file and no hardware.

    The firmware runs on a simulated board, worn by the synthetic subject: as fast as it can, or in real time with
    --live.
    """
    return simulate(profile=profile, seconds=seconds, as_json=as_json, out=out, live=live)


def _dropout(text: str) -> tuple[float, float]:
    try:
        start_s, length_s = map(float, text.split(":"))
    except ValueError:
        start_s = length_s = math.nan
    if not (0 <= start_s < math.inf and 0 < length_s < math.inf):
        raise _wrong("--dropout", f"{text!r} is not a start and a length above 0, in seconds, such as 30:5.")
    return start_s, length_s


def _wrong(option: str, message: str) -> typer.BadParameter:
    return typer.BadParameter(message, param_hint=f"'{option}'")
