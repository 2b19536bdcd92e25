"""One reading decides nothing final."""

import random

import pytest

from firstmile.dispatch.ride import Reason, RideState
from firstmile.dispatch.vehicle import VehicleState
from tests.dispatch.depot import EAST, HOUR, START, WEST, Depot
from tests.roads.streets import at


@pytest.fixture
def depot():
    depot = Depot()
    depot.fix("a", 1500, 0, WEST, battery_percent=80, seats_free=6)
    depot.book("r", 1000, 0)
    return depot


def etas(depot, ride_id="r"):
    return [ride.estimated_pickup - START for ride in depot.versions(ride_id)]


@pytest.mark.parametrize("false", [{"battery_percent": 0}, {"range_m": 900_000}, {"seats_free": 255}])
def test_a_false_reading_changes_nothing(depot, false):
    for reading in (false, {"battery_percent": 80, "seats_free": 6}):
        depot.sense("a", 1500, 0, WEST, after_s=5, **reading)
        bus = depot.vehicle("a")
        assert (bus.range_m, bus.full_range_m, bus.seats) == (96_000, 120_000, 6)
    assert len(depot.versions("r")) == 1


def test_a_false_first_count_of_seats_does_not_fill_the_bus_with_strangers():
    depot = Depot()
    depot.fix("a", 1500, 0, WEST, seats_free=255)
    depot.sense("a", 1500, 0, WEST, after_s=5, seats_free=6)
    depot.wait(30)
    assert (depot.vehicle("a").seats, depot.vehicle("a").walk_ons) == (6, 0)


def test_a_flat_battery_is_believed_once_it_lasts(depot):
    depot.sense("a", 1500, 0, WEST, battery_percent=0)
    depot.wait(15)
    assert depot.ride("r").state is RideState.ASSIGNED
    depot.wait(5)
    assert (depot.ride("r").state, depot.ride("r").reason) == (RideState.FAILED, Reason.NO_RANGE)


@pytest.mark.parametrize("jump", [(1750, 1900), (1450, 150), (15_000, 0)])
def test_a_fix_that_jumps_and_returns_moves_no_eta(depot, jump):
    for place in ((1450, 0), jump, (1350, 0), (1300, 0)):
        depot.sense("a", *place, WEST, after_s=5)
    assert etas(depot) == [50]
    assert depot.vehicle("a").state is VehicleState.SERVING


def test_a_jump_that_lasts_is_believed(depot):
    depot.sense("a", 1750, 1900, after_s=5)
    assert depot.vehicle("a").point == at(1500, 0)
    depot.wait(20)
    assert depot.vehicle("a").point == at(1750, 1900)
    assert etas(depot)[-1] > 200


@pytest.mark.parametrize("heading", [None, 0.0, WEST])
def test_wandering_fixes_move_no_eta_on_the_way_or_at_the_stop(depot, heading):
    rng = random.Random(0)
    for seconds in range(1, 51):
        depot.sense("a", 1500 - 10 * seconds + rng.gauss(0, 5), rng.gauss(0, 5), heading, after_s=1)
    assert etas(depot) == [50]
    for _ in range(40):
        depot.sense("a", 1000 + rng.gauss(0, 5), rng.gauss(0, 5), heading, after_s=1)
        assert depot.ride("r").estimated_pickup <= depot.now + 2


@pytest.mark.parametrize(("step_m", "heading"), [(50, EAST), (-50, WEST)])
def test_with_a_course_of_zero_the_heading_comes_from_the_movement(step_m, heading):
    depot = Depot()
    for number in range(4):
        depot.sense("a", 1000 + step_m * number, 3, 0.0, after_s=5)
    assert depot.vehicle("a").heading_deg == pytest.approx(heading)


def test_a_heartbeat_with_an_old_fix_leaves_a_parked_bus_silent():
    depot = Depot()
    for _ in range(3):
        depot.sense("a", 1000, 0, time=START - 8 * HOUR, after_s=5)
        assert depot.vehicle("a").state is VehicleState.SILENT
    assert depot.book("r", 500, 0).reason is Reason.NO_VEHICLE


def test_a_clock_that_is_hours_behind_but_runs_is_no_heartbeat():
    depot = Depot()
    for seconds in (0, 5):
        depot.sense("a", 1000, 0, time=START - 8 * HOUR + seconds, after_s=5)
    assert depot.book("r", 500, 0).vehicle_id == "a"


@pytest.mark.parametrize("has_said_so", [True, False])
def test_a_rider_leaves_the_silent_bus_at_their_door_only_for_a_gain(depot, has_said_so):
    depot.fix("b", 1750, 2000, WEST)
    depot.fix("a", 1000, 0, WEST)
    if has_said_so:
        depot.event("a", "ARRIVED", "r")
    depot.quiet.add("a")
    depot.wait(120)
    assert depot.ride("r").vehicle_id == "a"
    depot.wait(300)
    assert depot.ride("r").vehicle_id == "b"
