"""The paper's integer program (Eq. 4 to 22) on a plan's own arcs. It shares no code with the GA or the checker.

Each rule may be overstepped by an excess, which SCIP minimises: the plan is valid if none is needed, and otherwise
the excesses name the rules that it breaks. Only arcs of the plan get a variable, which is all that Eq. 4 to 7 and 9
ask. A vehicle has its own copy of the hub for each trip, so the rules on seats and arrival hold trip by trip.
"""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

from pyscipopt import SCIP_PARAMSETTING, quicksum

from firstmile.solver.exact.scip import new_model
from firstmile.solver.plan import HUB, Plan, Route
from firstmile.solver.snapshot import Snapshot, SnapshotVehicle

KNOWN = "Eq. 4-7: arcs join only known vehicles, riders and the hub"
ONCE = "Eq. 14: each rider is picked up once, or listed as unserved"
SEATS = "Eq. 18: seats"
RANGE = "Eq. 19: range"
ONBOARD_LIMIT = "Eq. 20: the travel limit of people on board"
RIDER_LIMIT = "Eq. 21: a rider's travel limit"
PROMISE = "Eq. 22: a promised pickup"
TRIPS = "the number of trips"
EMPTY_TRIP = "a trip carries somebody"
LOCKED = "locked stops come first"


class _Node(NamedTuple):
    place: int  # in the matrices
    time: Any  # the paper's s: when the vehicle gets there


class _Arc(NamedTuple):
    tail: int
    head: int
    used: Any  # the paper's x


def broken_rules(snapshot: Snapshot, plan: Plan) -> list[str]:
    """The rules that the plan breaks: none if it is valid."""
    riders = {rider.id for rider in snapshot.riders}
    stops = {stop for route in plan.routes.values() for stop in route} - {HUB}
    if not riders >= stops | set(plan.unserved) or not {v.id for v in snapshot.vehicles} >= set(plan.routes):
        return [KNOWN]  # there is no arc to give SCIP
    program = _Program(snapshot)
    for index, vehicle in enumerate(snapshot.vehicles):
        program.add_route(index, vehicle, plan.routes.get(vehicle.id, ()))
    program.add_coverage(Counter(plan.unserved))
    return program.solve()


class _Program:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.model = snapshot, new_model()
        self.first_rider = len(snapshot.vehicles)
        self.hub = self.first_rider + len(snapshot.riders)
        self.index = {rider.id: self.first_rider + k for k, rider in enumerate(snapshot.riders)} | {HUB: self.hub}
        self.excess: dict[str, Any] = defaultdict(lambda: self.model.addVar(obj=1))
        self.entering: dict[int, list[Any]] = defaultdict(list)

    def require(self, rule: str, amount: Any, at_most: Any) -> None:
        self.model.addCons(amount - self.excess[rule] <= at_most)

    def add_route(self, index: int, vehicle: SnapshotVehicle, route: Route) -> None:
        start = _Node(index, self.model.addVar(lb=vehicle.ready_s, ub=vehicle.ready_s))  # Eq. 15
        nodes = [start, *(_Node(self.index[stop], self.model.addVar(lb=None)) for stop in (*route, HUB))]
        arcs = [self._add_arc(tail, head) for tail, head in pairwise(nodes)]
        self.model.addCons(arcs[0].used == 1)  # Eq. 8 and 10: the vehicle sets out,
        for arriving, leaving in pairwise(arcs):
            self.model.addCons(arriving.used == leaving.used)  # Eq. 11 to 13: and leaves each stop that it enters
        self._add_locks(index, vehicle, arcs)
        if not route:
            return  # a vehicle may always go straight to the hub
        metres = quicksum(int(self.snapshot.distance_m[arc.tail, arc.head]) * arc.used for arc in arcs)
        self.require(RANGE, metres, vehicle.range_m)
        self.require(TRIPS, quicksum(arc.used for arc in arcs if arc.head == self.hub), self.snapshot.trips_of(vehicle))
        ends = [k for k, node in enumerate(nodes) if node.place == self.hub]
        for begin, end in pairwise([0, *ends]):
            self._add_trip(vehicle, begin == 0, nodes[begin + 1 : end], arcs[begin : end - 1], nodes[end])

    def _add_arc(self, tail: _Node, head: _Node) -> _Arc:
        """An arc with its Eq. 16, which needs no big M since the flow must use every arc of a plan."""
        used = self.model.addVar(vtype="B")
        dwell_s = self.snapshot.dwell_s if tail.place >= self.first_rider else 0
        drive_s = int(self.snapshot.time_s[tail.place, head.place])
        self.model.addCons(tail.time + (dwell_s + drive_s) * used <= head.time)
        self.entering[head.place].append(used)
        return _Arc(tail.place, head.place, used)

    def _add_locks(self, index: int, vehicle: SnapshotVehicle, arcs: list[_Arc]) -> None:
        if vehicle.locked:
            wanted = pairwise([index, *(self.index.get(stop) for stop in vehicle.locked)])
            kept = [arc.used for arc, pair in zip(arcs, wanted, strict=False) if (arc.tail, arc.head) == pair]
            self.require(LOCKED, len(vehicle.locked) - quicksum(kept), 0)

    def _add_trip(
        self, vehicle: SnapshotVehicle, first: bool, pickups: list[_Node], arcs: list[_Arc], hub: _Node
    ) -> None:
        onboard = vehicle.onboard if first else ()
        if not (onboard or (first and vehicle.locked[:1] == (HUB,))):
            self.require(EMPTY_TRIP, 1 - quicksum(arc.used for arc in arcs), 0)
        if not pickups:
            return
        riders = [self.snapshot.riders[node.place - self.first_rider] for node in pickups]
        boarding = quicksum(rider.party * arc.used for rider, arc in zip(riders, arcs, strict=True))
        self.require(SEATS, boarding, vehicle.seats - sum(passenger.party for passenger in onboard))
        for passenger in onboard:
            self.require(ONBOARD_LIMIT, hub.time, passenger.max_travel_s - passenger.elapsed_s)
        for rider, node in zip(riders, pickups, strict=True):
            self.require(RIDER_LIMIT, hub.time, rider.max_travel_s - rider.elapsed_s)
            if rider.promised_pickup_s is not None:
                self.require(PROMISE, node.time, rider.promised_pickup_s + self.snapshot.eta_flex_s)

    def add_coverage(self, unserved: Counter[str]) -> None:
        for rider in self.snapshot.riders:
            listed = quicksum(self.entering[self.index[rider.id]]) + unserved[rider.id]
            self.require(ONCE, listed, 1)
            self.require(ONCE, -listed, -1)

    def solve(self) -> list[str]:
        self.model.setHeuristics(SCIP_PARAMSETTING.OFF)
        self.model.setPresolve(SCIP_PARAMSETTING.FAST)
        self.model.setParam("numerics/feastol", 1e-9)  # it is relative, and one metre in 1,000 km must count
        self.model.optimizeNogil()
        if self.model.getStatus() != "optimal":
            raise RuntimeError(f"SCIP ended as {self.model.getStatus()} on a program that always has a solution")
        return sorted(rule for rule, excess in self.excess.items() if self.model.getVal(excess) > 0.5)
