"""Version 2 of the snapshot file, which holds any ride."""

import json
from dataclasses import asdict, replace
from typing import Any

from pydantic import Field, StrictBool, StrictStr

from firstmile.errors import InputError
from firstmile.model.plan import is_pickup, pickup, ride_of
from firstmile.model.snapshot import MOST_NEEDS, RideEnd, Snapshot, SnapshotRide, SnapshotVehicle, VisitLimit, Weights
from firstmile.solver.formats.fields import (
    Count,
    JsonObject,
    Many,
    Name,
    Party,
    PlanJson,
    PointJson,
    Seats,
    Signed,
    read_matrix,
    refuse_repeats,
    validate,
)

MOST = {"places": 10_000, "vehicles": 5_000, "rides": 20_000}
MAX_COST = 2**61  # so that a few can be added in 64 bits


class _End(JsonObject):
    place: Count
    earliest_s: Signed | None = None
    latest_s: Signed | None = None
    service_s: Count = 0

    def end(self, where: str) -> RideEnd:
        if self.earliest_s is not None and self.latest_s is not None and self.earliest_s > self.latest_s:
            raise InputError(f"{where}.earliest_s is {self.earliest_s}, after its latest_s of {self.latest_s}")
        return RideEnd(self.place, max(self.earliest_s or 0, 0), self.latest_s, self.service_s)


class _Ride(JsonObject):
    id: Name
    party: Party
    wheelchairs: Seats = 0
    accepted: StrictBool = False
    since_s: Signed = 0
    needs: Many[StrictStr] = ()
    pickup: _End | None = None
    dropoff: _End

    def ride(self, where: str) -> SnapshotRide:
        if self.wheelchairs > self.party:
            raise InputError(f"{where}.wheelchairs is {self.wheelchairs}, more than its party of {self.party}")
        start = self.pickup.end(f"{where}.pickup") if self.pickup else None
        end = self.dropoff.end(f"{where}.dropoff")
        return SnapshotRide(self.id, self.party, start, end, self.wheelchairs, self.accepted, self.since_s, self.needs)


class _VisitLimit(JsonObject):
    place: Count
    visits: Count


class _Vehicle(JsonObject):
    id: Name
    place: Count
    seats: Seats
    wheelchair_places: Seats = 0
    ready_s: Count = 0
    range_m: Signed | None = None
    end_place: Count | None = None
    end_by_s: Signed | None = None
    onboard: Many[StrictStr] = ()
    locked: Many[StrictStr] = ()
    visit_limit: _VisitLimit | None = None
    excuse_onboard: StrictBool = False
    features: Many[StrictStr] = ()

    def vehicle(self) -> SnapshotVehicle:
        limit = VisitLimit(**dict(self.visit_limit)) if self.visit_limit else None
        return replace(SnapshotVehicle(**dict(self)), visit_limit=limit)


class _Weights(JsonObject):
    travel_s: Count = 1
    distance_m: Count = 0
    switch: Count = 0


class _File(JsonObject):
    name: StrictStr = ""
    places: Many[PointJson]
    time_s: list[Any]
    distance_m: list[Any]
    dwell_s: Count = 0
    weights: _Weights = Field(default_factory=_Weights)
    vehicles: Many[_Vehicle] = ()
    rides: Many[_Ride] = ()
    present: PlanJson | None = None


def parse_version2(document: object) -> Snapshot:
    file = validate(_File, document)
    for name, most in MOST.items():
        if len(getattr(file, name)) > most:
            raise InputError(f"{name} has {len(getattr(file, name))} entries, more than the limit of {most}")
    refuse_repeats((vehicle.id for vehicle in file.vehicles), "the vehicle id {!r} is repeated")
    refuse_repeats((ride.id for ride in file.rides), "the ride id {!r} is repeated")
    if (needs := len({need for ride in file.rides for need in ride.needs})) > MOST_NEEDS:
        raise InputError(f"rides[].needs names {needs} different features, more than the limit of {MOST_NEEDS}")
    size = len(file.places)
    snapshot = Snapshot(
        places=tuple(place.point for place in file.places),
        vehicles=tuple(vehicle.vehicle() for vehicle in file.vehicles),
        rides=tuple(ride.ride(f"rides[{index}]") for index, ride in enumerate(file.rides)),
        time_s=read_matrix("time_s", file.time_s, size, f"{size} places"),
        distance_m=read_matrix("distance_m", file.distance_m, size, f"{size} places"),
        name=file.name,
        dwell_s=file.dwell_s,
        weights=Weights(**dict(file.weights)),
        present=file.present.plan() if file.present else None,
    )
    for check in (_check_places, _check_onboard, _check_locks, _check_cost):
        check(snapshot)
    return snapshot


def _check_places(snapshot: Snapshot) -> None:
    named: dict[str, int | None] = {}
    for index, vehicle in enumerate(snapshot.vehicles):
        named[f"vehicles[{index}].place"] = vehicle.place
        named[f"vehicles[{index}].end_place"] = vehicle.end_place
        named[f"vehicles[{index}].visit_limit.place"] = vehicle.visit_limit.place if vehicle.visit_limit else None
    for index, ride in enumerate(snapshot.rides):
        named[f"rides[{index}].pickup.place"] = ride.pickup.place if ride.pickup else None
        named[f"rides[{index}].dropoff.place"] = ride.dropoff.place
    for where, place in named.items():
        if place is not None and place >= len(snapshot.places):
            raise InputError(f"{where} is {place}, but there are only {len(snapshot.places)} places, counted from 0")


def _check_onboard(snapshot: Snapshot) -> None:
    rides, carrier = {ride.id: ride for ride in snapshot.rides}, dict[str, str]()
    for index, vehicle in enumerate(snapshot.vehicles):
        for name in vehicle.onboard:
            where = f"vehicles[{index}].onboard names {name!r}"
            if name not in rides:
                raise InputError(f"{where}, which is not among the rides")
            if rides[name].pickup is not None:
                raise InputError(f"{where}, which still has a pickup")
            if name in carrier:
                raise InputError(f"{where}, which is on board of {carrier[name]!r} already")
            carrier[name] = vehicle.id
    for index, ride in enumerate(snapshot.rides):
        if ride.pickup is None and ride.id not in carrier:
            raise InputError(f"rides[{index}].pickup is missing, but no vehicle has {ride.id!r} in its onboard")


def _check_locks(snapshot: Snapshot) -> None:
    stops = snapshot.stops()
    for index, vehicle in enumerate(snapshot.vehicles):
        boarded = set(map(pickup, vehicle.onboard))
        for stop in vehicle.locked:
            if stop not in stops:
                raise InputError(f"vehicles[{index}].locked names {stop!r}, which is not a stop of any ride")
            if not is_pickup(stop) and pickup(ride_of(stop)) not in boarded:
                raise InputError(f"vehicles[{index}].locked has {stop!r} while that ride is not on board")
            boarded.add(stop)
    locked = (stop for vehicle in snapshot.vehicles for stop in vehicle.locked)
    refuse_repeats(locked, "the stop {!r} is locked more than once")


def _check_cost(snapshot: Snapshot) -> None:
    """By a bound on any route that a search could try, however bad."""
    ends, weights = [end for _, end in snapshot.stops().values()], snapshot.weights
    legs = len(ends) + len(snapshot.vehicles)
    longest_s = max([0, *(end.earliest_s for end in ends), *(vehicle.ready_s for vehicle in snapshot.vehicles)])
    longest_s += legs * (int(snapshot.time_s.max(initial=0)) + snapshot.dwell_s) + sum(end.service_s for end in ends)
    costs = {
        "travel_s": weights.travel_s * sum(ride.party * (longest_s + abs(ride.since_s)) for ride in snapshot.rides),
        "distance_m": weights.distance_m * legs * int(snapshot.distance_m.max(initial=0)),
        "switch": weights.switch * len(snapshot.rides),
    }
    if sum(costs.values()) > MAX_COST:
        name = max(costs, key=costs.__getitem__)
        raise InputError(
            f"weights.{name} is {getattr(weights, name)}: with these rides and matrices, a plan's cost could overflow"
        )


def version2_json(snapshot: Snapshot) -> str:
    def plain(item: Any) -> dict[str, Any]:
        return asdict(item, dict_factory=lambda pairs: {name: value for name, value in pairs if value is not None})

    document = {
        "version": 2,
        "name": snapshot.name,
        "dwell_s": snapshot.dwell_s,
        "weights": plain(snapshot.weights),
        "places": [place._asdict() for place in snapshot.places],
        "vehicles": list(map(plain, snapshot.vehicles)),
        "rides": list(map(plain, snapshot.rides)),
        "time_s": snapshot.time_s.tolist(),
        "distance_m": snapshot.distance_m.tolist(),
    }
    if snapshot.present is not None:
        document["present"] = {"routes": dict(snapshot.present.routes), "unserved": snapshot.present.unserved}
    return json.dumps(document, separators=(",", ":"))
