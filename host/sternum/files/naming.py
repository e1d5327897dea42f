"""A file's name in whatever goes wrong with it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sternum.errors import SternumError


@contextmanager
def naming(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        same = not error.filename or os.path.abspath(error.filename) == os.path.abspath(name)
        other = "" if same else f"{Path(error.filename).name}: "
        raise SternumError(f"cannot read {name}: {other}{error.strerror}: check the path and its permissions") from None
    except MemoryError:
        raise SternumError(f"cannot read {name}: it does not fit in memory: split it into shorter files") from None
    except SternumError as error:
        raise SternumError(f"cannot read {name}: {printable(str(error))}") from None


def printable(text: str) -> str:
    """Text from a file must not steer a terminal, or break a line."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
