"""Tables of named stops and of chargers."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

from firstmile.errors import InputError
from firstmile.files.table import Column, Row, point_columns, read_table, refuse_repeats
from firstmile.files.values import parse_count, parse_name, parse_number
from firstmile.geo import Point

_KM_PER_KWH = 2.9  # a minibus; it makes 50 kW the default rate of a charger

_NO_STOP = ("2", "3", "4")  # in GTFS: an entrance, a node inside a station, a part of a platform
_STOP_COLUMNS = (
    Column.named("name stop_name stop label title stop_id id"),
    *point_columns("stop"),
    Column(("location_type",), required=False, has_default=False),
)
_CHARGER_COLUMNS = (
    Column.named("id charger_id charger name charger_name station_id station site"),
    *point_columns("charger", "station"),
    Column.named("plugs plug_count connectors sockets ports outlets charging_points", required=False),
    Column.named("rate_km_per_h rate_km_h km_per_h", required=False),
    Column.named("power_kw kw power charging_power_kw charging_power max_power_kw", required=False),
)


class StopRow(NamedTuple):
    name: str
    point: Point


class ChargerRow(NamedTuple):
    id: str
    point: Point
    plugs: int | None
    rate_km_per_h: float | None  # range gained


def read_stops(path: Path) -> list[StopRow]:
    """A GTFS stops.txt will do. Names may repeat, as they do on the two sides of a street."""
    rows = [row for row in read_table(path, _STOP_COLUMNS) if row.cell("location_type") not in _NO_STOP]
    if not rows:
        raise InputError(f"{path}: by their location_type, none of its rows is a stop")
    return [StopRow(row.value("name", parse_name), row.point()) for row in rows]


def read_chargers(path: Path) -> list[ChargerRow]:
    rows = read_table(path, _CHARGER_COLUMNS)
    chargers = [
        ChargerRow(row.value("id", parse_name), row.point(), row.optional("plugs", parse_count), _rate(row))
        for row in rows
    ]
    refuse_repeats(rows, "id", [charger.id for charger in chargers])
    return chargers


def _rate(row: Row) -> float | None:
    for column, unit, factor in ("rate_km_per_h", "km/h", 1), ("power_kw", "kw", _KM_PER_KWH):
        if (value := row.optional(column, partial(parse_number, unit=unit))) is not None:
            if value <= 0:
                raise row.error("a charger's rate must be above 0", column)
            return value * factor
    return None
