"""Run what the deployment files hold as plain processes, changing only hosts, ports and paths.

Each host gets a loopback address of its own, so a name that is missing from the certificate fails here too.
"""

import getpass
import os
import re
import shutil
import signal
import ssl
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass, field
from http.client import HTTPConnection, HTTPSConnection
from pathlib import Path

import pytest

from firstmile.settings.sources import is_setting
from tests.support import free_port, program, wait_for


@dataclass
class Container:
    host: str
    command: list[str]
    environment: dict[str, str] = field(default_factory=dict)
    mounts: dict[str, Path] = field(default_factory=dict)  # a folder here for each path inside
    configs: dict[str, Path] = field(default_factory=dict)  # the same, for folders whose text is mapped too
    working_folder: str = ""


class Host:
    """`with Host(folder, names) as host: host.start(container)`. Nothing started outlives it."""

    def __init__(self, folder, names):
        if sys.platform != "linux":
            pytest.skip("only Linux has more than one loopback address")
        self.folder = folder
        self.ips = {name: f"127.0.0.{number}" for number, name in enumerate(names, start=2)}
        self.ports = defaultdict(free_port)
        self.processes = {}

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        for name in list(self.processes):
            self.kill(name)
        for log in self.folder.glob("*.log") if failure else ():
            print(f"--- {log.stem}\n{log.read_text()[-3000:]}")

    def address(self, name, port):
        ip = self.ips[name]
        return f"{ip}:{self.ports[ip, int(port)]}"

    def start(self, container):
        with (self.folder / f"{container.host}.log").open("a") as log:
            process = subprocess.Popen(**self._mapped(container), stdout=log, stderr=log, start_new_session=True)
        self.processes[container.host] = process

    def run(self, container):
        return subprocess.run(**self._mapped(container), capture_output=True, text=True, timeout=120)

    def kill(self, name):
        process = self.processes.pop(name)
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def wait_for(self, condition, what):
        def met():
            ended = [name for name, process in self.processes.items() if process.poll() is not None]
            assert not ended, f"{ended} ended"
            return condition()

        return wait_for(met, timeout=240, what=what)

    def get(self, name, port, path, ca=None, headers=None):
        """The status and text of an answer; status 0 if there is none."""
        address = self.address(name, port)
        if ca:
            connection = HTTPSConnection(address, timeout=30, context=ssl.create_default_context(cafile=ca))
        else:
            connection = HTTPConnection(address, timeout=30)
        try:
            connection.request("GET", path, headers=headers or {})
            answer = connection.getresponse()
            return answer.status, answer.read().decode()
        except OSError:
            return 0, ""
        finally:
            connection.close()

    def _mapped(self, container):
        own = self.folder / container.host
        paths = {inside: own / source.name for inside, source in container.configs.items()} | container.mounts
        for folder in paths.values():
            folder.mkdir(parents=True, exist_ok=True)

        def here(text):
            return self._with_local_hosts(_with_local_paths(text, paths), container.host)

        for inside, source in container.configs.items():
            for file in source.iterdir():
                (paths[inside] / file.name).write_text(here(file.read_text()))
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        environment = {name: value for name, value in os.environ.items() if not is_setting(name)}
        environment |= {"PATH": path, "no_proxy": "*"}
        environment |= {name: here(value) for name, value in container.environment.items()}
        name, *arguments = map(here, container.command)
        name = shutil.which(name, path=path) or program(name)
        return {"args": [name, *arguments], "env": environment, "cwd": here(container.working_folder) or self.folder}

    def _with_local_hosts(self, text, own):
        def address(found):
            name = own if found[1] in ("0.0.0.0", "localhost") else found[1]
            local = self.address(name, found[2])
            # 127.3 is 127.0.0.3 too, but the console takes it for a name, and so guards itself as it would in place.
            return local.replace("127.0.0.", "127.") if name == "console" else local

        def listener(found):  # started by root, Mosquitto would change to a user who cannot read the test's folder
            ip, port = self.address(own, found[1]).split(":")
            return f"user {getpass.getuser()}\nlistener {port} {ip}"

        text = re.sub(r"(?<![\w.-])([a-z][\w.-]*|0\.0\.0\.0):(\d{4})\b", address, text)
        text = re.sub(r"--host ([\w.-]+)", lambda found: f"--host {self.ips.get(found[1], found[1])}", text)
        return re.sub(r"(?m)^listener (\d+)$", listener, text)


def _with_local_paths(text, paths):
    if not paths:
        return text
    longest_first = "|".join(map(re.escape, sorted(paths, key=len, reverse=True)))
    return re.sub(longest_first, lambda found: str(paths[found[0]]), text)
