"""The kernels against a plain twin, which lists every route and asks the checker."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from firstmile.solver.certificates import pricing, proof
from firstmile.solver.certificates.kernels.arrays import SCALE, Prices
from firstmile.solver.certificates.pricing import EXHAUSTIVE, Effort, Pricer
from firstmile.solver.certificates.relaxation import Relaxation
from tests.solver.paper.tiny import plan_of, random_snapshot

RIDERS = 5


def every_route(snapshot):
    """{(bus, riders in order): cost}"""
    idle = snapshot.check(plan_of(snapshot, {})).total_travel_s
    routes = {}
    for bus, vehicle in enumerate(snapshot.vehicles):
        straight_s = vehicle.ready_s + int(snapshot.time_s[bus, -1])
        others = idle - sum(p.party * (p.elapsed_s + straight_s) for p in vehicle.onboard)
        for stops in (stops for size in range(RIDERS + 1) for stops in permutations(range(RIDERS), size)):
            score = snapshot.check(plan_of(snapshot, {vehicle.id: tuple(snapshot.riders[k].id for k in stops)}))
            if not score.violations:
                routes[bus, stops] = score.total_travel_s - others
    return routes


@pytest.fixture(scope="module", params=range(12))
def case(request):
    proof.compile_kernels()
    rng = np.random.default_rng(request.param)
    snapshot = random_snapshot(rng, 2, RIDERS)
    snapshot.vehicles = tuple(replace(v, seats=v.seats + 3, range_m=v.range_m + 4000) for v in snapshot.vehicles)
    snapshot.riders = tuple(
        replace(r, party=1 + r.party // 3, max_travel_s=r.max_travel_s + 400) for r in snapshot.riders
    )
    prices = Prices(rng.integers(0, 3000 * SCALE, RIDERS), rng.integers(-1000 * SCALE, 1000 * SCALE, 2))
    return Relaxation(snapshot), prices, every_route(snapshot)


def least_reduced_costs(routes, prices):
    reduced = [(bus, reduced_cost(bus, stops, cost, prices)) for (bus, stops), cost in routes.items()]
    return [min(cost for owner, cost in reduced if owner == bus) for bus in range(2)]


def reduced_cost(bus, stops, cost, prices):
    return SCALE * cost - sum(prices.rider[k] for k in stops) - prices.bus[bus]


def test_an_exhaustive_search_finds_each_bus_its_best_route(case):
    relaxation, prices, routes = case
    priced = Pricer(relaxation, 8).price(prices, EXHAUSTIVE)
    assert priced.exhaustive
    assert list(priced.proof.prices.bus - prices.bus) == [min(0, cost) for cost in least_reduced_costs(routes, prices)]
    assert all(routes[bus, stops] == cost for bus, stops, cost in priced.columns)


@pytest.mark.parametrize("width", [0, 1, 2])
def test_a_narrow_search_with_a_short_memory_still_proves_only_what_is_true(case, width, monkeypatch):
    relaxation, prices, routes = case
    monkeypatch.setattr(pricing, "FIRST_NEIGHBOURS", 1)
    priced = Pricer(relaxation, 8).price(prices, Effort(None, width))
    assert min(least_reduced_costs(routes, priced.proof.prices)) >= 0


@pytest.mark.parametrize("neighbours", [0, 1, 4])
def test_the_list_holds_the_best_order_of_every_set_within_the_slack(case, neighbours, monkeypatch):
    relaxation, prices, routes = case
    monkeypatch.setattr(pricing, "FIRST_NEIGHBOURS", neighbours)
    expected = {}
    for (bus, stops), cost in sorted(routes.items(), key=lambda route: -route[1]):
        if not stops or reduced_cost(bus, stops, cost, prices) <= 500 * SCALE:
            expected[bus, frozenset(stops)] = cost
    pricer = Pricer(relaxation, 8)
    columns = pricer.all_within(prices, 500, most=len(expected))
    assert {(bus, frozenset(stops)): cost for bus, stops, cost in columns} == expected
    assert all(routes[bus, stops] == cost for bus, stops, cost in columns)
    assert pricer.all_within(prices, 500, most=len(expected) - 1) is None
