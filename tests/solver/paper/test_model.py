from dataclasses import replace

import pytest

from firstmile.model.plan import Plan
from firstmile.solver.paper.model import HUB
from tests.solver.paper.tiny import four_riders, plan_of

BEST = {"west": ("a", "b", "d"), "east": ("c",)}


def complaints(snapshot, routes):
    return [str(violation) for violation in snapshot.check(plan_of(snapshot, routes)).violations]


def test_the_plan_worked_on_paper():
    score = four_riders().check(Plan(BEST))
    assert (score.violations, score.rank, score.total_travel_s) == ((), (0, 0, 2390), 2390)


def test_people_are_counted_and_not_bookings():
    snapshot = four_riders()
    score = snapshot.check(plan_of(snapshot, {"west": ("b", "d")}))
    assert score.rank == (1, 3, 3 * 420 + 50)


@pytest.mark.parametrize(
    ("who", "field", "limit", "complaint"),
    [
        (lambda s: s.vehicles[0], "seats", 4, "d on west: too few seats, by 1"),
        (lambda s: s.vehicles[0], "range_m", 4000, "west: out of range, by 1 m"),
        (lambda s: s.riders[0], "promised_pickup_s", 100, "a on west: picked up too late, by 1 s"),
        (lambda s: s.riders[2], "max_travel_s", 310, "c on east: dropped off too late, by 1 s"),
        (lambda s: s.vehicles[0].onboard[0], "max_travel_s", 480, "p on west: dropped off too late, by 1 s"),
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
    assert complaints(four_riders(eta_flex_s=209), routes) == ["a on west: picked up too late, by 1 s"]


def test_a_late_overfull_flat_vehicle_may_go_straight_to_the_hub():
    snapshot = four_riders(max_trips=2)
    west = snapshot.vehicles[0]
    west.onboard[0].max_travel_s, west.onboard[0].party, west.range_m = 0, 9, 0
    assert complaints(snapshot, {}) == []
    assert complaints(snapshot, {"west": (HUB, "d")}) == ["west: out of range, by 6000 m"]


def test_seats_are_free_again_after_the_hub():
    snapshot = four_riders(max_trips=2)
    score = snapshot.check(plan_of(snapshot, {"east": ("c", HUB, "d")}))
    assert score.violations == ()
    assert score.total_travel_s == 450 + 2 * 310 + (310 + 10 + 100 + 10 + 100)
    snapshot.vehicles[1].max_trips = 1
    assert complaints(snapshot, {"east": ("c", HUB, "d")}) == ["east: 1 more visits to a place than allowed"]


def test_a_route_begins_with_its_locked_stops():
    snapshot = four_riders(max_trips=2)
    snapshot.vehicles[0].locked = ("b", HUB)
    assert complaints(snapshot, {"west": ("b",)}) == complaints(snapshot, {"west": ("b", HUB, "d")}) == []
    assert complaints(snapshot, {"west": ("b", "d")}) == ["west: does not begin with its locked stops"]


def test_a_switch_costs_its_penalty_but_no_travel_time():
    snapshot = four_riders(switch_penalty_s=30)
    snapshot = replace(snapshot, present=plan_of(snapshot, {"west": ("a", "c"), "east": ("d",)}))
    score = snapshot.check(Plan(BEST))
    assert (score.switches, score.total_travel_s, score.rank) == (2, 2390, (0, 0, 2450))
