"""The firmware in a process of its own, advanced one step of virtual time at a time."""

import struct
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from sternum_sim.child import piped
from sternum_sim.runtimes import OwnFile, Runtime, SimulatorError, stage
from sternum_sim.standins import ports


class VirtualBoard:
    def __init__(self, inputs: IO[bytes], outputs: IO[bytes], errors: Path) -> None:
        self._inputs = inputs
        self._outputs = outputs
        self._errors = errors

    def collect(self) -> dict[int, bytes]:
        """Wait until the firmware has used up its step, and return what it wrote to each port."""
        written: dict[int, bytes] = {}
        while True:
            head = self._outputs.read(ports.HEAD_BYTES)
            if len(head) < ports.HEAD_BYTES:
                raise self._stopped()
            port, length = struct.unpack(ports.HEAD, head)
            if port == ports.END:
                return written
            written[port] = written.get(port, b"") + self._outputs.read(length)

    def supply(self, inputs: Mapping[int, bytes]) -> None:
        """Give each port its input for the next step, and let the firmware go on."""
        parts = (struct.pack(ports.HEAD, port, len(data)) + data for port, data in {**inputs, ports.END: b""}.items())
        try:
            self._inputs.write(b"".join(parts))
            self._inputs.flush()
        except OSError:
            raise self._stopped() from None

    def _stopped(self) -> SimulatorError:
        return SimulatorError(f"the firmware stopped: {' '.join(self._errors.read_text().split()[-60:])}")


@contextmanager
def power_on(
    runtime: Runtime, world: Mapping[str, object], firmware: Mapping[str, object], files: Sequence[OwnFile] = ()
) -> Iterator[VirtualBoard]:
    """Start the firmware with these arguments, among stand-ins set up with `world`."""
    with tempfile.TemporaryDirectory(prefix="sternum-") as name:
        folder = Path(name)
        stage(folder, runtime, files)
        script = f"from standins import boot; boot.run({dict(world)!r}, {dict(firmware)!r})"
        errors = folder / "errors.txt"
        with errors.open("wb") as log, piped([*runtime.command, "-c", script], log, folder) as (inputs, outputs):
            yield VirtualBoard(inputs, outputs, errors)
