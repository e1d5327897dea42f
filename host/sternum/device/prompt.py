"""MicroPython's prompt on a board, reached through `mpremote`."""

import ast
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from sternum.device.ports import SerialConnection
from sternum.errors import SternumError

_ANSWER_S = 20.0
_WORK_S = 120.0  # once it has answered: loading the firmware takes long on an emulator in a busy computer
_COPY_S = 600.0  # a board behind a 115200 baud bridge takes about a minute
_QUIET_S = 0.3
_RETRY_S = 1.0  # long enough for a program to tidy up: a second Ctrl-C there could leave its watchdog running
_INTERRUPT = b"\x03\x02"  # Ctrl-C, and Ctrl-B to leave the raw prompt, which does not answer Ctrl-C
_PROMPT = b"\n>>> "
_ANSWER_MARK = "sternum-answer "


class Prompt:
    """Each call starts from a soft reset, unless `resume` is set: the unix port would exit."""

    def __init__(self, port: str) -> None:
        self.port = port
        self.resume = True

    def interrupt(self) -> None:
        """Stop the running program. One Ctrl-C is not enough: a timer callback, or a board that is booting, eats it."""
        deadline_s = time.monotonic() + _ANSWER_S
        opened = heard = False
        while time.monotonic() < deadline_s:
            try:
                with closing(SerialConnection(self.port)) as connection:
                    opened = True
                    while time.monotonic() < deadline_s:
                        connection.write(_INTERRUPT)
                        answer, at_prompt = _listen(connection)
                        if at_prompt:
                            return
                        heard |= bool(answer)
            except ConnectionError as error:
                if not opened:
                    raise SternumError(str(error)) from error
                time.sleep(_QUIET_S)  # a board that resets leaves the bus for a moment
        if heard:
            raise SternumError(
                f"the program on {self.port} does not stop for Ctrl-C, or is no MicroPython: "
                "reset the board and try again, or erase it and install MicroPython"
            )
        raise self._silent()

    def ask(self, script: str, **values: object) -> Any:
        """Run a script that finds the `values` defined, and return what it leaves in `answer`."""
        lines = [f"{name} = {value!r}" for name, value in {"answer": None, **values}.items()]
        code = "\n".join([*lines, script, f"print({_ANSWER_MARK!r} + repr(answer))"])
        return ast.literal_eval(self._mpremote(["exec", code], _WORK_S).rpartition(_ANSWER_MARK)[2].strip())

    def copy(self, folder: Path) -> None:
        """All that is in `folder`, to the top of the board's files, where no folder of the same name may be."""
        arguments = []
        for path in sorted(folder.rglob("*")):
            name = path.relative_to(folder).as_posix()
            arguments += ["mkdir", f":{name}", "+"] if path.is_dir() else ["cp", "-f", name, f":{name}", "+"]
        self._mpremote(arguments, _COPY_S, folder)

    def launch(self, code: str) -> None:
        self._mpremote(["exec", "--no-follow", code], _ANSWER_S)

    def _silent(self) -> SternumError:
        return SternumError(
            f"no MicroPython answers on {self.port}: install it on the board, or reset the board and try again"
        )

    def _mpremote(self, arguments: list[str], timeout_s: float, folder: Path | None = None) -> str:
        port = str(Path(self.port).absolute()) if Path(self.port).is_char_device() else self.port
        command = [sys.executable, "-P", "-m", "mpremote", "connect", f"port:{port}", *["resume"] * self.resume]
        try:
            done = subprocess.run(
                [*command, *arguments], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=timeout_s
            )
        except subprocess.TimeoutExpired:
            raise self._silent() from None
        output, errors = (stream.decode(errors="replace").strip() for stream in (done.stdout, done.stderr))
        if "could not enter raw repl" in errors:
            raise self._silent()
        if done.returncode:
            cause = (errors or output).rpartition("\n")[2].rstrip(".")
            raise SternumError(f"mpremote failed on {self.port} ({cause}): check the cable and the board's free space")
        return output


def _listen(connection: SerialConnection) -> tuple[bytes, bool]:
    """What comes until the next try is due, and whether the board came to rest at its prompt."""
    deadline_s = time.monotonic() + _RETRY_S
    answer = b""
    while time.monotonic() < deadline_s + _QUIET_S * answer.endswith(_PROMPT):
        data = connection.read(_QUIET_S)
        if not data and answer.endswith(_PROMPT):
            return answer, True
        answer += data
    return answer, False
