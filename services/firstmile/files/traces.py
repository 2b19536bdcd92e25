"""A table of past GPS fixes, to learn speeds from."""

from collections import defaultdict
from datetime import UTC, tzinfo
from pathlib import Path
from typing import NamedTuple

from firstmile.files.table import Column, point_columns, read_table
from firstmile.files.times import read_times, time_columns
from firstmile.geo import Point

_COLUMNS = (
    *time_columns("fix", "gps", "device", "recorded"),
    *point_columns("gps", "position", "vehicle"),
    Column.named("vehicle vehicle_id bus bus_id taxi_id device device_id tracker unit", required=False),
    Column.named("trip trip_id track track_id trace trace_id", required=False),
)


class Trace(NamedTuple):
    """The fixes of one vehicle on one trip, in order of time. An id that the file lacks is empty."""

    vehicle: str
    trip: str
    times: list[float]  # epoch seconds
    points: list[Point]


def read_traces(path: Path, timezone: tzinfo = UTC) -> list[Trace]:
    """In the order in which they begin."""
    rows = read_table(path, _COLUMNS)
    fixes = defaultdict(list)
    for row, time in zip(rows, read_times(rows, "time", timezone), strict=True):
        fixes[row.optional("vehicle", str) or "", row.optional("trip", str) or ""].append((time, row.point()))
    traces = []
    for (vehicle, trip), own in fixes.items():
        own.sort()
        traces.append(Trace(vehicle, trip, [time for time, _ in own], [point for _, point in own]))
    return sorted(traces, key=lambda trace: (trace.times[0], trace.vehicle, trace.trip))
