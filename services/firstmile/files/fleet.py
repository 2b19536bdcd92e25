"""A table of vehicles."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from firstmile.files.table import Column, Row, read_table, refuse_repeats
from firstmile.files.values import parse_count, parse_how_many, parse_number, parse_truth

MAX_SEATS = 200
MAX_RANGE_KM = 5000

_TOTALS = {"total", "totals", "sum", "summe", "gesamt"}
_KM_PER_UNIT = {"range_km": 1, "range_m": 0.001, "range_mi": 1.609344}


def _ranges(*units: str) -> tuple[str, ...]:
    kinds = ("range", "full_range", "battery_range", "max_range", "electric_range", "driving_range", "reichweite")
    return tuple(f"{kind}{joint}{unit}" for unit in units for kind in kinds for joint in ("", "_in")[: 1 + bool(unit)])


_COLUMNS = (
    Column.named("id vehicle_id vehicle bus_id bus fleet_number vehicle_number name"),
    Column.named(
        "seats passenger_seats capacity seat_count seating seating_capacity seat_capacity passenger_capacity"
        " seated_capacity max_passengers passengers sitzplätze",
        required=False,
    ),
    Column(_ranges("_km", "_kilometres", "_kilometers", ""), required=False),
    Column(_ranges("_m", "_metres", "_meters"), required=False, has_default=False),
    Column(_ranges("_mi", "_miles"), required=False, has_default=False),
    Column.named(
        "wheelchair_places wheelchair_spaces wheelchair_positions wheelchair_capacity wheelchairs wheelchair",
        required=False,
    ),
    Column.named("hub_only", required=False),
)


class VehicleRow(NamedTuple):
    id: str
    seats: int | None
    range_km: float | None  # on a full battery
    wheelchair_places: int | None = None
    hub_only: bool = False


def read_fleet(path: Path, check_id: Callable[[str], str] = str) -> list[VehicleRow]:
    rows = read_table(path, _COLUMNS)
    vehicles = [
        VehicleRow(
            _id(row, check_id),
            _places(row, "seats", parse_count),
            _range_km(row),
            _places(row, "wheelchair_places", parse_how_many),
            bool(row.optional("hub_only", parse_truth)),
        )
        for row in rows
    ]
    refuse_repeats(rows, "id", [vehicle.id for vehicle in vehicles])
    return vehicles


def _id(row: Row, check_id: Callable[[str], str]) -> str:
    if row.cell("id").lower() in _TOTALS:
        raise row.error("this looks like a sum and not a vehicle; remove the row")
    return row.value("id", check_id)


def _places(row: Row, column: str, parse: Callable[[str], int]) -> int | None:
    count = row.optional(column, parse)
    if count and count > MAX_SEATS:
        raise row.error(f"{count} is more than the limit of {MAX_SEATS} {column.replace('_', ' ')}", column)
    return count


def _range_km(row: Row) -> float | None:
    for column, factor in _KM_PER_UNIT.items():
        if (value := row.optional(column, partial(parse_number, unit=column.removeprefix("range_")))) is not None:
            if not 1 <= value * factor <= MAX_RANGE_KM:
                raise row.error(f"a range of {value * factor:g} km is not between 1 and {MAX_RANGE_KM}", column)
            return value * factor
    return None
