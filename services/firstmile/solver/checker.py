"""The rules of a plan and its cost, in plain Python. It shares no code with the search, so it can judge it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

from firstmile.solver.plan import HUB, Plan, Route
from firstmile.solver.snapshot import Passenger, Rider, Snapshot


class Kind(StrEnum):
    UNKNOWN_VEHICLE = "unknown_vehicle"
    UNKNOWN_RIDER = "unknown_rider"
    MISSING_RIDER = "missing_rider"
    REPEATED_RIDER = "repeated_rider"
    LOCKED = "locked"
    EMPTY_TRIP = "empty_trip"
    TRIPS = "trips"
    SEATS = "seats"
    RANGE = "range"
    PROMISE = "promise"
    TRAVEL = "travel"


_WORDS = {
    Kind.UNKNOWN_VEHICLE: "not a vehicle of the snapshot",
    Kind.UNKNOWN_RIDER: "not a rider of the snapshot",
    Kind.MISSING_RIDER: "neither on a route nor unserved",
    Kind.REPEATED_RIDER: "listed more than once",
    Kind.LOCKED: "does not begin with its locked stops",
    Kind.EMPTY_TRIP: "a trip picks up nobody",
    Kind.TRIPS: "{} more trips than allowed",
    Kind.SEATS: "too few seats, by {}",
    Kind.RANGE: "out of range, by {} m",
    Kind.PROMISE: "picked up after the promise, by {} s",
    Kind.TRAVEL: "travels too long, by {} s",
}


@dataclass(frozen=True, slots=True)
class Violation:
    kind: Kind
    vehicle_id: str | None = None
    rider_id: str | None = None
    excess: int = 0  # over the limit, in its unit

    def __str__(self) -> str:
        who = " on ".join(name for name in (self.rider_id, self.vehicle_id) if name is not None)
        return f"{who}: {_WORDS[self.kind].format(self.excess)}"


@dataclass(frozen=True, slots=True)
class Score:
    violations: tuple[Violation, ...]
    dropped_promises: int  # people
    unserved_people: int
    total_travel_s: int  # the paper's Eq. 3
    switches: int  # riders on another vehicle than in the present plan
    cost_s: int  # total travel time, plus the penalty for the switches

    @property
    def rank(self) -> tuple[int, int, int]:
        """Among plans without violations, the smaller is the better."""
        return self.dropped_promises, self.unserved_people, self.cost_s


class Visit(NamedTuple):
    stop: str  # a rider's id, or HUB
    arrival_s: int
    metres: int  # driven so far


def check(snapshot: Snapshot, plan: Plan) -> Score:
    riders = {rider.id: rider for rider in snapshot.riders}
    violations = list(_check_listing(snapshot, plan))
    total_travel_s = 0
    for index, visits in enumerate(timetables(snapshot, plan)):
        total_travel_s += _check_trips(snapshot, index, visits, riders, violations)
        violations += _check_route(snapshot, index, visits)
    left = [riders[name] for name in plan.unserved if name in riders]
    switches = _count_switches(snapshot.present, plan) if snapshot.present else 0
    return Score(
        violations=tuple(violations),
        dropped_promises=sum(rider.party for rider in left if rider.promised_pickup_s is not None),
        unserved_people=sum(rider.party for rider in left),
        total_travel_s=total_travel_s,
        switches=switches,
        cost_s=total_travel_s + snapshot.switch_penalty_s * switches,
    )


def timetables(snapshot: Snapshot, plan: Plan) -> Iterator[list[Visit]]:
    """For each vehicle in turn, its stops up to the last arrival at the hub. Unknown riders are passed over."""
    node_of = {rider.id: node for node, rider in enumerate(snapshot.riders, len(snapshot.vehicles))}
    node_of[HUB] = len(snapshot.vehicles) + len(snapshot.riders)
    for start, vehicle in enumerate(snapshot.vehicles):
        here, clock, metres, visits = start, vehicle.ready_s, 0, []
        for stop in (*plan.routes.get(vehicle.id, ()), HUB):
            if (node := node_of.get(stop)) is not None:
                clock += snapshot.time_s.item(here, node)
                metres += snapshot.distance_m.item(here, node)
                visits.append(Visit(stop, clock, metres))
                here, clock = node, clock + snapshot.dwell_s
        yield visits


def _check_listing(snapshot: Snapshot, plan: Plan) -> Iterator[Violation]:
    vehicle_ids = {vehicle.id for vehicle in snapshot.vehicles}
    yield from (Violation(Kind.UNKNOWN_VEHICLE, name) for name in plan.routes if name not in vehicle_ids)
    listed = Counter(stop for route in plan.routes.values() for stop in route if stop != HUB)
    listed.update(plan.unserved)
    for rider in snapshot.riders:
        if (times := listed.pop(rider.id, 0)) != 1:
            yield Violation(Kind.REPEATED_RIDER if times else Kind.MISSING_RIDER, rider_id=rider.id)
    yield from (Violation(Kind.UNKNOWN_RIDER, rider_id=name) for name in listed)


def _check_route(snapshot: Snapshot, index: int, visits: list[Visit]) -> Iterator[Violation]:
    vehicle = snapshot.vehicles[index]
    stops: Route = tuple(visit.stop for visit in visits)
    if stops[: len(vehicle.locked)] != tuple(vehicle.locked):
        yield Violation(Kind.LOCKED, vehicle.id)
    if len(stops) == 1:
        return  # going straight to the hub is always allowed
    if (excess := stops.count(HUB) - snapshot.trips_of(vehicle)) > 0:
        yield Violation(Kind.TRIPS, vehicle.id, excess=excess)
    if (excess := visits[-1].metres - vehicle.range_m) > 0:
        yield Violation(Kind.RANGE, vehicle.id, excess=excess)
    bound_for_hub = bool(vehicle.onboard) or HUB in vehicle.locked[:1]
    if (stops[0] == HUB and not bound_for_hub) or any(a == b == HUB for a, b in pairwise(stops)):
        yield Violation(Kind.EMPTY_TRIP, vehicle.id)


def _check_trips(
    snapshot: Snapshot, index: int, visits: list[Visit], riders: dict[str, Rider], violations: list[Violation]
) -> int:
    """Add what the vehicle's trips break to `violations`, and return the travel time of all whom it carries."""
    vehicle = snapshot.vehicles[index]
    aboard: list[Passenger | Rider] = list(vehicle.onboard)
    travel_s = 0
    for position, (stop, clock, _) in enumerate(visits):
        if stop != HUB:
            rider = riders[stop]
            aboard.append(rider)
            promise = rider.promised_pickup_s
            if promise is not None and (excess := clock - promise - snapshot.eta_flex_s) > 0:
                violations.append(Violation(Kind.PROMISE, vehicle.id, rider.id, excess))
            continue
        travel_s += sum(person.party * (person.elapsed_s + clock) for person in aboard)
        if position > 0:  # nothing could be better for those on board than a drive straight to the hub
            if (excess := sum(person.party for person in aboard) - vehicle.seats) > 0:
                violations.append(Violation(Kind.SEATS, vehicle.id, excess=excess))
            for person in aboard:
                if (excess := person.elapsed_s + clock - person.max_travel_s) > 0:
                    violations.append(Violation(Kind.TRAVEL, vehicle.id, person.id, excess))
        aboard = []
    return travel_s


def _count_switches(present: Plan, plan: Plan) -> int:
    before = {stop: name for name, route in present.routes.items() for stop in route if stop != HUB}
    return sum(before.get(stop, name) != name for name, route in plan.routes.items() for stop in route)
