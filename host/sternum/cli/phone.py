"""`sternum phone`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from sternum.cli.asking import agreed
from sternum.errors import SternumError


def phone(
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
    force: Annotated[bool, typer.Option("--force", help="Overwrite another file without asking.")] = False,
) -> int:
    """Write a web page that connects a phone to a device.

    The page shows and records the device, with no app.
    """
    if out.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter(f"{out} does not end in .html.", param_hint="'--out'")

    from sternum.views.phone import is_phone_page, render_phone

    try:
        if os.path.lexists(out) and not (force or is_phone_page(out) or agreed(f"{out} exists. Overwrite it?")):
            raise SternumError(f"{out} exists: choose another --out, or give --force to overwrite it")
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_bytes(render_phone())
    except OSError as error:
        raise SternumError(f"cannot write {out} ({error.strerror}): choose another --out") from error
    print(f"Wrote {out}. It holds no data and no key.")
    print("On a computer, open it in Chrome or Edge. For an Android phone, put it on any https site.")
    print("No browser that comes with an iPhone or iPad can use it.")
    return 0
