"""The docs' examples and a tracker's drive, through the real broker, gateway, scheduler and notifier."""

import json
import os
import random
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import psutil
import pytest

from firstmile.access.credentials import Credentials
from firstmile.access.links import Role
from firstmile.client import Client, Vehicle
from firstmile.gateway.skipped import SkipReason
from firstmile.geo import METRES_PER_DEGREE, Point
from firstmile.local.zone import LocalZone
from firstmile.mqtt.topics import Topics
from firstmile.processes.address import Address
from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.load import load_roads
from firstmile.settings.schema import Settings
from firstmile.v1.ride_pb2 import Ride
from tests.brokers import PlainClient, listens
from tests.services import local_settings
from tests.support import ROOT, program, wait_for

HOME = Point(48.004, 11.006)
RECORDED_AT = 1_700_000_000


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


@pytest.fixture(scope="module")
def zone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zone")
    credentials = Credentials(folder / "credentials")
    credentials.create()
    credentials.add("phone-bus")
    credentials.add("bus-2")
    settings = local_settings(
        folder, credentials=credentials.folder, **tomllib.loads(examples("trackers.md", "toml")[0])
    )
    settings = settings.changed(
        tokens=dict(credentials.tokens(settings.tokens)),
        gateway={"infer_events": ["phone-bus"]},
        rules={"stale_s": 3600},  # some buses report once
    )
    (folder / "firstmile.toml").write_text(settings.as_toml())
    with LocalZone(settings, console=False) as running:
        running.wait_until_ready()
        yield running


def record_drive(roads, pickup):
    """What a phone sends every 10 s, with 4 m of noise, from the hub to the pickup and back. It stands 30 s at each."""
    times, rng = RoadTimes(roads), random.Random(1)
    seconds = []
    for drive in (times.drive(roads.hub, pickup), times.drive(pickup, roads.hub)):
        seconds += [drive.at(min(second, drive.time_s))[:2] for second in range(drive.time_s + 30)]
    for second, (spot, heading_deg) in list(enumerate(seconds))[::10]:
        lat, lon = (round(degrees + rng.gauss(0, 4) / METRES_PER_DEGREE, 6) for degrees in spot.point)
        fields = {"_type": "location", "tid": "pb", "t": "t", "conn": "m", "batt": 7, "acc": 8, "alt": 204}
        yield fields | {"tst": RECORDED_AT + second, "lat": lat, "lon": lon, "cog": round(heading_deg)}


def test_an_owntracks_drive_without_driver_events_carries_a_rider_to_the_hub(zone):
    roads = load_roads(None, None)
    first, *rest = record_drive(roads, roads.snap(HOME))
    password = Credentials(zone.settings.credentials).add("phone-bus")
    route_topic = Topics("town").route("phone-bus")
    with (
        Client.from_config(zone.settings) as api,
        PlainClient(Address.parse(zone.settings.broker.address), "phone-bus", password).subscribe(route_topic) as phone,
    ):
        phone.publish("owntracks/phone-bus/phone", first, qos=1, retain=True)
        wait_for(lambda: any(vehicle.vehicle_id == "phone-bus" for vehicle in api.vehicles()))
        phone.publish("owntracks/phone-bus/phone", first | {"tst": first["tst"] + 1})  # its clock is wrong, but runs
        wait_for(lambda: api.vehicle("phone-bus").state == Vehicle.IDLE)
        assert api.book("tracked", HOME).vehicle_id == "phone-bus"
        changes = api.watch("tracked")
        states = [next(changes).state]
        wait_for(lambda: any(route["stops"] for route in phone.heard(route_topic)))
        for location in rest:
            phone.publish("owntracks/phone-bus/phone", location, qos=1, retain=True)
        wait_for(lambda: api.ride("tracked").state == Ride.COMPLETED, what="the drop-off")
        states += [ride.state for ride in changes]
        api.withdraw("phone-bus")
    assert list(dict.fromkeys(states)) == [Ride.ASSIGNED, Ride.VEHICLE_ARRIVED, Ride.ON_BOARD, Ride.COMPLETED]


def test_the_commands_of_the_vehicles_page_carry_a_rider_to_the_hub(zone):
    folders = [Path(sys.executable).parent, Path(program("mosquitto_pub")).parent]
    port = Address.parse(zone.settings.broker.address).port
    script = "".join(examples("vehicles.md", "sh")).replace("-p 1883", f"-p {port}")
    environment = os.environ | {"PATH": os.pathsep.join([*map(str, folders), os.environ["PATH"]])}
    with subprocess.Popen(
        ["timeout", "120", "sh", "-ec", script],
        cwd=zone.settings.data,
        env=environment,
        stdout=subprocess.PIPE,
        text=True,
    ) as shell:
        wait_for(lambda: zone.check() or shell.poll() is not None, timeout=130)
        output = shell.stdout.read()
    assert shell.returncode == 0, output
    route, eta = (json.loads(line) for line in output.splitlines() if line.startswith("{"))
    [shown] = map(json.loads, examples("vehicles.md", "json"))
    assert route.keys() == shown.keys()
    for stop, shown_stop in zip(route["stops"], shown["stops"], strict=True):
        near = {axis: pytest.approx(shown_stop[axis], abs=1e-3) for axis in ("lat", "lon")}
        assert stop == shown_stop | near | {time: stop[time] for time in shown_stop.keys() & {"eta", "not_before"}}
    assert (eta["state"], eta["vehicle_id"]) == ("ASSIGNED", "bus-1")
    assert "anna  completed" in output.splitlines()[-1]
    with Client.from_config(zone.settings) as api:
        api.withdraw("bus-1")


def test_the_route_and_the_eta_come_back_after_the_broker_has_lost_its_disk(zone, tmp_path):
    topics, address = Topics("town"), Address.parse(zone.settings.broker.address)

    def login(role):
        return PlainClient(address, f"{role}@town", zone.settings.tokens.of(role))

    def retained():
        with login(Role.OPERATOR).subscribe(topics.route("bus-2")).subscribe(topics.eta("kept")) as operator:
            wait_for(lambda: any(route["stops"] for route in operator.heard(topics.route("bus-2"))))
            wait_for(lambda: operator.heard(topics.eta("kept")))
            return [operator.heard(topic)[-1]["version"] for topic in (topics.route("bus-2"), topics.eta("kept"))]

    password = Credentials(zone.settings.credentials).add("bus-2")
    with Client.from_config(zone.settings) as api:
        with PlainClient(address, "bus-2", password) as bus:
            bus.publish(topics.telemetry("bus-2"), {"lat": 48.0, "lon": 11.0})
            wait_for(lambda: api.quote(HOME).vehicle_id == "bus-2")
        api.book("kept", HOME)
        before, broker = retained(), psutil.Process(zone.children.pid("broker"))
        broker.suspend()  # running, it would write the folder anew; dead, it would be started again too soon
        wait_for(lambda: broker.status() == psutil.STATUS_STOPPED)
        (zone.settings.data / "broker/jetstream").rename(tmp_path / "lost")
        broker.kill()
        wait_for(lambda: zone.children.pid("broker") not in (None, broker.pid) and listens(address))
        assert all(new >= old for new, old in zip(retained(), before, strict=True))
        api.cancel("kept")
        api.withdraw("bus-2")


@pytest.mark.parametrize("page", ["trackers.md", "security.md"])
def test_the_settings_in_the_docs_are_valid(page):
    assert examples(page, "toml")
    for example in examples(page, "toml"):
        assert Settings().changed(**tomllib.loads(example)) != Settings().changed()


def test_the_docs_list_every_reason_for_skipping():
    table = (ROOT / "docs/vehicles.md").read_text().partition("| `reason` | Cause |")[2]
    assert set(re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE)) == set(SkipReason)
