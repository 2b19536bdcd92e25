"""A process that runs jobs and can be killed at any moment.

SCIP overruns its time limit and compiled code cannot be interrupted, so a kill is the only deadline that always holds.
"""

import ctypes
import os
import pickle
import pkgutil
import signal
import socket
import struct
import subprocess
import sys
import time
import traceback
from collections.abc import Generator, Iterator
from typing import Any

_PR_SET_PDEATHSIG = 1
_LENGTH = struct.Struct("Q")


class JobError(Exception):
    """The job raised, and this is its traceback. The worker can take another."""


class Worker:
    """Runs one job at a time. After an `OSError` (a `TimeoutError`, or the process died) it is fit only to be closed.

    On Linux it dies with the thread that made it, even by `kill -9`. Elsewhere it ends its job first.
    """

    def __init__(self, niceness: int = 0) -> None:
        self._link, far_end = socket.socketpair()
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(far_end.fileno()), str(niceness)],
                pass_fds=[far_end.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,  # whatever SCIP prints must stay out of the parent's `--json`
                process_group=0,  # Ctrl-C is for the parent to handle
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )

    def run(self, job: str, *arguments: object, timeout_s: float | None = None) -> Iterator[Any]:
        """Yield what the function named `module:function` returns or, as they come, the values that it yields.

        A job goes by name so that the parent need not import it.
        """
        deadline = None if timeout_s is None else time.monotonic() + timeout_s
        _send(self._link, (job, arguments), deadline)
        while True:
            kind, value = _receive(self._link, deadline)
            if kind == "error":
                raise JobError(value)
            if kind == "end":
                return
            yield value

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        """End the process, and with it any `run` in another thread."""
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self._link.close()


def _send(link: socket.socket, message: object, deadline: float | None = None) -> None:
    # Matrices go out of band: the system copies them straight from the array, while the GIL is free.
    buffers: list[pickle.PickleBuffer] = []
    head = pickle.dumps(message, protocol=5, buffer_callback=buffers.append)
    _limit_wait(link, deadline)
    link.sendall(_LENGTH.pack(1 + len(buffers)))
    for part in (memoryview(head), *(buffer.raw() for buffer in buffers)):
        _limit_wait(link, deadline)
        link.sendall(_LENGTH.pack(len(part)))
        link.sendall(part)


def _receive(link: socket.socket, deadline: float | None = None) -> Any:
    def read(size: int) -> bytearray:
        data = bytearray(size)
        rest = memoryview(data)
        while rest:
            _limit_wait(link, deadline)
            if not (count := link.recv_into(rest)):
                raise ConnectionResetError("the process has ended")
            rest = rest[count:]
        return data

    def read_length() -> int:
        return int(_LENGTH.unpack(read(_LENGTH.size))[0])

    head, *buffers = (read(read_length()) for _ in range(read_length()))
    return pickle.loads(head, buffers=buffers)


def _limit_wait(link: socket.socket, deadline: float | None) -> None:
    link.settimeout(None if deadline is None else max(deadline - time.monotonic(), 1e-3))


def _answers(job: str, arguments: tuple[object, ...]) -> Iterator[tuple[str, object]]:
    try:
        result = pkgutil.resolve_name(job)(*arguments)
        for value in result if isinstance(result, Generator) else [result]:
            yield "value", value
    except Exception:
        yield "error", traceback.format_exc()
    else:
        yield "end", None


def _serve(descriptor: int, niceness: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    os.nice(niceness)
    link = socket.socket(fileno=descriptor)
    try:
        while True:
            for answer in _answers(*_receive(link)):
                _send(link, answer)
    except ConnectionError:
        return  # the parent has gone


if __name__ == "__main__":
    _serve(int(sys.argv[1]), int(sys.argv[2]))
