"""Crossover of any number of parents at once: the best plan that can be put together from the gene pool's routes.

That is a set partitioning problem. Lagrangian prices rank the routes, and an exact cover search tries ever more of the
best.
"""

import math

from firstmile.solver.genetic.cover import Cover, best_cover, sort_columns
from firstmile.solver.genetic.pool import Pool, remember, weed
from firstmile.solver.genetic.pricing import set_prices
from firstmile.solver.jit import entry, inlined
from firstmile.solver.routing.arrays import NONE, Fleet, Genes, Rank, vehicle_count
from firstmile.solver.routing.edit import load, rank_of

NARROWEST = 128  # routes in the first search for a cover; each next one takes twice as many,
WIDEST = 1024  # up to these
KEPT = 1500  # routes in the pool afterwards
MOST_REGRET = 1.2  # in units, of a route that enters it
ROUNDS = 80  # of pricing
FIRST_STEP, LAST_STEP = 0.08, 0.004  # of a price, in units


@entry
def partition(fleet: Fleet, pool: Pool, cover: Cover, unit: float, genes: Genes, nodes: int, deadline: float) -> Rank:
    """Turn `genes` into a better plan of pooled routes, if a search of so many `nodes` finds one. Return its rank."""
    load(fleet, genes)
    if fleet.state.broken:
        return rank_of(fleet)
    for vehicle in range(vehicle_count(fleet)):
        pool.routes[remember(fleet, pool, vehicle)].elite = True
    _price(fleet, pool, cover, unit, deadline)
    count, regret = _list_columns(fleet, pool, cover)
    width = NARROWEST
    while nodes > 0 and width < 2 * count + NARROWEST and width <= WIDEST:
        chosen, regret, nodes = best_cover(pool, cover, len(fleet.rides), count, width, regret, nodes, deadline)
        _copy_routes(pool, cover, len(fleet.rides), chosen, genes)
        width *= 2
    bar = cover.columns[KEPT].regret if count > KEPT else math.inf
    weed(pool, pool, bar)
    pool.ledger.bar = min(bar, MOST_REGRET * unit)
    load(fleet, genes)
    return rank_of(fleet)


@inlined
def _price(fleet: Fleet, pool: Pool, cover: Cover, unit: float, deadline: float) -> None:
    for number, ride in enumerate(fleet.rides):
        cover.rows[number].penalty = math.inf
        if fleet.state.left_out and ride.bound == NONE:
            cover.rows[number].penalty = ride.penalty
        if not pool.ledger.priced:
            pool.prices[number] = min(ride.least + unit, cover.rows[number].penalty)
    first_step = unit * (FIRST_STEP if pool.ledger.priced else 4 * FIRST_STEP)
    set_prices(pool, cover.rows, len(fleet.rides), ROUNDS, first_step, unit * LAST_STEP, deadline)
    pool.ledger.priced = True


@inlined
def _list_columns(fleet: Fleet, pool: Pool, cover: Cover) -> tuple[int, float]:
    """Return how many there are, and the regret that a plan must stay under to beat the fleet's."""
    count, regret = 0, -0.5
    for index in range(pool.ledger.size):
        route, column = pool.routes[index], cover.columns[count]
        column.route, column.first_row, column.regret = index, route.row, route.regret
        count, regret = count + 1, regret + route.regret * route.elite
    for ride in range(len(fleet.rides)):
        if cover.rows[ride].penalty < math.inf:
            column = cover.columns[count]
            column.route, column.first_row, column.regret = NONE, ride, cover.rows[ride].penalty - pool.prices[ride]
            count, regret = count + 1, regret + column.regret * (fleet.rides[ride].vehicle == NONE)
    sort_columns(cover.columns[:count])
    return count, regret


@inlined
def _copy_routes(pool: Pool, cover: Cover, rides: int, chosen: int, genes: Genes) -> None:
    for level in cover.levels[:chosen]:
        column = cover.columns[level.best]
        if column.route == NONE:
            for gene in genes[2 * column.first_row : 2 * column.first_row + 2]:
                gene.next = gene.vehicle = NONE
            continue
        gene = genes[rides + column.first_row]
        for node in pool.nodes[column.route, : pool.routes[column.route].size]:
            gene.next, gene = node, genes[node]
            gene.vehicle = column.first_row - rides
        gene.next = NONE
