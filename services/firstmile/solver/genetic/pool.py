"""The gene pool: good routes that the population and its ancestors have held, each set of riders in its best order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firstmile.solver.genetic.chance import scramble
from firstmile.solver.genetic.jit import inlined, kernel
from firstmile.solver.genetic.model import IMPOSSIBLE, NONE, Draft, Problem, Record, Records, record
from firstmile.solver.genetic.route import stops_of

CAPACITY = 4096

POOLED = record("cost", "size", "elite", key=np.uint64, regret=np.float64, vehicle=np.uint32)
LEDGER = record("size", "priced", bar=np.float64)


class Pool(NamedTuple):
    routes: Records  # of POOLED
    nodes: NDArray[np.uint32]  # a row for each route, as in the genes
    table: NDArray[np.int32]  # hashed by key, probed linearly: an index in `routes`, or NONE
    prices: NDArray[np.float64]  # by node: what it is worth to serve the rider, and what the vehicle earns at best
    ledger: Records  # one LEDGER: how many routes there are, whether prices are known, and the regret that bars a route


def new_pool(problem: Problem, width: int) -> Pool:
    ledger = np.zeros(1, LEDGER)
    ledger["bar"] = np.inf
    rows = CAPACITY + problem.vehicles + problem.hub  # the best plan's routes, and leaving riders out, always fit
    table = np.full(1 << (2 * rows).bit_length(), NONE, np.int32)
    return Pool(np.empty(rows, POOLED), np.empty((rows, width), np.uint32), table, np.zeros(problem.hub + 1), ledger)


@inlined
def harvest(draft: Draft, pool: Pool, vehicle: int) -> None:
    """Remember the vehicle's route, if it keeps the rules and at present prices could be part of a good plan."""
    route, ledger = draft.routes[vehicle], pool.ledger[0]
    regret = float(route.cost)
    for stop in stops_of(draft, vehicle)[: route.size]:
        regret -= pool.prices[stop.node]
    if regret < ledger.bar and ledger.size < CAPACITY and not route.broken:
        remember(pool, stops_of(draft, vehicle), route)


@kernel
def remember(pool: Pool, stops: Records, route: Record) -> int:
    """Return the route's index in the pool."""
    key, hub = np.uint64(0), len(pool.prices) - 1
    for stop in stops[: route.size]:
        if stop.node != hub:
            key += scramble(np.uint64(stop.node + 1))
    index = find_or_add(pool, key)
    pooled = pool.routes[index]
    if route.cost < pooled.cost:
        pooled.cost, pooled.size, pooled.vehicle, pooled.regret = route.cost, route.size - 1, stops[0].node, 0.0
        for position in range(pooled.size):
            pool.nodes[index, position] = stops[position + 1].node
    return index


@inlined
def find_or_add(pool: Pool, key: np.uint64) -> int:
    mask, ledger = len(pool.table) - 1, pool.ledger[0]
    slot = np.int64(key) & mask
    while pool.table[slot] != NONE:
        if pool.routes[pool.table[slot]].key == key:
            return int(pool.table[slot])
        slot = (slot + 1) & mask
    pool.table[slot], pooled = ledger.size, pool.routes[ledger.size]
    pooled.key, pooled.cost, pooled.elite = key, IMPOSSIBLE, False
    ledger.size += 1
    return int(ledger.size - 1)


@kernel
def absorb(pool: Pool, source: Pool, count: int, bar: float) -> None:
    """Add those of the source's first `count` routes whose regret is under `bar`."""
    for index in range(count):
        theirs = source.routes[index]
        if theirs.regret < bar and pool.ledger[0].size < CAPACITY:
            cost, size, vehicle, regret = theirs.cost, theirs.size, theirs.vehicle, theirs.regret
            place = find_or_add(pool, theirs.key)
            ours = pool.routes[place]
            if cost < ours.cost:
                ours.cost, ours.size, ours.vehicle, ours.regret = cost, size, vehicle, regret
                for position in range(size):
                    pool.nodes[place, position] = source.nodes[index, position]


@kernel
def weed(pool: Pool, bar: float) -> None:
    """Forget the routes with a regret of `bar` or more."""
    ledger = pool.ledger[0]
    count, ledger.size = ledger.size, 0
    for slot in range(len(pool.table)):
        pool.table[slot] = NONE
    absorb(pool, pool, count, bar)
