"""A recorded zone, run with the `firstmile` command from its own settings file."""

import json
import os
import re
import subprocess
import sys
import time
import tomllib
from contextlib import ExitStack, closing, contextmanager

from tests.release.backend import Backend, Messages
from tests.release.bus import Bus, Listener
from tests.release.commands import firstmile
from tests.support import free_port, page_at, wait_for

SERVICES = ("scheduler", "gateway", "notifier")


def free_addresses():
    """Variables that move every address to a free port."""
    keys = ["BROKER__ADDRESS", "SCHEDULER__LISTEN", "NOTIFIER__LISTEN", "CONSOLE__LISTEN"]
    keys += [f"{service.upper()}__METRICS" for service in SERVICES]
    chosen = {key: f"127.0.0.1:{free_port()}" for key in keys}
    chosen["BROKER__LISTEN"] = chosen["BROKER__ADDRESS"]
    chosen |= {f"{name}__ADDRESSES": chosen[f"{name}__LISTEN"] for name in ("SCHEDULER", "NOTIFIER")}
    return {f"FIRSTMILE_{key}": address for key, address in chosen.items()}


class Zone:
    """`folder` is a copy of the recording's `zone`. Without a `database`, it is the SQLite file of the settings."""

    def __init__(self, recording, folder, database=None):
        self.folder, self.messages = folder, Messages(recording.folder / "messages.binpb")
        # That login is for a broker with accounts of its own, and the embedded one would refuse it.
        text = re.sub(r"(?m)^(username|password) = .*", "", (folder / "firstmile.toml").read_text("utf-8"))
        (folder / "firstmile.toml").write_text(text, "utf-8")
        self.settings = tomllib.loads(text)
        self.id, self.variables = self.settings["zone"]["id"], free_addresses()
        if database:
            self.variables["FIRSTMILE_SCHEDULER__DATABASE"] = database
        self.broker_port = int(self.variables["FIRSTMILE_BROKER__ADDRESS"].rpartition(":")[2])
        self.run("access", "create", "--host", "127.0.0.1")
        self._passwords = {bus: self.run("access", "add", bus).strip() for bus in self.settings["gateway"]["vehicles"]}

    def run(self, *words):
        return firstmile(*words, folder=self.folder, variables=self.variables)

    @contextmanager
    def running(self, at, speed=1, command="up"):
        """With its clock set to `at`. The command is `up`, or one service alone."""
        self._clock = {"ORIGIN": at, "WALL_ORIGIN": time.time(), "SPEED": speed}
        self.variables |= {f"FIRSTMILE_CLOCK__{key}": str(value) for key, value in self._clock.items()}
        line = [sys.executable, "-m", "firstmile", command, "--config", "firstmile.toml"]
        with ExitStack() as self._held:
            log = self._held.enter_context((self.folder / "log").open("w"))
            self._process = subprocess.Popen(
                line, cwd=self.folder, env=os.environ | self.variables, stdout=log, stderr=log
            )
            self._held.callback(self._stop)
            services = SERVICES if command == "up" else [command]
            # An empty cache makes the scheduler compile its kernels first.
            wait_for(lambda: all(self.page(name, "/readyz") for name in services), 240, "the zone to be ready")
            self.scheduler, self.notifier = self.backend("scheduler", "operator"), self.backend("notifier", "backend")
            yield self

    def now(self):
        return self._clock["ORIGIN"] + (time.time() - self._clock["WALL_ORIGIN"]) * self._clock["SPEED"]

    def backend(self, service, role):
        address, ca = self.variables[f"FIRSTMILE_{service.upper()}__LISTEN"], self.folder / self.settings["tls"]["ca"]
        return self._held.enter_context(closing(Backend(self.messages, address, ca, self.settings["tokens"][role])))

    def bus(self, vehicle_id):
        return self._held.enter_context(closing(Bus(self, vehicle_id, self._passwords[vehicle_id])))

    def etas(self):
        login = f"backend@{self.id}", self.settings["tokens"]["backend"]
        listener = Listener(self.broker_port, *login, f"firstmile/v1/{self.id}/rides/+/eta")
        return self._held.enter_context(closing(listener))

    def rides(self):
        return {ride["ride_id"]: ride for ride in self.scheduler("RideService.ListRides")["rides"]}

    def vehicles(self):
        return {bus["vehicle_id"]: bus for bus in self.scheduler("FleetService.ListVehicles")["vehicles"]}

    def snapshot(self):
        """Of a round that has planned for riders."""
        wait_for(lambda: "last_run" in self.scheduler("FleetService.GetPlan"), what="the optimiser's first run")
        self.run("fleet", "snapshot", "snapshot.json")
        return json.loads((self.folder / "snapshot.json").read_text("utf-8"))

    def page(self, service, path):
        """None if the answer is not 200."""
        assert self._process.poll() is None, "the zone has stopped"
        address = self.variables[f"FIRSTMILE_{service.upper()}__METRICS"]
        return page_at(f"http://{address}{path}", timeout=10)

    def _stop(self):
        self._process.terminate()
        self._process.wait()
        print((self.folder / "log").read_text(), file=sys.stderr)  # shown if a test fails
