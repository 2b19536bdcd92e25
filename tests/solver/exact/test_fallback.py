import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings

from firstmile.solver.checker import check
from firstmile.solver.exact.fallback import better_plans
from firstmile.solver.plan import HUB, Plan
from firstmile.solver.snapshot import Rider, Snapshot, SnapshotVehicle
from tests.solver.tiny import HERE, brute_force, four_riders, on_a_line, plan_of, tiny_snapshots

LONG = 120


def best_of(snapshot, seen=(), time_limit_s=LONG):
    *_, plan = better_plans(snapshot, seen, time_limit_s)
    return plan


@settings(max_examples=40)
@given(tiny_snapshots(max_riders=6, extended=True))
def test_every_plan_is_valid_and_beats_the_one_before(snapshot):
    scores = [check(snapshot, plan) for plan in better_plans(snapshot, (), LONG)]
    assert not any(score.violations for score in scores)
    assert scores[0].rank <= check(snapshot, snapshot.present).rank
    assert all(later.rank < earlier.rank for earlier, later in pairwise(scores))


@settings(max_examples=20)
@given(tiny_snapshots(max_riders=4, extended=True))
def test_offered_the_best_routes_it_makes_the_best_plan(snapshot):
    plan, best = brute_force(snapshot)
    seen = [(vehicle.id, plan.routes.get(vehicle.id, ())) for vehicle in snapshot.vehicles]
    assert check(snapshot, best_of(snapshot, seen)).rank == best.rank


def test_riders_are_passed_round_a_ring_of_full_vehicles():
    # Each bus is near the next one's rider, and too far from the third rider for any plain exchange.
    time_s = np.full((7, 7), 100, np.int32)
    time_s[:3, 3:6] = [[100, 10, 999], [999, 100, 10], [10, 999, 100]]
    vehicles = tuple(SnapshotVehicle(name, HERE, 1, 9000) for name in "xyz")
    snapshot = Snapshot(HERE, vehicles, tuple(Rider(name, 1, 0, 500, HERE) for name in "abc"), time_s, time_s)
    snapshot.present = Plan({"x": ("a",), "y": ("b",), "z": ("c",)})
    assert best_of(snapshot) == Plan({"x": ("b",), "y": ("c",), "z": ("a",)})


def test_a_full_bus_gets_a_next_trip_behind_its_locked_stop():
    riders = [(Rider("far", 1, 0, 2000, HERE), 300), (Rider("near", 1, 0, 2000, HERE), 10)]
    snapshot = on_a_line([(SnapshotVehicle("bus", HERE, 1, 9000, locked=("far",)), 0)], riders, max_trips=2)
    assert best_of(snapshot) == Plan({"bus": ("far", HUB, "near")})


def test_wrong_routes_and_a_broken_present_plan_do_no_harm():
    snapshot = four_riders(present=Plan({"west": ("b", "b", "gone", "a"), "east": ("b", "c"), "ghost": ("d",)}))
    seen = [("west", ("d", "d")), ("ghost", ("a",)), ("east", (HUB, HUB, "gone", "a", "b", "c", "d"))]
    score = check(snapshot, best_of(snapshot, seen))
    assert (score.violations, score.rank) == ((), (0, 0, 2390))


def test_with_no_time_it_gives_the_present_plan():
    snapshot = four_riders()
    snapshot.present = plan_of(snapshot, {"east": ("c",)})
    assert best_of(snapshot, time_limit_s=0) == snapshot.present


def test_locks_that_no_plan_can_keep_are_an_error():
    snapshot = four_riders()
    snapshot.vehicles[1].locked = ("a",)
    with pytest.raises(ValueError, match="locked stops of east"):
        best_of(snapshot)


def test_it_loads_nothing_of_the_ga():
    script = "import sys, firstmile.solver.exact.fallback, firstmile.solver.exact.verifier; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not [name for name in loaded if name.startswith(("numba", "firstmile.solver.genetic"))]
