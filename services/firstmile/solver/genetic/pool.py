"""The gene pool: good routes that the population and its ancestors have held, each set of rides in its best order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firstmile.solver.jit import entry, inlined, kernel
from firstmile.solver.routing.arrays import IMPOSSIBLE, NONE, Fleet, Record, Records, record, scramble, stops_of
from firstmile.solver.routing.encoding import Problem

CAPACITY = 4096

POOLED = record("cost", "size", "count", "elite", key=np.uint64, regret=np.float64, row=np.uint32)
LEDGER = record("size", "priced", bar=np.float64)


class Pool(NamedTuple):
    """A *row* is what a plan must hold once: each ride, and after the rides each vehicle."""

    routes: Records  # of POOLED: `size` stops for `count` rides, on the vehicle of the `row`
    nodes: NDArray[np.int32]  # by route
    rides: NDArray[np.uint32]  # by route
    table: NDArray[np.int32]  # hashed by key, probed linearly: an index in `routes`, or NONE
    prices: NDArray[np.float64]  # by row: what it is worth to serve the ride, and what the vehicle earns at best
    ledger: Record  # how many routes there are, whether prices are known, and the regret that bars a route


def new_pool(problem: Problem) -> Pool:
    ledger = np.zeros(1, LEDGER)
    ledger["bar"] = np.inf
    size = CAPACITY + len(problem.vehicles)  # the best plan's routes always fit
    nodes, rides = np.empty((size, problem.width), np.int32), np.empty((size, problem.width), np.uint32)
    table = np.full(1 << (2 * size).bit_length(), NONE, np.int32)
    prices = np.zeros(len(problem.rides) + len(problem.vehicles))
    return Pool(np.empty(size, POOLED), nodes, rides, table, prices, ledger[0])


@kernel
def harvest(fleet: Fleet, pool: Pool, vehicle: int) -> None:
    """Remember the vehicle's route, if it keeps the rules and at present prices could be part of a good plan."""
    route, stops = fleet.routes[vehicle], stops_of(fleet, vehicle)
    regret = route.cost - pool.prices[len(fleet.rides) + vehicle]
    for position in range(1, route.size + 1):
        regret -= pool.prices[stops[position].node >> 1] * (stops[position].node & 1)
    if regret < pool.ledger.bar and pool.ledger.size < CAPACITY and not route.broken:
        remember(fleet, pool, vehicle)


@kernel
def remember(fleet: Fleet, pool: Pool, vehicle: int) -> int:
    """Return the route's index in the pool."""
    route, stops, key = fleet.routes[vehicle], stops_of(fleet, vehicle), np.uint64(0)
    for position in range(route.size + 1):
        key += scramble(np.uint64(stops[position].node + 1))
    index = _find_or_add(pool, key)
    pooled = pool.routes[index]
    if route.cost < pooled.cost:
        pooled.cost, pooled.size, pooled.count, pooled.regret = route.cost, route.size, 0, 0.0
        pooled.row = len(fleet.rides) + vehicle
        for position in range(route.size):
            node = pool.nodes[index, position] = stops[position + 1].node
            pool.rides[index, pooled.count] = node >> 1
            pooled.count += node & 1
    return index


@inlined
def _find_or_add(pool: Pool, key: np.uint64) -> int:
    mask, ledger = len(pool.table) - 1, pool.ledger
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
def weed(pool: Pool, source: Pool, bar: float) -> None:
    """Empty the source, which may be the pool itself, and pool those of its routes whose regret is under `bar`."""
    count, source.ledger.size = source.ledger.size, 0
    for slot in range(len(source.table)):
        source.table[slot] = NONE
    for index in range(count):
        theirs = source.routes[index]
        if theirs.regret < bar and pool.ledger.size < CAPACITY:
            cost, size, rides, row = theirs.cost, theirs.size, theirs.count, theirs.row
            place = _find_or_add(pool, theirs.key)
            ours = pool.routes[place]
            if cost < ours.cost:
                ours.cost, ours.size, ours.count, ours.row, ours.regret = cost, size, rides, row, 0.0
                for position in range(size):
                    pool.nodes[place, position] = source.nodes[index, position]
                for position in range(rides):
                    pool.rides[place, position] = source.rides[index, position]


@entry
def gather(pool: Pool, source: Pool) -> None:
    """Take over the routes that another thread has harvested, and tell it the prices."""
    weed(pool, source, np.inf)
    source.ledger.bar, source.ledger.priced = pool.ledger.bar, pool.ledger.priced
    for row in range(len(pool.prices)):
        source.prices[row] = pool.prices[row]
