"""`sternum download`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from sternum.cli import options
from sternum.errors import SternumError
from sternum.views import outputs
from sternum_fw.capabilities import BAUDRATE


def download(
    address: Annotated[
        str,
        typer.Argument(metavar="PORT|BLE_NAME|FOLDER", help="A device, as for record; or its card in this computer."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go. Give the same one again to resume.")],
    erase: Annotated[bool, typer.Option("--erase", help="Then erase from the log what is verified on disk.")] = False,
    baudrate: options.Baudrate = BAUDRATE,
    as_json: options.Json = False,
) -> int:
    """Fetch the log of a device that was flashed with --storage.

    Each run from power-on to power-off becomes a file that analyze opens.
    """
    from contextlib import ExitStack, closing
    from functools import partial

    from sternum.device import ports
    from sternum.device.log import download as downloading
    from sternum.device.log.folder import Folder
    from sternum.device.log.remote import Remote
    from sternum.device.session import epoch, now_s
    from sternum.views.download import render
    from sternum.views.progress import Progress

    if os.path.isfile(address):
        raise SternumError(f"{address} is a file: give the card's folder, a serial port or a BLE name")
    if address.endswith(("/", "\\")) and not os.path.isdir(address):
        raise SternumError(f"there is no folder {address}: check that the card is mounted there")
    with ExitStack() as stack:
        source: downloading.Source
        if os.path.isdir(address):
            source = Folder(Path(address))
        else:
            connect = partial(ports.connect, baudrate=baudrate)
            source = stack.enter_context(closing(Remote(address, connect, now_s, epoch())))
        outputs.prepare(out)
        bar = stack.enter_context(Progress("connecting"))
        outcome = downloading.download(source, out, erase, bar.update)
    print(render(outcome, erase, as_json))
    return 0
