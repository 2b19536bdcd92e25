"""A table of ride requests, to replay."""

from datetime import UTC, tzinfo
from functools import partial
from pathlib import Path
from typing import NamedTuple

from firstmile.files.table import Column, point_columns, read_table
from firstmile.files.times import parse_later_time, read_times, time_columns
from firstmile.files.values import parse_count
from firstmile.geo import Point

_COLUMNS = (
    *time_columns("request", "requested", "booking", "booked", "pickup", "tpep_pickup", "departure", "start"),
    *point_columns("pickup", "origin", "o", "from", "start", "stop"),
    Column.named("party party_size passengers passenger_count people persons riders pax seats", required=False),
    Column.named("arrive_by latest_arrival latest_arrival_time deadline", required=False),
)


class RequestRow(NamedTuple):
    time: float  # epoch seconds
    point: Point
    party: int = 1
    arrive_by: float | None = None


def read_requests(path: Path, timezone: tzinfo = UTC) -> list[RequestRow]:
    """Sorted by time, and within one instant in an order that does not depend on the file's."""
    rows = read_table(path, _COLUMNS)
    requests = []
    for row, time in zip(rows, read_times(rows, "time", timezone, dates_matter=False), strict=True):
        arrive_by = row.optional("arrive_by", partial(parse_later_time, after=time, zone=timezone))
        requests.append(RequestRow(time, row.point(), row.optional("party", parse_count) or 1, arrive_by))
    return sorted(requests, key=lambda request: (*request[:3], request.arrive_by or 0))
