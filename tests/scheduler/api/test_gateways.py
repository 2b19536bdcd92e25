import math

import pytest

from firstmile.dispatch.zone import Zone
from firstmile.scheduler.api import reports
from firstmile.scheduler.limits import MOST_REPORTS
from firstmile.v1.ride_pb2 import Ride
from firstmile.v1.vehicle_pb2 import Vehicle
from tests.scheduler.harness import InThread, event, fix, home, settings_in
from tests.support import wait_for


def test_a_route_goes_to_the_gateway_that_last_heard_the_vehicle(scheduler):
    east, west = scheduler.gateway("east", ["bus-1"]), scheduler.gateway("west", [])
    scheduler.book("r1")
    wait_for(lambda: east.route("bus-1").stops)
    assert west.routes == []
    west.send(fixes=[fix("bus-1")])
    assert wait_for(lambda: west.route("bus-1")).stops[0].ride_ids == ["r1"]


def test_routes_come_again_when_the_broker_or_the_vehicle_is_back(scheduler):
    gateway = scheduler.gateway()
    gateway.routes.clear()
    gateway.broker_connected = False
    gateway.send()
    gateway.broker_connected = True
    wait_for(lambda: gateway.routes)
    assert not gateway.routes.pop().HasField("plan_time")
    gateway.send(statuses=[{"vehicle_id": "bus-1", "online": True}])
    wait_for(lambda: gateway.route("bus-1"))


def test_a_repeated_event_is_acknowledged_and_applied_once(scheduler):
    gateway = scheduler.gateway()
    scheduler.book("r1")
    picked_up = event("bus-1", "e1", "PICKED_UP", "r1")
    gateway.report(picked_up)
    wait_for(lambda: gateway.route("bus-1").handled_event_ids == ["e1"])
    gateway.routes.clear()
    gateway.report(picked_up, picked_up)
    assert wait_for(lambda: gateway.route("bus-1")).handled_event_ids == ["e1"]
    assert scheduler.metric("wait_seconds_count") == 1
    gateway.report(event("bus-1", "e2", "DROPPED_OFF", "r1"))
    assert scheduler.metric("rides_ended_total", state="completed") == scheduler.metric("travel_seconds_count") == 1


def test_bad_reports_are_counted_and_the_link_goes_on(scheduler):
    gateway = scheduler.gateway()
    fixes = [fix("a/b"), fix("c", {"lat": math.nan, "lon": 1}), fix("d", {"lat": 0, "lon": 0}), fix("e", range_m=-1)]
    gateway.send(fixes=fixes)
    gateway.report(event("bus-1", "", "ARRIVED"), event("bus-1", "e", 99), event("#", "e", "ARRIVED"))
    assert scheduler.metric("messages_skipped_total", reason="invalid_report") == 7
    assert scheduler.book("r1").state == Ride.ASSIGNED


def test_vehicles_past_the_limit_are_not_taken(scheduler, monkeypatch):
    monkeypatch.setattr(reports, "MOST_VEHICLES", 1)
    gateway = scheduler.gateway()
    gateway.send(fixes=[fix("bus-2"), fix("bus-1", range_m=89_900)])
    wait_for(lambda: scheduler.vehicle("bus-1").range_m == 89_900)
    assert scheduler.metric("messages_skipped_total", reason="too_many_vehicles") == 1


@pytest.mark.parametrize(
    ("hello", "code"), [({"zone": "elsewhere"}, "FAILED_PRECONDITION"), ({"gateway_id": ""}, "INVALID_ARGUMENT")]
)
def test_a_gateway_must_say_who_it_is(scheduler, hello, code):
    assert scheduler.gateway(**hello).error == code


def test_too_many_reports_in_a_message_end_the_link(scheduler):
    gateway = scheduler.gateway()
    gateway.send(fixes=[fix("bus-1")] * (MOST_REPORTS + 1))
    assert wait_for(lambda: gateway.error) == "INVALID_ARGUMENT"


def test_silence_counts_only_behind_a_gateway_that_hears(tmp_path):
    with InThread(settings_in(tmp_path, clock={"speed": 50}, rules={"stale_s": 1})) as scheduler:
        deaf = scheduler.gateway("deaf", ["bus-1"])
        deaf.broker_connected = False
        deaf.send()
        scheduler.gateway("gone", ["bus-2"]).close()
        scheduler.gateway("hearing", ["bus-3"])
        wait_for(lambda: scheduler.vehicle("bus-3").state == Vehicle.SILENT)
        assert Vehicle.SILENT not in (scheduler.vehicle("bus-1").state, scheduler.vehicle("bus-2").state)


def test_an_eta_that_a_fix_moved_carries_the_time_of_that_fix(scheduler):
    gateway = scheduler.gateway()
    pickup = scheduler.book("r1", home(1)).pickup
    stream = scheduler.follow(cursor=1)
    gateway.send(fixes=[{**fix("bus-1", {"lat": pickup.lat, "lon": pickup.lon}), "receive_time": {"seconds": 1234}}])
    assert next(entry for page in stream for entry in page.events).telemetry_receive_time.seconds == 1234


def test_an_event_that_breaks_dispatch_is_undone_and_cannot_break_it_again(scheduler, monkeypatch):
    def faulty(zone, report, now):
        zone.cancel("r1", now)
        raise ZeroDivisionError

    monkeypatch.setattr(Zone, "report_event", faulty)
    gateway, leader = scheduler.gateway(), scheduler.guard.leader
    scheduler.book("r1")
    gateway.send(events=[event("bus-1", "e1", "ARRIVED")])
    assert wait_for(lambda: gateway.error) == "UNAVAILABLE"
    wait_for(lambda: scheduler.guard.leader not in (None, leader))
    scheduler.gateway().report(event("bus-1", "e1", "ARRIVED"))
    assert scheduler.ride("r1").state == Ride.ASSIGNED
