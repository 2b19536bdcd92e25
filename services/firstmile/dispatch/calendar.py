"""Service hours and shifts. They are given in local time, so they keep their hour when the clocks change."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

EVERY_DAY = frozenset(range(7))  # Monday is 0


class Span(NamedTuple):
    start: float
    end: float


@dataclass(frozen=True, slots=True)
class Period:
    """Some hours, on some weekdays or on one date. Those that end before they start run past midnight."""

    start: time
    end: time
    weekdays: frozenset[int] = EVERY_DAY
    on: date | None = None

    def begun_on(self, day: date, timezone: tzinfo) -> Span | None:
        if day != self.on if self.on else day.weekday() not in self.weekdays:
            return None
        last_day = day + timedelta(days=self.end <= self.start)
        start, end = datetime.combine(day, self.start, timezone), datetime.combine(last_day, self.end, timezone)
        return Span(start.timestamp(), end.timestamp())


@dataclass(frozen=True, slots=True)
class ServiceHours:
    """When rides may begin."""

    periods: tuple[Period, ...]
    timezone: tzinfo = UTC
    closed: frozenset[date] = frozenset()  # no period begins on these dates

    def include(self, moment: float) -> bool:
        today = day_of(moment, self.timezone)
        days = {today - timedelta(days=1), today} - self.closed
        return any(start <= moment < end for day in days for start, end in spans_on(self.periods, day, self.timezone))


class Shift(NamedTuple):
    vehicle_id: str
    period: Period


def day_of(moment: float, timezone: tzinfo) -> date:
    return datetime.fromtimestamp(moment, timezone).date()


def next_span(periods: Sequence[Period], moment: float, timezone: tzinfo) -> Span | None:
    """The one under way, or else the first within 15 days."""
    today = day_of(moment, timezone)
    spans = (span for later in range(-1, 15) for span in spans_on(periods, today + timedelta(days=later), timezone))
    return next((span for span in spans if span.end > moment), None)


def spans_on(periods: Iterable[Period], day: date, timezone: tzinfo) -> list[Span]:
    """Those that begin on the day, in order. One that the clocks skip is left out."""
    spans = (period.begun_on(day, timezone) for period in periods)
    return sorted(span for span in spans if span and span.start < span.end)
