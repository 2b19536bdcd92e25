"""Pricing and exact cover, against trying every combination of the parents' routes."""

import math
from itertools import product

import numpy as np
import pytest

from firstmile.solver.checker import check
from firstmile.solver.encoding import Encoding
from firstmile.solver.genetic.population import members
from firstmile.solver.plan import HUB
from firstmile.solver.search import Island
from firstmile.solver.tuning import Tuning
from tests.solver.tiny import busy_snapshot, plan_of


def stock(pool, snapshot, encoding, routes):
    nobody = check(snapshot, plan_of(snapshot, {})).cost_s
    for index, (name, route) in enumerate(routes):
        vehicle, plan = int(name[1:]), plan_of(snapshot, {name: route})
        pooled = {"key": index, "vehicle": vehicle, "size": len(route), "cost": check(snapshot, plan).cost_s - nobody}
        for field, value in (pooled | {"elite": 0}).items():
            pool.routes[field][index] = value
        pool.nodes[index, : len(route)] = encoding.encode(plan)[vehicle, : len(route)]
    pool.ledger["size"] = len(routes)


def random_plan(rng, snapshot):
    routes = {}
    for rider in rng.permutation(len(snapshot.riders)):
        name = snapshot.vehicles[rng.integers(len(snapshot.vehicles))].id
        route = routes.get(name, ())
        routes[name] = (*route, *([HUB] if len(route) == 1 and rng.random() < 0.2 else []), f"r{rider}")
    return plan_of(snapshot, routes)


@pytest.mark.parametrize("seed", range(8))
def test_the_child_is_as_good_as_any_plan_made_of_the_parents_routes(seed):
    rng, snapshot = np.random.default_rng(seed), busy_snapshot(3, 6, seed, max_trips=2)
    parents = [plan for plan in (random_plan(rng, snapshot) for _ in range(25)) if not check(snapshot, plan).violations]
    choices = [{(vehicle.id, plan.routes.get(vehicle.id, ())) for plan in parents} for vehicle in snapshot.vehicles]
    covers = (routes for routes in product(*choices) if len({s for _, route in routes for s in route} - {HUB}) == 6)
    scores = (check(snapshot, plan_of(snapshot, dict(routes))) for routes in covers)
    best = min(score.rank for score in scores if not score.violations)

    encoding = Encoding(snapshot, Tuning(effort=1e6))
    island = Island(encoding.problem, encoding.encode(parents[0]), seed)
    stock(island.pool, snapshot, encoding, sorted(set().union(*choices)))
    island.evolve(1, math.inf)  # a single step of mutation, and crossover
    score = check(snapshot, encoding.decode(members(island.population)[0][1]))
    assert score.violations == ()
    assert score.rank <= best < check(snapshot, parents[0]).rank
