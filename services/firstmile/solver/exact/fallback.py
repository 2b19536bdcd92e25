"""A plan without the GA: SCIP picks from the present routes and their variants, one neighbourhood after another.

One choice can pass rides round a whole ring of vehicles, which is how it seats people whom insertion could not.
Keeping each program to a few vehicles keeps it quick at any size of fleet.
"""

import functools
import time
from collections.abc import Iterator

import numpy as np

from firstmile.model.plan import Plan
from firstmile.model.snapshot import Snapshot
from firstmile.solver.exact.partition import RouteColumn, choose, penalties
from firstmile.solver.jit import load_kernels
from firstmile.solver.routing import variants as variant_kernels
from firstmile.solver.routing.arrays import NONE, Genes, Numbers
from firstmile.solver.routing.complete import complete, least_snapshot, load_insertion
from firstmile.solver.routing.encoding import Encoding, Problem
from firstmile.solver.routing.variants import Variant, variants

SEATED = 40  # rides in one program,
UNSERVED = 10  # and those that it may add
OTHER_VEHICLES = 2  # beside those of the rides: the nearest, and as many from anywhere
ROUND_S = 1.0


def better_plans(snapshot: Snapshot, time_limit_s: float, seed: int = 0) -> Iterator[Plan]:
    """Yield plans, each better than the last, and none worse than a valid present plan."""
    until, rng = time.monotonic() + time_limit_s, np.random.default_rng(seed % 2**64)
    encoding = Encoding(snapshot)
    problem, genes = encoding.problem, encoding.encode(snapshot.present)
    complete(problem, genes)
    yield encoding.decode(genes)
    search, improved = _Search(problem, genes, rng), bool(snapshot.vehicles)
    while improved:
        improved = False
        for ride in sorted(rng.permutation(len(snapshot.rides)), key=lambda ride: search.carriers[ride] != NONE):
            if (now := time.monotonic()) >= until:
                return
            if search.improve_around(ride, min(until, now + ROUND_S)):
                improved = True
                yield encoding.decode(genes)


@functools.cache
def load_fallback() -> None:
    load_insertion()
    load_kernels(lambda: list(better_plans(least_snapshot(), 60)), variant_kernels.__file__)


class _Search:
    def __init__(self, problem: Problem, genes: Genes, rng: np.random.Generator) -> None:
        self._problem, self._genes, self._rng, self._fleet = problem, genes, rng, problem.new_fleet()
        self.carriers = problem.carriers(genes)

    def improve_around(self, ride: int, until: float) -> bool:
        """Give the vehicles near the ride the best routes on offer, and say whether they beat those they had."""
        vehicles, rides = self._neighbourhood(ride)
        offers = variants(self._fleet, self._genes, vehicles, rides)
        present = {offer.vehicle: offer for offer in offers[: len(vehicles)]}
        movable = set(rides.tolist())
        cheapest: dict[tuple[int, tuple[int, ...]], Variant] = {}
        for offer in sorted(offers, key=lambda offer: offer.cost):
            carried = sorted(node >> 1 for node in offer.nodes if node & 1 and node >> 1 in movable)
            cheapest.setdefault((offer.vehicle, tuple(carried)), offer)

        # Costs count from the present route's, since large ones would strain SCIP's tolerances.
        columns = [RouteColumn(*key, offer.cost - present[offer.vehicle].cost) for key, offer in cheapest.items()]
        spread = 2 * len(vehicles) * max(abs(column.cost) for column in columns)
        parties = self._problem.rides[["party", "accepted"]][rides].tolist()
        penalty = penalties(dict(zip(rides.tolist(), parties, strict=True)), spread)
        before = sum(price for each, price in penalty.items() if self.carriers[each] == NONE)
        chosen = choose(columns, present, penalty, before - 1, until).chosen
        if chosen is None:
            return False
        left_out = movable.difference(*(column.stops for column in chosen))
        if sum(column.cost for column in chosen) + sum(penalty[each] for each in left_out) >= before:
            return False
        self._adopt([cheapest[column.vehicle, column.stops] for column in chosen], left_out)
        return True

    def _neighbourhood(self, ride: int) -> tuple[Numbers, Numbers]:
        count, vehicles = len(self.carriers), len(self._problem.vehicles)
        apart = self._problem.remoteness(np.arange(count + vehicles), ride)
        nearest = np.argsort(apart * self._rng.uniform(1, 2, len(apart)), kind="stable")
        rides, starts = nearest[nearest < count], nearest[nearest >= count] - count
        seated = rides[self.carriers[rides] != NONE][:SEATED]
        # The vehicle with seats to spare is often not a near one.
        others = [starts[:OTHER_VEHICLES], self._rng.integers(vehicles, size=OTHER_VEHICLES)]
        group = np.unique(np.concatenate([self.carriers[seated], *others]))
        return group, np.concatenate([seated, rides[self.carriers[rides] == NONE][:UNSERVED]])

    def _adopt(self, routes: list[Variant], left_out: set[int]) -> None:
        for ride in left_out:
            self._genes[2 * ride : 2 * ride + 2] = NONE
        for vehicle, _, nodes in routes:
            path = [2 * len(self.carriers) + vehicle, *nodes]
            self._genes["next"][path], self._genes["vehicle"][path] = [*nodes, NONE], vehicle
