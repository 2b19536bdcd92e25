"""Version 1 of the snapshot file, which holds the paper's model."""

import json
from dataclasses import asdict
from itertools import pairwise
from typing import Any

from pydantic import StrictStr, field_validator

from firstmile.errors import InputError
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
    Trips,
    read_matrix,
    refuse_repeats,
    validate,
)
from firstmile.solver.paper.model import HUB, PaperSnapshot, PaperVehicle, Passenger, Rider

MAX_NODES = 10_000  # vehicles and riders


class _Named(JsonObject):
    id: Name

    @field_validator("id")
    @classmethod
    def _not_the_hub(cls, name: str) -> str:
        if name == HUB:
            raise ValueError(f"some text other than {HUB}")
        return name


class _Passenger(_Named):
    party: Party
    elapsed_s: Count
    max_travel_s: Count


class _Rider(_Passenger, PointJson):
    promised_pickup_s: Signed | None = None


class _Vehicle(_Named, PointJson):
    seats: Seats
    range_m: Count
    ready_s: Count
    onboard: Many[_Passenger]
    locked: Many[StrictStr] = ()
    max_trips: Trips | None = None

    def vehicle(self) -> PaperVehicle:
        onboard = tuple(Passenger(**dict(each)) for each in self.onboard)
        return PaperVehicle(
            self.id, self.point, self.seats, self.range_m, self.ready_s, onboard, self.locked, self.max_trips
        )


class _File(JsonObject):
    name: StrictStr = ""
    dwell_s: Count
    eta_flex_s: Count
    hub: PointJson
    vehicles: Many[_Vehicle]
    riders: Many[_Rider]
    time_s: list[Any]
    distance_m: list[Any]
    max_trips: Trips = 1
    present: PlanJson | None = None
    switch_penalty_s: Count = 0


def parse_version1(document: object) -> PaperSnapshot:
    file = validate(_File, document)
    if (nodes := len(file.vehicles) + len(file.riders)) > MAX_NODES:
        raise InputError(f"{nodes} vehicles and riders are more than the limit of {MAX_NODES}")
    refuse_repeats((vehicle.id for vehicle in file.vehicles), "the vehicle id {!r} is repeated")
    parties = [*(each for vehicle in file.vehicles for each in vehicle.onboard), *file.riders]
    refuse_repeats((party.id for party in parties), "the rider id {!r} is repeated")
    reason = f"{len(file.vehicles)} vehicles, {len(file.riders)} riders and the hub"
    snapshot = PaperSnapshot(
        hub=file.hub.point,
        vehicles=tuple(vehicle.vehicle() for vehicle in file.vehicles),
        riders=tuple(
            Rider(r.id, r.party, r.elapsed_s, r.max_travel_s, r.point, r.promised_pickup_s) for r in file.riders
        ),
        time_s=read_matrix("time_s", file.time_s, nodes + 1, reason),
        distance_m=read_matrix("distance_m", file.distance_m, nodes + 1, reason),
        name=file.name,
        dwell_s=file.dwell_s,
        eta_flex_s=file.eta_flex_s,
        max_trips=file.max_trips,
        present=file.present.plan() if file.present else None,
        switch_penalty_s=file.switch_penalty_s,
    )
    _check_locks(snapshot)
    return snapshot


def _check_locks(snapshot: PaperSnapshot) -> None:
    stops = {HUB, *(rider.id for rider in snapshot.riders)}
    for index, vehicle in enumerate(snapshot.vehicles):
        if unknown := [stop for stop in vehicle.locked if stop not in stops]:
            raise InputError(f"vehicles[{index}].locked names {unknown[0]!r}, which is neither a rider nor {HUB}")
        if (HUB, HUB) in pairwise(vehicle.locked):
            raise InputError(f"vehicles[{index}].locked holds a trip that picks up nobody")
        if vehicle.locked[:-1].count(HUB) >= (trips := snapshot.trips_of(vehicle)):
            raise InputError(f"vehicles[{index}].locked needs more trips than max_trips, which is {trips}")
    locked = (stop for vehicle in snapshot.vehicles for stop in vehicle.locked if stop != HUB)
    refuse_repeats(locked, "the rider {!r} is locked more than once")


def version1_json(snapshot: PaperSnapshot) -> str:
    document = {
        "version": 1,
        "name": snapshot.name,
        "dwell_s": snapshot.dwell_s,
        "eta_flex_s": snapshot.eta_flex_s,
        "max_trips": snapshot.max_trips,
        "switch_penalty_s": snapshot.switch_penalty_s,
        "hub": snapshot.hub._asdict(),
        "vehicles": [_flatten(vehicle) for vehicle in snapshot.vehicles],
        "riders": [_flatten(rider) for rider in snapshot.riders],
        "time_s": snapshot.time_s.tolist(),
        "distance_m": snapshot.distance_m.tolist(),
    }
    if snapshot.present is not None:
        document["present"] = {"routes": dict(snapshot.present.routes), "unserved": snapshot.present.unserved}
    return json.dumps(document, separators=(",", ":"))


def _flatten(item: PaperVehicle | Rider) -> dict[str, Any]:
    fields = {name: value for name, value in asdict(item).items() if name != "point" and value is not None}
    return fields | item.point._asdict()
