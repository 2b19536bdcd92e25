"""Finding the cheapest seat for one ride among some runs: one call of a kernel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firstmile.dispatch.routes.run import Leg, Run
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.routes.terms import RideTerms
from firstmile.roads.graph.spot import Spot
from firstmile.solver.routing.arrays import NEVER, NONE
from firstmile.solver.routing.resident import KEPT_LEG, KEPT_ROUTE, KEPT_STOP


class Seat(NamedTuple):
    run: Run
    pickup_after: int  # so many of the run's stops
    dropoff_after: int
    legs: dict[tuple[Spot, Spot], Leg]  # those that it adds

    def take(self, schedule: Schedule, terms: RideTerms, now: float) -> None:
        schedule.set_terms(terms)
        schedule.add(self.run, terms.id, self.pickup_after, self.dropoff_after, now, self.legs)


class SeatFinder:
    """For rides between the two ends of `terms`, as long as the runs do not change."""

    def __init__(self, schedule: Schedule, runs: Sequence[Run], terms: RideTerms, now: float) -> None:
        self.runs, self._schedule, self._now = runs, schedule, now
        self._routes = np.frombuffer(b"".join([run.kept_route for run in runs]), KEPT_ROUTE)
        self._stops = np.frombuffer(b"".join([run.kept_stops for run in runs]), KEPT_STOP)
        self._legs = np.frombuffer(b"".join([run.kept_legs for run in runs]), KEPT_LEG)
        self._firsts = np.cumsum(self._routes["size"] + 2) - self._routes["size"] - 2
        others = np.empty((2, len(self._stops) + 1), np.uint32)
        others[0, :-1], others[1, :-1], others[:, -1] = self._stops["edge"], self._stops["offset"], terms.pickup[:2]
        times = schedule.times_at(terms.earliest, now)
        self._stars = np.stack([times.star(terms.pickup, others), times.star(terms.dropoff, others)])

    def approaches(self) -> list[Leg]:
        """For each run, the drive from its start straight to the pickup."""
        return list(map(tuple, self._stars[0, :2, self._firsts].tolist()))

    def cheapest(self, terms: RideTerms, **lifted: int) -> Seat | None:
        """`lifted` gives every route other limits, such as its `range` or its `seats`."""
        routes = self._routes
        if lifted := lifted if terms.is_plain else {"most_visits": NEVER} | lifted:
            edited = routes.copy()
            for name, value in lifted.items():
                edited[name] = value
            routes = np.frombuffer(edited.tobytes(), KEPT_ROUTE)  # the kernel is compiled for read-only arrays
        bench = self._schedule.workbench(self._now)
        _, number, first, second, *_ = bench.cheapest(
            routes, self._stops, self._legs, b"".join(terms.rows), self._stars
        ).item()
        if number == NONE:
            return None
        run = self.runs[number]
        spots, column = [run.timed_from or run.origin, *run.visited], self._firsts.item(number)
        legs = {(terms.pickup, terms.dropoff): (self._stars.item(1, 0, -1), self._stars.item(1, 1, -1))}
        for star, spot, after in zip(self._stars, (terms.pickup, terms.dropoff), (first, second), strict=True):
            legs[spots[after], spot] = star.item(0, column + after), star.item(1, column + after)
            legs[spot, spots[after + 1]] = star.item(2, column + after + 1), star.item(3, column + after + 1)
        return Seat(run, first, second, legs)
