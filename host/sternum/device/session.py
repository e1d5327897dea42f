"""Keeps a recorder connected to its device, in real time, until it is done or told to stop."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime, timedelta

from sternum.device.ports import Connection
from sternum.device.receiver import Watcher
from sternum.device.recorder import Recorder
from sternum.errors import SternumError

_POLL_S = 0.1
_RETRY_S = 0.5
_SILENT_S = 10.0  # a device speaks twice a second; after this long the connection is taken for dead
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def now_s() -> float:
    """A steady clock that runs on while the computer sleeps, as the device does."""
    for name in ("CLOCK_BOOTTIME", "CLOCK_MONOTONIC"):
        if hasattr(time, name):
            return time.clock_gettime(getattr(time, name))
    return time.monotonic()


def epoch() -> datetime:
    """The local time at which `now_s` was 0."""
    return datetime.now() - timedelta(seconds=now_s())


class Session:
    """Ctrl-C or SIGTERM lets the recorder finish its second; another one ends the session at once."""

    def __init__(
        self, address: str, connect: Callable[[str], Connection], recorder: Recorder, watchers: Sequence[Watcher]
    ) -> None:
        self.stopped = False
        self._address = address
        self._connect = connect
        self._recorder = recorder
        self._watchers = watchers
        self._connected = False
        self._heard_s: float | None = None

    def run(self) -> None:
        """A device that never sends a sample is an error. One that goes away later is waited for."""
        with suppress(KeyboardInterrupt), self._catching_signals():
            while not (self.stopped or self._recorder.done(now_s())):
                try:
                    with closing(self._connect(self._address)) as connection:
                        self._exchange(connection)
                except ConnectionError as error:
                    if not self._recorder.receiver.samples_received:
                        raise SternumError(str(error)) from error
                    self._feed(b"", now_s())
                    time.sleep(_RETRY_S)

    def _exchange(self, connection: Connection) -> None:
        recorder, receiver = self._recorder, self._recorder.receiver
        receiver.reopen()
        opened_s = now_s()
        self._connected = True
        try:
            while not recorder.done(now_s()):
                if request := receiver.requests(now_s()):
                    connection.write(request)
                data = connection.read(_POLL_S)
                at_s = now_s()
                self._heard_s = at_s if data else self._heard_s
                self._feed(data, at_s)
                if self.stopped:
                    recorder.stop(at_s)
                elif not receiver.samples_received and (receiver.refusal or at_s > opened_s + _SILENT_S):
                    raise SternumError(receiver.refusal or self._why_nothing())
                elif at_s > max(opened_s, self._heard_s or 0.0) + _SILENT_S:
                    return
        finally:
            self._connected = False

    def _feed(self, data: bytes, at_s: float) -> None:
        arrivals = self._recorder.feed(data, at_s)
        for watch in self._watchers:
            watch(self._recorder.receiver, arrivals, at_s)

    def _why_nothing(self) -> str:
        cause = "is silent" if self._heard_s is None else "sends no samples of Sternum's"
        return (
            f"{self._address} {cause}: reset the board, give a UART's --baudrate, "
            "or run `sternum flash` with the --transport that you use"
        )

    @contextmanager
    def _catching_signals(self) -> Iterator[None]:
        """A signal that is ignored, as under nohup, stays so."""
        numbers = _STOP_SIGNALS if threading.current_thread() is threading.main_thread() else []
        caught = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
        previous = {number: signal.signal(number, self._on_signal) for number in caught}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    def _on_signal(self, *_: object) -> None:
        at_once = self.stopped or not self._connected
        self.stopped = True
        if at_once:
            raise KeyboardInterrupt
