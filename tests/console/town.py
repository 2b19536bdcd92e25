"""An agency's own zone in the generated town: with credentials, a timetable, and the real services."""

import json
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from firstmile.access.credentials import Credentials
from firstmile.client import Client, Vehicle
from firstmile.geo import TOWN_HUB
from firstmile.local.zone import LocalZone
from firstmile.settings.schema import load_settings
from tests.support import wait_for


@dataclass
class Town:
    zone: LocalZone
    client: Client
    config: Path
    log: list[str]

    @property
    def url(self):
        return self.zone.console_url

    def command(self, *words, is_remote=False):
        config = self.zone.settings.data / "running.toml" if is_remote else self.config
        done = subprocess.run([sys.executable, "-m", "firstmile", *words, "--config", config], capture_output=True)
        assert done.returncode == 0, done.stderr
        self.zone.check()  # tells the broker of a changed login
        return done.stdout.decode()

    def driver_link(self, bus):
        link = self.command("access", "link", bus).splitlines()[0]
        wait_for(lambda: self.call("driver/report", link, {})[0] == 200, what="the broker to know the login")
        return link

    def start_shift(self, bus, at=TOWN_HUB):
        link, report = self.driver_link(bus), {"fix": {"age_s": 0, "lat": at[0], "lon": at[1]}}

        def is_heard():
            self.call("driver/report", link, report)
            return any(each.vehicle_id == bus and each.state != Vehicle.SILENT for each in self.client.vehicles())

        wait_for(is_heard, what=bus)
        return link

    def call(self, path, link, body=None):
        """As a page opened by that link would, from another machine."""
        headers = {"Authorization": f"Bearer {link.rpartition('#')[2]}", "X-Forwarded-For": "192.0.2.1"}
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(f"{self.url}api/{path}", data, headers | {"Content-Type": "application/json"})
        try:
            with urllib.request.urlopen(request, timeout=30) as response:
                return response.status, json.load(response)
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()

    def sign_in(self, page, role="operator"):
        page.get_by_label("The operator's token").fill(self.zone.settings.tokens.of(role))
        page.keyboard.press("Enter")


@contextmanager
def town_in(folder, settings=""):
    Credentials(folder / "credentials").create()
    (config := folder / "firstmile.toml").write_text(
        f'credentials = "credentials"\ndata = "data"\nrules.stale_s = 3600\n{settings}'
    )
    log = []
    with LocalZone(load_settings(config), lambda _, line: log.append(line)) as zone:
        zone.wait_until_ready()
        with Client.from_config(zone.settings) as client:
            yield Town(zone, client, config, log)
