from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firstmile.solver.checker import Kind, check
from firstmile.solver.exact import verifier
from firstmile.solver.exact.verifier import broken_rules
from firstmile.solver.plan import HUB, Plan
from tests.solver.tiny import four_riders, plan_of, tiny_snapshots

BEST = {"west": ("a", "b", "d"), "east": ("c",)}
RULES = {
    Kind.UNKNOWN_VEHICLE: {verifier.KNOWN},
    Kind.UNKNOWN_RIDER: {verifier.KNOWN},
    Kind.MISSING_RIDER: {verifier.ONCE},
    Kind.REPEATED_RIDER: {verifier.ONCE},
    Kind.LOCKED: {verifier.LOCKED},
    Kind.EMPTY_TRIP: {verifier.EMPTY_TRIP},
    Kind.TRIPS: {verifier.TRIPS},
    Kind.SEATS: {verifier.SEATS},
    Kind.RANGE: {verifier.RANGE},
    Kind.PROMISE: {verifier.PROMISE},
    Kind.TRAVEL: {verifier.ONBOARD_LIMIT, verifier.RIDER_LIMIT},
}


def at_every_limit():
    """The best plan for this snapshot has not a seat, a metre or a second to spare."""
    snapshot = four_riders()
    west = snapshot.vehicles[0]
    west.range_m, west.onboard[0].max_travel_s, west.locked = 4000, 480, ("a",)
    snapshot.riders[1].max_travel_s = 430
    return snapshot


def lower(find, field):
    def change(snapshot):
        setattr(find(snapshot), field, getattr(find(snapshot), field) - 1)
        return Plan(BEST)

    return change


def next_trip_for_nobody(snapshot):
    snapshot.max_trips = 2
    return Plan(BEST | {"east": ("c", HUB)})


def lock_another(snapshot):
    snapshot.vehicles[0].locked = ("a", "d")
    return Plan(BEST)


BREACHES = [
    (Kind.UNKNOWN_VEHICLE, verifier.KNOWN, lambda _: Plan(BEST | {"ghost": ()})),
    (Kind.UNKNOWN_RIDER, verifier.KNOWN, lambda _: Plan(BEST, ("ghost",))),
    (Kind.MISSING_RIDER, verifier.ONCE, lambda _: Plan({"west": BEST["west"]})),
    (Kind.REPEATED_RIDER, verifier.ONCE, lambda _: Plan(BEST, ("c",))),
    (Kind.REPEATED_RIDER, verifier.ONCE, lambda _: Plan(BEST | {"east": ("d",)}, ("c",))),
    (Kind.LOCKED, verifier.LOCKED, lock_another),
    (Kind.EMPTY_TRIP, verifier.EMPTY_TRIP, next_trip_for_nobody),
    (Kind.TRIPS, verifier.TRIPS, lambda _: Plan({"west": ("a", "b"), "east": ("c", HUB, "d")})),
    (Kind.SEATS, verifier.SEATS, lower(lambda s: s.vehicles[0], "seats")),
    (Kind.SEATS, verifier.SEATS, lower(lambda s: s.vehicles[1], "seats")),
    (Kind.RANGE, verifier.RANGE, lower(lambda s: s.vehicles[0], "range_m")),
    (Kind.PROMISE, verifier.PROMISE, lower(lambda s: s.riders[0], "promised_pickup_s")),
    (Kind.TRAVEL, verifier.RIDER_LIMIT, lower(lambda s: s.riders[1], "max_travel_s")),
    (Kind.TRAVEL, verifier.ONBOARD_LIMIT, lower(lambda s: s.vehicles[0].onboard[0], "max_travel_s")),
]


def test_a_plan_at_every_limit_passes_both():
    assert check(at_every_limit(), Plan(BEST)).violations == ()
    assert broken_rules(at_every_limit(), Plan(BEST)) == []


@pytest.mark.parametrize(("kind", "rule", "breach"), BREACHES)
def test_each_rule_broken_in_turn_is_named_by_both_the_checker_and_scip(kind, rule, breach):
    snapshot = at_every_limit()
    plan = breach(snapshot)
    assert [violation.kind for violation in check(snapshot, plan).violations] == [kind]
    assert broken_rules(snapshot, plan) == [rule]


def test_every_kind_of_violation_has_a_breach():
    assert {kind for kind, _, _ in BREACHES} == set(Kind)


def test_one_metre_counts_on_a_route_of_a_thousand_kilometres():
    snapshot = four_riders()
    snapshot = replace(snapshot, distance_m=snapshot.distance_m * 250)
    snapshot.vehicles[0].range_m = 999_999
    assert broken_rules(snapshot, plan_of(snapshot, {"west": BEST["west"]})) == [verifier.RANGE]


@settings(max_examples=80)
@given(tiny_snapshots(extended=True), st.integers(0, 2**32))
def test_scip_and_the_checker_agree_on_random_plans(snapshot, seed):
    assert broken_rules(snapshot, snapshot.present) == []
    rng = np.random.default_rng(seed)
    routes = {vehicle.id: list(snapshot.present.routes.get(vehicle.id, ())) for vehicle in snapshot.vehicles}
    for stop in rng.choice([HUB, *(rider.id for rider in snapshot.riders)], 2 if routes else 0).tolist():
        route = routes[rng.choice(list(routes))]
        route.insert(rng.integers(len(route) + 1), stop)
    plan = plan_of(snapshot, {name: tuple(route) for name, route in routes.items()})
    broken, kinds = set(broken_rules(snapshot, plan)), {v.kind for v in check(snapshot, plan).violations}
    assert all(broken & RULES[kind] for kind in kinds)
    assert broken <= {rule for kind in kinds for rule in RULES[kind]}
