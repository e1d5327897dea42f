"""Keeps Lab Streaming Layer's search for streams on this computer, and on ports of its own."""

import os
import socket
from contextlib import ExitStack
from pathlib import Path

_PORTS = 10
_CONFIGURATION = """
[ports]
IPv6 = disable
MulticastPort = {0}
BasePort = {1}
PortRange = {2}
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = test-{0}
[log]
level = -2
"""


def write_configuration(folder: Path) -> str:
    """Returns the value for LSLAPICFG, which `pylsl` reads once, on import."""
    first, path = _free_ports(), folder / "lsl.cfg"
    path.write_text(_CONFIGURATION.format(first, first + 1, _PORTS - 1))
    return str(path)


def _free_ports() -> int:
    """The first of some in a row. Processes that look at the same time start at different places."""
    for first in range(24_000 + os.getpid() % 200 * _PORTS, 30_000, _PORTS):
        try:
            with ExitStack() as stack:
                for port in range(first, first + _PORTS):
                    for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM):
                        stack.enter_context(socket.socket(type=kind)).bind(("127.0.0.1", port))
            return first
        except OSError:
            continue
    raise OSError("no free ports")
