import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firstmile.geo import Point
from firstmile.model.checker import check
from firstmile.model.plan import Plan
from firstmile.model.snapshot import RideEnd, Snapshot, SnapshotRide, SnapshotVehicle
from firstmile.solver.formats.read import read_snapshot
from firstmile.solver.routing.complete import insert
from firstmile.solver.solve import SearchLimit, solve
from tests.solver.tiny import BEST, brute_force, busy_snapshot, evening, tiny_snapshots
from tests.support import reference_data


def rank(snapshot, iterations, **options):
    score = check(snapshot, solve(snapshot, SearchLimit(iterations=iterations), **options).plan)
    assert score.violations == ()
    return score.rank


def test_the_case_worked_on_paper():
    assert solve(evening(), SearchLimit(iterations=10)).plan == Plan({"bus": BEST})


def test_a_stale_warm_start_that_cannot_be_mended_gives_way_to_the_present_plan():
    legs = 100 * abs(np.subtract.outer(np.arange(4), np.arange(4))).astype(np.int32)
    rides = SnapshotRide("far", 1, None, RideEnd(3)), SnapshotRide("near", 1, RideEnd(1), RideEnd(2, latest_s=250))
    bus = SnapshotVehicle("bus", 0, 4, onboard=("far",), locked=("+near",))
    present = Plan({"bus": ("+near", "-near", "-far")})
    snapshot = Snapshot((Point(0, 0),) * 4, (bus,), rides, legs, legs, present=present)
    assert solve(snapshot, SearchLimit(iterations=0), warm_start=Plan({"bus": ("-far",)})).plan == present


@settings(max_examples=80)
@given(tiny_snapshots())
def test_the_ga_finds_the_optimum(snapshot):
    assert rank(snapshot, 200, threads=1) == brute_force(snapshot)


@settings(max_examples=150)
@given(tiny_snapshots(max_rides=12, max_vehicles=4), st.integers(0, 60))
def test_no_result_breaks_a_rule_or_is_worse_than_the_present_plan(snapshot, iterations):
    assert rank(snapshot, iterations) <= check(snapshot, snapshot.present).rank


stops = st.lists(st.sampled_from([sign + name for sign in "+-" for name in ("r0", "r1", "r2", "p0-0", "p0-1", "x")]))


@settings(max_examples=200)
@given(tiny_snapshots(), st.dictionaries(st.sampled_from(["v0", "v1", "gone"]), stops.map(tuple)))
def test_any_warm_start_is_mended(snapshot, routes):
    for vehicle in snapshot.vehicles:
        vehicle.locked = ()
    plan = solve(snapshot, SearchLimit(), "insertion", warm_start=Plan(routes)).plan
    assert check(snapshot, plan).violations == ()


@pytest.mark.parametrize(("vehicles", "threads"), [(8, 1), (8, 3), (60, 2)])
def test_the_same_seed_gives_the_same_plan(vehicles, threads):
    snapshot = busy_snapshot(vehicles, 7 * vehicles)
    first, again, other = (solve(snapshot, SearchLimit(iterations=90), "ga", seed, threads).plan for seed in (1, 1, -2))
    assert first == again != other


@pytest.mark.parametrize("threads", [1, 5])
def test_districts_improve_a_large_snapshot_and_keep_its_rules(threads):
    snapshot = busy_snapshot(60, 420)
    *left_out, cost = rank(snapshot, 200, threads=threads)
    assert left_out == [0, 0]
    assert cost < 0.9 * check(snapshot, insert(snapshot)).cost


def test_a_ride_that_nobody_can_serve_harms_no_other():
    snapshot = busy_snapshot(4, 20)
    hopeless = (
        SnapshotRide("crowd", 900, RideEnd(1), RideEnd(2), accepted=True),
        SnapshotRide("gone", 1, RideEnd(1, 0, -5), RideEnd(2)),
    )
    _, unserved, cost = rank(snapshot, 500)
    assert rank(replace(snapshot, rides=snapshot.rides + hopeless), 500) == (900, unserved + 901, cost)


@pytest.mark.parametrize("name", ["small-krems", "access-krems", "hubs-alegre"])
def test_a_short_search_on_real_streets_comes_within_a_hundredth_of_the_best_known(name):
    best = json.loads(reference_data("snapshots2/reference.json").read_text())[name]["cost"]
    assert rank(read_snapshot(reference_data(f"snapshots2/{name}.json.gz")), 400) <= (0, 0, 1.01 * best)
