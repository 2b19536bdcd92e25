"""The paper's integer program, widened to any ride, on a plan's own arcs. It shares no code with the GA or the checker.

Each rule may be overstepped by an excess, which SCIP minimises: the plan is valid if none is needed, and otherwise
the excesses name the rules that it breaks. Only arcs of the plan get a variable. Numbers of equations are the paper's.
"""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

from pyscipopt import SCIP_PARAMSETTING, quicksum

from firstmile.model.plan import Plan, Route
from firstmile.model.snapshot import RideEnd, Snapshot, SnapshotRide, SnapshotVehicle
from firstmile.solver.exact.scip import new_model

KNOWN = "arcs join only known vehicles and stops"
ONCE = "each stop is served once, or its ride is listed as unserved"
ORDER = "a ride is dropped off by the vehicle that carries it, after its pickup"
LOCKED = "locked stops come first"
SEATS = "seats"
WHEELCHAIRS = "wheelchair places"
FEATURES = "a vehicle has the features that its rides need"
PICKUP_WINDOW = "the window of a pickup"
DROPOFF_WINDOW = "the window of a drop-off"
SHIFT = "the end of a shift"
RANGE = "range"
VISITS = "the number of visits to a place"


class _Arc(NamedTuple):
    """Into a stop."""

    stop: str
    ride: SnapshotRide
    end: RideEnd
    boards: bool
    used: Any  # the paper's x


def broken_rules(snapshot: Snapshot, plan: Plan) -> list[str]:
    """The rules that the plan breaks: none if it is valid."""
    program = _Program(snapshot)
    left_out = Counter(sign + name for name in plan.unserved for sign in "+-")
    named = {stop for route in plan.routes.values() for stop in route} | left_out.keys()
    if not program.stops.keys() >= named or not {each.id for each in snapshot.vehicles} >= plan.routes.keys():
        return [KNOWN]  # there is no arc to give SCIP
    for vehicle in snapshot.vehicles:
        program.add_route(vehicle, plan.routes.get(vehicle.id, ()))
    program.add_coverage(left_out)
    return program.solve()


class _Program:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.model = snapshot, new_model()
        self.stops = {"-" + ride.id: (ride, ride.dropoff, False) for ride in snapshot.rides}
        self.stops |= {"+" + ride.id: (ride, ride.pickup, True) for ride in snapshot.rides if ride.pickup}
        self.excess: dict[str, Any] = defaultdict(lambda: self.model.addVar(obj=1))
        self.entering: dict[str, list[Any]] = defaultdict(list)

    def require(self, rule: str, amount: Any, at_most: int | None) -> None:
        if at_most is not None:
            self.model.addCons(amount - self.excess[rule] <= at_most)

    def add_route(self, vehicle: SnapshotVehicle, route: Route) -> None:
        arcs = [_Arc(stop, *self.stops[stop], self.model.addVar(vtype="B")) for stop in route]
        flow = 1  # Eq. 8 to 13: the vehicle sets out, and leaves each stop that it enters
        for arc in arcs:
            self.model.addCons(arc.used == flow)
            self.entering[arc.stop].append(flow := arc.used)
        if vehicle.locked:
            kept = [arc.used for arc, stop in zip(arcs, vehicle.locked, strict=False) if arc.stop == stop]
            self.require(LOCKED, len(vehicle.locked) - quicksum(kept), 0)
        if list(route) != ["-" + name for name in vehicle.onboard]:  # which is always allowed
            self._add_order(vehicle, arcs)
            self._add_loads(vehicle, arcs)
            self._add_times(vehicle, arcs)
            self._add_places(vehicle, arcs)

    def _add_order(self, vehicle: SnapshotVehicle, arcs: list[_Arc]) -> None:
        aboard: dict[str, Any] = dict.fromkeys(vehicle.onboard, 1)
        for arc in arcs:
            if arc.boards:
                aboard[arc.ride.id] = arc.used
                if any(need not in vehicle.features for need in arc.ride.needs):
                    self.require(FEATURES, arc.used, 0)
            else:
                self.require(ORDER, arc.used - aboard.pop(arc.ride.id, 0), 0)
        self.require(ORDER, quicksum(aboard.values()), 0)

    def _add_loads(self, vehicle: SnapshotVehicle, arcs: list[_Arc]) -> None:
        """Eq. 17 and 18, where a run of pickups ends: the load is highest there."""
        onboard = [self.stops["-" + name][0] for name in vehicle.onboard]
        seated: list[Any] = [ride.party - ride.wheelchairs for ride in onboard]
        rolling: list[Any] = [ride.wheelchairs for ride in onboard]
        for following, arc in enumerate(arcs, 1):
            sign = 1 if arc.boards else -1
            seated.append(sign * (arc.ride.party - arc.ride.wheelchairs) * arc.used)
            if arc.ride.wheelchairs:
                rolling.append(sign * arc.ride.wheelchairs * arc.used)
            if arc.boards and not (following < len(arcs) and arcs[following].boards):
                seated = self._limit_load(SEATS, seated, vehicle.seats)
                rolling = self._limit_load(WHEELCHAIRS, rolling, vehicle.wheelchair_places)

    def _limit_load(self, rule: str, changes: list[Any], places: int) -> list[Any]:
        load = self.model.addVar(lb=None)
        self.model.addCons(quicksum(changes) == load)
        self.require(rule, load, places)
        return [load]

    def _add_times(self, vehicle: SnapshotVehicle, arcs: list[_Arc]) -> None:
        """Eq. 15, 16 and 20 to 22. They need no big M, since the flow must use every arc of a plan."""
        time_s, excused = self.snapshot.time_s, vehicle.excuse_onboard
        here, began, service_s, dwell_s = vehicle.place, vehicle.ready_s, 0, 0
        for arc in arcs:
            leg_s = service_s + (dwell_s + time_s.item(here, arc.end.place) if arc.end.place != here else 0)
            start = self.model.addVar(lb=arc.end.earliest_s)  # the paper's s
            self.model.addCons(began + leg_s * arc.used <= start)
            if not (excused := excused and not arc.boards):
                self.require(PICKUP_WINDOW if arc.boards else DROPOFF_WINDOW, start, arc.end.latest_s)
            here, began, service_s, dwell_s = arc.end.place, start, arc.end.service_s, self.snapshot.dwell_s
        if vehicle.end_place is not None and vehicle.end_place != here:
            service_s += dwell_s + time_s.item(here, vehicle.end_place)
        self.require(SHIFT, began + service_s, vehicle.end_by_s)

    def _add_places(self, vehicle: SnapshotVehicle, arcs: list[_Arc]) -> None:
        """Eq. 19, and the limit on visits."""
        places = [vehicle.place, *(arc.end.place for arc in arcs)]
        places.append(places[-1] if vehicle.end_place is None else vehicle.end_place)
        flows = [*(arc.used for arc in arcs), 1]
        legs = [(tail, head, used) for (tail, head), used in zip(pairwise(places), flows, strict=True)]
        metres = quicksum(self.snapshot.distance_m.item(tail, head) * used for tail, head, used in legs if tail != head)
        self.require(RANGE, metres, vehicle.range_m)
        if limit := vehicle.visit_limit:
            visits = [
                used
                for k, (tail, head, used) in enumerate(legs[:-1])
                if head == limit.place and (tail != head or not k)
            ]
            self.require(VISITS, quicksum(visits), limit.visits)

    def add_coverage(self, left_out: Counter[str]) -> None:
        """Eq. 14."""
        for stop in self.stops:
            listed = quicksum(self.entering[stop]) + left_out[stop]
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
