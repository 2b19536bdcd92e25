"""Lagrangian prices for riders, which tell the routes in the pool that fit together from those that are only cheap.

Drop the rule that each rider rides once, and pay a price for each rider carried instead: every vehicle then picks its
most profitable route alone. Subgradient steps raise the price of riders whom no vehicle picks and lower that of
riders whom several do. A route's *regret* is how much less it earns than its vehicle's best. Any plan costs the
Lagrangian bound plus the regrets of its routes.
"""

import math

from firstmile.solver.genetic.clock import kernel_now
from firstmile.solver.genetic.jit import inlined, kernel
from firstmile.solver.genetic.model import NONE, Problem, Records
from firstmile.solver.genetic.pool import Pool

MOMENTUM = 0.8


@kernel
def set_prices(
    problem: Problem, pool: Pool, rows: Records, rounds: int, first_step: float, last_step: float, deadline: float
) -> None:
    """Improve the prices, none above its row's `penalty`, and leave each route's regret up to date."""
    for node in range(problem.vehicles, problem.hub):
        rows[node].drift = 0.0
    for done in range(rounds + 1):
        _pick_routes(problem, pool, rows)
        if done == rounds or kernel_now() > deadline:
            break
        step = first_step * math.exp(math.log(last_step / first_step) * done / rounds)
        shortage = 0.0  # all prices at once move slowly, unless this pushes them
        for node in range(problem.vehicles, problem.hub):
            if pool.prices[node] < rows[node].penalty:
                shortage += (1 - rows[node].picks) * problem.tuning.common_push / (problem.hub - problem.vehicles)
        for node in range(problem.vehicles, problem.hub):
            row = rows[node]
            row.drift += (1 - MOMENTUM) * (1 - row.picks + shortage - row.drift)
            pool.prices[node] = min(pool.prices[node] + step * row.drift, row.penalty)
    for route in pool.routes[: pool.ledger[0].size]:
        route.regret -= pool.prices[route.vehicle]


@inlined
def _pick_routes(problem: Problem, pool: Pool, rows: Records) -> None:
    """Let each vehicle pick, and count how often each rider is picked."""
    prices = pool.prices
    for node in range(problem.hub):
        rows[node].picks, rows[node].pick = 0, NONE
    for vehicle in range(problem.vehicles):
        prices[vehicle] = math.inf
    for index in range(pool.ledger[0].size):
        route, nodes = pool.routes[index], pool.nodes[index]
        loss = float(route.cost)
        for position in range(route.size):
            loss -= prices[nodes[position]]
        route.regret = loss
        if loss < prices[route.vehicle]:
            prices[route.vehicle], rows[route.vehicle].pick = loss, index
    for vehicle in range(problem.vehicles):
        pick = rows[vehicle].pick
        if pick != NONE:
            for rider in pool.nodes[pick, : pool.routes[pick].size]:
                rows[rider].picks += 1
