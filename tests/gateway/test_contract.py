"""The gateway as a process, on both brokers, with TLS and logins."""

import signal
import socket
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from firstmile.access.credentials import Credentials
from firstmile.access.links import Role
from firstmile.gateway.intake import LONGEST_BURST
from firstmile.mqtt.topics import Topics
from firstmile.v1.mqtt_pb2 import DriverEvent, Route, Stop
from tests.brokers import BROKERS, Broker
from tests.services import ScriptedScheduler, Service, local_settings
from tests.support import wait_for

TOPICS = Topics("town")
VEHICLES = [f"bus-{number}" for number in range(1, 20)]
on_both_brokers = pytest.mark.parametrize("zone", BROKERS, indirect=True)
on_one_broker = pytest.mark.parametrize("zone", BROKERS[:1], indirect=True)


@pytest.fixture(scope="module")
def zone(request, tmp_path_factory):
    """The gateway starts first, before anything that it needs."""
    settings = local_settings(tmp_path_factory.mktemp("zone"), secure=True, trackers=[{"preset": "owntracks"}])
    passwords = {vehicle_id: Credentials(settings.credentials).add(vehicle_id) for vehicle_id in VEHICLES}
    with Service("gateway", settings) as gateway:
        wait_for(lambda: gateway.get("/healthz"))
        assert gateway.get("/readyz") is None
        with Broker(request.param, settings, settings.data / "broker") as broker, ScriptedScheduler(settings) as fake:
            yield SimpleNamespace(
                settings=settings, gateway=gateway, broker=broker, scheduler=fake, unused=iter(passwords.items())
            )


@pytest.fixture
def new_bus(zone):
    """Each call gives the client of a vehicle that nobody has heard yet."""
    zone.gateway.wait_until_ready()
    buses = []

    def connect(will=None):
        vehicle_id, password = next(zone.unused)
        bus = zone.broker.client(vehicle_id, password, will=will and (TOPICS.status(vehicle_id), will))
        bus.id, bus.password = vehicle_id, password
        bus.fix = lambda lat: bus.publish(TOPICS.telemetry(vehicle_id), {"lat": lat, "lon": 15.6})
        bus.event = lambda name, **more: bus.publish(
            TOPICS.events(vehicle_id), {"event_id": name, "type": "PICKED_UP", "ride_id": "r"} | more, qos=1
        )
        buses.append(bus)
        return bus

    yield connect
    zone.scheduler.stores_events = True
    for bus in buses:
        bus.paho.disconnect()


def event_ids(zone, bus):
    return [event.event_id for event in zone.scheduler.events(bus.id)]


def skipped(zone, **labels):
    return zone.gateway.metric("firstmile_messages_skipped_total", zone="town", **labels)


@on_both_brokers
def test_reports_go_up_and_a_retained_route_comes_down(zone, new_bus):
    bus = new_bus(will=b'{"state": "OFFLINE"}')
    telemetry = {"time": "2030-01-01T08:00:00Z", "lat": 48.4, "lon": 15.6, "seats_free": 0, "range_m": 900}
    bus.publish(TOPICS.telemetry(bus.id), telemetry)
    bus.event("e1")
    [fix] = wait_for(lambda: zone.scheduler.fixes(bus.id))
    assert (fix.time.seconds, fix.lat, fix.lon, fix.range_m) == (1893484800, 48.4, 15.6, 900)
    assert (fix.HasField("seats_free"), fix.HasField("heading_deg")) == (True, False)
    [event] = wait_for(lambda: zone.scheduler.events(bus.id))
    assert (event.event_id, event.type, event.ride_id) == ("e1", DriverEvent.PICKED_UP, "r")

    published = zone.gateway.metric("firstmile_route_publish_seconds_count")
    hub = Stop(kind=Stop.HUB, lat=48.5, lon=15.5, ride_ids=["r"], people=2)
    zone.scheduler.send_route(bus.id, Route(version=3, stops=[hub], handled_event_ids=["e1"]))
    wait_for(lambda: zone.gateway.metric("firstmile_route_publish_seconds_count") > published)
    bus.subscribe(TOPICS.route(bus.id))
    stop = {"kind": "HUB", "lat": 48.5, "lon": 15.5, "ride_ids": ["r"], "people": 2, "name": ""}
    stop |= {"wheelchairs": 0, "label": "", "note": ""}
    assert wait_for(lambda: bus.heard(TOPICS.route(bus.id))) == [
        {"version": 3, "stops": [stop], "handled_event_ids": ["e1"]}
    ]

    bus.event("e2", type="TELEPORTED")
    wait_for(lambda: bus.heard(TOPICS.route(bus.id))[-1]["handled_event_ids"] == ["e1", "e2"])
    bus.paho.socket().shutdown(socket.SHUT_RDWR)
    assert wait_for(lambda: zone.scheduler.statuses(bus.id)) == [False]


@on_both_brokers
def test_malformed_messages_are_counted_and_skipped(zone, new_bus):
    bus, before = new_bus(), skipped(zone)
    bad = [b"", b"\xff\xfe", b"hello\nforged line", b'{"lat": NaN, "lon": 1}', b'{"lat": 0, "lon": 0}', b"[" * 5000]
    for payload in [*bad, b" " * 100_000]:
        bus.publish(TOPICS.telemetry(bus.id), payload)
    bus.publish(TOPICS.events(bus.id), b"{}", qos=1)
    bus.event("after")
    bus.fix(48.1)
    wait_for(lambda: zone.scheduler.fixes(bus.id) and zone.scheduler.events(bus.id))
    assert [fix.lat for fix in zone.scheduler.fixes(bus.id)] == [48.1]
    assert skipped(zone) - before == 8
    assert "Traceback" not in zone.gateway.log


@on_both_brokers
def test_a_tracker_publishes_with_the_vehicles_login(zone, new_bus):
    bus = new_bus()
    bus.publish(f"owntracks/{bus.id}/phone", {"_type": "location", "lat": 48.2, "lon": 15.6, "tst": 5}, 1, retain=True)
    assert wait_for(lambda: zone.scheduler.fixes(bus.id))[0].lat == 48.2


@on_both_brokers
def test_a_killed_gateway_loses_no_event_and_repeats_none_that_was_stored(zone, new_bus):
    bus = new_bus()
    bus.event("stored")
    wait_for(lambda: event_ids(zone, bus))
    seen = len(zone.scheduler.requests)
    bus.fix(48.1)
    wait_for(lambda: len(zone.scheduler.requests) > seen + 1)
    zone.scheduler.stores_events = False
    bus.event("not stored")
    wait_for(lambda: len(event_ids(zone, bus)) == 2)
    zone.gateway.kill()
    bus.event("while dead").wait_for_publish(30)
    zone.scheduler.requests.clear()
    zone.gateway.start()
    wait_for(lambda: {"not stored", "while dead"} <= set(event_ids(zone, bus)))
    assert "stored" not in event_ids(zone, bus)


@on_both_brokers
def test_cut_off_from_the_scheduler_it_keeps_the_newest_fix_and_every_event(zone, new_bus):
    bus = new_bus()
    zone.scheduler.stop()
    wait_for(lambda: not zone.gateway.get("/readyz"))
    heard = zone.gateway.metric("firstmile_messages_received_total", kind="telemetry")
    for number in range(100):
        bus.fix(48 + number / 1000)
        bus.event(f"e{number // 2}")
    wait_for(lambda: zone.gateway.metric("firstmile_messages_received_total", kind="telemetry") == heard + 100)
    zone.scheduler.start()
    wait_for(lambda: "e49" in event_ids(zone, bus))
    assert list(dict.fromkeys(event_ids(zone, bus))) == [f"e{number}" for number in range(50)]
    assert [fix.lat for fix in zone.scheduler.fixes(bus.id)] == [48.099]


@on_both_brokers
def test_a_flooding_vehicle_is_held_back_and_starves_nobody(zone, new_bus):
    flooder, quiet = new_bus(), new_bus()
    for number in range(4 * LONGEST_BURST):
        flooder.fix(48.1)
        if number % 200 == 0:
            quiet.fix(48 + number / 1e5)
            quiet.event(f"e{number}")
    flooder.event("its own pickup")
    wait_for(lambda: len(event_ids(zone, quiet)) == 20 and event_ids(zone, flooder))
    wait_for(lambda: zone.scheduler.fixes(quiet.id)[-1].lat == 48.038)
    assert skipped(zone, reason="too_fast") > 0
    assert len(zone.scheduler.fixes(flooder.id)) < LONGEST_BURST


@on_one_broker
def test_it_is_small_and_keeps_its_secrets(zone, new_bus):
    process = psutil.Process(zone.gateway.process.pid)
    assert process.memory_info().rss < 100e6
    libraries = " ".join(region.path for region in process.memory_maps())
    assert "cygrpc" in libraries
    assert not [name for name in ("numba", "llvmlite", "pyscipopt", "scipy", "numpy") if f"/{name}/" in libraries]
    assert zone.settings.tokens.of(Role.GATEWAY) not in zone.gateway.log + zone.gateway.get("/metrics")


@on_one_broker
def test_listen_explains_each_message_and_takes_none_from_the_gateway(zone, new_bus):
    bus = new_bus()
    command = [sys.executable, "-m", "firstmile", "listen", "--config", str(zone.gateway.config)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as listener:
        try:
            assert any("is connected" in line for line in listener.stderr)
            bus.publish(TOPICS.telemetry(bus.id), b'{"lat": 0, "lon": 0}')
            bus.event("heard twice")
            lines = (line for line in listener.stdout if f"/{bus.id}/" in line)
            event, telemetry = sorted([next(lines), next(lines)])
        finally:
            listener.terminate()
    assert "skipped (no_fix): the position is 0,0" in telemetry
    assert '"event_id": "heard twice"' in event
    assert wait_for(lambda: event_ids(zone, bus)) == ["heard twice"]


@on_both_brokers
def test_after_the_broker_loses_everything_the_scheduler_is_told_and_routes_return(zone, new_bus):
    bus = new_bus()
    zone.scheduler.requests.clear()
    zone.broker.restart_empty()

    def lost_and_found():
        states = [request.broker_connected for request in zone.scheduler.requests]
        return False in states and states[-1]

    wait_for(lost_and_found)
    zone.scheduler.send_route(bus.id, Route(version=9))
    again = zone.broker.client(bus.id, bus.password).subscribe(TOPICS.route(bus.id))
    assert wait_for(lambda: again.heard(TOPICS.route(bus.id)))[0]["version"] == 9
    again.publish(TOPICS.events(bus.id), {"event_id": "e", "type": "IN_SERVICE"}, qos=1)
    assert wait_for(lambda: event_ids(zone, bus)) == ["e"]
    again.paho.disconnect()


@on_one_broker
def test_a_second_gateway_serves_its_own_vehicles_finds_the_leader_and_stops_on_sigterm(zone, new_bus, tmp_path):
    ours, other = new_bus(), new_bus()
    settings = local_settings(tmp_path)
    nobody = zone.settings.notifier.listen
    settings = zone.settings.changed(
        gateway={"id": "second", "vehicles": [ours.id], "metrics": settings.gateway.metrics},
        scheduler={"listen": settings.scheduler.listen, "addresses": [nobody, settings.scheduler.listen]},
    )
    with ScriptedScheduler(settings) as scheduler, Service("gateway", settings) as second:
        second.wait_until_ready()
        for bus in (other, ours):
            bus.fix(48.3)
            bus.event("e").wait_for_publish(30)
        wait_for(lambda: scheduler.fixes(ours.id) and scheduler.events(ours.id))
        assert scheduler.requests[0].gateway_id == "second"
        assert scheduler.fixes(other.id) == scheduler.events(other.id) == []
        second.process.send_signal(signal.SIGTERM)
        assert second.process.wait(60) == 0
        assert second.log.endswith("stopped\n")
