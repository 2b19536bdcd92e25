"""Pricing and exact cover, against trying every combination of the parents' routes."""

import math
from itertools import product

import numpy as np
import pytest

from firstmile.model.checker import check
from firstmile.solver.genetic.cover import new_cover
from firstmile.solver.genetic.partition import partition
from firstmile.solver.genetic.pool import new_pool
from firstmile.solver.genetic.urgency import with_weights
from firstmile.solver.routing.encoding import Encoding
from tests.solver.tiny import busy_snapshot, plan_of, random_plan


def stock(pool, encoding, routes):
    snapshot = encoding.snapshot
    for index, (name, route) in enumerate(routes):
        nodes, cost = encoding.nodes(route), check(snapshot, plan_of(snapshot, {name: route})).cost
        row = len(snapshot.rides) + int(name[1:])
        fields = {"key": index, "row": row, "size": len(nodes), "count": len(nodes) // 2, "cost": cost, "elite": 0}
        for field, value in fields.items():
            pool.routes[field][index] = value
        pool.nodes[index, : len(nodes)] = nodes
        pool.rides[index, : len(nodes) // 2] = [node // 2 for node in nodes if node % 2]
    pool.ledger["size"] = len(routes)


@pytest.mark.parametrize("seed", range(8))
def test_the_child_is_the_best_plan_made_of_the_parents_routes(seed):
    rng, snapshot = np.random.default_rng(seed), busy_snapshot(3, 6, seed)
    for ride in snapshot.rides:
        ride.pickup.latest_s = ride.dropoff.latest_s = None
    parents = [random_plan(rng, snapshot) for _ in range(25)]
    choices = [{(vehicle.id, plan.routes[vehicle.id]) for plan in parents} for vehicle in snapshot.vehicles]
    covers = (routes for routes in product(*choices) if len({stop for _, route in routes for stop in route}) == 12)
    scores = (check(snapshot, plan_of(snapshot, routes)) for routes in covers)
    best = min(score.rank for score in scores if not score.violations)

    encoding, unit = Encoding(snapshot), 5000.0
    problem = with_weights(encoding.problem, unit)
    genes, pool = encoding.encode(max(parents, key=lambda plan: check(snapshot, plan).rank)), new_pool(problem)
    stock(pool, encoding, sorted(set().union(*choices)))
    rank = partition(problem.new_fleet(), pool, new_cover(pool), unit, genes, 10**6, math.inf)
    score = check(snapshot, encoding.decode(genes))
    assert (score.violations, score.rank, rank) == ((), best, (0, *best))
