import subprocess
import sys
from itertools import pairwise

import numpy as np
from hypothesis import given, settings

from firstmile.model.checker import check
from firstmile.model.plan import Plan
from firstmile.solver.exact.fallback import better_plans
from firstmile.solver.paper.model import HUB, PaperSnapshot, PaperVehicle, Rider
from firstmile.solver.routing.complete import insert
from tests.solver.paper.tiny import HERE, four_riders, on_a_line
from tests.solver.tiny import busy_snapshot, tiny_snapshots

LONG = 120


def best_of(snapshot, time_limit_s=LONG):
    *_, plan = better_plans(snapshot.general(), time_limit_s)
    return snapshot.paper_plan(plan)


@settings(max_examples=100)
@given(tiny_snapshots(max_rides=7, max_vehicles=3))
def test_every_plan_is_valid_and_beats_the_one_before(snapshot):
    scores = [check(snapshot, plan) for plan in better_plans(snapshot, LONG)]
    assert not any(score.violations for score in scores)
    assert scores[0].rank <= check(snapshot, snapshot.present).rank
    assert all(later.rank < earlier.rank for earlier, later in pairwise(scores))


def test_it_seats_people_whom_insertion_cannot():
    snapshot = busy_snapshot(4, 36)
    *_, plan = better_plans(snapshot, LONG)
    assert check(snapshot, plan).violations == ()
    assert len(plan.unserved) < len(insert(snapshot).unserved)


def test_riders_are_passed_round_a_ring_of_full_vehicles():
    # Each bus is near the next one's rider, and too far from the third rider for any plain exchange.
    time_s = np.full((7, 7), 100, np.int32)
    time_s[:3, 3:6] = [[100, 10, 999], [999, 100, 10], [10, 999, 100]]
    vehicles = tuple(PaperVehicle(name, HERE, 1, 9000) for name in "xyz")
    snapshot = PaperSnapshot(HERE, vehicles, tuple(Rider(name, 1, 0, 500, HERE) for name in "abc"), time_s, time_s)
    snapshot.present = Plan({"x": ("a",), "y": ("b",), "z": ("c",)})
    assert best_of(snapshot) == Plan({"x": ("b",), "y": ("c",), "z": ("a",)})


def test_a_full_bus_gets_a_next_trip_behind_its_locked_stop():
    riders = [(Rider("far", 1, 0, 2000, HERE), 300), (Rider("near", 1, 0, 2000, HERE), 10)]
    snapshot = on_a_line([(PaperVehicle("bus", HERE, 1, 9000, locked=("far",)), 0)], riders, max_trips=2)
    assert best_of(snapshot) == Plan({"bus": ("far", HUB, "near")})


def test_a_broken_present_plan_does_no_harm():
    snapshot = four_riders(present=Plan({"west": ("b", "b", "gone", "a"), "east": ("b", "c"), "ghost": ("d",)}))
    score = snapshot.check(best_of(snapshot))
    assert (score.violations, score.rank) == ((), (0, 0, 2390))


def test_with_no_time_it_gives_the_present_plan():
    snapshot = four_riders(present=Plan({"west": ("a", "d", "b"), "east": ("c",)}))
    assert best_of(snapshot, time_limit_s=0) == snapshot.present


def test_it_loads_nothing_of_the_ga():
    script = "import sys, firstmile.solver.exact.fallback, firstmile.solver.exact.verifier; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "firstmile.solver.routing.insert" in loaded
    assert not [name for name in loaded if name.startswith("firstmile.solver.genetic")]
