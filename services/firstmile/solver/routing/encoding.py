"""From a snapshot and its plans to the kernels' arrays, and back."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from firstmile.model.plan import Plan, Route, dropoff, is_pickup, pickup, ride_of
from firstmile.model.snapshot import Matrix, RideEnd, Snapshot, SnapshotVehicle, Weights
from firstmile.solver.jit import entry
from firstmile.solver.routing.arrays import (
    GENE,
    LEG,
    NEVER,
    NODE,
    NONE,
    RIDE,
    ROUTE,
    STATE,
    STOP,
    Fleet,
    Genes,
    Numbers,
    Records,
)

ROOM = 200_000  # stops that the rows of a large fleet hold together; one route may be many times the usual length


@dataclass(frozen=True, slots=True)
class Problem:
    """What no search changes. Threads share it."""

    legs: Records
    nodes: Records
    rides: Records
    vehicles: Records  # of ROUTE
    weights: Weights
    longest: int  # stops in a route
    width: int  # and in a row, which also holds the start, the end, and drop-offs that are bound to come back

    def new_fleet(self, seed: int = 0) -> Fleet:
        state = cast(Any, np.zeros(1, STATE))[0]
        state["per_second"], state["per_metre"] = self.weights.travel_s, self.weights.distance_m
        state["per_switch"], state["longest"], state["random"] = self.weights.switch, self.longest, seed % 2**64
        routes = np.empty(2 * len(self.vehicles), ROUTE)
        routes[: len(self.vehicles)] = self.vehicles
        stops = np.empty((len(routes), self.width), STOP)
        lists = np.empty((3, max(len(self.rides), len(self.vehicles))), np.int64)
        return Fleet(self.legs, self.nodes, self.rides.copy(), routes, stops, lists, state)

    def carriers(self, genes: Genes) -> NDArray[np.int32]:
        """A view of each ride's vehicle, or NONE. It goes by the drop-off, since a ride on board has no pickup."""
        return cast(NDArray[np.int32], genes["vehicle"][1 : 2 * len(self.rides) : 2])

    def remoteness(self, members: Numbers, ride: int) -> NDArray[np.int64]:
        """Roughly how many seconds each member lies from the ride, in its two places and in time.

        Members are numbered as rides, and after the rides as vehicles.
        """
        rides, places, usual = len(self.rides), self.nodes["place"], self.nodes["usual"]
        starts = np.where(members < rides, 2 * members, rides + members)
        apart = np.abs(usual[starts] - usual[2 * ride]) // 2
        apart += self.legs["seconds"][places[starts], places[2 * ride]]
        apart += self.legs["seconds"][places[starts + (members < rides)], places[2 * ride + 1]]
        return cast(NDArray[np.int64], apart)


class Encoding:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self._stops = [stop for ride in snapshot.rides for stop in (pickup(ride.id), dropoff(ride.id))]
        self._node_of = {stop: node for node, stop in enumerate(self._stops)}
        self.problem = _encode(snapshot)

    def nodes(self, route: Route) -> list[int]:
        """Without unknown stops."""
        return [self._node_of[stop] for stop in route if stop in self._node_of]

    def encode(self, plan: Plan | None) -> Genes:
        """A stale plan will do: locked stops come first, and whatever does not belong on a route is passed over."""
        following, owner = [NONE] * (len(self._stops) + len(self.snapshot.vehicles)), {}
        free = set(np.flatnonzero(self.problem.rides["bound"] == NONE).tolist())
        for number, vehicle in enumerate(self.snapshot.vehicles):
            node = len(self._stops) + number
            owner[node] = number
            for stop in self._well_formed(vehicle, plan.routes.get(vehicle.id, ()) if plan else (), free):
                following[node], owner[stop], node = stop, number, stop
        genes = np.full(len(following), NONE, GENE)
        genes["next"], genes["vehicle"][list(owner)] = following, list(owner.values())
        return genes

    def _well_formed(self, vehicle: SnapshotVehicle, wanted: Route, free: set[int]) -> list[int]:
        """Each pickup is followed by its drop-off, and takes its ride from those that are `free`."""
        nodes, due = self.nodes(vehicle.locked), dict.fromkeys(self.nodes(vehicle.deliveries))
        due |= dict.fromkeys(node + 1 for node in nodes if node % 2 == 0)
        for node in nodes:
            due.pop(node, None)
        for node in self.nodes(wanted):
            if node in due:
                del due[node]
                nodes.append(node)
            elif node % 2 == 0 and node // 2 in free and len(nodes) + len(due) + 2 <= self.problem.longest:
                free.remove(node // 2)
                due[node + 1] = None
                nodes.append(node)
        return [*nodes, *due]

    def decode(self, genes: Genes) -> Plan:
        following, routes = genes["next"].tolist(), {}
        for start, vehicle in enumerate(self.snapshot.vehicles, len(self._stops)):
            stops, node = [], following[start]
            while node != NONE:
                stops.append(self._stops[node])
                node = following[node]
            if stops:
                routes[vehicle.id] = tuple(stops)
        left_out = np.flatnonzero(self.problem.carriers(genes) == NONE).tolist()
        return Plan(routes, tuple(self.snapshot.rides[ride].id for ride in left_out))


def _encode(snapshot: Snapshot) -> Problem:
    rides, vehicles, size = snapshot.rides, snapshot.vehicles, len(snapshot.places)
    served = sorted({end.place for ride in rides for end in (ride.pickup, ride.dropoff) if end})
    ends = list(dict.fromkeys(_or(vehicle.end_place, NONE) for vehicle in vehicles))
    origins, targets = [*served, *(vehicle.place for vehicle in vehicles)], [*served, *ends]
    shapes = {snapshot.time_s.shape, snapshot.distance_m.shape}
    if shapes != {(size, size)} or not all(NONE <= place < size for place in (*origins, *ends)):
        raise ValueError(f"the matrices must be {size} by {size}, and hold every place")  # kernels check no bounds
    legs = np.empty((len(origins), len(targets)), LEG)
    time_s, metres = (np.require(each, np.int32, ("C", "A", "W")) for each in (snapshot.time_s, snapshot.distance_m))
    _fill_legs(
        legs, time_s, metres, np.array(origins, np.int64), np.array(targets, np.int64), len(served), snapshot.dwell_s
    )

    bits = {need: 1 << bit for bit, need in enumerate({need: None for ride in rides for need in ride.needs})}
    column = {place: number for number, place in enumerate(served)}
    nodes = _ride_nodes(snapshot, column, bits)
    nodes += [(len(served) + k, each.ready_s, NEVER, 0, 0, 0, 0, 0, 0, NONE, 0) for k, each in enumerate(vehicles)]
    for each in vehicles:
        end = len(served) + ends.index(_or(each.end_place, NONE))
        nodes.append((end, 0, _or(each.end_by_s, NEVER), 0, 0, 0, 0, 0, 0, NONE, 0))
    node_array = np.array(nodes, NODE)
    fixed = max((len(each.onboard) + 2 * len(each.locked) for each in vehicles), default=0)
    longest = min(2 * len(rides), fixed + max(64, (ROOM + 8 * len(rides)) // max(len(vehicles), 1)))
    ride_array = _rides(snapshot, legs, node_array)
    return Problem(
        legs, node_array, ride_array, _vehicles(snapshot, column, bits), snapshot.weights, longest, longest + fixed + 2
    )


@entry
def _fill_legs(
    legs: Records,
    time_s: Matrix,
    distance_m: Matrix,
    origins: NDArray[np.int64],
    targets: NDArray[np.int64],
    served: int,
    dwell_s: int,
) -> None:
    """The first `served` origins are places of stops, and the rest those of vehicles. A target of NONE is no place."""
    for row, origin in enumerate(origins):
        for column, target in enumerate(targets):
            leg, moves = legs[row, column], target != NONE and target != origin
            leg.seconds = (time_s[origin, target] + dwell_s * (row < served)) * moves
            leg.metres = distance_m[origin, target] * moves


def _ride_nodes(snapshot: Snapshot, column: dict[int, int], bits: dict[str, int]) -> list[tuple[int, ...]]:
    def window(end: RideEnd) -> tuple[int, ...]:
        return column[end.place], end.earliest_s, _or(end.latest_s, NEVER), end.service_s

    labels = {vehicle.id: number for number, vehicle in enumerate(snapshot.vehicles)}
    home = {ride_of(stop): labels.get(name, len(labels)) for stop, name in snapshot.present_vehicles().items()}
    nodes: list[tuple[int, ...]] = []
    for ride in snapshot.rides:
        seats, start = ride.party - ride.wheelchairs, ride.pickup or RideEnd(ride.dropoff.place)
        needs = _mask(bits, ride.needs)
        nodes.append((*window(start), seats, ride.wheelchairs, 0, 0, 0, home.get(ride.id, NONE), needs))
        nodes.append((*window(ride.dropoff), -seats, -ride.wheelchairs, ride.party, ride.since_s, 0, NONE, 0))
    return nodes


def _rides(snapshot: Snapshot, legs: Records, nodes: Records) -> Records:
    bound: dict[str, tuple[int, int]] = {}
    for number, vehicle in enumerate(snapshot.vehicles):
        bound |= {ride_of(stop): (number, NONE) for stop in vehicle.locked if is_pickup(stop)}
        bound |= {name: (number, turn) for turn, name in enumerate(vehicle.onboard)}
    fixed = {ride_of(stop) for vehicle in snapshot.vehicles for stop in vehicle.locked if not is_pickup(stop)}
    rows = [(each.party, each.accepted, *bound.get(each.id, (NONE, NONE)), each.id in fixed) for each in snapshot.rides]
    rides = np.zeros(len(rows), RIDE)
    for name, column in zip(("party", "accepted", "bound", "turn", "fixed"), zip(*rows, strict=True), strict=False):
        rides[name] = column

    count, onboard = 2 * len(rides), rides["turn"] != NONE
    soonest = min((vehicle.ready_s for vehicle in snapshot.vehicles), default=0)
    starts, dropoffs = nodes[np.where(onboard, count + rides["bound"], np.arange(0, count, 2))], nodes[1:count:2]
    direct = legs["seconds"][starts["place"], dropoffs["place"]]
    alight = np.maximum(np.maximum(starts["earliest"], soonest) + starts["service"] + direct, dropoffs["earliest"])
    rides["least"] = snapshot.weights.travel_s * rides["party"] * (alight - dropoffs["since"])
    nodes["usual"] = nodes["earliest"]
    nodes["usual"][:count:2], nodes["usual"][1:count:2] = alight - direct, alight
    return rides


def _vehicles(snapshot: Snapshot, column: dict[int, int], bits: dict[str, int]) -> Records:
    rows, kinds = [], dict[object, int]()
    for label, each in enumerate(snapshot.vehicles):
        limit = each.visit_limit
        visits = (column.get(limit.place, NONE), limit.visits) if limit else (NONE, NEVER)
        vehicle: tuple[int, ...] = (
            each.seats,
            each.wheelchair_places,
            _or(each.range_m, NEVER),
            *visits,
            each.excuse_onboard,
        )
        vehicle += (_mask(bits, each.features),)
        unique = each.onboard or each.locked or snapshot.weights.switch
        kind = label if unique else (*vehicle, each.place, each.ready_s, each.end_place, each.end_by_s)
        rows.append((0, label, kinds.setdefault(kind, label), *vehicle, len(each.locked), *[0] * 8))
    return np.array(rows, ROUTE)


def _mask(bits: dict[str, int], features: tuple[str, ...]) -> int:
    return sum(bits.get(feature, 0) for feature in set(features)) if features else 0


def _or(value: int | None, default: int) -> int:
    return default if value is None else value
