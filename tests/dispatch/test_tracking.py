from datetime import time

import pytest

from firstmile.dispatch.calendar import Period, Shift
from firstmile.dispatch.ride import Reason, Request, RideState
from firstmile.dispatch.vehicle import VehicleState
from firstmile.model.snapshot import VisitLimit
from tests.dispatch.depot import START, WEST, Depot
from tests.roads.streets import at, draw

YEAR = 365 * 86400


def test_buffered_old_fixes_do_not_move_the_bus_back():
    depot = Depot()
    depot.fix("a", 1000, 0, WEST)
    assert not depot.fix("a", 1500, 0, WEST, time=START - 50)
    assert depot.vehicle("a").point == at(1000, 0)


@pytest.mark.parametrize(("first", "then"), [(3 * YEAR, 0), (600, 0), (0, -20 * YEAR), (-20 * YEAR, 0)])
def test_a_wrong_clock_does_not_block_later_fixes(first, then):
    depot = Depot()
    depot.fix("a", 1500, 0, WEST, time=START + first)
    assert depot.fix("a", 1000, 0, WEST, time=START + then)


def test_etas_are_announced_again_only_once_they_have_moved_enough():
    depot = Depot()
    depot.fix("a", 1500, 0, WEST)
    depot.book("r", 1000, 0)
    depot.wait(10)
    assert len(depot.versions("r")) == 1
    depot.wait(5)
    assert [ride.estimated_pickup - START for ride in depot.versions("r")] == [50, 65]


def test_a_bus_is_not_asked_to_stop_before_its_driver_can_react():
    depot = Depot()
    depot.fix("a", 1700, 0, WEST)
    depot.book("r", 300, 0)
    depot.now += 5
    depot.fix("a", 1650, 0, WEST)
    quotes = [depot.zone.quote(Request("", at(east, 0)), depot.now) for east in (1620, 1550)]
    assert [quote.estimated_pickup - depot.now < 15 for quote in quotes] == [False, True]


def test_a_bus_on_its_route_is_not_taken_for_one_on_the_street_beside_it():
    depot = Depot(draw([[(-250, 0), (500, 0), (1500, 0), (2000, 0)], [(1500, 0), (1450, 8), (600, 8), (600, 900)]]))
    depot.fix("a", 1900, 0, WEST)
    arrival = depot.book("r", 300, 0).estimated_arrival
    for east in range(1850, 900, -50):
        depot.now += 5
        depot.fix("a", east, 6, WEST)
    assert {ride.estimated_arrival for ride in depot.versions("r")} == {arrival}


def test_without_a_reported_range_every_drive_is_counted():
    depot = Depot()
    depot.fix("a", 1700, 0, WEST)
    for east in (1500, 1300, 1100):
        depot.now += 20
        depot.fix("a", east, 0, WEST)
    assert depot.vehicle("a").range_m == pytest.approx(120_000 - 600, abs=2)
    depot.fix("a", 1100, 0, WEST, battery_percent=50)
    assert depot.vehicle("a").range_m == 60_000


def test_mileage_counts_what_was_driven_and_what_of_it_with_people():
    depot = Depot()
    depot.fix("a", 1200, 0, WEST)
    depot.book("r", 1000, 0)
    depot.sense("a", 1000, 0, WEST, after_s=20)
    depot.event("a", "PICKED_UP", "r")
    depot.sense("a", 700, 0, WEST, after_s=30)
    mileage = depot.zone.drain_mileage()
    assert (mileage.driven_m, mileage.occupied_m, mileage.in_service_s) == pytest.approx((500, 300, 50), abs=2)
    assert depot.zone.drain_mileage().driven_m == 0


def test_a_sudden_drop_in_range_moves_the_waiting_riders():
    depot = Depot()
    depot.fix("a", 1500, 0, WEST, range_m=100_000)
    depot.fix("b", 1700, 1000, WEST)
    depot.book("r", 1000, 0)
    depot.fix("a", 1500, 0, WEST, range_m=2000)
    assert (depot.route("a"), depot.route("b")) == ([], ["r", "hub"])


def test_people_without_a_booking_are_believed_once_the_stop_is_over():
    depot = Depot()
    depot.fix("a", 1500, 0, WEST, seats_free=4)
    depot.book("r", 500, 0, party=3)
    depot.fix("a", 1500, 0, WEST, seats_free=2)
    depot.wait(20)
    assert (depot.zone.load("a"), depot.route("a")) == (0, ["r", "hub"])
    depot.wait(5)
    assert (depot.zone.load("a"), depot.route("a")) == (2, ["hub", "r", "hub"])


def test_people_without_a_booking_are_planned_the_same_after_a_restart():
    depot = Depot(max_trips=2)
    depot.fix("a", 1500, 0, WEST, seats_free=4)
    depot.fix("a", 1500, 0, WEST, seats_free=2)
    depot.wait(25)
    depot.restart()
    (bus,) = depot.zone.draft(depot.now).snapshot().vehicles
    assert (bus.onboard, bus.visit_limit) == (("@a",), VisitLimit(0, 2))


def test_telemetry_that_comes_before_the_pickup_event_is_no_walk_on():
    depot = Depot()
    depot.fix("a", 1000, 0, WEST, seats_free=4)
    depot.book("r", 1000, 0)
    depot.fix("a", 1000, 0, WEST, seats_free=3)
    depot.wait(15)
    depot.event("a", "PICKED_UP", "r")
    depot.wait(60)
    assert depot.zone.load("a") == 1


def test_seats_that_stay_taken_at_the_hub_are_out_of_use():
    depot = Depot()
    depot.fix("a", 0, 0, seats_free=10)
    depot.fix("a", 0, 0, seats_free=7)
    depot.wait(30)
    assert (depot.vehicle("a").seats, depot.zone.load("a"), depot.route("a")) == (7, 0, [])


@pytest.fixture
def depot():
    depot = Depot()
    depot.fix("a", 1500, 0, WEST)
    depot.fix("b", 1700, 1000, WEST)
    depot.book("r", 1000, 0)
    return depot


def test_the_riders_of_a_silent_bus_get_another(depot):
    depot.quiet.add("a")
    depot.wait(30)
    assert depot.ride("r").vehicle_id == "a"
    depot.wait(5)
    assert (depot.vehicle("a").state, depot.ride("r").vehicle_id) == (VehicleState.SILENT, "a")
    depot.wait(240)  # b is too far away to keep the window
    assert depot.ride("r").vehicle_id == "b"


@pytest.mark.parametrize("listening", [(), ("",)])
def test_when_the_whole_fleet_falls_silent_rides_and_routes_stay(depot, listening):
    depot.quiet = {"a", "b"}
    depot.wait(300, listening)
    depot.quiet = {"a"}  # they come back one after the other
    depot.wait(20)
    depot.quiet = set()
    depot.wait(60)
    assert {ride.vehicle_id for ride in depot.versions("r")} == {"a"}
    assert depot.route("a") == ["r", "hub"]


def test_a_rider_is_not_left_waiting_for_a_fleet_that_never_comes_back(depot):
    depot.quiet = {"a", "b"}
    depot.wait(960)
    assert (depot.ride("r").state, depot.ride("r").reason) == (RideState.FAILED, Reason.VEHICLE_LOST)


def test_a_jump_of_our_own_clock_silences_nobody(depot):
    depot.zone.tick(START + 86400, {""})
    assert depot.vehicle("a").state is VehicleState.SERVING


def test_after_its_last_will_a_bus_keeps_its_riders_and_gets_no_more(depot):
    depot.zone.report_offline("a", START)
    assert (depot.book("s", 900, 0).vehicle_id, depot.route("a")) == ("b", ["r", "hub"])


def test_a_restored_zone_goes_on_where_it_was(depot):
    depot.book("s", 500, 0)
    depot.fix("a", 1000, 0, WEST)
    depot.event("a", "ARRIVED", "r")
    before = depot.zone.draft(START).snapshot()
    depot.restart()
    after = depot.zone.draft(START).snapshot()
    assert (after.vehicles, after.rides, after.present) == (before.vehicles, before.rides, before.present)
    assert depot.event("a", "PICKED_UP", "r")
    assert depot.route("a") == ["s", "hub"]


@pytest.mark.parametrize(("metres_per_s", "margin_s"), [(10, 21), (5, 40)])
def test_the_margin_grows_as_soon_as_the_fleet_drives_slowly(metres_per_s, margin_s):
    depot = Depot()
    depot.fix("slow", 1700, 0, WEST)
    depot.book("r", 300, 0)
    for seconds in range(10, 130, 10):
        depot.now += 10
        depot.fix("slow", 1700 - metres_per_s * seconds, 0, WEST)
    depot.fix("other", 1500, 2000, WEST)
    ride = depot.book("s", 1000, 2000)
    assert ride.latest_pickup - ride.estimated_pickup - 120 == pytest.approx(margin_s, abs=6)


def test_walk_ons_who_have_just_reached_the_hub_cost_the_bus_no_seats():
    depot = Depot()
    depot.fix("a", 500, 0, WEST, seats_free=5)
    depot.fix("a", 500, 0, WEST, seats_free=-3)
    depot.wait(25)
    depot.fix("a", 0, 0, seats_free=0)
    assert (depot.vehicle("a").seats, depot.zone.load("a")) == (5, 5)


def test_a_shift_that_begins_on_a_bus_without_seats_sheds_its_riders():
    shifts = [Shift("a", Period(time(6), time(8, 30))), Shift("a", Period(time(9), time(12)))]
    depot = Depot(shifts=tuple(shifts))
    depot.fix("a", 0, 0, seats_free=4)
    depot.book("r", 1000, 0, depart_at=START + 3900, party=3)
    depot.fix("a", 0, 0, seats_free=0)
    depot.wait(60)
    depot.quiet.add("a")
    depot.now += 3600
    depot.wait(5)
    assert depot.ride("r").state is RideState.FAILED


def test_a_riders_door_is_forgotten_once_the_bus_has_left_it_behind():
    depot = Depot()
    depot.fix("bus", 1000, 0, WEST)
    door = depot.book("r", 1000, 0).pickup
    depot.event("bus", "PICKED_UP", "r")
    depot.fix("bus", 800, 0, WEST)
    assert depot.zone.last_stop("bus") == door
    depot.fix("bus", 400, 0, WEST)
    assert depot.zone.last_stop("bus") is None
