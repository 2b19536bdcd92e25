"""Settings that map a tracker's own topics and payloads to telemetry."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, field_validator, model_validator

from firstmile.ids import check_id

VEHICLE = "{vehicle}"
FIELD = "{field}"
QUANTITIES = (
    "time", "relay_time", "lat", "lon", "position", "accuracy_m", "heading_deg",
    "seats_free", "range_m", "range_km", "battery_percent",
)  # fmt: skip

# Neither maps a battery: both report the tracker's own, not the bus's.
_PRESETS: dict[str, dict[str, Any]] = {
    # owntracks.org/booklet/tech/json
    "owntracks": {
        "topic": "owntracks/{vehicle}/+",
        "only": {"_type": "location"},
        "time": "tst",
        "lat": "lat",
        "lon": "lon",
        "accuracy_m": "acc",
        "heading_deg": "cog",
    },
    # A Traccar server with forward.type = mqtt, on its default forward.topic.
    "traccar": {
        "topic": "positions",
        "vehicle": "device.uniqueId",
        "only": {"position.valid": True},
        "time": "position.fixTime",
        "relay_time": "position.serverTime",
        "lat": "position.latitude",
        "lon": "position.longitude",
        "accuracy_m": "position.accuracy",
        "heading_deg": "position.course",
    },
}


class TrackerSettings(BaseModel):
    """Each quantity is a path into the payload, such as "gps.lat" or "coordinates.1"; "." is the whole payload."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    preset: Literal["owntracks", "traccar"] | None = None
    topic: str  # a level may be +, {vehicle}, or {field}, which becomes the first step of each path
    vehicle: str | None = None  # the path of the id, where the topic has none
    names: dict[str, str] = {}  # from the tracker's id to the fleet's, where they differ
    only: dict[str, str | bool | int] = {}  # a message with another value at one of these paths is skipped
    time: str | None = None
    relay_time: str | None = None  # when a server between us got the message
    lat: str | None = None
    lon: str | None = None
    position: str | None = None  # "lat,lon"
    accuracy_m: str | None = None
    heading_deg: str | None = None
    seats_free: str | None = None
    range_m: str | None = None
    range_km: str | None = None
    battery_percent: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _start_from_preset(cls, values: Any) -> Any:
        if isinstance(values, dict) and isinstance(values.get("preset"), str):
            return _PRESETS.get(values["preset"], {}) | values
        return values

    @field_validator("topic")
    @classmethod
    def _is_a_pattern(cls, topic: str) -> str:
        levels = topic.split("/")
        for level in levels:
            if level not in ("+", VEHICLE, FIELD) and any(mark in "+#{}*>" or mark <= " " for mark in level):
                raise ValueError(f"the level {level!r} must be a plain word, +, {VEHICLE} or {FIELD}")
        if not topic or levels[0] in ("+", FIELD, "firstmile") or topic.startswith("$"):
            raise ValueError(f"the first level must be {VEHICLE} or a word other than firstmile")
        if levels.count(VEHICLE) > 1 or levels.count(FIELD) > 1:
            raise ValueError(f"{VEHICLE} and {FIELD} may each stand once")
        return topic

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if VEHICLE not in self.topic and self.vehicle is None:
            raise ValueError(f"put {VEHICLE} in the topic, or set `vehicle` to the path of the id in the payload")
        if not self.paths:
            raise ValueError(f"give a preset, or the path of at least one of {', '.join(QUANTITIES)}")
        for vehicle_id in [*self.names.values(), *(self.names if VEHICLE in self.topic else ())]:
            check_id(vehicle_id, "an id in names")  # it goes into topics and access lists
        return self

    @property
    def paths(self) -> dict[str, str]:
        return {name: path for name in QUANTITIES if (path := getattr(self, name))}

    def filter(self, tracker_id: str = "+") -> str:
        return self.topic.replace(FIELD, "+").replace(VEHICLE, tracker_id)

    def ids_of(self, vehicle_id: str) -> list[str]:
        """What the tracker may call a vehicle of the fleet."""
        return [name for name in {vehicle_id: None, **self.names} if self.names.get(name, name) == vehicle_id]
