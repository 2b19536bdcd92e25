from datetime import time

import pytest

from firstmile.dispatch.calendar import Period, ServiceHours
from firstmile.dispatch.replanning.draft import Draft
from firstmile.dispatch.ride import Reason, Request, RideState
from firstmile.dispatch.rules import Charger, NamedStop
from firstmile.errors import InputError
from firstmile.model.checker import check
from tests.dispatch.depot import EAST, NORTH, START, WEST, Depot
from tests.roads.streets import at, one_way_loop


def test_a_booking_is_answered_with_a_window_and_a_limit():
    depot = Depot(eta_early_s=30)
    depot.fix("a", 1500, 0, WEST)
    ride = depot.book("r", 1000, 0)
    assert (ride.state, ride.vehicle_id, ride.version) == (RideState.ASSIGNED, "a", 1)
    assert (ride.promised_pickup, ride.estimated_pickup) == (START + 20, START + 50)
    assert ride.promised_arrival == ride.estimated_arrival == START + 50 + 20 + 100
    assert ride.latest_pickup == pytest.approx(START + 50 + 120 + 0.12 * (120 + 50))
    assert ride.latest_arrival == START + 100 + 600  # the floor, since four times the direct drive is less
    assert depot.route("a") == ["r", "hub"]


def test_a_quote_promises_the_same_and_changes_nothing():
    depot = Depot()
    depot.fix("a", 1500, 0, WEST)
    depot.zone.drain()
    quote = depot.zone.quote(Request("", at(1000, 0)), START)
    assert (depot.zone.drain().rides, depot.zone.rides, depot.route("a")) == ([], {}, [])
    assert quote.promised_pickup == depot.book("r", 1000, 0).promised_pickup


def test_the_cheapest_vehicle_of_a_large_fleet_is_found():
    depot = Depot()
    for number in range(30):  # nearer, but each would delay a large party
        depot.fix(f"busy-{number}", 1100, 0, WEST)
        depot.book(f"party-{number}", 1050, 0, party=9)
    depot.fix("free", 1200, 0, WEST)
    assert depot.book("r", 1000, 0).vehicle_id == "free"


@pytest.mark.parametrize(
    ("vehicle", "place", "details", "reason"),
    [
        ({}, (30_000, 0), {}, Reason.OUTSIDE_AREA),
        ({}, (1000, -2000), {}, Reason.NO_ROAD_NEARBY),
        (None, (1000, 0), {}, Reason.NO_VEHICLE),
        ({"seats_free": 4}, (1000, 0), {"party": 5}, Reason.NO_SEAT),
        ({"range_m": 2500}, (1000, 500), {}, Reason.NO_RANGE),  # 1,500 m of it are the reserve
        ({}, (1000, 0), {"arrive_by": START + 160}, Reason.TOO_LATE),
    ],
)
def test_a_refusal_gives_its_reason(vehicle, place, details, reason):
    depot = Depot()
    if vehicle is not None:
        depot.fix("a", 1500, 0, WEST, **vehicle)
    ride = depot.book("r", *place, **details)
    assert (ride.state, ride.reason) == (RideState.REFUSED, reason)
    assert depot.versions("r") == [ride]
    assert not depot.zone.rides


@pytest.mark.parametrize(("opens", "closes", "taken"), [(6, 22, True), (9, 17, False), (22, 9, True), (22, 6, False)])
def test_service_hours_may_run_past_midnight(opens, closes, taken):
    depot = Depot(hours=ServiceHours((Period(time(opens), time(closes)),)))  # the test's clock starts at 08:00 UTC
    depot.fix("a", 1500, 0, WEST)
    assert depot.book("r", 1000, 0).reason == (None if taken else Reason.OUTSIDE_HOURS)


def test_named_stops_take_riders_within_a_walk():
    depot = Depot(stops=(NamedStop("Mill", at(1000, 0)), NamedStop("School", at(1000, 1000))))
    depot.fix("a", 1500, 0, WEST)
    ride = depot.book("near", 1100, 200)
    assert (ride.stop_name, ride.estimated_pickup) == ("Mill", START + 50)
    assert depot.book("far", 0, 1500).reason is Reason.NO_STOP_NEARBY


def test_a_charger_off_the_map_is_named():
    with pytest.raises(InputError, match="charger 'Moon'"):
        Depot(chargers=(Charger("Moon", at(9000, 9000)),))


def test_a_full_bus_takes_a_rider_on_its_next_trip():
    depot = Depot()
    depot.fix("a", 600, 0, WEST, seats_free=2)
    depot.book("first", 500, 0, party=2)
    assert depot.book("second", 0, 500).state is RideState.ASSIGNED
    assert depot.route("a") == ["first", "hub", "second", "hub"]


def test_a_search_makes_room_where_insertion_finds_none():
    depot = Depot(max_trips=1, commit_s=0)
    depot.fix("large", 1500, 0, WEST, seats_free=3)
    depot.fix("small", 1600, 0, WEST, seats_free=1)
    assert depot.book("one", 1000, 0).vehicle_id == "large"
    assert isinstance(depot.zone.book(Request("three", at(500, 0), party=3), START), Draft)
    assert list(depot.zone.rides) == ["one"]
    assert depot.book("three", 500, 0, party=3).vehicle_id == "large"
    assert depot.ride("one").vehicle_id == "small"


def test_a_rider_just_behind_a_bus_on_a_one_way_street_waits_for_the_way_round():
    depot = Depot(one_way_loop())
    depot.fix("a", 500, 530, NORTH)
    depot.book("r", 500, 500)
    assert depot.ride("r").estimated_pickup == START + 397 + 4 * 6


def test_someone_already_late_blocks_no_booking_and_gets_no_later():
    depot = Depot()
    depot.fix("a", 1500, 0, WEST)
    depot.book("late", 1500, 0)
    depot.event("a", "PICKED_UP", "late")
    depot.wait(900)
    depot.event("a", "IN_SERVICE")  # or it would count as stalled
    due = depot.ride("late").estimated_arrival
    assert due > depot.ride("late").latest_arrival
    snapshot = depot.zone.draft(depot.now).snapshot()
    assert check(snapshot, snapshot.present).violations == ()
    assert depot.book("r", 500, 500).state is RideState.ASSIGNED
    assert depot.ride("late").estimated_arrival == pytest.approx(due, abs=15)


def test_flexibility_is_counted_from_the_first_eta():
    depot = Depot(commit_s=0, min_slack_s=3000, eta_flex_s=50)
    depot.fix("a", 1700, 0, WEST)
    promise = depot.book("r", 300, 0).estimated_pickup
    for number in range(5):  # each stop on the way costs 20 s
        depot.book(f"on-the-way-{number}", 1600 - 100 * number, 0)
        depot.replan()
    assert depot.vehicle("a").stops[depot.route("a").index("r")].eta == promise + 40


@pytest.mark.parametrize("events", [[], ["ARRIVED"], ["ARRIVED", "PICKED_UP"]])
def test_a_ride_can_be_cancelled_at_any_stage(events):
    depot = Depot()
    depot.fix("a", 1000, 0, EAST)
    depot.book("r", 1000, 0)
    for kind in events:
        depot.event("a", kind, "r")
    assert depot.zone.cancel("r", START).state is RideState.CANCELLED
    assert (depot.route("a"), depot.zone.load("a"), depot.zone.rides) == ([], 0, {})


def test_each_quote_is_for_its_own_place():
    depot = Depot()
    depot.fix("a", 1500, 0, WEST)
    quotes = [depot.zone.quote(Request("", at(east, 0)), START) for east in (1000, 500)]
    assert [quote.estimated_arrival - quote.estimated_pickup for quote in quotes] == [120, 70]
