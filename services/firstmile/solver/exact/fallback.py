"""A plan without the GA: SCIP picks from the present routes and their variants, one neighbourhood after another.

One choice can pass riders round a whole ring of vehicles, which is how it seats people whom insertion could not.
Keeping each program to a few vehicles keeps it quick at any size of fleet.
"""

import random
import time
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from firstmile.solver.exact.partition import RouteColumn, choose, penalties
from firstmile.solver.exact.pool import RouteMaker
from firstmile.solver.plan import Plan, Route
from firstmile.solver.snapshot import Snapshot

NEIGHBOURS = 6  # vehicles in one program
NEWCOMERS = 12  # nearest riders offered to each of them
ROUND_S = 1.0


def better_plans(
    snapshot: Snapshot, seen: Iterable[tuple[str, Route]], time_limit_s: float, seed: int = 0
) -> Iterator[Plan]:
    """Yield valid plans, each better than the last, and none worse than a valid present plan.

    `seen` offers more routes by vehicle id. They may be stale or wrong.
    """
    until = time.monotonic() + time_limit_s
    search = _Search(snapshot, until)
    search.seat_greedily()
    yield search.plan()
    if search.choose_among(search.columns_of(seen), list(range(len(snapshot.vehicles)))):
        yield search.plan()
    rng = random.Random(seed)
    improved = bool(snapshot.vehicles)
    while improved:
        improved = False
        for group in search.neighbourhoods(rng):
            if time.monotonic() >= until:
                return
            if search.choose_among(search.variants(group), group):
                improved = True
                yield search.plan()


class _Search:
    def __init__(self, snapshot: Snapshot, until: float) -> None:
        self.snapshot, self.until, self.maker = snapshot, until, RouteMaker(snapshot)
        self.apart_s = np.minimum(snapshot.time_s, snapshot.time_s.T)
        self.apart_s[: len(snapshot.vehicles)] = snapshot.time_s[: len(snapshot.vehicles)]  # nothing drives to a bus
        self.unserved = set(self.maker.riders)
        self.routes: list[RouteColumn] = []
        present = snapshot.present.routes if snapshot.present else {}
        for number, vehicle in enumerate(snapshot.vehicles):
            self.routes.append(self._valid_start(number, present.get(vehicle.id, ())))
            self.unserved -= set(self.routes[-1].stops)

    def _valid_start(self, number: int, route: Route) -> RouteColumn:
        """As much of the present route as keeps the rules."""
        maker, locked = self.maker, self.maker.locked[number]
        free = (self.unserved - maker.locked_riders) | set(locked) | {maker.hub}
        stops = tuple(stop for stop in maker.to_stops(route) if stop in free)
        for start in (*(stops[:length] for length in range(len(stops), 0, -1)), locked):
            if self._repeats_nobody(start) and (column := maker.column(number, start)):
                return column
        raise ValueError(f"the locked stops of {self.snapshot.vehicles[number].id} break a rule")

    def _repeats_nobody(self, stops: tuple[int, ...]) -> bool:
        riders = [stop for stop in stops if stop != self.maker.hub]
        return len(riders) == len(set(riders))

    def plan(self) -> Plan:
        routes = {self.snapshot.vehicles[r.vehicle].id: self.maker.to_route(r.stops) for r in self.routes if r.stops}
        return Plan(routes, self.maker.to_route(tuple(sorted(self.unserved))))

    def seat_greedily(self) -> None:
        def urgency(place: int) -> tuple[bool, int]:
            rider = self.maker.riders[place]
            promise_s = rider.promised_pickup_s
            return (True, rider.max_travel_s - rider.elapsed_s) if promise_s is None else (False, promise_s)

        for rider in sorted(sorted(self.unserved), key=urgency):
            if time.monotonic() >= self.until:
                return
            tries = (self.maker.with_rider(old.vehicle, old.stops, rider) for old in self._routes_near(rider))
            if offers := list(islice(filter(None, tries), 2 * NEIGHBOURS)):
                best = min(offers, key=lambda new: new.cost - self.routes[new.vehicle].cost)
                self.routes[best.vehicle] = best
                self.unserved.remove(rider)

    def columns_of(self, seen: Iterable[tuple[str, Route]]) -> Iterator[RouteColumn | None]:
        for vehicle, route in seen:
            stops = self.maker.to_stops(route)
            if vehicle in self.maker.vehicle_number and self._repeats_nobody(stops):
                yield self.maker.column(self.maker.vehicle_number[vehicle], stops)

    def _places(self, route: RouteColumn) -> list[int]:
        return [route.vehicle, *(stop for stop in route.stops if stop != self.maker.hub)]

    def _routes_near(self, rider: int) -> list[RouteColumn]:
        apart_s = self.apart_s[:, rider].tolist()
        return sorted(self.routes, key=lambda route: min(map(apart_s.__getitem__, self._places(route))))

    def _riders_near(self, route: RouteColumn, riders: set[int]) -> list[int]:
        listed = sorted(riders)
        apart_s = self.apart_s[np.ix_(self._places(route), listed)].min(axis=0)
        return [listed[k] for k in np.argsort(apart_s, kind="stable")[:NEWCOMERS]]

    def neighbourhoods(self, rng: random.Random) -> Iterator[list[int]]:
        """Groups of vehicles round each rider, the unserved first, and none twice with the same routes."""
        riders = list(self.maker.riders)
        rng.shuffle(riders)
        tried = set()
        for rider in sorted(riders, key=lambda k: k not in self.unserved):
            nearest = self._routes_near(rider)
            # One from anywhere, since the vehicle with seats to spare is often not a near one.
            group = nearest[: NEIGHBOURS - 1] + rng.sample(rest := nearest[NEIGHBOURS - 1 :], min(1, len(rest)))
            if frozenset(group) not in tried:
                tried.add(frozenset(group))
                yield [route.vehicle for route in group]

    def variants(self, group: list[int]) -> Iterator[RouteColumn | None]:
        routes = [self.routes[number] for number in group]
        for route in routes:
            others = [other for other in routes if other is not route]
            movable = {stop for other in others for stop in other.stops} - self.maker.locked_riders - {self.maker.hub}
            newcomers = self._riders_near(route, movable) + self._riders_near(route, self.unserved)
            yield from self.maker.variants(route, newcomers, others)

    def choose_among(self, offers: Iterable[RouteColumn | None], group: list[int]) -> bool:
        """Give the group's vehicles the best routes on offer, and say whether they beat those they had."""
        current = [self.routes[number] for number in group]
        cheapest: dict[tuple[int, frozenset[int]], RouteColumn] = {}
        for column in (*current, *filter(None, offers)):
            key = column.vehicle, frozenset(column.stops)
            if key not in cheapest or column.cost < cheapest[key].cost:
                cheapest[key] = column
        columns = list(cheapest.values())
        riders = {stop: self.maker.riders[stop] for c in columns for stop in c.stops if stop != self.maker.hub}
        dearest = {column.vehicle: column.cost for column in sorted(columns, key=lambda column: column.cost)}
        penalty = penalties(riders, sum(dearest.values()))

        def left_out(routes: list[RouteColumn]) -> set[int]:
            return riders.keys() - {stop for route in routes for stop in route.stops}

        def total(routes: list[RouteColumn]) -> int:
            return sum(route.cost for route in routes) + sum(penalty[rider] for rider in left_out(routes))

        chosen = choose(columns, group, penalty, total(current) - 1, min(self.until, time.monotonic() + ROUND_S)).chosen
        if chosen is None or total(chosen) >= total(current):
            return False
        self.unserved = (self.unserved - riders.keys()) | left_out(chosen)
        for column in chosen:
            self.routes[column.vehicle] = column
        return True
