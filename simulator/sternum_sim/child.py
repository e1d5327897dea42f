"""A board's process, which the simulator talks to through pipes."""

import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO


@contextmanager
def piped(
    command: Sequence[str], errors: IO[bytes], folder: Path | None = None
) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
    """Yields its standard input and output, and kills it afterwards. Its own session keeps Ctrl-C for the host."""
    process = subprocess.Popen(
        command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, start_new_session=True
    )
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        yield process.stdin, process.stdout
    finally:
        process.kill()
        process.wait()
        process.stdout.close()
        with suppress(OSError):
            process.stdin.close()
