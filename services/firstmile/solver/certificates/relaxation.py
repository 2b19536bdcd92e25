"""A snapshot as the one-trip problem that the certificate bounds. Any valid plan is valid here, and costs no more.

For the paper's model nothing is lost. Beyond it, each later trip of a vehicle becomes a bus of its own, without locks,
which leaves the hub as early as the vehicle could be there, and has used no range on the way.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from firstmile.model.plan import Plan, Route
from firstmile.solver.certificates.kernels.arrays import NEVER, Ints, Trips
from firstmile.solver.certificates.locks import after_locked_pickups, locked_pickups
from firstmile.solver.exact.partition import RouteColumn
from firstmile.solver.paper.model import HUB, PaperSnapshot


class Relaxation:
    def __init__(self, snapshot: PaperSnapshot) -> None:
        self._made = {vehicle.id: locked_pickups(vehicle) for vehicle in snapshot.vehicles}
        self.snapshot = snapshot = after_locked_pickups(snapshot)
        vehicles, riders = snapshot.vehicles, snapshot.riders
        allowed = _column(min(snapshot.trips_of(v), len(riders) + 1) for v in vehicles)
        later_trips = range(1, allowed.max(initial=1))
        hub_first = np.array([bool(v.locked) for v in vehicles], bool)  # no other lock is left in front
        time_s, distance_m = snapshot.time_s.astype(np.int64), snapshot.distance_m.astype(np.int64)
        stops, dwell_s = slice(len(vehicles), -1), snapshot.dwell_s
        leg_s, home_s = time_s[stops, stops] + dwell_s, time_s[stops, -1] + dwell_s
        ready_s = _column(v.ready_s for v in vehicles)
        straight_s = ready_s + time_s[: len(vehicles), -1]
        first_reach_s = ready_s[:, None] + time_s[: len(vehicles), stops]
        self._quickest_home_s = _shortest(home_s, leg_s.T)
        back_s = np.minimum(straight_s, (first_reach_s + self._quickest_home_s).min(axis=1, initial=NEVER))
        back_s[hub_first] = straight_s[hub_first]
        onboard = _column(sum(p.party for p in v.onboard) for v in vehicles)
        onboard_waited = _column(sum(p.party * p.elapsed_s for p in v.onboard) for v in vehicles)
        onboard_due = _column(min((p.max_travel_s - p.elapsed_s for p in v.onboard), default=NEVER) for v in vehicles)
        self._quickest_onboard_cost = int((onboard * back_s + onboard_waited).sum())

        def by_bus(first: Ints, later: Ints | int) -> Ints:
            return np.concatenate([first, *[np.broadcast_to(later, first.shape)] * len(later_trips)])

        seats, range_m = _column(v.seats for v in vehicles), _column(v.range_m for v in vehicles)
        flex_s = snapshot.eta_flex_s
        self.trips = Trips(
            party=_column(r.party for r in riders),
            waited=_column(r.party * r.elapsed_s for r in riders),
            promise=_column(NEVER if r.promised_pickup_s is None else r.promised_pickup_s + flex_s for r in riders),
            due=_column(r.max_travel_s - r.elapsed_s for r in riders),
            leg_s=np.ascontiguousarray(leg_s),
            leg_m=distance_m[stops, stops].copy(),
            home_s=home_s,
            home_m=distance_m[stops, -1].copy(),
            reach_s=np.ascontiguousarray(by_bus(first_reach_s, back_s[:, None] + dwell_s + time_s[-1, stops])),
            reach_m=np.ascontiguousarray(by_bus(distance_m[: len(vehicles), stops], distance_m[-1, stops])),
            seats=np.concatenate([seats * ~hub_first, *(seats * (trip < allowed) for trip in later_trips)]),
            range_m=by_bus(range_m, range_m),
            onboard=by_bus(onboard, 0),
            onboard_waited=by_bus(onboard_waited, 0),
            onboard_due=by_bus(onboard_due, NEVER),
            empty_cost=by_bus(onboard * straight_s + onboard_waited, 0),
        )

    def lone_costs(self) -> Ints:
        """Each party's travel time if it had the fleet to itself. There must be a vehicle, or no rider."""
        trips = self.trips
        pickup_s = _shortest(trips.reach_s.min(axis=0, initial=NEVER), trips.leg_s)
        return trips.waited + trips.party * (pickup_s + self._quickest_home_s)

    def lone_bound(self) -> int:
        """The weakest bound, which holds for any snapshot: nobody is ever delayed by anybody else."""
        return self._quickest_onboard_cost + int(self.lone_costs().sum())

    def column(self, bus: int, stops: tuple[int, ...]) -> RouteColumn:
        trips = self.trips
        if not stops:
            return RouteColumn(bus, stops, int(trips.empty_cost[bus]))
        arrival_s = trips.reach_s.item(bus, stops[0]) + trips.home_s.item(stops[-1])
        arrival_s += sum(trips.leg_s.item(leg) for leg in pairwise(stops))
        load = trips.onboard.item(bus) + sum(map(trips.party.item, stops))
        waited = trips.onboard_waited.item(bus) + sum(map(trips.waited.item, stops))
        return RouteColumn(bus, stops, load * arrival_s + waited)

    def columns(self, plan: Plan) -> list[RouteColumn]:
        number = {rider.id: k for k, rider in enumerate(self.snapshot.riders)}
        columns = []
        for first_bus, vehicle in enumerate(self.snapshot.vehicles):
            route = (HUB, *plan.routes.get(vehicle.id, ())[len(self._made[vehicle.id]) :], HUB)
            for trip, (start, end) in enumerate(pairwise(k for k, stop in enumerate(route) if stop == HUB)):
                stops = tuple(number[stop] for stop in route[start + 1 : end])
                columns.append(self.column(first_bus + trip * len(self.snapshot.vehicles), stops))
        return columns

    def plan(self, columns: Iterable[RouteColumn]) -> Plan:
        """The plan that drives these routes. Only the checker can say whether it is valid beyond the relaxation."""
        vehicles, riders = self.snapshot.vehicles, self.snapshot.riders
        routes: dict[str, Route] = {name: made for name, made in self._made.items() if made}
        for bus, stops, _ in sorted(column for column in columns if column.stops):
            vehicle = vehicles[bus % len(vehicles)]
            via_hub = bus >= len(vehicles) and (vehicle.id in routes or vehicle.onboard or vehicle.locked)
            routes[vehicle.id] = (*routes.get(vehicle.id, ()), *[HUB] * bool(via_hub), *(riders[k].id for k in stops))
        served = {stop for route in routes.values() for stop in route}
        return Plan(routes, tuple(rider.id for rider in riders if rider.id not in served))


def _column(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def _shortest(direct: Ints, legs: Ints) -> Ints:
    """Dijkstra on a full matrix: without the triangle inequality, the way through other stops may be the quicker."""
    best, settled = direct.copy(), np.zeros(len(direct), bool)
    for _ in range(len(direct)):
        nearest = np.where(settled, 2 * NEVER, best).argmin()
        settled[nearest] = True
        np.minimum(best, best[nearest] + legs[nearest], out=best)
    return best
