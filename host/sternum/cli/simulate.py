"""`sternum simulate` and `sternum demo`."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer

from sternum.cli import failures, options
from sternum.views import outputs
from sternum.views.text import plain, with_flags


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
            help="How much signal. Default: all of FILE, or 2 min (emg 1 min); with --pty 1 h (emg 15 min).",
        ),
    ] = None,
    adc_error: Annotated[float, typer.Option(metavar="PERCENT", help="Largest error of a conversion.")] = 3.0,
    loss: Annotated[float, typer.Option(metavar="SHARE", help="Frames lost each way, from 0 to 1.")] = 0.0,
    corrupt: Annotated[float, typer.Option(metavar="SHARE", help="Frames damaged each way, from 0 to 1.")] = 0.0,
    dropout: Annotated[
        list[str] | None, typer.Option(metavar="START_S:LENGTH_S", help="When the link is down. Repeatable.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same run.")] = 0,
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
    front_end: options.FrontEnd = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="As for flash. Its gain is used, and its pins are not.")
    ] = None,
    stages: options.Stages = None,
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
    storage: options.Storage = "none",
    battery: Annotated[
        float | None, typer.Option(metavar="VOLTS", help="The cell's voltage; 0 for none. Default: 4, or none on USB.")
    ] = None,
) -> int:
    """Run a recording through a simulated ADC, board and link.

    The results are the device's own, as the host received them. The host computes them again, and they must match
    bit for bit. It runs as fast as it can, or in real time with --live or --pty.
    """
    if pty and (as_json or out or live):
        raise typer.BadParameter(
            "--pty leaves the results to the port's reader: give --json, --out or --live to `record`"
        )

    from sternum.bench import ArgumentError, Bench
    from sternum.views.terminal import render

    try:
        bench = Bench(
            recording=file,
            profile=profile,
            fs=fs,
            channels=channels,
            seconds=seconds,
            adc_error=adc_error,
            loss=loss,
            corrupt=corrupt,
            dropout=dropout,
            seed=seed,
            method=method,
            runtime=runtime,
            image=image,
            transport=transport,
            front_end=front_end or "ad8232",
            config=config,
            stages=stages,
            out=out,
            live=live,
            battery=battery,
            storage=storage,
        )
    except ArgumentError as error:
        raise typer.BadParameter(with_flags(str(error))) from None
    if out:
        outputs.prepare(out)
    try:
        if pty:
            bench.serve(_announce)
            return 0
        outcome = bench.run(sys.stderr if as_json else sys.stdout)
    except BrokenPipeError:
        raise
    except Exception as error:  # noqa: BLE001
        failures.report_file(file, failures.explain(error), as_json)
        return 1
    print(render(outcome.result, as_json, outcome.report), flush=True)
    if outcome.result.device and outcome.result.device.matches_host is False:
        remedy = failures.STAGES_DIFFER if stages else "please report it, with this command"
        failures.complain(f"the device's results differ from the host's: {remedy}")
        return 1
    return 0


def demo(
    profile: options.Profile = "wearable",
    live: options.Live = False,
    seconds: Annotated[
        float | None,
        typer.Option(metavar="S", help="How much signal. Default: 2 min (emg 1 min)."),
    ] = None,
    as_json: options.Json = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the report and tables go.")] = Path("sternum-demo"),
) -> int:
    """See it work, with no file and no hardware.

    The firmware runs on a simulated board, worn by the synthetic subject: as fast as it can, or in real time with
    --live.
    """
    return simulate(profile=profile, seconds=seconds, as_json=as_json, out=out, live=live)


def _announce(path: str, notes: Sequence[str]) -> None:
    """Standard output gets the port's path and nothing else."""
    print(path, flush=True)
    for note in notes:
        print(plain(with_flags(note)), file=sys.stderr, flush=True)
