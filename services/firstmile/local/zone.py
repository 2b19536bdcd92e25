"""A whole zone on this machine: the broker, the services and the console, each a child process."""

import fcntl
import http.client
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

from firstmile.access.credentials import write_private
from firstmile.errors import InputError
from firstmile.local.broker import EmbeddedBroker
from firstmile.local.ports import reserve
from firstmile.local.supervisor import Log, ProcessSupervisor
from firstmile.processes.address import Address
from firstmile.settings.schema import Settings, dialled
from firstmile.settings.sources import is_setting

SERVICES = ("scheduler", "gateway", "notifier")

RUNNING = "running.toml"  # in the data folder: the settings of a zone that is up, with the ports that it got

_API_PORTS = (("scheduler", "listen"), ("notifier", "listen"))
_OTHER_PORTS = (*((service, "metrics") for service in SERVICES), ("console", "listen"))


class LocalZone:
    """Runs while it is entered, and `settings` then holds the addresses in use. SIGTERM acts as Ctrl-C meanwhile.

    A port that the settings leave at its default moves if it is taken. With `public`, those of the broker and the API
    never do, since vehicles and backends know them.
    """

    def __init__(
        self, settings: Settings, log: Log = lambda name, line: None, *, public: bool = False, console: bool = True
    ) -> None:
        self.settings = settings
        self._log, self._public, self._console = log, public, console
        self._broker: EmbeddedBroker | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self.settings = self.settings.changed(**self._reserve_ports(stack))
            if threading.current_thread() is threading.main_thread():
                stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler))
            environment = {name: value for name, value in os.environ.items() if not is_setting(name)}
            self.children = ProcessSupervisor(self._commands(stack), self._log, environment)
            stack.callback(self.children.stop)
            self.children.start()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def console_url(self) -> str:
        return self.settings.own_console_url

    def wait_until_ready(self, waiting: Callable[[list[str]], None] = lambda names: None) -> None:
        """Tells `waiting` again and again which children are not ready. Raises if one cannot start."""
        names = [*SERVICES, *["console"] * self._console]
        while names := [name for name in names if not self.is_ready(name)]:
            self.check()
            waiting(names)
            time.sleep(0.1)
        self.children.settle()

    def is_ready(self, name: str) -> bool:
        try:
            if name == "console":
                socket.create_connection(Address.parse(dialled(self.settings.console.listen)), timeout=2).close()
                return True
            return _readiness(getattr(self.settings, name).metrics) == http.HTTPStatus.OK
        except (OSError, http.client.HTTPException):
            return False

    def check(self) -> None:
        """Call now and then. Raises what ended the run, and tells the broker of added and revoked logins."""
        self.children.check()
        if self._broker and (pid := self.children.pid("broker")):
            self._broker.refresh(pid)

    def _reserve_ports(self, stack: ExitStack) -> dict[str, Any]:
        broker = self.settings.broker
        known = [*_API_PORTS, *[("broker", "listen" if broker.listen else "address")] * broker.embedded]
        moved: dict[str, dict[str, str]] = {}
        for name, key in [*known, *_OTHER_PORTS]:
            section = getattr(self.settings, name)
            fixed = key in section.model_fields_set or (self._public and (name, key) in known)
            moved.setdefault(name, {})[key] = reserve(getattr(section, key), stack, f"{name}.{key}", not fixed)
        return moved

    def _commands(self, stack: ExitStack) -> dict[str, list[str]]:
        stack.enter_context(_alone_in(self.settings.data))
        config = self.settings.data / RUNNING
        write_private(config, self.settings.as_toml())
        stack.callback(config.unlink, missing_ok=True)
        commands = {}
        if self.settings.broker.embedded:
            self._broker = EmbeddedBroker(self.settings, self.settings.data / "broker")
            commands["broker"] = self._broker.command()
        for name in (*SERVICES, *["console"] * self._console):
            commands[name] = [sys.executable, "-P", "-m", "firstmile", name, "--config", str(config)]
        return commands


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """A second zone in the folder would overwrite the files that our children restart from."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (folder / "running.lock").open("w")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another zone is running from this folder; change the setting data") from None
        yield


def _readiness(listen: str) -> int:
    connection = http.client.HTTPConnection(*Address.parse(dialled(listen)), timeout=2)
    try:
        connection.request("GET", "/readyz")
        return connection.getresponse().status
    finally:
        connection.close()
