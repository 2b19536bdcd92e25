"""Crossover that passes on whole routes, from any number of parents at once.

The child is the best plan that can be put together from the routes in the gene pool: a set partitioning problem.
Lagrangian prices rank the routes, and an exact cover search tries ever more of the best.
"""

import math

from firstmile.solver.genetic.cover import Cover, best_cover, sort_columns
from firstmile.solver.genetic.draft import load
from firstmile.solver.genetic.jit import inlined, kernel
from firstmile.solver.genetic.model import NONE, Draft, Genes, Problem
from firstmile.solver.genetic.mutation import weight
from firstmile.solver.genetic.pool import Pool, remember, weed
from firstmile.solver.genetic.pricing import set_prices
from firstmile.solver.genetic.route import stops_of

FIRST_PRICE = 3.8  # in units, for each person
PENALTY = 18  # in units, for each person left out


@kernel
def crossover(
    problem: Problem, draft: Draft, pool: Pool, cover: Cover, genes: Genes, effort: int, deadline: float
) -> bool:
    """Turn `genes` into a better plan made of pooled routes, if one is found within `effort` nodes of search."""
    tuning = problem.tuning
    load(problem, draft, genes)
    if draft.tally[0].broken:
        return False
    for vehicle in range(problem.vehicles):
        pool.routes[remember(pool, stops_of(draft, vehicle), draft.routes[vehicle])].elite = True
    _price(problem, pool, cover, deadline)
    count, regret = _list_columns(problem, draft, pool, cover)
    improved, width = False, tuning.narrowest
    while effort > 0 and width < 2 * count + tuning.narrowest and width <= tuning.widest:
        chosen, regret, effort = best_cover(problem, pool, cover, count, width, regret, effort, deadline)
        _copy_routes(pool, cover, chosen, genes)
        improved, width = improved or chosen > 0, 2 * width
    bar = cover.columns[tuning.kept].regret if count > tuning.kept else math.inf
    weed(pool, bar)
    pool.ledger[0].bar = min(bar, tuning.most_regret * problem.unit)
    return improved


@inlined
def _price(problem: Problem, pool: Pool, cover: Cover, deadline: float) -> None:
    ledger, unit = pool.ledger[0], problem.unit
    for node in range(problem.vehicles, problem.hub):
        rider = problem.nodes[node]
        cover.rows[node].penalty = weight(rider) * PENALTY * unit - rider.party * rider.elapsed
        if not ledger.priced:
            pool.prices[node] = min(rider.party * FIRST_PRICE * unit, cover.rows[node].penalty)
    first_step = unit * (problem.tuning.price_step if ledger.priced else 1.0)
    set_prices(problem, pool, cover.rows, problem.tuning.rounds, first_step, unit / 100, deadline)
    ledger.priced = True


@inlined
def _list_columns(problem: Problem, draft: Draft, pool: Pool, cover: Cover) -> tuple[int, float]:
    """Return how many there are, and the regret that a plan must stay under to beat the draft's."""
    count, regret = 0, -0.5
    for index in range(pool.ledger[0].size):
        route, column = pool.routes[index], cover.columns[count]
        column.route, column.first_row, column.regret = index, route.vehicle, route.regret
        count, regret = count + 1, regret + route.regret * route.elite
    for node in range(problem.vehicles, problem.hub if draft.tally[0].unserved else 0):
        column = cover.columns[count]
        column.route, column.first_row, column.regret = NONE, node, cover.rows[node].penalty - pool.prices[node]
        count, regret = count + 1, regret + column.regret * (draft.owner[node] == NONE)
    sort_columns(cover.columns[:count])
    return count, regret


@inlined
def _copy_routes(pool: Pool, cover: Cover, chosen: int, genes: Genes) -> None:
    for level in cover.levels[:chosen]:
        index = cover.columns[level.best].route
        if index != NONE:
            route = pool.routes[index]
            for position in range(genes.shape[1]):
                genes[route.vehicle, position] = pool.nodes[index, position] if position < route.size else NONE
