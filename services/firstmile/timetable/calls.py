"""A zone's timetable: each call of a train at a hub, on a day, as scheduled and as now expected."""

import copy
import functools
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from firstmile.timetable.trips import Extract, HubStops, Trip

_NEXT_WITHIN_S = 4 * 3600
_SAME_END_WITHIN_S = 1800  # a train to another end of the line is second best
_RETIMED_S = 300  # by a new feed


@dataclass(frozen=True, slots=True)
class TrainCall:
    id: str
    trip_id: str
    stop_id: str
    hub: str
    line: str
    headsign: str
    direction: str
    scheduled_arrival: float
    scheduled_departure: float
    arrival: float
    departure: float
    transfer_s: int
    can_board: bool = True
    can_alight: bool = True
    cancelled: bool = False
    is_live: bool = False  # an update says so, and not only the timetable


class Timetable:
    """Never changes, so threads may share it."""

    def __init__(self, extracts: Sequence[Extract] = (), hubs: Sequence[HubStops] = ()) -> None:
        self.extracts, self.updates = extracts, dict[str, TrainCall]()
        self._transfer_s = {hub.id: hub.transfer_s for hub in hubs}
        spans = [span for extract in extracts if (span := extract.span())]
        self.span = (min(first for first, _ in spans), max(last for _, last in spans)) if spans else None
        self.expires = min((last for _, last in spans), default=None)  # the last day of the feed that ends first
        ends_s = (
            trip.starts_s[-1] + extract.patterns[trip.pattern][-1].departure_s
            for extract in extracts
            for trip in extract.trips
            if trip.starts_s
        )
        self._days_back = 1 + max(ends_s, default=0) // 86_400
        self._day = functools.lru_cache(32)(self._calls_on)

    def __bool__(self) -> bool:
        return bool(self.extracts)

    def updated(self, updates: Mapping[str, TrainCall]) -> "Timetable":
        """With these expectations in place of any that it had."""
        twin = copy.copy(self)
        twin.updates = dict(updates)
        return twin

    def call(self, call_id: str) -> TrainCall | None:
        if call := self.updates.get(call_id):
            return call
        try:
            day = date.fromisoformat(call_id[:8])
        except ValueError:
            return None
        return self._day(day)[1].get(call_id) if self.span and self.span[0] <= day <= self.span[1] else None

    def between(self, start: float, end: float, hub: str | None = None) -> list[TrainCall]:
        """Those now expected to depart from `start` until before `end`, in that order."""
        calls = [call for call in self.updates.values() if start <= call.departure < end]
        for day in self._days(start, end):
            scheduled = self._day(day)[0]
            first, last = (bisect_left(scheduled, moment, key=lambda call: call.departure) for moment in (start, end))
            calls += [call for call in scheduled[first:last] if call.id not in self.updates]
        return sorted((call for call in calls if hub in (None, call.hub)), key=lambda call: (call.departure, call.id))

    def following(self, call: TrainCall, boarding: bool, not_before: float) -> TrainCall | None:
        """The next train of that line and direction that can be boarded, or left."""
        others = [
            other
            for other in self._like(call, not_before, not_before + _NEXT_WITHIN_S)
            if other.id != call.id and not other.cancelled and (other.can_board if boarding else other.can_alight)
        ]
        alike = (other for other in others if other.headsign == call.headsign)
        same_end = next((other for other in alike if other.departure <= others[0].departure + _SAME_END_WITHIN_S), None)
        return same_end or next(iter(others), None)

    def renamed(self, call: TrainCall) -> TrainCall | None:
        """The call in this timetable, though a new feed may have given it another id, or its id to another."""
        found, at = self.call(call.id), call.scheduled_departure
        if found and (found.line, found.hub) == (call.line, call.hub) and abs(found.scheduled_departure - at) < 3600:
            return found
        near = [
            each
            for each in self._like(call, at - _RETIMED_S, at + _NEXT_WITHIN_S)
            if abs(each.scheduled_departure - at) <= _RETIMED_S
        ]
        return min(
            near, key=lambda each: (each.headsign != call.headsign, abs(each.scheduled_departure - at)), default=None
        )

    def calls_of(self, feed: int, trip: Trip, day: date, start_s: int) -> Iterator[tuple[int, TrainCall]]:
        """One run of a trip, as scheduled: each call at a hub, with its place in the trip."""
        extract = self.extracts[feed]
        began = day_start(day, extract.timezone) + start_s
        name = f"{day:%Y%m%d}/{trip.id}" + (f"/{start_s}s" if trip.is_repeated else "")
        for place, stop in enumerate(extract.patterns[trip.pattern]):
            if hub := extract.hub_of.get(stop.stop_id):
                times = (began + stop.arrival_s, began + stop.departure_s) * 2
                what = trip.id, stop.stop_id, hub, trip.line, stop.headsign or trip.headsign, trip.direction
                call_id = f"{name}/{stop.sequence}" + (f"/feed{feed + 1}" if feed else "")
                yield place, TrainCall(call_id, *what, *times, self._transfer_s[hub], stop.can_board, stop.can_alight)

    def _like(self, call: TrainCall, start: float, end: float) -> list[TrainCall]:
        return [
            each
            for each in self.between(start, end, call.hub)
            if (each.line, each.direction) == (call.line, call.direction)
        ]

    def _days(self, start: float, end: float) -> list[date]:
        if self.span is None:
            return []
        first, last = (datetime.fromtimestamp(moment, UTC).date() for moment in (start, end))
        days = (first + timedelta(days=n) for n in range(-self._days_back, (last - first).days + 2))
        return [day for day in days if self.span[0] <= day <= self.span[1]]

    def _calls_on(self, day: date) -> tuple[list[TrainCall], dict[str, TrainCall]]:
        calls = []
        for feed, extract in enumerate(self.extracts):
            running = {name for name, service in extract.services.items() if service.runs_on(day)}
            for trip in (trip for trip in extract.trips if trip.service in running):
                calls += [call for start_s in trip.starts_s for _, call in self.calls_of(feed, trip, day, start_s)]
        calls.sort(key=lambda call: call.departure)
        return calls, {call.id: call for call in calls}


@functools.lru_cache(256)
def day_start(day: date, timezone: str) -> float:
    """GTFS counts from noon minus 12 hours, which is not midnight when the clocks change."""
    return datetime.combine(day, time(12), ZoneInfo(timezone)).timestamp() - 12 * 3600
