"""Routes for the fallback to choose from. Plain Python with its own reading of the rules: it needs nothing compiled."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from firstmile.solver.exact.partition import RouteColumn
from firstmile.solver.plan import HUB, Route
from firstmile.solver.snapshot import Snapshot

Stops = tuple[int, ...]
"""A route as places in the snapshot's matrices."""

_NEVER = 1 << 60


class RouteMaker:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.riders = dict(enumerate(snapshot.riders, len(snapshot.vehicles)))
        self.hub = len(snapshot.vehicles) + len(snapshot.riders)
        self.place = {rider.id: place for place, rider in self.riders.items()} | {HUB: self.hub}
        self.vehicle_number = {vehicle.id: number for number, vehicle in enumerate(snapshot.vehicles)}
        self.locked = [self.to_stops(vehicle.locked) for vehicle in snapshot.vehicles]
        self.locked_riders = set(chain.from_iterable(self.locked)) - {self.hub}
        # A memoryview gives Python integers as fast as a list does, without a copy of the matrix.
        self._time = [row.data for row in np.ascontiguousarray(snapshot.time_s)]
        self._distance = [row.data for row in np.ascontiguousarray(snapshot.distance_m)]
        self._trips = [snapshot.trips_of(vehicle) for vehicle in snapshot.vehicles]
        self._onboard = [
            (
                sum(p.party for p in vehicle.onboard),
                sum(p.party * p.elapsed_s for p in vehicle.onboard),
                min((p.max_travel_s - p.elapsed_s for p in vehicle.onboard), default=_NEVER),
            )
            for vehicle in snapshot.vehicles
        ]
        present = snapshot.present.routes if snapshot.present else {}
        owner = {stop: self.vehicle_number.get(vehicle) for vehicle, route in present.items() for stop in route}
        self._pickups = {
            place: (
                rider.party,
                rider.party * rider.elapsed_s,
                _NEVER if rider.promised_pickup_s is None else rider.promised_pickup_s + snapshot.eta_flex_s,
                rider.max_travel_s - rider.elapsed_s,
                owner.get(rider.id),
            )
            for place, rider in self.riders.items()
        }

    def to_stops(self, route: Route) -> Stops:
        """The route without any rider who is not in this snapshot."""
        return tuple(self.place[stop] for stop in route if stop in self.place)

    def to_route(self, stops: Stops) -> Route:
        return tuple(HUB if stop == self.hub else self.riders[stop].id for stop in stops)

    def price(self, number: int, stops: Stops) -> int | None:
        """The travel time and switch penalties of a tidy route, or None if it breaks a rule."""
        snapshot, hub, locked = self.snapshot, self.hub, self.locked[number]
        vehicle, path = snapshot.vehicles[number], (*stops, hub)
        if locked and path[: len(locked)] != locked:
            return None
        load, cost, due = self._onboard[number]
        here, clock, metres, trips = number, vehicle.ready_s, 0, 0
        for stop in path:
            clock += self._time[here][stop]
            metres += self._distance[here][stop]
            if stop == hub:
                if here != number and (clock > due or load > vehicle.seats):  # straight to the hub is always allowed
                    return None
                cost += load * clock
                load, due, trips = 0, _NEVER, trips + 1
            else:
                party, waited, promise, limit, owner = self._pickups[stop]
                if clock > promise:
                    return None
                load += party
                cost += waited if owner in (None, number) else waited + snapshot.switch_penalty_s
                due = limit if limit < due else due
            clock += snapshot.dwell_s
            here = stop
        return None if stops and (metres > vehicle.range_m or trips > self._trips[number]) else cost

    def tidy(self, number: int, stops: Iterable[int]) -> Stops:
        """Drop the visits to the hub that serve nobody."""
        kept: list[int] = []
        may_begin_at_hub = self.snapshot.vehicles[number].onboard or self.locked[number][:1] == (self.hub,)
        for stop in stops:
            if stop != self.hub or (kept[-1] != self.hub if kept else may_begin_at_hub):
                kept.append(stop)
        return tuple(kept[:-1] if kept and kept[-1] == self.hub else kept)

    def column(self, number: int, stops: Iterable[int]) -> RouteColumn | None:
        tidy = self.tidy(number, stops)
        cost = self.price(number, tidy)
        return None if cost is None else RouteColumn(number, tidy, cost)

    def with_rider(self, number: int, stops: Stops, rider: int) -> RouteColumn | None:
        """The route with one more rider at the cheapest place, which may be on a trip of their own."""
        options = [(*stops[:k], rider, *stops[k:]) for k in range(len(stops) + 1)]
        if stops.count(self.hub) + 1 < self._trips[number]:
            options += [self.tidy(number, (*stops, self.hub, rider)), self.tidy(number, (rider, self.hub, *stops))]
        priced = [(cost, option) for option in options if (cost := self.price(number, option)) is not None]
        if not priced:
            return None
        cost, best = min(priced)
        return RouteColumn(number, best, cost)

    def variants(
        self, route: RouteColumn, newcomers: list[int], others: list[RouteColumn]
    ) -> Iterator[RouteColumn | None]:
        """The route with a rider added, removed, exchanged or moved, and with the end of another route for its own."""
        number, stops = route.vehicle, route.stops
        for rider in newcomers:
            yield self.with_rider(number, stops, rider)
        for leaver in (stop for stop in stops if stop != self.hub and stop not in self.locked_riders):
            rest = self.tidy(number, (stop for stop in stops if stop != leaver))
            yield self.column(number, rest)
            for rider in (leaver, *newcomers):
                yield self.with_rider(number, rest, rider)
        for cut in range(len(stops) + 1):
            yield self.column(number, stops[:cut])
            for other in others:
                for join in range(len(other.stops)):
                    yield self.column(number, stops[:cut] + other.stops[join:])
