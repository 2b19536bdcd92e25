"""What one message says about a vehicle: a whole fix, or only a part of one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from firstmile.dispatch.reports import OLDEST_FIX_S
from firstmile.gateway.skipped import Skipped, SkipReason
from firstmile.gateway.values import amount, bad_field, is_nothing, moment, number

_WORST_ACCURACY_M = 200  # beyond this it is a guess from a mobile mast
_MOST_SEATS = 1000
_MOST_RANGE_M = 5_000_000


@dataclass(slots=True)
class Reading:
    time: float | None = None
    lat: float | None = None
    lon: float | None = None
    heading_deg: float | None = None
    seats_free: int | None = None
    range_m: float | None = None
    battery_percent: float | None = None
    no_fix: str | None = None  # why the position that it tried to give is of no use


def read_quantities(found: Mapping[str, Any]) -> Reading:
    """`found` holds raw values under the names of the tracker settings, which include those of our own telemetry."""
    reading = Reading(time=moment(found.get("time"), "time"))
    if age_s := _age_on_relay_s(found, reading.time):  # a heartbeat, to which the server has added the last position
        reading.no_fix = f"the position was {age_s:.0f} s old when it was relayed"
    else:
        _read_position(found, reading)
    if (heading := number(found.get("heading_deg"), "heading_deg")) is not None and heading != -1:
        reading.heading_deg = heading % 360
    if (seats := amount(found.get("seats_free"), "seats_free", _MOST_SEATS)) is not None:
        reading.seats_free = int(seats)
    reading.range_m = amount(found.get("range_m"), "range_m", _MOST_RANGE_M)
    if "range_km" in found and (km := amount(found["range_km"], "range_km", _MOST_RANGE_M / 1000)) is not None:
        reading.range_m = 1000 * km
    if "battery_percent" in found:
        reading.battery_percent = amount(found["battery_percent"], "battery_percent", 100)
    return reading


def _age_on_relay_s(found: Mapping[str, Any], time: float | None) -> float:
    """0 unless it was too old."""
    relayed = moment(found["relay_time"], "relay_time") if "relay_time" in found else None
    return relayed - time if relayed and time is not None and relayed - time > OLDEST_FIX_S else 0


def _read_position(found: Mapping[str, Any], reading: Reading) -> None:
    if "position" in found:
        found = {**found, **_split(found["position"])}
    lat, lon = number(found.get("lat"), "lat"), number(found.get("lon"), "lon")
    if lat is not None and abs(lat) > 90:
        raise bad_field("lat", lat, "between -90 and 90")
    if lon is not None and abs(lon) > 180:
        raise bad_field("lon", lon, "between -180 and 180")
    if (lat is None and "lat" in found) or (lon is None and "lon" in found):
        reading.no_fix = "the coordinates are empty"
    elif "accuracy_m" in found and (number(found["accuracy_m"], "accuracy_m") or 0) > _WORST_ACCURACY_M:
        reading.no_fix = f"the accuracy is worse than {_WORST_ACCURACY_M} m"
    else:
        reading.lat, reading.lon = lat, lon


def _split(position: Any) -> dict[str, Any]:
    if is_nothing(position):
        return {"lat": None, "lon": None}
    parts = position
    if isinstance(position, str):
        text = position.strip("()[] ")
        parts = text.split(";") if ";" in text else re.split(r"\s*,\s*|\s+", text[:200])
    if not isinstance(parts, list) or len(parts) not in (2, 3):  # the third is an altitude
        raise bad_field("position", position, '"lat,lon"')
    return {"lat": parts[0], "lon": parts[1]}


def require_position(reading: Reading) -> Reading:
    if reading.no_fix is None and (reading.lat is None or reading.lon is None):
        raise Skipped(SkipReason.BAD_FIELD, "lat and lon are required")
    return reading
