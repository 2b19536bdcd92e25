"""A table of ride requests, to replay."""

from collections.abc import Callable
from datetime import UTC, tzinfo
from functools import partial
from pathlib import Path
from typing import NamedTuple

from firstmile.files.table import Column, Row, point_columns, read_table
from firstmile.files.times import parse_later_time, read_times, time_columns
from firstmile.files.values import parse_count, parse_how_many, parse_truth
from firstmile.geo import Point

_COLUMNS = (
    *time_columns("request", "requested", "booking", "booked", "pickup", "tpep_pickup", "departure", "start"),
    *point_columns("pickup", "origin", "o", "from", "start", "stop"),
    *point_columns("dropoff", "destination", "dest", "d", "to", "end", second=True),
    Column.named(
        "party party_size group_size passengers passenger passenger_count people persons riders travellers travelers"
        " pax personen fahrgäste seats seats_booked",
        required=False,
    ),
    Column.named("arrive_by arrive_by_time latest_arrival latest_arrival_time deadline", required=False),
    Column.named("depart_at earliest_departure earliest_pickup not_before", required=False),
    Column.named("just_in_time", required=False),
    Column.named("catch_train", required=False),
    Column.named("meet_train", required=False),
    Column.named("wheelchairs wheelchair wheelchair_count wheelchair_users wheelchair_passengers", required=False),
)


class RequestRow(NamedTuple):
    time: float  # of the booking, in epoch seconds
    point: Point
    party: int = 1
    arrive_by: float | None = None
    dropoff: Point | None = None
    depart_at: float | None = None
    just_in_time: bool = False
    wheelchairs: int = 0
    catch_train: str = ""
    meet_train: str = ""


Check = Callable[[RequestRow], None]  # raises ValueError


def read_requests(path: Path, timezone: tzinfo = UTC, check: Check = lambda _: None) -> list[RequestRow]:
    """Sorted by time, and within one instant in an order that does not depend on the file's."""
    rows = read_table(path, _COLUMNS)
    times = read_times(rows, "time", timezone, dates_matter=False)
    requests = [_request(row, time, timezone, check) for row, time in zip(rows, times, strict=True)]
    return sorted(
        requests, key=lambda each: (*each[:3], each.arrive_by or 0, each.dropoff or (), each.depart_at or 0, *each[6:])
    )


def _request(row: Row, time: float, timezone: tzinfo, check: Check) -> RequestRow:
    depart_at = row.optional("depart_at", partial(parse_later_time, after=time, zone=timezone))
    request = RequestRow(
        time,
        row.point(),
        row.optional("party", parse_count) or 1,
        row.optional("arrive_by", partial(parse_later_time, after=depart_at or time, zone=timezone)),
        row.point("dropoff_") if row.has("dropoff_lat") or row.has("dropoff_lon") else None,
        depart_at,
        bool(row.optional("just_in_time", parse_truth)),
        row.optional("wheelchairs", parse_how_many) or 0,
        row.optional("catch_train", str) or "",
        row.optional("meet_train", str) or "",
    )
    try:
        check(request)
    except ValueError as error:
        raise row.error(str(error)) from None
    return request
