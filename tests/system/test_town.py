"""A newcomer's first ten minutes, in an empty folder, with the commands of docs/town.md as they stand."""

import gzip
import json
import os
import signal
import subprocess
from contextlib import contextmanager, suppress

import psutil
import pytest

from firstmile.settings.schema import load_settings
from tests.support import ROOT, free_port, program, wait_for
from tests.system.manual import activated, examples

KREMS = ROOT.parent / "shared/data/maps/krems.osm.gz"
INIT, UP, *WALK = examples("town.md", "sh")


def small_krems():
    """A grid of streets around the real station, for where the real map is absent."""
    size = 9
    nodes = [
        f'<node id="{1 + row * size + column}" lat="{48.4032 + row * 0.002}" lon="{15.598 + column * 0.003}"/>'
        for row in range(size)
        for column in range(size)
    ]
    lines = [range(1 + n * size, 1 + (n + 1) * size) for n in range(size)]
    streets = ["".join(f'<nd ref="{node}"/>' for node in line) for line in (*lines, *zip(*lines, strict=True))]
    ways = [f'<way id="{n}">{street}<tag k="highway" v="residential"/></way>' for n, street in enumerate(streets, 1)]
    tags = '<tag k="railway" v="station"/><tag k="name" v="Krems an der Donau"/>'
    station = f'<node id="1000" lat="48.40894" lon="15.60488">{tags}</node>'
    return gzip.compress(f'<osm version="0.6">{"".join(nodes)}{station}{"".join(ways)}</osm>'.encode())


class Terminal:
    def __init__(self, folder):
        # Tests run side by side, so the usual ports give way to free ones, without a change to any command.
        self.folder, broker = folder, free_port()
        for client in ("mosquitto_pub", "mosquitto_sub"):
            (folder / client).write_text(f"-p {broker}\n")
        self._environment = activated(
            XDG_CONFIG_HOME=str(folder),
            FIRSTMILE_BROKER__ADDRESS=f"127.0.0.1:{broker}",
            FIRSTMILE_SCHEDULER__LISTEN=f"127.0.0.1:{free_port()}",
            FIRSTMILE_NOTIFIER__LISTEN=f"127.0.0.1:{free_port()}",
        )

    @contextmanager
    def running(self, script, name):
        with (self.folder / f"{name}.out").open("w") as out, (self.folder / f"{name}.err").open("w") as err:
            options = {"cwd": self.folder, "env": self._environment, "stdout": out, "stderr": err}
            shell = subprocess.Popen(["bash", "-ec", script], start_new_session=True, **options)
        try:
            yield shell
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
            shell.wait()

    def printed(self, name):
        return tuple((self.folder / f"{name}.{stream}").read_text() for stream in ("out", "err"))

    def run(self, script, status=0):
        with self.running(script, "last") as shell:
            assert shell.wait(120) == status, self.printed("last")
        return self.printed("last")


@pytest.fixture
def terminal(tmp_path):
    (tmp_path / "krems.osm.gz").write_bytes(KREMS.read_bytes() if KREMS.exists() else small_krems())
    return Terminal(tmp_path)


def test_from_a_map_to_a_finished_ride(terminal):
    program("mosquitto_pub")
    found, _ = terminal.run(INIT)
    assert "Zone krems, with its hub at 48.4089" in found
    assert all(fact in found for fact in ("km of road", "cut off", "longest drive"))

    with terminal.running(f"exec {UP}", "up") as up:
        wait_for(lambda: up.poll() is not None or "is up" in terminal.printed("up")[0], 200, "the zone")
        assert "live map  http://127.0.0.1:" in terminal.printed("up")[0], terminal.printed("up")
        children = psutil.Process(up.pid).children(recursive=True)

        lines = terminal.run("".join(WALK))[0].splitlines()
        route, eta = (json.loads(line) for line in lines if line.startswith("{"))
        assert any(line.startswith("anna  assigned  bus-1 comes to") for line in lines)
        assert [(stop["kind"], stop["ride_ids"]) for stop in route["stops"]] == [
            ("PICKUP", ["anna"]),
            ("HUB", ["anna"]),
        ]
        assert (eta["state"], eta["vehicle_id"]) == ("ASSIGNED", "bus-1") and eta["pickup_eta"] < eta["hub_eta"]
        assert "anna  completed  bus-1 reached the hub" in lines[-1]

        assert "Address already in use" in terminal.run(UP, status=2)[1]
        os.killpg(up.pid, signal.SIGINT)  # as Ctrl-C does
        assert up.wait(60) == 0
    wait_for(lambda: not [child for child in children if child.is_running() and child.status() != "zombie"])
    assert "Traceback" not in terminal.printed("up")[1]
    assert "is `firstmile up` running?" in terminal.run("firstmile ride show anna", status=1)[1]


def test_init_overwrites_nothing_and_its_file_is_true_to_its_comments(terminal):
    (terminal.folder / "krems.osm.gz").write_bytes(small_krems())
    (token := terminal.folder / "credentials/backend.token").parent.mkdir()
    token.write_text("a-token-that-is-in-use")
    terminal.run(INIT)
    written = (config := terminal.folder / "firstmile.toml").read_text()
    assert terminal.run(INIT, status=2)[1].startswith("firstmile: firstmile.toml exists already")
    assert (config.read_text(), token.read_text()) == (written, "a-token-that-is-in-use")

    terminal.run(f"{INIT.strip()} --config second.toml")
    assert load_settings(terminal.folder / "second.toml").tokens != load_settings(config).tokens

    config.write_text(written.replace("\n# ", "\n"))
    settings = load_settings(config)
    assert (settings.zone.timezone, settings.stops.file.name) == ("Europe/Vienna", "stops.csv")


def test_bad_input_that_only_a_child_finds_ends_up_with_its_one_message(terminal):
    (terminal.folder / "krems.osm.gz").write_bytes(small_krems()[:-200])
    (terminal.folder / "firstmile.toml").write_text('[zone]\nmap = "krems.osm.gz"\nhub = "48.40894,15.60488"')
    _, complaint = terminal.run(UP, status=2)
    assert complaint.startswith(f"firstmile: {terminal.folder}/krems.osm.gz: ") and complaint.count("\n") == 1
