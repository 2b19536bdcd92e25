"""Waiting, logs, ports and outside programs, for tests that use real parts."""

import asyncio
import atexit
import contextlib
import functools
import itertools
import os
import shutil
import socket
import time
import urllib.request
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent

# Below the kernel's own range, from which an outgoing connection could take the port of a server that is restarting.
_PORTS = range(12_000, 32_000)
_BLOCK = 1000


def wait_for(condition, timeout=60.0, what="the condition"):
    """Poll until `condition()` is truthy, and return its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return value


async def until(condition, timeout=60.0):
    """`wait_for` within an event loop."""
    async with asyncio.timeout(timeout):
        while not condition():
            await asyncio.sleep(0.01)


def logged(caplog, module):
    """The messages of one module. `caplog` also catches what asyncio, gRPC and other tests' threads log meanwhile."""
    return [record.getMessage() for record in caplog.records if record.name == module.__name__]


def page_at(url, timeout):
    """None if the answer is not 200. No proxy is asked, since the servers are on loopback."""
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=timeout) as answer:
            return answer.read().decode()
    except OSError:
        return None


def free_port():
    for port in itertools.islice(_own_ports(), _BLOCK):
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise RuntimeError("no free port")


@functools.cache
def _own_ports():
    """A port is free until its server starts, so each process claims a block, by holding the block's first port."""
    for first in _PORTS[::_BLOCK]:
        with contextlib.suppress(OSError):
            atexit.register(socket.create_server(("127.0.0.1", first)).close)
            return itertools.cycle(range(first + 1, first + _BLOCK))
    raise RuntimeError("no free block of ports")


def program(name, *folders):
    """The path of an outside program. Without it the test is skipped, or under CI fails."""
    path = shutil.which(name, path=os.pathsep.join([*map(str, folders), os.environ["PATH"], "/usr/sbin"]))
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")
    return path


def reference_data(relative):
    """A real map, trace or snapshot from beside the checkout. Without it the test is skipped."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"{relative} is not beside the checkout")
    return path
