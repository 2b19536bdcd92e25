"""A real broker and the three services as processes, used as their clients use them."""

import json
import re
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import grpc
import pytest
from typer.testing import CliRunner

from firstmile import client
from firstmile.access.credentials import Credentials
from firstmile.cli.app import build_app
from firstmile.errors import InputError
from firstmile.local.zone import LocalZone
from firstmile.processes.address import Address
from firstmile.solver.formats.read import read_snapshot
from firstmile.v1.point_pb2 import Point
from firstmile.v1.ride_pb2 import Ride
from firstmile.v1.ride_service_pb2 import CreateRideRequest, QuoteRideRequest
from firstmile.v1.ride_service_pb2_grpc import RideServiceStub
from firstmile.v1.watch_service_pb2 import WatchRideRequest
from firstmile.v1.watch_service_pb2_grpc import WatchServiceStub
from tests.brokers import PlainClient
from tests.services import local_settings
from tests.support import wait_for
from tests.system.manual import examples, page

BUS = "firstmile/v1/town/vehicles/bus-1"
HOME = Ride(origin=Point(lat=48.004, lon=11.006))


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zone")
    credentials = Credentials(folder / "credentials")
    credentials.create()
    credentials.add("bus-1")
    settings = local_settings(folder, zone={"timezone": "Asia/Tokyo"}, rules={"stale_s": 3600, "interval_s": 1})
    settings = settings.changed(credentials=credentials.folder, tokens=dict(credentials.tokens(settings.tokens)))
    (folder / "firstmile.toml").write_text(settings.as_toml())
    with LocalZone(settings, lambda name, line: print(line, file=sys.__stderr__), console=False) as zone:
        zone.wait_until_ready()
        yield zone.settings
        assert not any(zone.children.restarts.values())


@pytest.fixture(scope="module")
def bus(settings):
    """Stands at the hub, with paho and nothing of ours."""
    password = Credentials(settings.credentials).add("bus-1")
    with PlainClient(Address.parse(settings.broker.address), "bus-1", password).subscribe(f"{BUS}/route") as bus:
        fix = {"time": datetime.now(UTC).isoformat(), "lat": 48.0, "lon": 11.0, "seats_free": 8, "range_m": 100_000}
        bus.publish(f"{BUS}/telemetry", fix)
        with client.Client.from_config(settings) as api:
            wait_for(lambda: list(api.vehicles()), what="the scheduler to hear the bus")
        yield bus


def route(bus):
    return max(bus.heard(f"{BUS}/route"), key=lambda route: route["version"], default={"stops": []})


def report(bus, kind, ride_id):
    event = {"event_id": f"{kind}-{ride_id}", "time": datetime.now(UTC).isoformat(), "type": kind, "ride_id": ride_id}
    bus.publish(f"{BUS}/events", event, qos=1)
    wait_for(lambda: event["event_id"] in route(bus)["handled_event_ids"], what=f"{kind} to be handled")


def wait_for_pickup(bus, ride_id):
    wait_for(lambda: any(ride_id in stop["ride_ids"] for stop in route(bus)["stops"]), what=f"a route with {ride_id}")


def test_plain_mqtt_and_grpc_clients_take_a_ride_from_booking_to_drop_off(settings, bus):
    token = settings.tokens.backend.get_secret_value()
    call = {"metadata": [("authorization", f"Bearer {token}")], "timeout": 60}
    topic, direct = "firstmile/v1/town/rides/anna/eta", [("grpc.enable_http_proxy", 0)]
    with (
        grpc.insecure_channel(settings.scheduler.listen, direct) as scheduler,
        grpc.insecure_channel(settings.notifier.listen, direct) as notifier,
        PlainClient(Address.parse(settings.broker.address), "backend@town", token).subscribe(topic) as backend,
    ):
        rides = RideServiceStub(scheduler)
        assert rides.QuoteRide(QuoteRideRequest(ride=HOME), **call).state == Ride.ASSIGNED
        booked = rides.CreateRide(CreateRideRequest(ride_id="anna", ride=HOME), **call)
        assert (booked.state, booked.vehicle_id) == (Ride.ASSIGNED, "bus-1")
        watch = WatchServiceStub(notifier).WatchRide(WatchRideRequest(name="rides/anna"), **call)
        assert next(watch).ride.state == Ride.ASSIGNED

        wait_for_pickup(bus, "anna")
        pickup, hub = route(bus)["stops"]
        assert (pickup["kind"], pickup["lat"], hub["kind"]) == ("PICKUP", booked.pickup.lat, "HUB")
        bus.publish(f"{BUS}/telemetry", b"not JSON")
        for kind in ("ARRIVED", "PICKED_UP", "DROPPED_OFF"):
            report(bus, kind, "anna")

        states = ["ASSIGNED", "VEHICLE_ARRIVED", "ON_BOARD", "COMPLETED"]
        assert list(dict.fromkeys([states[0], *(Ride.State.Name(news.ride.state) for news in watch)])) == states
        wait_for(lambda: backend.heard(topic) and backend.heard(topic)[-1]["state"] == "COMPLETED")
        assert not any(stop["ride_ids"] for stop in route(bus)["stops"])
        assert rides.CreateRide(CreateRideRequest(ride_id="anna", ride=HOME), **call) == booked


def test_the_ride_home_in_the_docs(settings, bus):
    code = examples("api.md", "python")[1]
    done = subprocess.run([sys.executable, "-c", code], cwd=settings.data, capture_output=True, text=True, timeout=60)
    with client.Client.from_config(settings) as api:
        api.cancel("ben-2")
    assert re.fullmatch(r"ASSIGNED \S+T08:45:\S+\n", done.stdout), done.stderr  # 17:45 in Tokyo


@pytest.mark.parametrize("example", examples("api.md", "python")[::2], ids=["blocking", "asyncio"])
def test_the_python_in_the_docs(settings, bus, example):
    code = example.replace("127.0.0.1:7410", settings.scheduler.listen).replace(
        "127.0.0.1:7412", settings.notifier.listen
    )
    ride_id = re.search(r'book\("(.*?)"', code)[1]
    with subprocess.Popen([sys.executable, "-c", code], cwd=settings.data, stdout=subprocess.PIPE, text=True) as script:
        try:
            wait_for_pickup(bus, ride_id)
            report(bus, "DROPPED_OFF", ride_id)
            printed = script.communicate(timeout=60)[0]
        finally:
            script.kill()
    assert script.returncode == 0 and "COMPLETED" in printed.splitlines()[-1]


def test_a_second_zone_keeps_out_of_the_data_folder(settings):
    running = (settings.data / "running.toml").read_text()
    with (
        pytest.raises(InputError, match="another zone is running from this folder"),
        LocalZone(local_settings(settings.data)),
    ):
        pass
    assert (settings.data / "running.toml").read_text() == running


def test_the_docs_name_all_that_the_client_makes_public():
    methods = [name for name in dir(client.Client) if not name.startswith("_")]
    assert [name for name in methods if f"`{name}(" not in page("api.md")] == []
    assert [
        name for name in client.__all__ if f"`{name}`" not in page("api.md").partition("## What is public")[2]
    ] == []


@pytest.fixture
def firstmile(settings, bus, monkeypatch):
    monkeypatch.chdir(settings.data)

    def firstmile(line):
        result = CliRunner().invoke(build_app(), line.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout) if "--json" in line else result.stdout

    return firstmile


def test_rides_from_a_terminal(firstmile):
    assert firstmile("ride quote --from -33.9,-70.6") == "quote  refused  outside area: the origin\n"
    booked = firstmile("ride book --id dora --from 48.004,11.006 --party 3 --json")
    assert (booked["state"], booked["party"]) == ("ASSIGNED", 3)
    in_tokyo = (datetime.fromisoformat(booked["latest_pickup_time"]).hour + 9) % 24
    assert re.match(rf"dora  assigned  bus-1 comes to .* between \S+ and {in_tokyo:02}:", firstmile("ride list"))
    assert firstmile("ride cancel dora").startswith("dora  cancelled")
    assert firstmile("ride show dora --json")["state"] == "CANCELLED"
    assert "dora  cancelled" in firstmile("ride watch dora")
    assert firstmile("ride list --json") == {"rides": []}
    assert firstmile("ride list --ended 1").startswith("dora  cancelled")


def test_a_ride_home_is_booked_and_changed_from_a_terminal(firstmile):
    tomorrow = (datetime.now(UTC) + timedelta(days=1)).date()
    booked = firstmile(f"ride book --id finn --from hub --to 48.004,11.006 --depart-at {tomorrow}T17:00Z --json")
    assert (booked["origin_hub"], booked["promised_pickup_time"]) == ("hub", f"{tomorrow}T17:00:00Z")
    changed = firstmile(f"ride change finn --depart-at {tomorrow}T18:30Z --party 2 --json")
    assert (changed["party"], changed["promised_pickup_time"]) == (2, f"{tomorrow}T18:30:00Z")
    assert changed["destination"] == booked["destination"]
    firstmile("ride cancel finn")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ride book --from 48.004,11.006 --to airport", "destination_hub"),
        ("ride show nobody", "rides/nobody"),
        ("ride book --from 48.004", "--from: '48.004' is not a place"),
        ("ride book --from 48.004,11.006 --id a/b", "ride_id"),
        ("ride quote --from 48.004,11.006 --arrive-by soon", "--arrive-by: 'soon' is not a date and time"),
        ("fleet withdraw bus-9", "bus-9"),
    ],
)
def test_a_mistake_in_a_terminal(firstmile, line, message):
    with pytest.raises(InputError, match=message):
        firstmile(line)


def test_the_fleet_from_a_terminal(firstmile, settings):
    firstmile("ride book --id emil --from 48.004,11.006")
    assert re.search(r"bus-1 +serving +0 of \d+ +\d+ km +2 ", firstmile("fleet list"))
    assert re.search(r"bus-1 .* pickup .* emil\nbus-1 .* hub .* emil\n", firstmile("fleet plan"))
    booked = datetime.fromisoformat(firstmile("ride show emil --json")["create_time"])

    def planned_since_the_booking():
        last_run = firstmile("fleet plan --json").get("last_run")
        return last_run and datetime.fromisoformat(last_run["snapshot_time"]) > booked

    wait_for(planned_since_the_booking, 200)
    firstmile("fleet snapshot now.json")
    assert [rider.id for rider in read_snapshot(settings.data / "now.json").riders] == ["emil"]
    firstmile("ride cancel emil")
    assert "withdrawn" in firstmile("fleet withdraw bus-1")
    assert firstmile("ride quote --from 48.004,11.006") == "quote  refused  no vehicle\n"
    assert firstmile("fleet reinstate bus-1 --json")["withdrawn"] is False
