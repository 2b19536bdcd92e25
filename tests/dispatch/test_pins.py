"""A ride that an operator has moved stays on its bus."""

import pytest

from firstmile.dispatch.ride import RideState
from tests.dispatch.depot import WEST, Depot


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


def test_mileage_counts_what_was_driven_and_what_of_it_with_people(depot):
    depot.sense("near", 1000, 0, WEST, after_s=20)
    depot.event("near", "PICKED_UP", "r")
    depot.sense("near", 700, 0, WEST, after_s=30)
    mileage = depot.zone.drain_mileage()
    assert (mileage.driven_m, mileage.occupied_m, mileage.in_service_s) == pytest.approx((500, 300, 50), abs=2)
    assert depot.zone.drain_mileage().driven_m == 0
