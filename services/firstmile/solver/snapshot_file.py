"""A snapshot as JSON, in the format of docs/snapshots.md."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firstmile.errors import InputError
from firstmile.files.text import read_json
from firstmile.geo import Point
from firstmile.solver.plan import HUB, Plan
from firstmile.solver.snapshot import Passenger, Rider, Snapshot, SnapshotVehicle

VERSION = 1
MAX_NODES = 10_000  # vehicles and riders
MAX_PEOPLE = 1000  # in a party, or seats in a vehicle
MAX_TRIPS = 100
MAX_NUMBER = 2**31 - 1  # seconds or metres


def read_snapshot(path: Path) -> Snapshot:
    document = read_json(path)
    try:
        return parse_snapshot(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_snapshot(document: object) -> Snapshot:
    top = _Fields(document, "")
    if (version := top.whole("version")) != VERSION:
        raise InputError(f"version is {version}, and only version {VERSION} can be read")
    vehicles = tuple(_vehicle(fields) for fields in top.objects("vehicles"))
    riders = tuple(_rider(fields) for fields in top.objects("riders"))
    if len(vehicles) + len(riders) > MAX_NODES:
        raise InputError(f"{len(vehicles) + len(riders)} vehicles and riders are more than the limit of {MAX_NODES}")
    _refuse_repeats((vehicle.id for vehicle in vehicles), "the vehicle id {!r} is repeated")
    onboard = [passenger.id for vehicle in vehicles for passenger in vehicle.onboard]
    _refuse_repeats([*onboard, *(rider.id for rider in riders)], "the rider id {!r} is repeated")
    snapshot = Snapshot(
        hub=_Fields(top.get("hub"), "hub.").point(),
        vehicles=vehicles,
        riders=riders,
        time_s=_matrix(top, "time_s", len(vehicles), len(riders)),
        distance_m=_matrix(top, "distance_m", len(vehicles), len(riders)),
        name=top.text("name") if top.has("name") else "",
        dwell_s=top.whole("dwell_s"),
        eta_flex_s=top.whole("eta_flex_s"),
        max_trips=top.whole("max_trips", 1, MAX_TRIPS) if top.has("max_trips") else 1,
        present=_plan(_Fields(top.get("present"), "present.")) if top.has("present") else None,
        switch_penalty_s=top.whole("switch_penalty_s") if top.has("switch_penalty_s") else 0,
    )
    _check_locks(snapshot)
    return snapshot


def snapshot_to_json(snapshot: Snapshot) -> str:
    document = {
        "version": VERSION,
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


def _flatten(item: SnapshotVehicle | Rider) -> dict[str, Any]:
    fields = {name: value for name, value in asdict(item).items() if name != "point" and value is not None}
    return fields | item.point._asdict()


class _Fields:
    """A JSON object that knows its place in the file, for messages. A null counts as absent."""

    def __init__(self, value: object, place: str) -> None:
        if not isinstance(value, dict):
            raise InputError(f"{place.rstrip('.') or 'a snapshot'} must be a JSON object, not {_show(value)}")
        self.members: dict[str, Any] = value
        self.place = place

    def has(self, name: str) -> bool:
        return self.members.get(name) is not None

    def get(self, name: str) -> Any:
        if not self.has(name):
            raise InputError(f"{self.place}{name} is missing")
        return self.members[name]

    def wrong(self, name: str, expected: str) -> InputError:
        return InputError(f"{self.place}{name} must be {expected}, not {_show(self.members[name])}")

    def whole(self, name: str, least: int = 0, most: int = MAX_NUMBER) -> int:
        if not _is_whole(self.get(name), least, most):
            raise self.wrong(name, f"a whole number from {least} to {most}")
        return int(self.members[name])

    def text(self, name: str) -> str:
        if not isinstance(value := self.get(name), str):
            raise self.wrong(name, "text")
        return value

    def id(self) -> str:
        if (value := self.text("id")) in ("", HUB):
            raise self.wrong("id", f"some text other than {HUB}")
        return value

    def point(self) -> Point:
        for name, most in (("lat", 90), ("lon", 180)):
            if type(value := self.get(name)) not in (int, float) or not -most <= value <= most:
                raise self.wrong(name, f"a number of degrees from -{most} to {most}")
        return Point(self.members["lat"], self.members["lon"])

    def items(self, name: str) -> list[Any]:
        if not isinstance(value := self.get(name), list):
            raise self.wrong(name, "a list")
        return value

    def objects(self, name: str) -> list["_Fields"]:
        return [_Fields(item, f"{self.place}{name}[{index}].") for index, item in enumerate(self.items(name))]

    def ids(self, name: str) -> tuple[str, ...]:
        items = self.items(name) if self.has(name) else []
        if not all(isinstance(item, str) for item in items):
            raise self.wrong(name, "a list of ids")
        return tuple(items)


def _is_whole(value: Any, least: int = 0, most: int = MAX_NUMBER) -> bool:
    return type(value) in (int, float) and least <= value <= most and value == int(value)


def _show(value: object) -> str:
    text = json.dumps(value)
    return text if len(text) <= 40 else text[:37] + "..."


def _passenger(fields: _Fields) -> Passenger:
    return Passenger(
        fields.id(), fields.whole("party", 1, MAX_PEOPLE), fields.whole("elapsed_s"), fields.whole("max_travel_s")
    )


def _rider(fields: _Fields) -> Rider:
    party = _passenger(fields)
    promise = fields.whole("promised_pickup_s", -MAX_NUMBER) if fields.has("promised_pickup_s") else None
    return Rider(party.id, party.party, party.elapsed_s, party.max_travel_s, fields.point(), promise)


def _vehicle(fields: _Fields) -> SnapshotVehicle:
    return SnapshotVehicle(
        id=fields.id(),
        point=fields.point(),
        seats=fields.whole("seats", 0, MAX_PEOPLE),
        range_m=fields.whole("range_m"),
        ready_s=fields.whole("ready_s"),
        onboard=tuple(_passenger(item) for item in fields.objects("onboard")),
        locked=fields.ids("locked"),
        max_trips=fields.whole("max_trips", 1, MAX_TRIPS) if fields.has("max_trips") else None,
    )


def _plan(fields: _Fields) -> Plan:
    routes = _Fields(fields.get("routes"), f"{fields.place}routes.")
    return Plan({name: routes.ids(name) for name in routes.members}, fields.ids("unserved"))


def _matrix(top: _Fields, name: str, vehicles: int, riders: int) -> NDArray[np.int32]:
    size, rows = vehicles + riders + 1, top.items(name)
    needed = f"{vehicles} vehicles, {riders} riders and the hub need {size}"
    if len(rows) != size:
        raise InputError(f"{name} has {len(rows)} rows, but {needed}")
    for index, row in enumerate(rows):
        if not isinstance(row, list):
            raise InputError(f"{name}[{index}] must be a list, not {_show(row)}")
        if len(row) != size:
            raise InputError(f"{name}[{index}] has {len(row)} entries, but {needed}")
        if set(map(type, row)) != {int} or min(row) < 0 or max(row) > MAX_NUMBER:  # the usual row passes at C speed
            _check_entries(row, f"{name}[{index}]")
    return np.array(rows, dtype=np.int32)


def _check_entries(row: list[Any], place: str) -> None:
    for index, value in enumerate(row):
        if type(value) in (int, float) and value < 0:
            raise InputError(f"{place}[{index}] is negative: {_show(value)}")
        if not _is_whole(value):
            raise InputError(f"{place}[{index}] must be a whole number from 0 to {MAX_NUMBER}, not {_show(value)}")


def _refuse_repeats(names: Iterable[str], message: str) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise InputError(message.format(name))


def _check_locks(snapshot: Snapshot) -> None:
    stops = {HUB, *(rider.id for rider in snapshot.riders)}
    for index, vehicle in enumerate(snapshot.vehicles):
        if unknown := [stop for stop in vehicle.locked if stop not in stops]:
            raise InputError(f"vehicles[{index}].locked names {unknown[0]!r}, which is neither a rider nor {HUB}")
        if (HUB, HUB) in pairwise(vehicle.locked):
            raise InputError(f"vehicles[{index}].locked holds a trip that picks up nobody")
        if vehicle.locked[:-1].count(HUB) >= (trips := snapshot.trips_of(vehicle)):
            raise InputError(f"vehicles[{index}].locked needs more trips than max_trips, which is {trips}")
    locked = (stop for vehicle in snapshot.vehicles for stop in vehicle.locked if stop != HUB)
    _refuse_repeats(locked, "the rider {!r} is locked more than once")
