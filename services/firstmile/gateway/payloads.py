"""Our own payloads. Read by hand, since protobuf's JSON parser is slower and stricter than a vehicle deserves."""

from typing import Any

from firstmile.dispatch.reports import DriverEvent, EventType
from firstmile.gateway.reading import Reading, read_quantities, require_position
from firstmile.gateway.skipped import Skipped, SkipReason
from firstmile.gateway.values import bad_field, decode, decode_object, moment
from firstmile.ids import LONGEST_ID
from firstmile.v1 import mqtt_pb2

# Protobuf's JSON printers write lowerCamelCase unless they are told otherwise.
_TELEMETRY = {
    spelling: field.name
    for field in mqtt_pb2.Telemetry.DESCRIPTOR.fields
    for spelling in (field.name, field.camelcase_name)
}
_EVENT_TYPES: dict[object, EventType] = {
    spelling: kind for kind in EventType for spelling in (kind.name, mqtt_pb2.DriverEvent.Type.Value(kind.name))
}
_STATES = {"online": True, "true": True, "1": True, "offline": False, "false": False, "0": False, "2": False}


def read_telemetry(payload: bytes) -> Reading:
    found = {_TELEMETRY[key]: value for key, value in decode_object(payload).items() if key in _TELEMETRY}
    return require_position(read_quantities(found))


def read_event(vehicle_id: str, payload: bytes, now: float) -> DriverEvent:
    document = decode_object(payload)
    event_id = _text(document.get("event_id", document.get("eventId")), "event_id")
    if event_id is None:
        raise Skipped(SkipReason.BAD_FIELD, "event_id is required")
    try:
        kind = _event_type(document.get("type"))
        ride_id = _text(document.get("ride_id", document.get("rideId")), "ride_id")
    except Skipped as skipped:
        raise Skipped(skipped.reason, str(skipped), event_id) from None
    try:
        time = moment(document.get("time"), "time")
    except Skipped:
        time = None  # a pickup matters more than its stamp
    return DriverEvent(vehicle_id, event_id, now if time is None else time, kind, ride_id)


def read_status(payload: bytes) -> bool:
    """Whether the vehicle is online: {"state": "ONLINE"}, or the bare word that many devices send."""
    state = decode(payload, or_text=True)
    if isinstance(state, dict):
        state = next((state[key] for key in ("state", "status", "online") if key in state), None)
    if isinstance(state, str | int) and (online := _STATES.get(str(state).lower())) is not None:
        return online
    raise bad_field("state", state, "ONLINE or OFFLINE")


def _event_type(value: Any) -> EventType:
    key = value.upper() if isinstance(value, str) else value
    if type(key) in (str, int) and key in _EVENT_TYPES:
        return _EVENT_TYPES[key]
    raise bad_field("type", value, f"one of {', '.join(kind.name for kind in EventType)}")


def _text(value: Any, name: str) -> str | None:
    if value is None or value == "":
        return None
    if type(value) in (str, int) and len(text := str(value)) <= LONGEST_ID and text.isprintable():
        return text
    raise bad_field(name, value, f"printable text of at most {LONGEST_ID} characters")
