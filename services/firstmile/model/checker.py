"""The rules of a plan and its cost, in plain Python. It shares no code with the search, so it can judge it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby
from typing import NamedTuple

from firstmile.model.plan import Plan, Route, dropoff, is_pickup, pickup, ride_of
from firstmile.model.snapshot import RideEnd, Snapshot, SnapshotRide, SnapshotVehicle


class Rule(StrEnum):
    """Each value says how the rule was broken."""

    KNOWN_VEHICLE = "not a vehicle of the snapshot"
    KNOWN_STOP = "not a stop of the snapshot"
    LISTED = "neither on a route nor unserved"
    ONCE = "listed more than once"
    ORDER = "dropped off while not on board, or never dropped off"
    LOCKED = "does not begin with its locked stops"
    SEATS = "too few seats, by {}"
    WHEELCHAIRS = "too few wheelchair places, by {}"
    FEATURES = "the vehicle lacks {} of the features that it needs"
    PICKUP_WINDOW = "picked up too late, by {} s"
    DROPOFF_WINDOW = "dropped off too late, by {} s"
    SHIFT = "ends too late, by {} s"
    RANGE = "out of range, by {} m"
    VISITS = "{} more visits to a place than allowed"


@dataclass(frozen=True, slots=True)
class Violation:
    rule: Rule
    vehicle_id: str | None = None
    ride_id: str | None = None
    excess: int = 0  # over the limit, in its unit

    def __str__(self) -> str:
        who = " on ".join(name for name in (self.ride_id, self.vehicle_id) if name is not None)
        return f"{who}: {self.rule.format(self.excess)}"


@dataclass(frozen=True, slots=True)
class Score:
    violations: tuple[Violation, ...]
    dropped_promises: int  # people
    unserved_people: int
    total_travel_s: int  # summed over people: the paper's Eq. 3
    total_distance_m: int
    switches: int  # rides on another vehicle than in the present plan
    cost: int  # the last three, weighted

    @property
    def rank(self) -> tuple[int, int, int]:
        """Among plans without violations, the smaller is the better."""
        return self.dropped_promises, self.unserved_people, self.cost


class TimedStop(NamedTuple):
    stop: str
    ride: SnapshotRide
    end: RideEnd
    start_s: int
    seated: int  # on leaving
    wheelchairs: int


class TimedRoute(NamedTuple):
    vehicle: SnapshotVehicle
    stops: list[TimedStop]
    end_s: int
    metres: int


def check(snapshot: Snapshot, plan: Plan) -> Score:
    violations = list(_check_listing(snapshot, plan))
    before, weights = snapshot.present_vehicles(), snapshot.weights
    travel_s = metres = switches = 0
    for route in drive(snapshot, plan):
        violations += _check_route(route)
        metres += route.metres
        for stop, ride, _, start_s, _, _ in route.stops:
            if is_pickup(stop):
                switches += before.get(stop, route.vehicle.id) != route.vehicle.id
            else:
                travel_s += ride.party * (start_s - ride.since_s)
    unserved = set(plan.unserved)
    left = [ride for ride in snapshot.rides if ride.id in unserved]
    return Score(
        violations=tuple(violations),
        dropped_promises=sum(ride.party for ride in left if ride.accepted),
        unserved_people=sum(ride.party for ride in left),
        total_travel_s=travel_s,
        total_distance_m=metres,
        switches=switches,
        cost=weights.travel_s * travel_s + weights.distance_m * metres + weights.switch * switches,
    )


def drive(snapshot: Snapshot, plan: Plan) -> Iterator[TimedRoute]:
    """Each vehicle's route with its times and loads. Unknown stops are passed over."""
    stops = snapshot.stops()
    for vehicle in snapshot.vehicles:
        yield _drive(snapshot, vehicle, plan.routes.get(vehicle.id, ()), stops)


def _drive(
    snapshot: Snapshot, vehicle: SnapshotVehicle, route: Route, known: Mapping[str, tuple[SnapshotRide, RideEnd]]
) -> TimedRoute:
    onboard = [known[stop][0] for stop in vehicle.deliveries]
    people, wheelchairs = sum(ride.party for ride in onboard), sum(ride.wheelchairs for ride in onboard)
    here, clock, metres, dwell_s, stops = vehicle.place, vehicle.ready_s, 0, 0, []
    for stop in filter(known.__contains__, route):
        ride, end = known[stop]
        if end.place != here:
            clock += dwell_s + snapshot.time_s.item(here, end.place)
            metres += snapshot.distance_m.item(here, end.place)
        here, dwell_s, clock = end.place, snapshot.dwell_s, max(clock, end.earliest_s)
        sign = 1 if is_pickup(stop) else -1
        people, wheelchairs = people + sign * ride.party, wheelchairs + sign * ride.wheelchairs
        stops.append(TimedStop(stop, ride, end, clock, people - wheelchairs, wheelchairs))
        clock += end.service_s
    if vehicle.end_place not in (None, here):
        clock += dwell_s + snapshot.time_s.item(here, vehicle.end_place)
        metres += snapshot.distance_m.item(here, vehicle.end_place)
    return TimedRoute(vehicle, stops, clock, metres)


def _check_listing(snapshot: Snapshot, plan: Plan) -> Iterator[Violation]:
    vehicle_ids = {vehicle.id for vehicle in snapshot.vehicles}
    yield from (Violation(Rule.KNOWN_VEHICLE, name) for name in plan.routes if name not in vehicle_ids)
    listed = Counter(stop for route in plan.routes.values() for stop in route)
    listed.update(stop for name in plan.unserved for stop in (pickup(name), dropoff(name)))
    faults = [
        (Rule.ONCE if times else Rule.LISTED, ride_of(stop))
        for stop in snapshot.stops()
        if (times := listed.pop(stop, 0)) != 1
    ]
    faults += [(Rule.KNOWN_STOP, ride_of(stop)) for stop in listed]
    yield from (Violation(rule, ride_id=name) for rule, name in dict.fromkeys(faults))


def _check_route(route: TimedRoute) -> Iterator[Violation]:
    vehicle, stops = route.vehicle, tuple(timed.stop for timed in route.stops)
    if stops[: len(vehicle.locked)] != vehicle.locked:
        yield Violation(Rule.LOCKED, vehicle.id)
    if stops == vehicle.deliveries:
        return  # always allowed, or one late vehicle would leave no valid plan
    yield from (Violation(Rule.ORDER, vehicle.id, name) for name in _out_of_order(vehicle, stops))
    for rule, ride_id, amount, limit in _limits(route):
        if limit is not None and amount > limit:
            yield Violation(rule, vehicle.id, ride_id, amount - limit)


def _out_of_order(vehicle: SnapshotVehicle, stops: Route) -> list[str]:
    aboard, strays = set(vehicle.onboard), set()
    for stop in stops:
        if is_pickup(stop):
            aboard.add(ride_of(stop))
        elif ride_of(stop) in aboard:
            aboard.remove(ride_of(stop))
        else:
            strays.add(ride_of(stop))
    return sorted(aboard | strays)


def _limits(route: TimedRoute) -> Iterator[tuple[Rule, str | None, int, int | None]]:
    """Each rule, with the ride that it concerns, the amount, and the most that it allows."""
    vehicle, excused = route.vehicle, route.vehicle.excuse_onboard
    for stop, ride, end, start_s, seated, wheelchairs in route.stops:
        if is_pickup(stop):
            excused = False
            yield Rule.PICKUP_WINDOW, ride.id, start_s, end.latest_s
            yield Rule.FEATURES, ride.id, len(set(ride.needs).difference(vehicle.features)), 0
            yield Rule.SEATS, ride.id, seated, vehicle.seats
            yield Rule.WHEELCHAIRS, ride.id, wheelchairs, vehicle.wheelchair_places
        elif not excused:
            yield Rule.DROPOFF_WINDOW, ride.id, start_s, end.latest_s
    yield Rule.SHIFT, None, route.end_s, vehicle.end_by_s
    yield Rule.RANGE, None, route.metres, vehicle.range_m
    if limit := vehicle.visit_limit:
        visited = [place for place, _ in groupby(timed.end.place for timed in route.stops)]
        yield Rule.VISITS, None, visited.count(limit.place), limit.visits
