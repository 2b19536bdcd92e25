"""From a snapshot and its plans to the kernels' arrays, and back."""

import numpy as np

from firstmile.solver.genetic.model import NEVER, NODE, NONE, Genes, Problem, Records
from firstmile.solver.plan import HUB, Plan, Route
from firstmile.solver.snapshot import Snapshot
from firstmile.solver.tuning import Tuning


class Encoding:
    def __init__(self, snapshot: Snapshot, tuning: Tuning = Tuning()) -> None:  # noqa: B008
        self.snapshot = snapshot
        self._names = [*(each.id for each in snapshot.vehicles), *(each.id for each in snapshot.riders), HUB]
        vehicles, size = len(snapshot.vehicles), len(self._names)
        self._node_of = dict(zip(self._names[vehicles:], range(vehicles, size), strict=True))
        if not snapshot.time_s.shape == snapshot.distance_m.shape == (size, size):  # kernels do not check bounds
            raise ValueError(f"the matrices must be {size} by {size}")
        nodes = np.array(_nodes(snapshot), NODE)
        unit = _unit(snapshot, nodes)
        self.problem = Problem(
            time=np.require(snapshot.time_s, np.int32, ("C", "A", "W")),
            distance=np.require(snapshot.distance_m, np.int32, ("C", "A", "W")),
            nodes=nodes,
            vehicles=vehicles,
            hub=size - 1,
            dwell=int(snapshot.dwell_s),
            switch_penalty=int(snapshot.switch_penalty_s),
            unit=unit,
            dearest=max(60 * unit, _longest_limit(nodes) * int((nodes["seats"] * nodes["trips"]).max())),
            tuning=tuning,
        )

    def encode(self, plan: Plan | None) -> Genes:
        """A stale plan will do: locked stops come first, and unknown or repeated riders are passed over."""
        snapshot, hub = self.snapshot, self.problem.hub
        free = dict(self._node_of)
        routes = [[hub if stop == HUB else free.pop(stop) for stop in each.locked] for each in snapshot.vehicles]
        for vehicle, route in zip(snapshot.vehicles, routes, strict=True) if plan else ():
            stops = plan.routes.get(vehicle.id, ()) if plan else ()
            if tuple(stops[: len(route)]) == tuple(vehicle.locked):
                stops = stops[len(route) :]
            route += [hub if stop == HUB else free.pop(stop) for stop in stops if stop in free]
        seats = max((vehicle.seats for vehicle in snapshot.vehicles), default=0)
        pickups = min(len(snapshot.riders), seats * snapshot.max_trips)
        width = max([pickups + snapshot.max_trips, *map(len, routes)]) + 1
        genes = np.full((len(routes), width), NONE, np.int32)
        for row, route in zip(genes, routes, strict=True):
            row[: len(route)] = route
        return genes

    def other_routes(self, plans: list[Genes]) -> tuple[tuple[str, Route], ...]:
        """Those that are not in the first plan, each with its vehicle's id."""
        routes = (
            (self._names[vehicle], tuple(self._names[node] for node in genes[vehicle].tolist() if node != NONE))
            for genes in plans[1:]
            for vehicle in np.flatnonzero((genes != plans[0]).any(axis=1)).tolist()
        )
        return tuple(dict.fromkeys(routes))

    def decode(self, genes: Genes) -> Plan:
        names, lengths = self._names, (genes != NONE).sum(axis=1).tolist()
        routes = {
            names[vehicle]: tuple([names[node] for node in row[:length]])
            for vehicle, (row, length) in enumerate(zip(genes.tolist(), lengths, strict=True))
            if length
        }
        served = np.zeros(len(names), bool)
        served[genes] = served[: self.problem.vehicles] = served[-1] = True
        return Plan(routes, tuple(names[node] for node in np.flatnonzero(~served).tolist()))


def _longest_limit(nodes: Records) -> float:
    return float(nodes["latest_hub"].max(initial=0, where=nodes["latest_hub"] != NEVER))


def _unit(snapshot: Snapshot, nodes: Records) -> float:
    """A detour of a tenth of the usual drive to the hub, for the usual load and two more."""
    drives = np.sort(snapshot.time_s[:, -1])
    people = min(nodes["party"].sum(), nodes["seats"] @ nodes["trips"])
    load = people / max(len(snapshot.vehicles), 1)
    return float(max(int(drives[len(drives) // 2]) + snapshot.dwell_s, 10) / 10 * (load + 2))


def _nodes(snapshot: Snapshot) -> list[tuple[int, ...]]:
    routes = snapshot.present.routes if snapshot.present else {}
    numbers = {vehicle.id: number for number, vehicle in enumerate(snapshot.vehicles)}
    home = {stop: numbers.get(name, len(numbers)) for name, route in routes.items() for stop in route}
    nodes: list[tuple[int, ...]] = []
    for number, bus in enumerate(snapshot.vehicles):
        party = sum(each.party for each in bus.onboard)
        limit = min((each.max_travel_s - each.elapsed_s for each in bus.onboard), default=NEVER)
        trips = snapshot.trips_of(bus)
        nodes.append((party, limit, NEVER, number, 0, bus.seats, bus.range_m, bus.ready_s, trips, len(bus.locked)))
    for rider in snapshot.riders:
        pickup = NEVER if rider.promised_pickup_s is None else rider.promised_pickup_s + snapshot.eta_flex_s
        limit = rider.max_travel_s - rider.elapsed_s
        nodes.append((rider.party, limit, pickup, home.get(rider.id, NONE), rider.elapsed_s, 0, 0, 0, 0, 0))
    return [*nodes, (0, NEVER, NEVER, NONE, 0, 0, 0, 0, 0, 0)]
