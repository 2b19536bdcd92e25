"""Child processes that are started again when they die, and that do not outlive their parent."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from time import monotonic

from firstmile.errors import InputError, RunError
from firstmile.processes.lifecycle import Backoff

_BAD_INPUT = 2
_FALSE_STARTS = 3
_STEADY_S = 10
_GRACE_S = 10

# Has Linux kill the command when the thread that started it ends, by `kill -9` too. It runs as a program of its own
# because code between fork and exec is not safe in a parent with threads.
_TETHER = """import ctypes, os, sys
ctypes.CDLL(None).prctl(1, 9)  # PR_SET_PDEATHSIG, SIGKILL
if os.getppid() == int(sys.argv[1]): os.execvp(sys.argv[2], sys.argv[2:])"""

Log = Callable[[str, str], None]
"""Takes a child's name and one line from it or about it."""


class ChildError(RunError):
    """A child keeps failing as it starts, and does not blame its input."""


class _Child:
    def __init__(self, name: str, command: Sequence[str], environment: Mapping[str, str] | None, log: Log) -> None:
        tether = [sys.executable, "-I", "-S", "-c", _TETHER, str(os.getpid())] if sys.platform == "linux" else []
        self.started = monotonic()
        self.last_lines: deque[str] = deque(maxlen=10)
        self.process = subprocess.Popen(
            [*tether, *command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=environment,
            start_new_session=True,  # Ctrl-C reaches the parent alone, which then stops each child in good order
            errors="replace",
        )
        self._reader = threading.Thread(target=self._read, args=(name, log), name=f"{name}-log", daemon=True)
        self._reader.start()

    def _read(self, name: str, log: Log) -> None:
        assert self.process.stdout
        with self.process.stdout as lines:
            for line in map(str.rstrip, lines):
                self.last_lines.append(line)
                log(name, line)

    def reap(self) -> int:
        """Kills whatever is left of it, its own workers included, and returns its exit status."""
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self._reader.join(timeout=1)
        return self.process.wait()


class ProcessSupervisor:
    """Until `settle()`, a child that cannot start ends the run. After it, the others are worth keeping alive."""

    def __init__(
        self, commands: Mapping[str, Sequence[str]], log: Log, environment: Mapping[str, str] | None = None
    ) -> None:
        self.restarts = dict.fromkeys(commands, 0)
        self._commands, self._environment, self._any_log = commands, environment, log
        self._running: dict[str, _Child] = {}
        self._due = dict.fromkeys(commands, 0.0)
        self._backoffs = {name: Backoff(first_s=0.2, longest_s=10) for name in commands}
        self._failure: Exception | None = None
        self._settled = False
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._supervise, name="children", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def settle(self) -> None:
        self._settled = True

    def check(self) -> None:
        """Raises what ended the run, if anything has."""
        if self._failure:
            raise self._failure

    def pid(self, name: str) -> int | None:
        child = self._running.get(name)
        return child.process.pid if child else None

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.ident:
            self._thread.join()

    def _log(self, name: str, line: str) -> None:
        with contextlib.suppress(OSError):  # a closed terminal or a full disk must not stall a service
            self._any_log(name, line)

    def _supervise(self) -> None:
        try:
            while True:
                for name in self._commands:
                    self._check_child(name)
                if self._stopping.wait(0.05):
                    break
        except Exception as error:
            self._failure = error
        finally:
            self._stop_all()

    def _check_child(self, name: str) -> None:
        child = self._running.get(name)
        if child is None and monotonic() >= self._due[name]:
            self._running[name] = _Child(name, self._commands[name], self._environment, self._log)
        elif child and child.process.poll() is not None:
            del self._running[name]
            self._after_death(name, child, child.reap())

    def _after_death(self, name: str, child: _Child, status: int) -> None:
        from_outside = status in (0, -signal.SIGKILL, -signal.SIGTERM)
        if not self._settled and status == _BAD_INPUT and child.last_lines:
            told = [line for line in child.last_lines if line.startswith("firstmile: ")] or child.last_lines
            raise InputError(told[-1].removeprefix("firstmile: "))
        if not self._settled and not from_outside and self.restarts[name] + 1 >= _FALSE_STARTS:
            raise ChildError("\n".join([f"the {name} does not start. It last said:", *child.last_lines]))
        if from_outside or monotonic() - child.started > _STEADY_S:
            self._backoffs[name].reset()
        self.restarts[name] += 1
        self._due[name] = monotonic() + self._backoffs[name].next_delay()
        how = f"was ended by signal {-status}" if status < 0 else f"exited with {status}"
        self._log(name, f"the {name} {how}; starting it again")

    def _stop_all(self) -> None:
        for child in self._running.values():
            child.process.terminate()
        deadline = monotonic() + _GRACE_S
        while self._running:
            _, child = self._running.popitem()
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.process.wait(deadline - monotonic())
            child.reap()
