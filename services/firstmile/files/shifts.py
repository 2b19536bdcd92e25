"""A table of shifts."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from firstmile.files.table import Column, Row, read_table
from firstmile.files.times import UNDATED, parse_time_of_day, parse_weekdays, read_dates

MOST_SHIFTS = 50_000

_DAY = timedelta(days=1)
_COLUMNS = (
    Column.named("vehicle vehicle_id bus bus_id fleet_number vehicle_number id"),
    Column.named("start start_time shift_start starts from begin sign_on"),
    Column.named("end end_time shift_end ends to until finish sign_off"),
    Column.named("days weekdays days_of_week day_of_week weekday day", required=False),
    Column.named("date service_date shift_date", required=False),
)


class ShiftRow(NamedTuple):
    vehicle: str
    start: time
    end: time  # not after the start: on the next day
    weekdays: frozenset[int]  # Monday is 0
    on: date | None  # in place of the weekdays


def read_shifts(path: Path, check_vehicle: Callable[[str], str] = str) -> list[ShiftRow]:
    rows = read_table(path, _COLUMNS)
    if len(rows) > MOST_SHIFTS:
        raise rows[MOST_SHIFTS].error(f"more shifts than the limit of {MOST_SHIFTS:,}")
    dated = [row for row in rows if row.has("date")]
    dates = {row.number: day for row, day in zip(dated, read_dates(dated, "date"), strict=True)}
    shifts = [_shift(row, dates.get(row.number), check_vehicle) for row in rows]
    by_vehicle = defaultdict(list)
    for row, shift in zip(rows, shifts, strict=True):
        by_vehicle[shift.vehicle].append((row, shift))
    for own in by_vehicle.values():
        _refuse_overlaps(own)
    return shifts


def _shift(row: Row, on: date | None, check_vehicle: Callable[[str], str]) -> ShiftRow:
    vehicle, weekdays = row.value("vehicle", check_vehicle), row.optional("days", parse_weekdays)
    start, end = row.value("start", parse_time_of_day), row.value("end", parse_time_of_day)
    if on and weekdays and weekdays != {on.weekday()}:  # a roster may name the date's own weekday beside it
        raise row.error("give either days or a date, and not both")
    if start == end or end - start > _DAY:
        raise row.error("a shift must last some time, and at most 24 hours")
    weekdays = frozenset((day + start.days) % 7 for day in weekdays or range(7))
    return ShiftRow(
        vehicle, (datetime.min + start).time(), (datetime.min + end).time(), weekdays, on and on + start.days * _DAY
    )


def _refuse_overlaps(own: Sequence[tuple[Row, ShiftRow]]) -> None:
    """Tried on one whole week, and around each date."""
    days = {UNDATED + later * _DAY for later in range(8)}
    days |= {shift.on + later * _DAY for _, shift in own if shift.on for later in (-1, 0, 1)}
    spans = sorted((*span, index) for index, (_, shift) in enumerate(own) for span in _spans(shift, days))
    for (_, end, one), (start, _, other) in pairwise(spans):
        if start < end:
            (above, _), (row, shift) = own[min(one, other)], own[max(one, other)]
            raise row.error(f"this shift of {shift.vehicle} overlaps the one in row {above.number}")


def _spans(shift: ShiftRow, days: set[date]) -> Iterator[tuple[datetime, datetime]]:
    for day in [shift.on] if shift.on else (day for day in days if day.weekday() in shift.weekdays):
        yield datetime.combine(day, shift.start), datetime.combine(day + _DAY * (shift.end <= shift.start), shift.end)
