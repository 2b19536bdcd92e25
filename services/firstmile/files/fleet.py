"""A table of vehicles."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from firstmile.files.table import Column, Row, read_table, refuse_repeats
from firstmile.files.values import parse_count, parse_number

MAX_SEATS = 200
MAX_RANGE_KM = 5000

_TOTALS = {"total", "totals", "sum", "summe", "gesamt"}
_KM_PER_UNIT = {"range_km": 1, "range_m": 0.001, "range_mi": 1.609344}
_COLUMNS = (
    Column.named("id vehicle_id vehicle bus_id bus fleet_number vehicle_number name"),
    Column.named("seats capacity seat_count seating_capacity passengers", required=False),
    Column.named("range_km full_range_km range", required=False),
    Column.named("range_m full_range_m", required=False),
    Column.named("range_mi range_miles", required=False),
)


class VehicleRow(NamedTuple):
    id: str
    seats: int | None
    range_km: float | None  # on a full battery


def read_fleet(path: Path, check_id: Callable[[str], str] = str) -> list[VehicleRow]:
    rows = read_table(path, _COLUMNS)
    vehicles = [VehicleRow(_id(row, check_id), _seats(row), _range_km(row)) for row in rows]
    refuse_repeats(rows, "id")
    return vehicles


def _id(row: Row, check_id: Callable[[str], str]) -> str:
    if row.cell("id").lower() in _TOTALS:
        raise row.error("this looks like a sum and not a vehicle; remove the row")
    return row.value("id", check_id)


def _seats(row: Row) -> int | None:
    seats = row.optional("seats", parse_count)
    if seats and seats > MAX_SEATS:
        raise row.error(f"{seats} is more than the limit of {MAX_SEATS} seats", "seats")
    return seats


def _range_km(row: Row) -> float | None:
    for column, factor in _KM_PER_UNIT.items():
        if (value := row.optional(column, partial(parse_number, unit=column.removeprefix("range_")))) is not None:
            if not 1 <= value * factor <= MAX_RANGE_KM:
                raise row.error(f"a range of {value * factor:g} km is not between 1 and {MAX_RANGE_KM}", column)
            return value * factor
    return None
