"""`simulate` and `demo`, as a user runs them."""

import csv
import json
import re
import signal
import subprocess
import sys
from functools import partial

import psutil
import pytest

from tests.release.commands import attempt
from tests.support import wait_for

REPORTED = "requested accepted refused completed mean_wait_s mean_travel_s late_pickups late_arrivals vehicle_km"


@pytest.fixture
def firstmile(tmp_path):
    return partial(attempt, folder=tmp_path)


def test_simulate_compares_fleets_and_writes_a_report_and_each_ride(firstmile, tmp_path):
    flags = "--vehicles 1,6 --minutes 8 --policy insertion --report day.html --rides rides.csv --json"
    status, out, _ = firstmile("simulate", *flags.split())
    small, large = json.loads(out)["fleets"]
    assert status == 0
    assert {*REPORTED.split(), "stranded_vehicles"} <= small.keys()
    assert small["requested"] == large["requested"] >= large["completed"] > small["completed"]
    rows = list(csv.DictReader((tmp_path / "rides.csv").open()))
    assert sum(row["state"] == "completed" for row in rows if row["vehicles"] == "6") == large["completed"]
    assert (tmp_path / "day.html").read_text().lower().startswith("<!doctype html")


def test_simulate_draws_the_mix_of_rides_that_it_is_asked_for(firstmile, tmp_path):
    flags = "--minutes 20 --rate 60 --from-hub 50 --between 20 --ahead 50 --wheelchairs 20 --rides rides.csv --json"
    result = json.loads(firstmile("simulate", *flags.split(), "--start", "2026-03-02T07:00Z")[1])
    rows = list(csv.DictReader((tmp_path / "rides.csv").open()))
    assert result["completed"] == result["accepted"] > 0 and result["wheelchair_requested"] > 0
    assert len({row["dropoff_lat"] for row in rows}) > 3
    assert {row["promised_arrival"][:10] for row in rows if row["state"] == "completed"} == {"2026-03-02"}


def test_one_request_far_from_any_road_affects_nobody_else(firstmile, tmp_path):
    from firstmile.geo import TOWN_HUB as HUB

    near = f"2026-01-05 08:00:00,{HUB.lat + 0.004},{HUB.lon}\n"
    (tmp_path / "requests.csv").write_text(
        f"time,lat,lon\n{near}2026-01-05 08:00:01,{HUB.lat + 0.043},{HUB.lon}\n{near}"
    )
    result = json.loads(firstmile("simulate", "--requests", "requests.csv", "--json")[1])
    assert (result["completed"], result["refusals"]) == (2, {"no_road_nearby": 1})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("simulate --map nowhere.osm --hub 1,2", "nowhere.osm"),
        ("demo --map nowhere.osm", "needs --hub"),
        ("demo --hub north", "--hub"),
        ("simulate --vehicles 3,many", "--vehicles"),
        ("demo --vehicles 0", "--vehicles"),
        ("demo --speed nan", "--speed"),
        ("simulate --minutes -1", "--minutes"),
        ("simulate --from-hub 70 --between 40", "--between"),
        ("simulate --ahead 101", "--ahead"),
        ("simulate --start yesterday", "--start"),
        ("simulate --policy paper --from-hub 50", "paper"),
        ("demo --requests no-lon.csv", "no-lon.csv"),
        ("simulate --requests no-lon.csv --rides no-lon.csv", "not overwritten"),
        ("simulate --report no/such/day.html", "no such folder"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(firstmile, tmp_path, arguments, cause):
    (tmp_path / "no-lon.csv").write_text("time,lat\n2026-01-05 08:00,48.1\n")
    status, out, err = firstmile(*arguments.split())
    assert (status, out) == (2, "")
    assert cause in err.splitlines()[-1]


@pytest.fixture
def demo(tmp_path):
    """A demo with riders on board, and its children by name."""
    log = tmp_path / "stderr"
    command = [sys.executable, "-m", "firstmile", "demo", "--minutes", "10", "--rate", "60", "--speed", "60", "--json"]
    with log.open("w") as stderr, subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr) as process:
        try:
            wait_for(lambda: re.search(r"on board [1-9]", log.read_text()) or process.poll() is not None, 240, "riders")
            assert process.poll() is None, log.read_text()
            yield process, psutil.Process(process.pid).children(recursive=True)
        finally:
            process.kill()


def test_the_demo_completes_every_ride_though_each_child_is_killed(demo):
    process, _ = demo
    children = psutil.Process(process.pid).children()
    for child in children:
        child.kill()
    result = json.loads(process.communicate(timeout=240)[0])
    assert result["completed"] == result["accepted"] > 0
    assert (process.returncode, result["stranded_vehicles"], result["restarts"]) == (0, 0, len(children))


def test_ctrl_c_leaves_no_process_behind(demo):
    process, children = demo
    process.send_signal(signal.SIGINT)
    assert process.wait(timeout=60) == 130
    wait_for(lambda: all(not c.is_running() or c.status() == psutil.STATUS_ZOMBIE for c in children), what="their end")
