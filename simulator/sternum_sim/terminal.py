"""The simulated board behind a pseudo-terminal, in real time, for programs that expect a serial port."""

import os
import select
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from sternum_sim.front_end import Analog
from sternum_sim.link import Faults
from sternum_sim.rig import Rig, Setup, assemble
from sternum_sim.rp2040 import rig as emulated
from sternum_sim.runtimes import SimulatorError

if sys.platform != "win32":
    import termios
    import tty

_QUIET_S = 5.0  # a host that lacks frames asks several times a second, so after this long it has them all
_READ_BYTES = 4096
_SHORT_STEP_S = 0.002  # of the emulated board, for the prompt's many questions and answers
_LONG_STEP_S = 0.02


class Port:
    """The board's end of a pseudo-terminal. Neither call waits, and a host may come and go at `path`."""

    def __init__(self, near: int, far: int) -> None:
        self.path = os.ttyname(far)
        self._near = near
        self._far = far  # held open, so that the port outlives each host

    def fileno(self) -> int:
        return self._near

    def read(self) -> bytes:
        try:
            return os.read(self._near, _READ_BYTES)
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> None:
        """As on a wire, what nobody reads is lost."""
        while data:
            try:
                data = data[os.write(self._near, data) :]
            except BlockingIOError:
                termios.tcflush(self._far, termios.TCIFLUSH)


@contextmanager
def open_port() -> Iterator[Port]:
    remedy = "use Linux, macOS or WSL, or leave out --pty"
    if not hasattr(os, "openpty"):
        raise SimulatorError(f"this system has no pseudo-terminals: {remedy}")
    try:
        near, far = os.openpty()
    except OSError as error:
        raise SimulatorError(f"no pseudo-terminal could be opened ({error.strerror}): {remedy}") from error
    try:
        tty.setraw(far)
        os.set_blocking(near, False)
        yield Port(near, far)
    finally:
        os.close(near)
        os.close(far)


def serve(analog: Analog, unit: str, setup: Setup, announce: Callable[[str], object]) -> None:
    """Announce a port's path, and be a board there until the input has ended and the host is content, or Ctrl-C."""
    with suppress(KeyboardInterrupt), open_port() as port:
        if setup.runtime == "rp2040":
            with emulated.assemble(analog, unit, setup) as chip:
                announce(port.path)
                _serve_emulated(port, chip, len(analog.counts), setup.faults)
        else:
            with assemble(analog, unit, setup) as rig:
                announce(port.path)
                _serve_standins(port, rig, len(analog.counts), setup.faults)


def _serve_standins(port: Port, rig: Rig, length: int, faults: Faults) -> None:
    started_s = time.monotonic()
    busy_s = 0.0
    while rig.now_s < busy_s + _QUIET_S:
        request = port.read()
        if request or faults.down(rig.now_s) or rig.samples_sent < length:
            busy_s = rig.now_s
        port.write(rig.step(request))
        time.sleep(max(0.0, started_s + rig.now_s - time.monotonic()))


def _serve_emulated(port: Port, rig: emulated.EmulatedRig, length: int, faults: Faults) -> None:
    """In real time while it samples or idles. Work at the prompt, such as being flashed, goes as fast as it can.

    This board samples on after the input's end, so its host never falls quiet.
    """
    started_s = time.monotonic() - rig.now_s
    busy_s = 0.0
    while rig.now_s < busy_s + _QUIET_S:
        if faults.down(rig.now_s) or rig.samples_sent < length:
            busy_s = rig.now_s
        typed, worked_s = port.read(), rig.board.busy_s
        written = rig.relay(_SHORT_STEP_S, typed)
        port.write(written)
        if rig.sampling:
            port.write(rig.relay(_LONG_STEP_S, b""))
            time.sleep(max(0.0, started_s + rig.now_s - time.monotonic()))
            continue
        idle = not (typed or written) and rig.board.busy_s - worked_s < _SHORT_STEP_S / 2
        if idle and not select.select([port], [], [], _LONG_STEP_S)[0]:
            port.write(rig.relay(_LONG_STEP_S, b""))
        started_s = time.monotonic() - rig.now_s
