"""Evaluation and insertion against their plain twin, the checker."""

from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from firstmile.model.checker import check
from firstmile.model.plan import Plan
from firstmile.solver.routing.complete import insert, rank
from firstmile.solver.routing.encoding import Encoding
from tests.solver.tiny import evening, plan_of, random_plan, tiny_snapshots, with_ride


@settings(max_examples=400)
@given(tiny_snapshots(max_rides=5, max_vehicles=3), st.integers(0, 2**32))
def test_any_plan_is_ranked_as_the_checker_ranks_it(snapshot, seed):
    encoding = Encoding(snapshot)
    genes = encoding.encode(random_plan(np.random.default_rng(seed), snapshot, valid=seed % 2))
    score = check(snapshot, encoding.decode(genes))
    assert rank(encoding.problem.new_fleet(), genes) == (
        len({each.vehicle_id for each in score.violations}),
        *score.rank,
    )


def alone(snapshot, name):
    """The others who wait are made too large for any vehicle."""
    others = set(snapshot.present.unserved) - {name}
    return replace(snapshot, rides=tuple(replace(r, party=99) if r.id in others else r for r in snapshot.rides))


@settings(max_examples=300)
@given(tiny_snapshots(max_rides=6, max_vehicles=2, short_cuts=0))
def test_each_ride_gets_the_cheapest_place_that_the_checker_allows(snapshot):
    plan = snapshot.present
    for name in plan.unserved:
        one = alone(snapshot, name)
        longer = [{**plan.routes, bus: new} for bus, old in plan.routes.items() for new in with_ride(old, name)]
        scores = [check(one, plan_of(one, routes)) for routes in (plan.routes, *longer)]
        score = check(one, insert(one, plan))
        assert (score.violations, score.rank) == ((), min(each.rank for each in scores if not each.violations))


@settings(max_examples=200)
@given(tiny_snapshots(max_rides=8, max_vehicles=3))
def test_insertion_keeps_the_rules_and_the_order_of_planned_stops(snapshot):
    plan = insert(snapshot, snapshot.present)
    assert check(snapshot, plan).violations == ()
    for name, route in snapshot.present.routes.items():
        assert tuple(stop for stop in plan.routes.get(name, ()) if stop in route) == route


def test_a_route_that_is_late_already_gets_no_one():
    snapshot = evening()
    snapshot.rides[0].dropoff.latest_s = 99
    assert insert(snapshot) == Plan({"bus": ("-p",)}, ("a", "b"))


def test_a_ride_may_be_served_between_two_visits_to_its_own_pickup():
    snapshot = evening()
    snapshot.vehicles[0].seats, snapshot.vehicles[0].range_m, snapshot.vehicles[0].end_by_s = 1, None, None
    snapshot.rides[2].dropoff.latest_s, snapshot.rides[2].pickup.service_s = None, 0
    assert insert(snapshot, Plan({"bus": ("-p", "+b", "-b")})).routes["bus"] == ("-p", "+a", "-a", "+b", "-b")


def test_no_pickup_comes_before_a_late_dropoff_that_is_excused_although_a_wait_would_absorb_it():
    snapshot = evening()
    (bus,), (p, a, b) = snapshot.vehicles, snapshot.rides
    bus.onboard, bus.excuse_onboard, bus.seats, bus.range_m, bus.end_by_s = ("p", "b"), True, 9, None, None
    p.dropoff.earliest_s, p.dropoff.latest_s, b.pickup, b.dropoff.latest_s = 5000, None, None, 5200
    assert insert(snapshot) == Plan({"bus": ("-p", "-b")}, (a.id,))
