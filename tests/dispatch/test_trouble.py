"""Vehicles that report, and do not do what was planned."""

import pytest

from firstmile.dispatch.ride import Reason, RideState
from firstmile.dispatch.rules import Charger, Hub
from firstmile.dispatch.vehicle import VehicleState
from tests.dispatch.depot import HOUR, WEST, Depot
from tests.roads.streets import at


@pytest.fixture
def depot():
    depot = Depot()
    depot.fix("a", 1500, 0, WEST)
    depot.book("r", 1000, 0)
    return depot


def test_a_bus_that_stands_still_loses_its_riders_and_gets_no_more_until_it_moves(depot):
    depot.fix("b", 1750, 2000, WEST)
    depot.wait(120)
    assert depot.vehicle("a").state is VehicleState.SERVING
    depot.wait(180)
    assert (depot.vehicle("a").state, depot.ride("r").vehicle_id) == (VehicleState.STALLED, "b")
    assert depot.route("a") == ["standby"]
    depot.restart()
    assert depot.book("s", 1400, 0).vehicle_id != "a"
    depot.sense("a", 1400, 0, WEST, after_s=10)
    depot.wait(5)
    assert depot.book("t", 1100, 0).vehicle_id == "a"


def test_a_lone_stalled_bus_keeps_its_rider_who_shows_as_overdue(depot):
    depot.wait(600)
    assert (depot.ride("r").state, depot.ride("r").overdue) == (RideState.ASSIGNED, True)
    depot.event("a", "PICKED_UP", "r")
    assert (depot.ride("r").overdue, depot.vehicle("a").state) == (False, VehicleState.SERVING)
    depot.wait(HOUR + 60, step_s=30)
    assert (depot.ride("r").state, depot.ride("r").reason) == (RideState.FAILED, Reason.VEHICLE_LOST)


def test_a_bus_that_waits_for_a_window_or_has_nothing_to_do_is_not_stalled():
    depot = Depot()
    depot.fix("a", 1000, 0, WEST)
    depot.book("r", 1000, 0, depart_at=depot.now + 900)
    depot.wait(1000)
    assert depot.vehicle("a").state is VehicleState.SERVING


def test_a_bus_far_from_any_road_shows_as_off_the_map_and_its_riders_move(depot):
    depot.fix("b", 1750, 500, WEST)
    depot.sense("a", 15_000, 0)
    depot.wait(20)
    assert (depot.vehicle("a").state, depot.ride("r").vehicle_id) == (VehicleState.OFF_MAP, "b")
    depot.fix("a", 1500, 0, WEST)
    assert depot.vehicle("a").state is VehicleState.IDLE


def test_a_bus_leaves_a_charger_that_gives_nothing_and_no_other_is_sent_there():
    depot = Depot(chargers=(Charger("near", at(0, 0), plugs=1), Charger("far", at(1000, 1000))))
    depot.fix("a", 0, 0, range_m=8000)
    depot.wait(5)
    depot.event("a", "CHARGING_STARTED")
    depot.wait(400)
    assert (depot.vehicle("a").charger_id, depot.zone.plugs.dead("near")) == ("near", 0)
    depot.wait(120)
    depot.fix("b", 100, 0, WEST, range_m=8000)
    depot.wait(5)
    assert (depot.vehicle("a").charger_id, depot.vehicle("b").charger_id) == ("far", "far")
    assert depot.zone.plugs.dead("near") == 1


def test_a_dead_plug_is_tried_again_after_an_hour_and_its_mark_goes_once_it_charges():
    depot = Depot(chargers=(Charger("only", at(0, 0), plugs=1),))
    depot.fix("a", 0, 0, range_m=8000)
    depot.wait(HOUR, step_s=30)
    assert (depot.vehicle("a").charger_id, depot.zone.plugs.dead("only")) == (None, 1)
    depot.wait(660, step_s=30)
    depot.sense("a", 0, 0, range_m=9000, after_s=30)
    assert (depot.vehicle("a").charger_id, depot.zone.plugs.dead("only")) == ("only", 0)


def test_after_a_restart_a_bus_keeps_its_riders_and_gets_no_more_until_it_is_heard(depot):
    depot.quiet.add("a")
    depot.restart()
    assert depot.zone.awaits_fleet
    assert (depot.book("s", 500, 0).reason, depot.route("a")) == (Reason.NO_VEHICLE, ["r", "hub"])
    depot.sense("a", 1500, 0, WEST)
    assert (depot.book("t", 500, 0).vehicle_id, depot.zone.awaits_fleet) == ("a", False)


def test_rides_keep_the_place_of_a_hub_that_has_been_moved():
    depot = Depot(hubs=(Hub("hub", at(0, 0)), Hub("east", at(1500, 1000))))
    depot.fix("a", 1500, 0, WEST)
    told = depot.book("r", 1000, 0, destination_hub="east").dropoff
    depot.restart(hubs=(Hub("hub", at(0, 0)), Hub("east", at(500, 2000))))
    assert depot.vehicle("a").stops[-1].point == told
    assert depot.zone.notices == [
        "the hub 'east' has been moved or removed; open rides that keep the place which they were told: 1"
    ]
