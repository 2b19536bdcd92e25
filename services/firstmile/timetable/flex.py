"""A zone as a GTFS-Flex feed, by which journey planners can offer its rides."""

import csv
import io
import json
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from firstmile.errors import InputError
from firstmile.geo import Point
from firstmile.timetable.feed import WEEKDAYS

_BOOKED, _NOT_HERE, _BUS, _REAL_TIME, _REMOVED = 2, 1, 3, 0, 2

Rows = list[dict[str, object]]


class Hours(NamedTuple):
    weekdays: frozenset[int]  # Monday is 0
    start_s: int
    end_s: int  # past 24 hours if they run over midnight


@dataclass(frozen=True, slots=True)
class FlexZone:
    id: str
    name: str
    url: str
    phone: str
    language: str
    timezone: str
    first_day: date
    days: int
    hours: Sequence[Hours]
    closed: Sequence[date]
    area: Any  # a GeoJSON geometry
    hubs: Sequence[tuple[str, Point]]  # names and places
    stops: Sequence[tuple[str, Point]]  # none: door to door
    hub_rides_only: bool
    days_ahead: int
    takes_wheelchairs: bool


def write_flex(zone: FlexZone, path: Path) -> None:
    files = {f"{name}.txt": _csv(rows) for name, rows in _tables(zone).items() if rows}
    if not zone.stops:
        area = {"type": "Feature", "id": "area", "properties": {"stop_name": zone.name}, "geometry": zone.area}
        files["locations.geojson"] = json.dumps({"type": "FeatureCollection", "features": [area]})
    try:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as feed:
            for name, text in files.items():
                feed.writestr(name, text)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _tables(zone: FlexZone) -> dict[str, Rows]:
    first, last = zone.first_day, zone.first_day + timedelta(days=zone.days - 1)
    dates = f"{first:%Y%m%d}", f"{last:%Y%m%d}"
    groups = {group: places for group, places in {"hubs": zone.hubs, "stops": zone.stops}.items() if places}
    members = [(group, f"{group}-{n}", *place) for group, places in groups.items() for n, place in enumerate(places, 1)]
    services = {f"hours-{number}": hours for number, hours in enumerate(zone.hours, 1)}
    trips = list(_trips(zone, services))
    return {
        "agency": [
            {
                "agency_id": zone.id,
                "agency_name": zone.name,
                "agency_url": zone.url,
                "agency_timezone": zone.timezone,
                "agency_phone": zone.phone,
            }
        ],
        "feed_info": [
            {
                "feed_publisher_name": zone.name,
                "feed_publisher_url": zone.url,
                "feed_lang": zone.language,
                "feed_start_date": dates[0],
                "feed_end_date": dates[1],
                "feed_version": dates[0],
                "feed_contact_url": zone.url,
            }
        ],
        "routes": [{"route_id": zone.id, "agency_id": zone.id, "route_long_name": zone.name, "route_type": _BUS}],
        "booking_rules": [
            {
                "booking_rule_id": "booking",
                "booking_type": _REAL_TIME,
                "message": f"Book for now, or up to {zone.days_ahead} days ahead.",
                "phone_number": zone.phone,
                "booking_url": zone.url,
            }
        ],
        "stops": [
            {"stop_id": stop_id, "stop_name": name, "stop_lat": f"{at.lat:.6f}", "stop_lon": f"{at.lon:.6f}"}
            for _, stop_id, name, at in members
        ],
        "location_groups": [
            {"location_group_id": group, "location_group_name": f"{zone.name}: {group}"} for group in groups
        ],
        "location_group_stops": [{"location_group_id": group, "stop_id": stop_id} for group, stop_id, *_ in members],
        "calendar": [
            {
                "service_id": name,
                **{day: int(n in hours.weekdays) for n, day in enumerate(WEEKDAYS)},
                "start_date": dates[0],
                "end_date": dates[1],
            }
            for name, hours in services.items()
        ],
        "calendar_dates": [
            {"service_id": name, "date": f"{day:%Y%m%d}", "exception_type": _REMOVED}
            for (name, hours), day in product(services.items(), sorted(set(zone.closed)))
            if first <= day <= last and day.weekday() in hours.weekdays
        ],
        "trips": [trip for trip, _ in trips],
        "stop_times": [stop_time for _, stop_times in trips for stop_time in stop_times],
    }


def _trips(zone: FlexZone, services: dict[str, Hours]) -> Iterator[tuple[dict[str, object], Rows]]:
    """For each period and each kind of ride, a trip with a row for its pickups and a row for its drop-offs."""
    homes = "stops" if zone.stops else "area"
    ways = [
        (homes, "hubs"),
        ("hubs", homes),
        *[("hubs", "hubs")] * (len(zone.hubs) > 1),
        *[(homes, homes)] * (not zone.hub_rides_only),
    ]
    for (service, hours), way in product(services.items(), ways):
        trip_id = "{}-{}-to-{}".format(service, *way)
        stop_times: Rows = [
            {
                "trip_id": trip_id,
                "stop_sequence": number + 1,
                "stop_id": "",  # readers from before Flex skip a table without this column
                "location_id": place if place == "area" else "",
                "location_group_id": "" if place == "area" else place,
                "start_pickup_drop_off_window": _clock(hours.start_s),
                "end_pickup_drop_off_window": _clock(hours.end_s),
                "pickup_type": _NOT_HERE if number else _BOOKED,
                "drop_off_type": _BOOKED if number else _NOT_HERE,
                "pickup_booking_rule_id": "" if number else "booking",
                "drop_off_booking_rule_id": "booking" if number else "",
            }
            for number, place in enumerate(way)
        ]
        accessible = 1 if zone.takes_wheelchairs else 2
        yield (
            {"route_id": zone.id, "service_id": service, "trip_id": trip_id, "wheelchair_accessible": accessible},
            stop_times,
        )


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:00"


def _csv(rows: Rows) -> str:
    writer = csv.DictWriter(text := io.StringIO(), rows[0])
    writer.writeheader()
    writer.writerows({key: " ".join(str(value).split()) for key, value in row.items()} for row in rows)
    return text.getvalue()
