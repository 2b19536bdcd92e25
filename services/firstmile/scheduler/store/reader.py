"""Questions to a zone's stored state. They take no lock, and see only what is committed."""

from typing import Any, NamedTuple

from sqlalchemy import Connection, Executable, Row, bindparam, select, tuple_

from firstmile.dispatch.ride import Ride
from firstmile.dispatch.routes.run import StoredRun
from firstmile.dispatch.vehicle import Vehicle
from firstmile.scheduler.store.database import sqlite_of, store_errors
from firstmile.scheduler.store.records import RIDE, RUN, VEHICLE
from firstmile.scheduler.store.schema import events, notes, rides, runs, totals, vehicles, zones
from firstmile.scheduler.store.search import matching

ROUTE_VERSION_BASE = "route_version_base"

_THE_RIDE = (rides.c.zone == bindparam("zone"), rides.c.id == bindparam("id"))
_LATEST = select(rides.c.body).where(*_THE_RIDE)
_FIRST = select(rides.c.first_body).where(*_THE_RIDE)


class LogEntry(NamedTuple):
    """One version of a ride, at its place in the event log."""

    place: int
    ride: Ride


class StoreReader:
    """For one thread at a time. Every method can raise `StoreError`."""

    def __init__(self, connection: Connection, zone: str) -> None:
        self._connection = connection
        self.zone = zone

    def checkpoint(self) -> None:
        """Copies SQLite's log into its main file. Otherwise a commit does that now and then, and its booking waits."""
        if self._connection.dialect.name == "sqlite":
            with store_errors():
                sqlite_of(self._connection).execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def ride(self, ride_id: str) -> Ride | None:
        return next(iter(self._rides(_LATEST, zone=self.zone, id=ride_id)), None)

    def first_answer(self, ride_id: str) -> Ride | None:
        return next(iter(self._rides(_FIRST, zone=self.zone, id=ride_id)), None)

    def open_rides(self) -> list[Ride]:
        """Oldest first."""
        query = select(rides.c.body).where(rides.c.zone == self.zone, ~rides.c.scrubbed, rides.c.ended_at.is_(None))
        return sorted(self._rides(query), key=lambda ride: (ride.requested_at, ride.id))

    def newest_rides(
        self,
        limit: int,
        before: tuple[float, str] | None = None,
        search: str = "",
        failed_since: float | None = None,
        open_only: bool = False,
    ) -> list[Ride]:
        """`before` is the request time and the id of the ride that ended the last page."""
        query = select(rides.c.body).where(rides.c.zone == self.zone)
        if search:
            query = query.where(matching(search))
        if failed_since is not None:
            query = query.where(rides.c.failed_at >= failed_since)
        if open_only:
            query = query.where(rides.c.ended_at.is_(None))
        if before is not None:
            query = query.where(tuple_(rides.c.requested_at, rides.c.id) < before)
        return self._rides(query.order_by(rides.c.requested_at.desc(), rides.c.id.desc()).limit(limit))

    def vehicles(self) -> list[Vehicle]:
        rows = self._rows(select(vehicles.c.body).where(vehicles.c.zone == self.zone))
        return sorted((VEHICLE.load(row.body) for row in rows), key=lambda vehicle: vehicle.id)

    def runs(self) -> list[StoredRun]:
        return [RUN.load(row.body) for row in self._rows(select(runs.c.body).where(runs.c.zone == self.zone))]

    def daily_totals(self, first: str, last: str, most_days: int) -> dict[str, dict[str, float]]:
        """By day, the oldest first, and then by name."""
        ours, found = (totals.c.zone == self.zone, totals.c.day.between(first, last)), dict[str, dict[str, float]]()
        days = select(totals.c.day).where(*ours).distinct().order_by(totals.c.day).limit(most_days)
        for row in self._rows(select(totals).where(*ours, totals.c.day.in_(days)).order_by(totals.c.day)):
            found.setdefault(row.day, {})[row.name] = row.amount
        return found

    def note(self, name: str) -> bytes | None:
        rows = self._rows(select(notes.c.body).where(notes.c.zone == self.zone, notes.c.id == name))
        return rows[0].body if rows else None

    def route_version_base(self) -> int:
        """Added to each route's version before it is published. Only a restore raises it."""
        return int(self.note(ROUTE_VERSION_BASE) or 0)

    def log_bounds(self) -> tuple[int, int]:
        """The log holds the entries after the first place, up to and including the second."""
        (row,) = self._rows(select(zones.c.log_start, zones.c.log_end).where(zones.c.zone == self.zone))
        return row.log_start, row.log_end

    def entries(self, after: int, limit: int, ride_id: str | None = None) -> list[LogEntry]:
        query = select(events.c.place, events.c.body).where(events.c.zone == self.zone, events.c.place > after)
        if ride_id is not None:
            query = query.where(events.c.ride_id == ride_id)
        rows = self._rows(query.order_by(events.c.place).limit(limit))
        return [LogEntry(row.place, RIDE.load(row.body)) for row in rows]

    def close(self) -> None:
        with store_errors():
            self._connection.close()

    def _rides(self, query: Executable, **values: str) -> list[Ride]:
        return [RIDE.load(body) for (body,) in self._rows(query, **values)]

    def _rows(self, query: Executable, **values: str) -> list[Row[Any]]:
        with store_errors(), self._connection.begin():
            return list(self._connection.execute(query, values).all())
