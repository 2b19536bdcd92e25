"""Checking what callers send. Each complaint begins with the field's name."""

import base64
import json
import math
from collections.abc import Iterable
from typing import Any, Literal

from google.protobuf.timestamp_pb2 import Timestamp

from firstmile.dispatch.reports import DriverEvent, EventType, Fix
from firstmile.dispatch.ride import Request
from firstmile.errors import InputError
from firstmile.geo import Point
from firstmile.ids import LONGEST_ID, check_id
from firstmile.scheduler.limits import LARGEST_PARTY, LONGEST_LABEL, LONGEST_NOTE, LONGEST_PHONE
from firstmile.scheduler.messages import FIRST_SECOND, LAST_SECOND, seconds
from firstmile.scheduler.store.records import NOWHERE
from firstmile.v1 import gateway_service_pb2, mqtt_pb2, ride_pb2

_EVENT_TYPES = {mqtt_pb2.DriverEvent.Type.Value(kind.name): kind for kind in EventType}


def ride_request(ride_id: str, ride: ride_pb2.Ride) -> Request:
    """Its fields one by one. `check_request` sees whether they fit each other, the zone and the time."""

    def point(field: Literal["origin", "destination"]) -> Point | None:
        given = getattr(ride, field)
        return _point(given.lat, given.lon, f"ride.{field}") if ride.HasField(field) else None

    def time(field: Literal["arrive_by", "depart_at"]) -> float | None:
        return time_in(getattr(ride, field), f"ride.{field}") if ride.HasField(field) else None

    if not 0 <= ride.party <= LARGEST_PARTY:
        raise InputError(f"ride.party must be 1 to {LARGEST_PARTY}, not {ride.party}")
    for field, most in (
        ("label", LONGEST_LABEL),
        ("note", LONGEST_NOTE),
        ("phone", LONGEST_PHONE),
        ("catch_train", LONGEST_NOTE),
        ("meet_train", LONGEST_NOTE),
    ):
        if len(getattr(ride, field)) > most:
            raise InputError(f"ride.{field} is longer than the limit of {most} characters")
    return Request(
        ride_id,
        point("origin"),
        ride.party or 1,
        time("arrive_by"),
        point("destination"),
        ride.origin_hub or None,
        ride.destination_hub or None,
        time("depart_at"),
        ride.just_in_time,
        ride.wheelchairs,
        ride.label,
        ride.note,
        ride.catch_train or None,
        ride.meet_train or None,
        ride.phone,
    )


def id_in(name: str, collection: str) -> str:
    prefix, slash, resource_id = name.partition("/")
    if (prefix, slash) != (collection, "/"):
        raise InputError(f'name must look like "{collection}/ID"')
    return check_id(resource_id, "name: the id")


def page_size(asked: int, usual: int, most: int) -> int:
    if asked < 0:
        raise InputError("page_size must not be negative")
    return min(asked or usual, most)


def page_token(*position: object) -> str:
    return base64.urlsafe_b64encode(json.dumps(position).encode()).decode()


def page_position(token: str, *kinds: type) -> tuple[Any, ...] | None:
    """What `page_token` was given, or None for the first page."""
    if not token:
        return None
    try:
        position = tuple(json.loads(base64.urlsafe_b64decode(token[:2000])))
        if tuple(map(type, position)) == kinds and all(map(_is_storable, position)):
            return position
    except (ValueError, TypeError, RecursionError):
        pass
    raise InputError("page_token is not one that this call returned")


def page_of_ids(ids: Iterable[str], size: int, token: str) -> tuple[list[str], str]:
    """One page of them in order, and the next page's token."""
    (after,) = page_position(token, str) or ("",)
    left = sorted(each for each in ids if each > after)
    return left[:size], page_token(left[size - 1]) if len(left) > size else ""


def fix_of(report: gateway_service_pb2.FixReport, gateway_id: str, now: float) -> Fix:
    telemetry = report.telemetry

    def reading(field: Any, most: float) -> Any:
        if not telemetry.HasField(field):
            return None
        if not 0 <= (value := getattr(telemetry, field)) <= most:
            raise InputError(f"telemetry.{field} must be 0 to {most:g}")
        return value

    return Fix(
        check_id(report.vehicle_id, "vehicle_id"),
        time_in(telemetry.time, "telemetry.time") if telemetry.HasField("time") else now,
        _point(telemetry.lat, telemetry.lon, "telemetry"),
        heading_deg=reading("heading_deg", 360),
        seats_free=reading("seats_free", 1000),
        range_m=reading("range_m", 1e7),
        battery_percent=reading("battery_percent", 100),
        gateway=gateway_id,
    )


def event_of(report: gateway_service_pb2.EventReport, now: float) -> DriverEvent:
    event = report.event
    if not 0 < len(event.event_id) <= LONGEST_ID:
        raise InputError(f"event.event_id must be 1 to {LONGEST_ID} characters")
    if event.type not in _EVENT_TYPES:
        raise InputError("event.type is missing or unknown")
    time = time_in(event.time, "event.time") if event.HasField("time") else now
    vehicle_id = check_id(report.vehicle_id, "vehicle_id")
    return DriverEvent(vehicle_id, event.event_id, time, _EVENT_TYPES[event.type], event.ride_id or None)


def _point(lat: float, lon: float, field: str) -> Point:
    for name, value, most in (("lat", lat, 90), ("lon", lon, 180)):
        if not -most <= value <= most:
            raise InputError(f"{field}.{name} must be from -{most} to {most}")
    if (lat, lon) == NOWHERE:
        raise InputError(f"{field} is 0,0, which is what a device reports when it has no position")
    return Point(lat, lon)


def time_in(stamp: Timestamp, field: str) -> float:
    if not (FIRST_SECOND <= stamp.seconds <= LAST_SECOND and 0 <= stamp.nanos < 1e9):
        raise InputError(f"{field} is not a valid timestamp")
    return seconds(stamp)


def _is_storable(value: Any) -> bool:
    if isinstance(value, str):
        return value.isprintable()
    return bool(abs(value) < 2**62 and math.isfinite(value))
