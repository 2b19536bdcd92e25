"""Ports kept for child processes, from before they start until after their last restart."""

import socket
import sys
from contextlib import ExitStack

from firstmile.errors import InputError
from firstmile.processes.address import Address

_TRIES = 50


def reserve(listen: str, held: ExitStack, setting: str, movable: bool) -> str:
    """`listen`, or where that is taken and `movable`, a free port on its host. It stays ours until `held` closes."""
    host, usual = Address.parse(listen)
    for port in [usual] + [0] * _TRIES * movable:
        try:
            return str(Address(host, _hold(host, port, held)))
        except OSError as error:
            cause = error.strerror
    raise InputError(f"cannot listen on {listen}: {cause}; stop what is running there, or change {setting}")


def _hold(host: str, port: int, held: ExitStack) -> int:
    with ExitStack() as sockets:
        bound = sockets.enter_context(socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET))
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind((host, port))
        port = int(bound.getsockname()[1])
        if sys.platform == "linux":
            # Linux lets the child listen beside our idle socket, which keeps outgoing connections off the port. The
            # name keeps off a second firstmile that starts before our child listens.
            sockets.enter_context(socket.socket(socket.AF_UNIX)).bind(f"\0firstmile-port-{port}")
            held.enter_context(sockets.pop_all())
        return port
