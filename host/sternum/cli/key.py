"""`sternum key`."""

import sys
from typing import Annotated

import typer

from sternum.cli.failures import complain
from sternum.errors import SternumError
from sternum.views.text import plain

_LONGEST_NAME = 64
_LONGEST_LINE = 256


def key(
    add: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Keep a key from another computer, typed or on standard input, as NAME."),
    ] = None,
) -> int:
    """Show your devices' keys, or add one.

    Another computer or a phone needs the key to read a device's log, or a --private stream.
    """
    if add is not None and not 0 < len(add.strip()) <= _LONGEST_NAME:
        raise typer.BadParameter(f"give a name of 1 to {_LONGEST_NAME} characters.", param_hint="'--add'")

    from getpass import getpass

    from sternum.device import keys

    if add is not None:
        try:
            text = getpass("Key: ") if sys.stdin.isatty() else sys.stdin.readline(_LONGEST_LINE)
        except (EOFError, UnicodeDecodeError):
            text = ""
        added = keys.Key(add.strip(), keys.parse(text))
        keys.add(added)
        print(f"Kept in {keys.folder()}. Its ID is {added.id.hex()}: if the other computer shows another, try again.")
        return 0
    for path in keys.damaged():
        complain(f"{path} cannot be read as a key: delete it, and add the key again")
    found = keys.kept()
    if not found:
        raise SternumError(f"there is no key in {keys.folder()}: `sternum flash` makes one, or give --add NAME")
    print(f"{'ID':10}{'Key':41}Device")
    for each in found:
        print(f"{each.id.hex():10}{each.text:41}{plain(each.name)}")
    return 0
