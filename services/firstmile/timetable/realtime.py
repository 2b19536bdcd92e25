"""GTFS-Realtime trip updates, as what is now expected of a timetable's calls."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from google.protobuf.message import DecodeError
from google.transit import gtfs_realtime_pb2 as gtfs

from firstmile.errors import InputError
from firstmile.timetable.calls import Timetable, TrainCall, day_start
from firstmile.timetable.trips import Extract, StopTime, Trip

_LONGEST_DELAY_S = 12 * 3600  # beyond this, it is about another day
_CALLED_OFF = gtfs.TripDescriptor.CANCELED, gtfs.TripDescriptor.DELETED
_STOP = gtfs.TripUpdate.StopTimeUpdate


class _Change(NamedTuple):
    arrival_s: float = 0
    departure_s: float = 0
    cancelled: bool = False


def parse_updates(data: bytes) -> Any:
    message = gtfs.FeedMessage()
    try:
        message.ParseFromString(data)
    except DecodeError:
        message.Clear()
    if not message.header.gtfs_realtime_version:
        raise InputError("not a GTFS-Realtime message")
    return message


def apply_updates(timetable: Timetable, message: Any, now: float) -> Timetable:
    """Trips that the timetable lacks are left out. `now` stands in for a message without a time."""
    updates: dict[str, TrainCall] = {}
    sent = message.header.timestamp if 0 < message.header.timestamp < 2**35 else now
    for feed, extract in enumerate(timetable.extracts):
        trips = {trip.id: trip for trip in extract.trips}
        for update in (entity.trip_update for entity in message.entity if not entity.is_deleted):
            if (trip := trips.get(update.trip.trip_id)) and (run := _run(extract, trip, update, sent)):
                began = day_start(run[0], extract.timezone) + run[1]
                changes = list(_changes(extract.patterns[trip.pattern], began, update))
                for place, call in timetable.calls_of(feed, trip, *run):
                    if change := changes[place]:
                        arrival = call.arrival + change.arrival_s
                        departure = max(arrival, call.departure + change.departure_s)
                        updates[call.id] = replace(
                            call, arrival=arrival, departure=departure, cancelled=change.cancelled, is_live=True
                        )
                    elif call.id in timetable.updates and update.stop_time_update:  # a stop that is passed drops out
                        updates[call.id] = timetable.updates[call.id]
    return timetable.updated(updates)


def _run(extract: Extract, trip: Trip, update: Any, sent: float) -> tuple[date, int] | None:
    """The day and the start that are meant: as given, or else the nearest."""
    today, service = datetime.fromtimestamp(sent, ZoneInfo(extract.timezone)).date(), extract.services[trip.service]
    try:
        given = update.trip.start_date
        days = [date.fromisoformat(given)] if given else [today + timedelta(days=n) for n in (-1, 0, 1)]
        starts_s: Sequence[int] = trip.starts_s
        if trip.is_repeated:
            hours, minutes, seconds = map(int, update.trip.start_time.split(":"))
            starts_s = sorted(starts_s, key=lambda start_s: abs(start_s - 3600 * hours - 60 * minutes - seconds))[:1]
    except (ValueError, TypeError):
        return None
    middle_s = extract.patterns[trip.pattern][-1].arrival_s / 2
    runs = [(day, start_s) for day in days if service.runs_on(day) for start_s in starts_s]
    off_s = {run: abs(day_start(run[0], extract.timezone) + run[1] + middle_s - sent) for run in runs}
    return min((run for run in runs if given or off_s[run] <= _LONGEST_DELAY_S), key=off_s.__getitem__, default=None)


def _changes(pattern: Sequence[StopTime], began: float, update: Any) -> Iterator[_Change | None]:
    """For each stop. A delay carries on down the trip."""
    if update.trip.schedule_relationship in _CALLED_OFF:
        yield from [_Change(cancelled=True)] * len(pattern)
        return
    by_place = _by_place(pattern, update.stop_time_update)
    delay_s = update.delay if update.HasField("delay") and abs(update.delay) <= _LONGEST_DELAY_S else None
    for place, stop in enumerate(pattern):
        own = by_place.get(place, _STOP())
        if own.schedule_relationship == _STOP.NO_DATA:
            delay_s = None
        elif own.schedule_relationship == _STOP.SKIPPED:
            yield _Change(cancelled=True)
            continue
        arrival_s, departure_s = (
            _delay_s(own.arrival, began + stop.arrival_s),
            _delay_s(own.departure, began + stop.departure_s),
        )
        arrival_s = _first(arrival_s, departure_s, delay_s)
        delay_s = _first(departure_s, arrival_s)
        yield None if arrival_s is None or delay_s is None else _Change(arrival_s, delay_s)


def _by_place(pattern: Sequence[StopTime], updates: Sequence[Any]) -> dict[int, Any]:
    """By the sequence, unless a stop's id says otherwise: some feeds number their updates afresh."""
    found: dict[int, Any] = {}
    for update in updates:
        numbered = [
            n
            for n, stop in enumerate(pattern)
            if update.HasField("stop_sequence") and stop.sequence == update.stop_sequence
        ]
        named = [n for n, stop in enumerate(pattern) if stop.stop_id == update.stop_id and n not in found]
        if places := [n for n in numbered if n in named] or named or numbered:
            found[places[0]] = update
    return found


def _delay_s(event: Any, scheduled: float) -> float | None:
    delay_s = event.time - scheduled if event.time else event.delay if event.HasField("delay") else None
    return delay_s if delay_s is not None and abs(delay_s) <= _LONGEST_DELAY_S else None


def _first(*delays_s: float | None) -> float | None:
    return next((each for each in delays_s if each is not None), None)
