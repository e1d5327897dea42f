"""`sternum record`."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sternum.cli import failures, options
from sternum.cli.asking import agreed
from sternum.errors import SternumError
from sternum_fw.capabilities import BAUDRATE

if TYPE_CHECKING:
    from sternum.device.receiver import Receiver, Watcher


def record(
    address: Annotated[
        str, typer.Argument(metavar="PORT|BLE_NAME", help="A serial port such as /dev/ttyACM0 or COM3, or a BLE name.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.edf", help="The EDF+ file to write; or BDF+, as FILE.bdf.")],
    seconds: Annotated[
        float | None,
        typer.Option(metavar="S", callback=options.positive, help="How much to record. Default: until Ctrl-C."),
    ] = None,
    baudrate: options.Baudrate = BAUDRATE,
    stages: options.Stages = None,
    live: options.Live = False,
    lsl: Annotated[
        bool, typer.Option("--lsl", help="Publish samples and beats on Lab Streaming Layer, to the local network.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Overwrite the file without asking.")] = False,
    as_json: options.Json = False,
) -> int:
    """Record a device, over a serial port or BLE."""
    overwrite = _may_overwrite(out, force)

    from contextlib import ExitStack
    from functools import partial

    from sternum.device import ports
    from sternum.device.recorder import Recorder
    from sternum.device.session import Session, epoch
    from sternum.device.stages import load
    from sternum.views.recorder import render, ticker

    recorder = Recorder(out, seconds, overwrite, epoch(), load(stages))
    with ExitStack() as stack:
        watchers: list[Watcher] = []
        if lsl:
            from sternum.device.lsl import Publisher

            watchers.append(stack.enter_context(Publisher()).watch)
        if live:
            from sternum.views.live import LivePage

            page = stack.enter_context(LivePage())
            print(f"Live page: {page.url}", file=sys.stderr, flush=True)
            watchers.append(page.watch)
        watchers.append(stack.enter_context(ticker(recorder, seconds)))
        watchers.append(_log_watcher())
        session = Session(address, partial(ports.connect, baudrate=baudrate), recorder, watchers)
        try:
            session.run()
        finally:
            report = recorder.close()
            if live and report:
                warning = " But see the terminal." if recorder.file_warning else ""
                page.conclude(f"The recording is {report.file}.{warning}")
    if report is None:
        raise SternumError(f"no sample came from {address}, so {out} was not written: record for longer")
    print(render(report, as_json))
    if recorder.left_in_log:
        failures.complain(f"the device's log may have what is missing: run `sternum download {address} --out DIR`")
    if recorder.file_warning:
        raise SternumError(recorder.file_warning)
    if report.device.matches_host is False:
        remedy = recorder.receiver.stage_fault or (failures.STAGES_DIFFER if stages else "run `sternum flash`")
        raise SternumError(f"the device's results differ from the host's: the samples are saved; {remedy}")
    if not stages and (description := recorder.receiver.description) and description.stages:
        names = " ".join(f"--stage {label.name}.py" for label in description.stages)
        failures.complain(f"the device runs kernels of your own, so nothing was checked: next time give {names}")
    if seconds and recorder.seconds < seconds and not session.stopped:
        raise SternumError(f"{address} went away after {recorder.seconds:g} s, which are saved: check its power")
    return 0


def _log_watcher() -> "Watcher":
    """Says at once when the device cannot log, or will not give this computer its log. The recording goes on."""
    said: set[str] = set()

    def watch(receiver: "Receiver", *_: object) -> None:
        locked = [receiver.locked] if receiver.locked and receiver.log.has_log and not receiver.refusal else []
        for fault in (*receiver.log.faults, *locked):
            if fault not in said:
                said.add(fault)
                failures.complain(fault)

    return watch


def _may_overwrite(out: Path, force: bool) -> bool:
    """Settles before connecting whether the file can be written. It is not touched until samples come."""
    if out.suffix.lower() not in (".edf", ".bdf"):
        raise typer.BadParameter(f"{out} does not end in .edf or .bdf.", param_hint="'--out'")
    exists = os.path.lexists(out)
    if not os.path.isdir(out.parent):
        raise SternumError(f"there is no folder {out.parent}: make it, or choose another --out")
    changed = [out, out.resolve().parent] if os.path.isfile(out) else [out.parent]
    if (exists and not out.is_file()) or not all(os.access(path, os.W_OK) for path in changed):
        raise SternumError(f"cannot write {out}: choose another --out")
    if exists and not (force or agreed(f"{out} exists. Overwrite it?")):
        raise SternumError(f"{out} exists: choose another --out, or give --force to overwrite it")
    return exists or force
