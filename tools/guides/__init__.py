"""Follows a guide of docs/guides as its reader would, for the tests and for the pictures.

| Fenced block          | What is done with it                                                                   |
|-----------------------|----------------------------------------------------------------------------------------|
| `sh`                  | Each line is run, and must succeed. With `sh exit=1` it must end with that status.     |
| `sh electrodes=off`   | The same, while nobody wears the simulated board.                                      |
| `python`              | It is run, and sees the names of the blocks before it.                                 |
| any, with `file=NAME` | It is saved under that name.                                                           |
| `text`                | The block before must have printed these lines, in this order: see `expectation`.      |

Any other block is an error, so that nothing in a guide goes unchecked.
"""

import glob
import io
import os
import shlex
import shutil
import subprocess
import sysconfig
from contextlib import ExitStack, chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

from sternum.cli.main import main as sternum
from tools import busy
from tools.guides.blocks import Block, read_blocks
from tools.guides.board import Board
from tools.guides.expectation import first_missing

ROOT = Path(__file__).resolve().parents[2]
GUIDES = ROOT / "docs" / "guides"
IMAGE = "RPI_PICO.uf2"  # as the guides call MicroPython for the emulated RP2040

NOT_RUN = {
    "pip install": "tools/check_wheel.py installs the package",
    "sternum view": "it serves a page until Ctrl-C, and tests/host/views/test_view.py drives that",
}
_LONGEST_S = 600
_COLUMNS = "200"  # so that no line of a summary is wrapped


class GuideError(Exception):
    """The guide and the product disagree."""


def follow(guide: Path, folder: Path) -> None:
    """Run the guide in `folder`, which gets a copy of examples/ and keeps what the commands wrote."""
    blocks = read_blocks(guide.read_text("utf-8"))
    shutil.copytree(ROOT / "examples", folder / "examples")
    if busy.IMAGE.is_file():
        shutil.copy(busy.IMAGE, folder / IMAGE)
    with chdir(folder), mock.patch.dict(os.environ, COLUMNS=_COLUMNS), ExitStack() as stack:
        reader = _Reader(stack.enter_context(Board()))
        for block in blocks:
            try:
                reader.take(block)
            except Exception as error:
                raise GuideError(f"{guide.name}, line {block.line}: {error}") from error


class _Reader:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._names: dict[str, object] = {"__name__": "__main__"}
        self._printed = io.StringIO()

    def take(self, block: Block) -> None:
        if "file" in block.options:
            Path(block.options["file"]).write_text(block.text, "utf-8")
        elif block.language == "text":
            if missing := first_missing(block.text, self._printed.getvalue()):
                raise GuideError(f"{missing!r} is not in what was printed:\n{self._printed.getvalue()}")
        else:
            self._printed = io.StringIO()
            with redirect_stdout(self._printed), redirect_stderr(self._printed):
                self._run(block)

    def _run(self, block: Block) -> None:
        if block.language == "python":
            exec(block.text, self._names)
        elif block.language == "sh":
            self._board.wear(block.options.get("electrodes") != "off")
            for line in block.text.replace("\\\n", " ").splitlines():
                words = shlex.split(line, comments=True)
                if words and " ".join(words[:2]) not in NOT_RUN:
                    status = self._sternum(words[1:]) if words[0] == "sternum" else _shell(line)
                    if status != int(block.options.get("exit", 0)):
                        raise GuideError(f"`{line}` ended with status {status}:\n{self._printed.getvalue()}")
        else:
            raise GuideError("a block must be sh, python or text, or name its file=")

    def _sternum(self, words: list[str]) -> int:
        """In this process, which spares each command its imports."""
        arguments = [name for word in words for name in sorted(glob.glob(word)) or [word]]
        return self._board.flash(arguments) if arguments[0] == "flash" else sternum(arguments)


def _shell(line: str) -> int:
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = subprocess.run(
        line, shell=True, env={**os.environ, "PATH": path}, capture_output=True, text=True, timeout=_LONGEST_S
    )
    print(done.stdout, done.stderr, sep="", end="")
    return done.returncode
