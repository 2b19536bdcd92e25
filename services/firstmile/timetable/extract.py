"""From a GTFS feed to the trips that call at some hubs. A faulty row matters only if it is about one of them."""

import functools
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import date
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from firstmile.errors import InputError
from firstmile.geo import Point, metres_between
from firstmile.timetable.feed import WEEKDAYS, Feed
from firstmile.timetable.trips import Extract, FeedStop, HubStops, Service, StopTime, Trip

NEAR_HUB_M = 300

_DAY_S = 86_400
_MOST_REPEATS = 5000  # of one trip in a day
_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")

T = TypeVar("T")


class _Row(NamedTuple):
    sequence: int
    number: int
    stop_id: str
    arrival_s: int | None
    departure_s: int | None
    can_board: bool
    can_alight: bool
    headsign: str
    distance: str


def extract(feed: Feed, hubs: Sequence[HubStops]) -> Extract:
    timezone, stops = _timezone(feed), _stops(feed)
    hub_of = _hubs_of(stops, hubs)
    wanted, called = set[str](), set[str]()
    for _, (trip_id, stop_id) in feed.rows("stop_times.txt", ("trip_id", "stop_id")):
        called.add(stop_id)
        if stop_id in hub_of:
            wanted.add(trip_id)
    patterns: dict[tuple[StopTime, ...], int] = {}
    timed = {}
    for trip_id, rows in _stop_times(feed, wanted).items():
        start_s, pattern = _pattern(feed, sorted(rows), stops)
        timed[trip_id] = start_s, patterns.setdefault(pattern, len(patterns)), stops.get(pattern[-1].stop_id)
    lines, repeats, trips = _lines(feed), _repeats(feed, wanted), []
    columns = ("trip_id", "route_id", "service_id"), ("trip_headsign", "direction_id")
    for _, (trip_id, route_id, service, headsign, direction) in feed.rows("trips.txt", *columns):
        if found := timed.pop(trip_id, None):
            start_s, number, last = found
            headsign, starts_s = headsign or (last.name if last else ""), tuple(repeats.get(trip_id, [start_s]))
            line = lines.get(route_id, route_id)
            trips.append(
                Trip(trip_id, service, line, headsign, direction or headsign, number, starts_s, trip_id in repeats)
            )
    served = {hub_of[stop_id] for stop_id in called & hub_of.keys()}
    used = {each.stop_id for pattern in patterns for each in pattern}
    return Extract(
        timezone,
        {stop_id: stop for stop_id, stop in stops.items() if stop_id in used},
        hub_of,
        list(patterns),
        trips,
        _services(feed, {trip.service for trip in trips}),
        {hub.id: _nearest_stations(stops, called, hub.point) for hub in hubs if hub.id not in served},
    )


def _timezone(feed: Feed) -> str:
    for number, (name,) in feed.rows("agency.txt", ("agency_timezone",)):
        try:
            return ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise feed.error("agency.txt", number, f"{name[:60]!r} is no time zone") from None
    raise InputError(f"{feed.path}: agency.txt names no agency, so the time zone is unknown")


def _stops(feed: Feed) -> dict[str, FeedStop]:
    stops = {}
    columns = ("stop_id", "stop_lat", "stop_lon"), ("stop_name", "parent_station")
    for _, (stop_id, lat, lon, name, parent) in feed.rows("stops.txt", *columns):
        try:
            point = Point(float(lat), float(lon)) if abs(float(lat)) <= 90 and abs(float(lon)) <= 180 else None
        except ValueError:
            point = None
        stops[stop_id] = FeedStop(name or stop_id, point, parent or stop_id)
    return stops


def _hubs_of(stops: dict[str, FeedStop], hubs: Sequence[HubStops]) -> dict[str, str]:
    """A station counts whole, however long its platforms."""
    hub_of = {}
    for stop_id, stop in stops.items():
        points = [each for each in (stop.point, stops.get(stop.station, stop).point) if each]
        claims = [(-1.0, hub.id) for hub in hubs if stop_id in hub.stop_ids or stop.station in hub.stop_ids]
        claims += [
            (metres_between(hub.point, at), hub.id) for hub in hubs if hub.point and not hub.stop_ids for at in points
        ]
        if claims and min(claims)[0] <= NEAR_HUB_M:
            hub_of[stop_id] = min(claims)[1]
    return hub_of


def _nearest_stations(stops: dict[str, FeedStop], called: set[str], hub: Point | None) -> list[tuple[float, str]]:
    stations = {
        stops[each].station: stops.get(stops[each].station, stops[each]) for each in sorted(called & stops.keys())
    }
    return sorted(
        (metres_between(hub, station.point) if hub and station.point else -1, f"{station.name} ({station_id})")
        for station_id, station in stations.items()
        if station.point or not hub
    )[:3]


def _stop_times(feed: Feed, trip_ids: Collection[str]) -> dict[str, list[_Row]]:
    needed = "trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"
    optional = "pickup_type", "drop_off_type", "stop_headsign", "shape_dist_traveled"
    rows, name = defaultdict(list), "stop_times.txt"
    for number, cells in feed.rows(name, needed, optional):
        if cells[0] in trip_ids:
            trip_id, stop_id, sequence, arrival, departure, pickup, dropoff, headsign, distance = cells
            times = [
                _parsed(feed, name, number, _seconds, text) if text else None
                for text in (arrival or departure, departure or arrival)
            ]
            order = _parsed(feed, name, number, _whole, sequence)
            rows[trip_id].append(
                _Row(order, number, stop_id, times[0], times[1], pickup != "1", dropoff != "1", headsign, distance)
            )
    return rows


def _pattern(feed: Feed, rows: list[_Row], stops: dict[str, FeedStop]) -> tuple[int, tuple[StopTime, ...]]:
    """The first departure, and the stops. Blank times are spread over the distance between the timed stops."""
    for row in (rows[0], rows[-1]):
        if row.arrival_s is None:
            raise feed.error("stop_times.txt", row.number, "a trip's first and last stops need a time")
    times: dict[int, tuple[int, int]] = {}
    latest = 0
    for index, row in enumerate(rows):
        if row.arrival_s is not None and row.departure_s is not None:
            # Some feeds go from 23:59 to 00:01, and not to 24:01.
            arrival = row.arrival_s + _DAY_S * (row.arrival_s < latest - _DAY_S // 2)
            latest = row.departure_s + _DAY_S * (row.departure_s < arrival - _DAY_S // 2)
            times[index] = arrival, latest
    along = _distances(rows, stops) if len(times) < len(rows) else []
    for before, after in pairwise(list(times)):
        for index in range(before + 1, after):
            whole = along[after] - along[before]
            share = (along[index] - along[before]) / whole if whole > 0 else (index - before) / (after - before)
            times[index] = (at := round(times[before][1] + share * (times[after][0] - times[before][1]))), at
    start_s, last = times[0][1], len(rows) - 1
    return start_s, tuple(
        StopTime(
            row.sequence,
            row.stop_id,
            times[n][0] - start_s,
            times[n][1] - start_s,
            row.can_board and n < last,
            row.can_alight and n > 0,
            row.headsign,
        )
        for n, row in enumerate(rows)
    )


def _distances(rows: list[_Row], stops: dict[str, FeedStop]) -> list[float]:
    if all(re.fullmatch(r"\d{1,9}(\.\d*)?", row.distance) for row in rows):
        return list(accumulate((float(row.distance) for row in rows), max))
    points = [stop.point if (stop := stops.get(row.stop_id)) else None for row in rows]
    return [0.0, *accumulate(metres_between(a, b) if a and b else 0.0 for a, b in pairwise(points))]


def _lines(feed: Feed) -> dict[str, str]:
    rows = feed.rows("routes.txt", ("route_id",), ("route_short_name", "route_long_name"))
    return {route_id: short or long or route_id for _, (route_id, short, long) in rows}


def _repeats(feed: Feed, trip_ids: Collection[str]) -> dict[str, list[int]]:
    starts, name = defaultdict[str, list[int]](list), "frequencies.txt"
    for number, (trip_id, start, end, headway) in feed.rows(
        name, ("trip_id", "start_time", "end_time", "headway_secs")
    ):
        if trip_id in trip_ids:
            span = [_parsed(feed, name, number, _seconds, text) for text in (start, end)]
            starts[trip_id] += range(span[0], span[1], max(1, _parsed(feed, name, number, _whole, headway)))
            if len(starts[trip_id]) > _MOST_REPEATS:
                raise feed.error(
                    name, number, f"the trip runs more often than the limit of {_MOST_REPEATS:,} times a day"
                )
    return {trip_id: sorted(set(each)) for trip_id, each in starts.items()}


def _services(feed: Feed, wanted: Collection[str]) -> dict[str, Service]:
    services, name = dict.fromkeys(wanted, Service()), "calendar.txt"
    for number, (service, start, end, *days) in feed.rows(name, ("service_id", "start_date", "end_date", *WEEKDAYS)):
        if service in wanted:
            first, last = (_parsed(feed, name, number, _date, text) for text in (start, end))
            services[service] = Service(tuple(day for day in range(7) if days[day] == "1"), first, last)
    exceptions, name = defaultdict[tuple[str, str], set[date]](set), "calendar_dates.txt"
    for number, (service, day, kind) in feed.rows(name, ("service_id", "date", "exception_type")):
        if service in wanted:
            exceptions[service, kind].add(_parsed(feed, name, number, _date, day))
    return {
        key: replace(service, added=frozenset(exceptions[key, "1"]), removed=frozenset(exceptions[key, "2"]))
        for key, service in services.items()
    }


def _parsed(feed: Feed, name: str, number: int, parse: Callable[[str], T], text: str) -> T:
    try:
        return parse(text)
    except ValueError as error:
        raise feed.error(name, number, f"{text[:40]!r} is not {error}") from None


@functools.lru_cache(maxsize=100_000)
def _seconds(text: str) -> int:
    if (found := _TIME.fullmatch(text)) is None:
        raise ValueError("a time such as 08:12:00")
    return 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0)


def _whole(text: str) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) < 12):
        raise ValueError("a whole number")
    return int(text)


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError("a date such as 20260818") from None
