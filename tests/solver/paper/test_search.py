import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firstmile.model.plan import Plan
from firstmile.solver.formats.read import read_snapshot
from firstmile.solver.paper.model import HUB, PaperVehicle, Rider
from firstmile.solver.solve import SearchLimit, solve
from tests.solver.paper.tiny import (
    HERE,
    brute_force,
    busy_snapshot,
    four_riders,
    insert,
    on_a_line,
    plan_of,
    tiny_snapshots,
)
from tests.support import reference_data

BEST = Plan({"west": ("a", "b", "d"), "east": ("c",)})


def rank(snapshot, result):
    score = snapshot.check(result.plan)
    assert score.violations == ()
    return score.rank


@pytest.mark.parametrize("method", ["ga", "paper"])
def test_the_case_worked_on_paper(method):
    result = solve(four_riders(), SearchLimit(iterations=20), method)
    assert (result.plan, rank(four_riders(), result)) == (BEST, (0, 0, 2390))


@settings(max_examples=60)
@given(tiny_snapshots())
def test_the_ga_finds_the_optimum_of_the_papers_model(snapshot):
    assert rank(snapshot, solve(snapshot, SearchLimit(iterations=60), threads=1)) == brute_force(snapshot)[1].rank


@settings(max_examples=60)
@given(tiny_snapshots(max_riders=4, extended=True))
def test_the_ga_finds_the_optimum_with_next_trips_locks_and_switches(snapshot):
    assert rank(snapshot, solve(snapshot, SearchLimit(iterations=60), threads=1)) == brute_force(snapshot)[1].rank


def test_a_route_is_found_although_none_of_its_parts_is_feasible():
    snapshot = four_riders()
    snapshot.time_s[:] = 5000
    for here, there in [(0, 3), (3, 5), (5, 6), (1, 6), (0, 6)]:  # the only quick way with a pickup: west, b, d, hub
        snapshot.time_s[here, there] = 100
    assert insert(snapshot).routes == {}
    assert solve(snapshot, SearchLimit(iterations=200)).plan.routes == {"west": ("b", "d")}


def test_a_promise_outweighs_any_number_of_new_riders():
    snapshot = four_riders()
    snapshot.vehicles[0].seats, snapshot.vehicles[1].seats, snapshot.riders[2].party = 21, 0, 20
    warm_start = plan_of(snapshot, {"west": ("c",)})
    assert solve(snapshot, SearchLimit(iterations=50), warm_start=warm_start).plan.routes == {"west": ("a", "b", "d")}


@settings(max_examples=60)
@given(tiny_snapshots(max_riders=9, extended=True), st.sampled_from(["ga", "paper", "insertion"]), st.integers(0, 3))
def test_no_result_is_worse_than_the_present_plan(snapshot, method, iterations):
    assert (
        rank(snapshot, solve(snapshot, SearchLimit(iterations=iterations), method))
        <= snapshot.check(snapshot.present).rank
    )


stops = st.lists(st.sampled_from([HUB, "gone", *(f"r{k}" for k in range(6))]), max_size=12).map(tuple)


@given(tiny_snapshots(max_riders=6, extended=True), st.dictionaries(st.sampled_from(["v0", "v1", "v2", "gone"]), stops))
def test_any_warm_start_is_mended(snapshot, routes):
    result = solve(snapshot, SearchLimit(iterations=20), threads=1, warm_start=Plan(routes))
    assert snapshot.check(result.plan).violations == ()


@pytest.mark.parametrize(
    ("method", "vehicles", "threads"), [("ga", 20, 1), ("ga", 20, 3), ("ga", 50, 2), ("paper", 20, 2)]
)
def test_the_same_seed_gives_the_same_plan(method, vehicles, threads):
    snapshot = busy_snapshot(vehicles, 7 * vehicles)
    first, again, other = (
        solve(snapshot, SearchLimit(iterations=8), method, seed, threads).plan for seed in (1, 1, -2)
    )
    assert first == again != other


@pytest.mark.parametrize("threads", [1, 5])
def test_districts_improve_a_large_live_snapshot_and_keep_its_rules(threads):
    snapshot = busy_snapshot(50, 420, max_trips=3, switch_penalty_s=30)
    snapshot.present = insert(snapshot)
    for vehicle in snapshot.vehicles[::2]:
        vehicle.locked = (*snapshot.present.routes.get(vehicle.id, ()), HUB)[:1]
    *left_out, cost = rank(snapshot, solve(snapshot, SearchLimit(iterations=100), threads=threads))
    assert left_out == [0, 0]
    assert cost < 0.97 * snapshot.check(snapshot.present).cost


@pytest.mark.parametrize("method", ["ga", "paper"])
def test_with_no_time_at_all_there_is_still_a_plan(method):
    snapshot = busy_snapshot(8, 40)
    result = solve(snapshot, SearchLimit(time_limit_s=0, iterations=10**9), method)
    assert (result.generations, rank(snapshot, result)[:2]) == (0, (0, 0))


def test_a_tiny_snapshot_does_not_use_up_a_long_limit():
    assert solve(four_riders(), SearchLimit(time_limit_s=10_000)).plan == BEST


def test_the_papers_ga_stops_when_it_no_longer_improves():
    assert solve(four_riders(), SearchLimit(), "paper").generations == 20
    assert solve(busy_snapshot(12, 90), SearchLimit(), "paper").generations == 80


def test_a_time_limit_lifts_the_cap_on_the_papers_generations():
    assert solve(busy_snapshot(12, 90), SearchLimit(time_limit_s=10_000), "paper").generations > 80


def test_matrices_of_the_wrong_size_never_reach_the_kernels():
    with pytest.raises(ValueError, match="7 by 7"):
        solve(replace(four_riders(), time_s=np.zeros((6, 6), np.int32)), SearchLimit(iterations=1))


def test_a_larger_party_is_served_however_dear_the_drive():
    near, far = Rider("near", 2, 0, 9000, HERE), Rider("far", 3, 0, 9000, HERE)
    snapshot = on_a_line([(PaperVehicle("bus", HERE, 3, 99_000), 5)], [(near, 5), (far, 4000)])
    assert solve(snapshot, SearchLimit(iterations=60)).plan == Plan({"bus": ("far",)}, ("near",))


@pytest.mark.parametrize("name", ["small30-krems", "paper4-krems", "parties-baltimore", "paper2-baltimore"])
def test_a_short_search_on_real_streets_comes_within_a_thousandth_of_the_optimum(name):
    best = json.loads(reference_data("snapshots/reference.json").read_text())[name]["total_travel_s"]
    snapshot = read_snapshot(reference_data(f"snapshots/{name}.json.gz"))
    assert (0, 0, best) <= rank(snapshot, solve(snapshot, SearchLimit(iterations=300))) <= (0, 0, 1.001 * best)


def test_cost_decides_who_stays_behind_in_an_overloaded_zone():
    best = json.loads(reference_data("snapshots/reference.json").read_text())["overload-krems"]
    snapshot = read_snapshot(reference_data("snapshots/overload-krems.json.gz"))
    for seed in range(3):
        found = rank(snapshot, solve(snapshot, SearchLimit(iterations=400), seed=seed))
        assert found <= (0, best["unserved_people"], 1.01 * best["total_travel_s"])
