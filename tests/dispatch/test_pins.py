"""A ride that an operator has moved stays on its bus."""

from datetime import time

import pytest

from firstmile.dispatch.calendar import Period, Shift
from firstmile.dispatch.ride import RideState
from firstmile.dispatch.rules import VehicleModel
from tests.dispatch.depot import DAY, START, WEST, Depot


@pytest.fixture
def depot():
    depot = Depot()
    depot.fix("near", 1200, 0, WEST)
    depot.fix("far", 1750, 2000)
    assert depot.book("r", 1000, 0).vehicle_id == "near"
    return depot


def pin(depot, bus, allow_late=True):
    return depot.zone.pin("r", bus, allow_late, depot.now)


def test_a_bus_that_would_break_the_promise_takes_the_ride_only_if_that_is_allowed(depot):
    assert pin(depot, "far", allow_late=False) is not None
    assert len(depot.versions("r")) == 1
    assert pin(depot, "far") is None
    assert (depot.ride("r").vehicle_id, depot.route("far"), depot.route("near")) == ("far", ["r", "hub"], [])


def test_no_plan_round_or_restart_moves_it_until_it_is_freed(depot):
    pin(depot, "far")
    for disturb in depot.replan, depot.restart, lambda: depot.wait(35), depot.replan:
        disturb()
        assert (depot.ride("r").vehicle_id, depot.ride("r").pinned) == ("far", True)
    depot.zone.unpin("r", depot.now)
    depot.wait(35)
    assert (depot.ride("r").vehicle_id, depot.ride("r").pinned) == ("near", False)


def test_the_pin_gives_way_when_its_bus_breaks_down(depot):
    pin(depot, "far")
    depot.event("far", "OUT_OF_SERVICE")
    ride = depot.ride("r")
    assert (ride.state, ride.vehicle_id, ride.pinned) == (RideState.ASSIGNED, "near", False)


def test_a_change_keeps_the_pin_unless_its_bus_cannot_take_the_new_request():
    depot = Depot(fleet={"near": VehicleModel(), "far": VehicleModel(seats=2)})
    depot.fix("near", 1200, 0, WEST)
    depot.fix("far", 1750, 2000)
    depot.book("r", 1000, 0)
    pin(depot, "far")
    changes = [depot.change("r", party=party) for party in (2, 3)]
    assert [(ride.vehicle_id, ride.pinned) for ride in changes] == [("far", True), ("near", False)]


def test_a_restart_leaves_a_ride_ahead_on_the_bus_where_it_was_allowed_to_be_late():
    shifts = Shift("a", Period(time(6), time(12))), Shift("b", Period(time(8, 10), time(12)))
    depot = Depot(shifts=shifts)
    assert depot.book("r", 1000, 0, depart_at=START + DAY).vehicle_id == "a"
    assert pin(depot, "b") is None
    depot.restart()
    assert (depot.ride("r").vehicle_id, depot.ride("r").pinned) == ("b", True)
