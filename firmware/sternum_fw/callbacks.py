"""Carries Ctrl-C out of a callback. MicroPython raises it in whichever code runs, and there it would be swallowed."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_interrupted = False


def guarded(callback: "Callable[[Any, Any], None]") -> "Callable[..., None]":
    """For a timer, a pin or the radio. `callback` takes two arguments, and gets None for one that is not given."""

    def call(first: object, second: object = None) -> None:
        global _interrupted
        try:
            return callback(first, second)  # unlike the jump that ends a `try`, a return does not look for Ctrl-C
        except KeyboardInterrupt:
            _interrupted = True

    return call


def raise_interrupt() -> None:
    """For the main loop: raises the Ctrl-C that a callback has caught, if any."""
    global _interrupted
    if _interrupted:
        _interrupted = False
        raise KeyboardInterrupt
