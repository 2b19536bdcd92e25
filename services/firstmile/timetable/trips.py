"""The part of a feed that calls at a zone's hubs."""

from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import NamedTuple

from firstmile.geo import Point


class HubStops(NamedTuple):
    """Which stops of a feed belong to a hub: those named, with their platforms, or else those near its point."""

    id: str
    point: Point | None
    stop_ids: tuple[str, ...] = ()
    transfer_s: int = 120  # between the kerb and the train


class FeedStop(NamedTuple):
    name: str
    point: Point | None
    station: str  # its parent's id, or its own


class StopTime(NamedTuple):
    sequence: int
    stop_id: str
    arrival_s: int  # after the trip's first departure
    departure_s: int
    can_board: bool
    can_alight: bool
    headsign: str


class Trip(NamedTuple):
    id: str
    service: str
    line: str
    headsign: str
    direction: str
    pattern: int  # many trips share their stops and running times
    starts_s: tuple[int, ...]  # after noon minus 12 hours
    is_repeated: bool  # by frequencies.txt


@dataclass(frozen=True, slots=True)
class Service:
    weekdays: tuple[int, ...] = ()  # Monday is 0
    first: date = date.max
    last: date = date.min
    added: frozenset[date] = frozenset()
    removed: frozenset[date] = frozenset()

    def runs_on(self, day: date) -> bool:
        is_usual = self.first <= day <= self.last and day.weekday() in self.weekdays
        return day in self.added or (is_usual and day not in self.removed)

    def ends(self) -> list[date]:
        """Its first and last days, among others."""
        days = range(self.first.toordinal(), self.last.toordinal() + 1) if self.weekdays else range(0)
        from_each_end = (filter(self.runs_on, map(date.fromordinal, order)) for order in (days, days[::-1]))
        return [*(day for running in from_each_end for day in islice(running, 1)), *self.added]


@dataclass(frozen=True, slots=True)
class Extract:
    timezone: str
    stops: dict[str, FeedStop]  # of those trips
    hub_of: dict[str, str]  # by stop id
    patterns: list[tuple[StopTime, ...]]
    trips: list[Trip]
    services: dict[str, Service]
    near_misses: dict[str, list[tuple[float, str]]]  # for each hub that it does not serve: metres to a station

    def span(self) -> tuple[date, date] | None:
        days = [day for service in self.services.values() for day in service.ends()]
        return (min(days), max(days)) if days else None
