"""The bound and the exact method against trying every plan."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from firstmile.solver.certificates import pricing, proof
from firstmile.solver.certificates.certify import Certificate, certify
from firstmile.solver.certificates.proof import certificates
from firstmile.solver.paper.model import HUB, PaperSnapshot, PaperVehicle, Passenger, Rider
from tests.solver.paper.tiny import HERE, brute_force, four_riders, on_a_line, plan_of, random_snapshot, tiny_snapshots

LONG = 120

BUS, RIDER = PaperVehicle("bus", HERE, 3, 9000), Rider("a", 1, 0, 900, HERE)
AWKWARD = {
    "no riders": on_a_line([(BUS, 100)], []),
    "no vehicles": on_a_line([], [(RIDER, 50)]),
    "a party larger than any bus": on_a_line([(BUS, 100)], [(RIDER, 50), (replace(RIDER, id="b", party=4), 20)]),
    "a rider at the hub": on_a_line([(BUS, 0)], [(RIDER, 0)]),
    "already late": on_a_line([(replace(BUS, onboard=(Passenger("p", 1, 800, 810),)), 100)], [(RIDER, 50)]),
    "short of range": on_a_line([(replace(BUS, range_m=999), 100)], [(RIDER, 50)]),
}


@pytest.fixture(scope="module", autouse=True)
def kernels():
    proof.compile_kernels()


def roomy(snapshot):
    """With seats and time to spare, so that most such snapshots have a plan that serves everyone."""
    vehicles = [replace(v, seats=v.seats + 3, range_m=v.range_m + 3000) for v in snapshot.vehicles]
    riders = [replace(r, party=min(r.party, 2), max_travel_s=r.max_travel_s + 500) for r in snapshot.riders]
    return replace(snapshot, vehicles=tuple(vehicles), riders=tuple(riders))


def assert_finds_and_proves_the_optimum(snapshot):
    _, best = brute_force(snapshot)
    *_, last = certificates(snapshot, plan_of(snapshot, {}), LONG, prove=True)
    score = snapshot.check(last.plan)
    assert (score.violations, score.rank, last.optimal) == ((), best.rank, True)
    assert last.lower_bound_s == (None if best.unserved_people else best.total_travel_s)


@settings(max_examples=40)
@given(tiny_snapshots())
def test_the_exact_method_goes_from_an_empty_plan_to_the_optimum(snapshot):
    assert_finds_and_proves_the_optimum(snapshot)


@pytest.mark.parametrize("seed", range(12))
def test_it_does_so_too_when_routes_may_repeat_a_rider(seed, monkeypatch):
    monkeypatch.setattr(pricing, "FIRST_NEIGHBOURS", seed % 2)
    monkeypatch.setattr(pricing, "MOST_NEIGHBOURS", 1 + seed % 3)
    assert_finds_and_proves_the_optimum(roomy(random_snapshot(np.random.default_rng(seed), 2, 5)))


@settings(max_examples=30)
@given(tiny_snapshots(max_riders=4, max_vehicles=2, extended=True))
def test_with_next_trips_and_locks_no_certificate_on_the_way_is_wrong(snapshot):
    snapshot = roomy(snapshot)
    best_plan, best = brute_force(replace(snapshot, switch_penalty_s=0))
    for start in (snapshot.present, best_plan):
        for certificate in certificates(snapshot, start, LONG, prove=True):
            score = snapshot.check(certificate.plan)
            assert not score.violations
            assert score.rank <= snapshot.check(start).rank
            assert (certificate.lower_bound_s or 0) <= best.total_travel_s
            if certificate.optimal:
                assert (*score.rank[:2], score.total_travel_s) == best.rank


@pytest.mark.parametrize("awkward", AWKWARD)
def test_awkward_snapshots_are_solved_exactly(awkward):
    assert_finds_and_proves_the_optimum(AWKWARD[awkward])


def test_a_locked_detour_counts_in_the_proof():
    snapshot = four_riders()
    snapshot.vehicles[0].locked = ("a", "d")
    snapshot.vehicles[1].locked = ("c", HUB)
    *_, last = certificates(snapshot, plan_of(snapshot, {"west": ("a", "d"), "east": ("c",)}), LONG, prove=True)
    best = plan_of(snapshot, {"west": ("a", "d", "b"), "east": ("c",)})
    assert last == Certificate(4 * 630 + 50 + 2 * 310, best, optimal=True)


def test_a_bound_leaves_the_plan_alone_and_an_exact_method_replaces_it():
    snapshot = four_riders()
    poor = plan_of(snapshot, {"west": ("a", "d", "b"), "east": ("c",)})
    *_, bounded = certificates(snapshot, poor, LONG, prove=False)
    assert bounded == Certificate(2390, poor, optimal=False)
    best = plan_of(snapshot, {"west": ("a", "b", "d"), "east": ("c",)})
    assert certify(snapshot, poor, LONG, prove=True) == Certificate(2390, best, optimal=True)


def test_without_time_there_is_a_weaker_bound_or_none():
    snapshot = four_riders()
    plan, _ = brute_force(snapshot)
    # Alone: 450 s for the one on board; 410 s each for a and b; 310 s each for c's party of two and for d.
    assert list(certificates(snapshot, plan, 0, prove=True)) == [Certificate(2200, plan, optimal=False)]
    assert certify(snapshot, plan, 0).lower_bound_s in (None, 2200)


def test_a_plan_that_leaves_somebody_out_gets_no_bound():
    snapshot = four_riders()
    plan = plan_of(snapshot, {"east": ("c",)})
    assert certify(snapshot, plan, LONG) == Certificate(None, plan, optimal=False)


def test_the_weakest_bound_allows_for_a_pickup_that_shortens_the_way():
    bus = PaperVehicle("bus", HERE, 99, 9000, onboard=(Passenger("p", 70, 0, 900),))
    time_s = np.array([[0, 10, 500], [0, 0, 10], [0, 0, 0]], np.int32)
    snapshot = PaperSnapshot(HERE, (bus,), (Rider("a", 1, 0, 900, HERE),), time_s, time_s)
    [certificate] = certificates(snapshot, plan_of(snapshot, {"bus": ("a",)}), LONG, prove=False)
    assert (certificate.lower_bound_s, certificate.optimal) == (71 * 20, True)


def test_a_next_trip_is_found_and_proved_where_the_first_goes_straight_to_the_hub():
    full = PaperVehicle("bus", HERE, 1, 9000, onboard=(Passenger("p", 1, 0, 900),))
    snapshot = on_a_line([(full, 100)], [(Rider("a", 1, 0, 900, HERE), -50)], dwell_s=10, max_trips=2)
    *_, last = certificates(snapshot, plan_of(snapshot, {}), LONG, prove=True)
    assert last == Certificate(100 + 220, plan_of(snapshot, {"bus": (HUB, "a")}), optimal=True)
