"""Lagrangian prices for rides, which tell the routes in the pool that fit together from those that are only cheap.

Drop the rule that each ride is served once, and pay a price for each ride carried instead: every vehicle then picks its
most profitable route alone. Subgradient steps raise the price of rides that no vehicle picks and lower that of rides
that several do. A route's *regret* is how much less it earns than its vehicle's best. Any plan costs the Lagrangian
bound plus the regrets of its routes.
"""

import math

from firstmile.solver.genetic.pool import Pool
from firstmile.solver.jit import inlined, kernel, kernel_now
from firstmile.solver.routing.arrays import NONE, Records

MOMENTUM = 0.8
COMMON_PUSH = 3.0  # all prices at once move slowly, unless this pushes them


@kernel
def set_prices(pool: Pool, rows: Records, rides: int, rounds: int, first: float, last: float, deadline: float) -> None:
    """Improve the prices in steps that shrink from `first` to `last`, and leave each route's regret up to date.

    No price rises above its row's `penalty`.
    """
    for ride in range(rides):
        rows[ride].drift = 0.0
    for done in range(rounds + 1):
        _pick_routes(pool, rows, rides)
        if done == rounds or kernel_now() > deadline:
            break
        step, shortage = first * math.exp(math.log(last / first) * done / rounds), 0.0
        for ride in range(rides):
            if pool.prices[ride] < rows[ride].penalty:
                shortage += (1 - rows[ride].picks) * COMMON_PUSH / rides
        for ride in range(rides):
            row = rows[ride]
            row.drift += (1 - MOMENTUM) * (1 - row.picks + shortage - row.drift)
            pool.prices[ride] = min(pool.prices[ride] + step * row.drift, row.penalty)
    for index in range(pool.ledger.size):
        pool.routes[index].regret -= pool.prices[pool.routes[index].row]


@inlined
def _pick_routes(pool: Pool, rows: Records, rides: int) -> None:
    """Let each vehicle pick, and count how often each ride is picked."""
    prices = pool.prices
    for row in range(len(rows)):
        rows[row].picks, rows[row].pick = 0, NONE
    for row in range(rides, len(rows)):
        prices[row] = math.inf
    for index in range(pool.ledger.size):
        route, carried = pool.routes[index], pool.rides[index]
        loss = float(route.cost)
        for position in range(route.count):
            loss -= prices[carried[position]]
        route.regret = loss
        if loss < prices[route.row]:
            prices[route.row], rows[route.row].pick = loss, index
    for row in range(rides, len(rows)):
        for position in range(pool.routes[rows[row].pick].count):
            rows[pool.rides[rows[row].pick, position]].picks += 1
