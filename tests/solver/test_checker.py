from dataclasses import replace

import pytest

from firstmile.solver.checker import Kind, check, timetables
from firstmile.solver.plan import HUB, Plan
from tests.solver.tiny import four_riders, plan_of

BEST = {"west": ("a", "b", "d"), "east": ("c",)}


def complaints(snapshot, routes):
    return [str(violation) for violation in check(snapshot, plan_of(snapshot, routes)).violations]


def test_the_plan_worked_on_paper():
    score = check(four_riders(), Plan(BEST))
    assert (score.violations, score.rank, score.total_travel_s) == ((), (0, 0, 2390), 2390)


def test_a_timetable_has_each_arrival_and_the_metres_so_far():
    west, east = timetables(four_riders(), Plan(BEST))
    assert west == [("a", 100, 1000), ("b", 210, 2000), ("d", 320, 3000), (HUB, 430, 4000)]
    assert east == [("c", 100, 1000), (HUB, 310, 3000)]


def test_people_are_counted_and_not_bookings():
    snapshot = four_riders()
    score = check(snapshot, plan_of(snapshot, {"west": ("b", "d")}))
    assert score.rank == (1, 3, 3 * 420 + 50)


@pytest.mark.parametrize(
    ("who", "field", "limit", "complaint"),
    [
        (lambda s: s.vehicles[0], "seats", 4, "west: too few seats, by 1"),
        (lambda s: s.vehicles[0], "range_m", 4000, "west: out of range, by 1 m"),
        (lambda s: s.riders[0], "promised_pickup_s", 100, "a on west: picked up after the promise, by 1 s"),
        (lambda s: s.riders[2], "max_travel_s", 310, "c on east: travels too long, by 1 s"),
        (lambda s: s.vehicles[0].onboard[0], "max_travel_s", 480, "p on west: travels too long, by 1 s"),
    ],
)
def test_each_limit_may_be_reached_but_not_passed(who, field, limit, complaint):
    snapshot = four_riders()
    setattr(who(snapshot), field, limit)
    assert complaints(snapshot, BEST) == []
    setattr(who(snapshot), field, limit - 1)
    assert complaints(snapshot, BEST) == [complaint]


def test_eta_flexibility_extends_a_promise():
    routes = {"west": ("b", "a")}  # a is fetched at 310 s
    assert complaints(four_riders(eta_flex_s=210), routes) == []
    assert complaints(four_riders(eta_flex_s=209), routes) == ["a on west: picked up after the promise, by 1 s"]


@pytest.mark.parametrize(
    ("plan", "kind"),
    [
        (Plan(BEST | {"north": ()}), Kind.UNKNOWN_VEHICLE),
        (Plan(BEST, ("z",)), Kind.UNKNOWN_RIDER),
        (Plan(BEST, (HUB,)), Kind.UNKNOWN_RIDER),
        (Plan(BEST, ("c",)), Kind.REPEATED_RIDER),
        (Plan({"west": BEST["west"]}), Kind.MISSING_RIDER),
        (Plan({"west": ("a", "b", HUB, "d"), "east": ("c", HUB)}), Kind.EMPTY_TRIP),
        (Plan({"west": ("a", "b", "d"), "east": (HUB, "c")}), Kind.EMPTY_TRIP),
        (Plan({"west": ("a", HUB, "d", HUB, "b"), "east": ("c",)}), Kind.TRIPS),
    ],
)
def test_a_malformed_plan_is_named_for_what_it_is(plan, kind):
    snapshot = four_riders(max_trips=2)
    snapshot.riders[1].max_travel_s = 2000
    snapshot.vehicles[0].range_m = 20_000
    assert [violation.kind for violation in check(snapshot, plan).violations] == [kind]


def test_a_late_overfull_flat_vehicle_may_go_straight_to_the_hub():
    snapshot = four_riders(max_trips=2)
    west = snapshot.vehicles[0]
    west.onboard[0].max_travel_s, west.onboard[0].party, west.range_m = 0, 9, 0
    assert complaints(snapshot, {}) == []
    assert complaints(snapshot, {"west": (HUB, "d")}) == ["west: out of range, by 6000 m"]


def test_seats_are_free_again_after_the_hub():
    snapshot = four_riders(max_trips=2)
    score = check(snapshot, plan_of(snapshot, {"east": ("c", HUB, "d")}))
    assert score.violations == ()
    assert score.total_travel_s == 450 + 2 * 310 + (310 + 10 + 100 + 10 + 100)
    snapshot.vehicles[1].max_trips = 1
    assert complaints(snapshot, {"east": ("c", HUB, "d")}) == ["east: 1 more trips than allowed"]


def test_a_route_begins_with_its_locked_stops():
    snapshot = four_riders(max_trips=2)
    snapshot.vehicles[0].locked = ("b", HUB)
    assert complaints(snapshot, {"west": ("b",)}) == complaints(snapshot, {"west": ("b", HUB, "d")}) == []
    assert complaints(snapshot, {"west": ("b", "d")}) == ["west: does not begin with its locked stops"]


def test_a_switch_costs_its_penalty_but_no_travel_time():
    snapshot = four_riders(switch_penalty_s=30)
    snapshot = replace(snapshot, present=plan_of(snapshot, {"west": ("a", "c"), "east": ("d",)}))
    score = check(snapshot, Plan(BEST))
    assert (score.switches, score.total_travel_s, score.rank) == (2, 2390, (0, 0, 2450))
