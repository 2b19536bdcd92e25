"""Writing a zone. Each write is one transaction, which the database refuses once a newer leader has begun."""

import functools
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Self

from sqlalchemy import URL, Connection, Engine, Executable, Table, bindparam, delete, insert, update
from sqlalchemy.dialects import postgresql, sqlite

from firstmile.dispatch.ride import Ride, RideState
from firstmile.dispatch.routes.run import StoredRun
from firstmile.dispatch.vehicle import Vehicle
from firstmile.scheduler.store import schema
from firstmile.scheduler.store.database import Database, StoreError, migrate, new_engine, sqlite_of, store_errors
from firstmile.scheduler.store.lock import PATIENCE_S, AdvisoryLock, lock_file
from firstmile.scheduler.store.reader import StoreReader
from firstmile.scheduler.store.records import RIDE, RUN, VEHICLE
from firstmile.scheduler.store.retention import Retention, forget_some
from firstmile.scheduler.store.schema import zones
from firstmile.scheduler.store.search import search_words

_FENCE = (
    update(zones)
    .where(zones.c.zone == bindparam("our_zone"), zones.c.epoch == bindparam("our_epoch"))
    .values(written_at=bindparam("now"), log_end=zones.c.log_end + bindparam("entries"))
    .returning(zones.c.log_end)
)
_APPEND = insert(schema.events)
_DELETE_RUN = delete(schema.runs).where(
    schema.runs.c.zone == bindparam("our_zone"), schema.runs.c.id == bindparam("key")
)


@dataclass(slots=True)
class WriteBatch:
    """What one transaction stores."""

    rides: list[Ride] = field(default_factory=list)  # every new version, in order: each is an entry of the log
    vehicles: dict[str, str] = field(default_factory=dict)  # already in stored form, because vehicles change in place
    notes: dict[str, bytes] = field(default_factory=dict)
    runs: dict[str, StoredRun | None] = field(default_factory=dict)  # none: delete it
    totals: dict[tuple[str, str], float] = field(default_factory=dict)  # to be added, by day and name

    def add(self, rides: Iterable[Ride] = (), vehicles: Iterable[Vehicle] = ()) -> Self:
        self.rides.extend(rides)
        self.vehicles.update((vehicle.id, VEHICLE.dump(vehicle)) for vehicle in vehicles)
        return self

    def count(self, day: date, amounts: Mapping[str, float]) -> None:
        for name, amount in amounts.items():
            if amount:
                self.totals[str(day), name] = self.totals.get((str(day), name), 0.0) + amount


class Store(StoreReader):
    """Open it, call `try_to_lead` until that is true, then commit."""

    def __init__(self, connection: Connection, zone: str, try_to_lock: Callable[[], bool]) -> None:
        super().__init__(connection, zone)
        self._try_to_lock = try_to_lock
        self._held = ExitStack()
        self._file: tuple[Path, os.stat_result] | None = None
        self.epoch = 0  # none yet

    @classmethod
    def open(cls, database: Database, zone: str, patience_s: float = PATIENCE_S) -> Self:
        """Raises `InputError` for a database that is newer, damaged, another program's, or an SQLite file in use."""
        with ExitStack() as held, store_errors():
            connection = database.connect()
            held.callback(connection.close)
            with connection.begin():
                database.revision(connection)
            advisory = None if database.file else AdvisoryLock(connection, zone, patience_s)
            if database.file:
                held.enter_context(lock_file(database.file))

            def try_to_lock() -> bool:
                if locked := advisory is None or advisory.try_to_take():
                    database.prepare(connection)
                return locked

            store = cls(connection, zone, try_to_lock)
            store._held, store._file = held.pop_all(), (database.file, database.file.stat()) if database.file else None
            return store

    @classmethod
    def in_memory(cls, zone: str) -> Self:
        """A fresh store that already leads, in about a millisecond: for tests and fault injection."""
        engine, empty = _memory_template()
        connection = engine.connect()
        sqlite_of(connection).deserialize(empty)
        store = cls(connection, zone, lambda: True)
        store.try_to_lead()
        return store

    def try_to_lead(self) -> bool:
        """Begins the next epoch, unless another scheduler leads the zone."""
        with store_errors():
            if not self._try_to_lock():
                return False
            with self._connection.begin():
                row = {"zone": self.zone, "epoch": 1, "written_at": time.time(), "log_start": 0, "log_end": 0}
                self.epoch = self._connection.execute(_next_epoch(self._connection.dialect.name), row).scalar_one()
        return True

    def commit(self, batch: WriteBatch) -> int:
        """Returns the end of the log, which is the place of the batch's last ride."""
        with self.writing(entries=len(batch.rides)) as (_, log_end):
            if batch.rides:
                self._write_rides(batch.rides, first_place=log_end - len(batch.rides) + 1)
            self._write_bodies(schema.vehicles, batch.vehicles)
            self._write_bodies(schema.notes, batch.notes)
            self._write_bodies(schema.runs, {key: RUN.dump(run) for key, run in batch.runs.items() if run})
            if gone := [{"our_zone": self.zone, "key": key} for key, run in batch.runs.items() if run is None]:
                self._connection.execute(_DELETE_RUN, gone)
            if batch.totals:
                rows = [
                    {"zone": self.zone, "day": day, "name": name, "amount": n}
                    for (day, name), n in batch.totals.items()
                ]
                self._connection.execute(_add_to_totals(self._connection.dialect.name), rows)
        return log_end

    def forget_some(self, now: float, keep: Retention) -> bool:
        """One short step of retention. Returns whether more is due."""
        with self.writing() as (connection, _):
            return forget_some(connection, self.zone, now, keep)

    @contextmanager
    def writing(self, entries: int = 0) -> Iterator[tuple[Connection, int]]:
        """A transaction of this epoch, and the end of the log once it has grown by `entries`."""
        with store_errors(), self._connection.begin():
            ours = {"our_zone": self.zone, "our_epoch": self.epoch, "now": time.time(), "entries": entries}
            log_end = self._connection.scalar(_FENCE, ours)
            if log_end is None:
                raise StoreError(f"another scheduler has taken over: epoch {self.epoch} is past")
            yield self._connection, log_end
        self._check_file()

    def _check_file(self) -> None:
        """SQLite goes on writing to a file that has been deleted."""
        if self._file:
            path, opened = self._file
            with store_errors():
                if path.exists() and os.path.samestat(path.stat(), opened):
                    return
            raise StoreError("the file was deleted or replaced while in use")

    def close(self) -> None:
        with self._held:
            super().close()

    def _write_rides(self, versions: Sequence[Ride], first_place: int) -> None:
        entries: list[dict[str, Any]] = []
        latest: dict[str, dict[str, Any]] = {}
        for place, ride in enumerate(versions, first_place):
            body = RIDE.dump(ride)
            entries.append(
                {"zone": self.zone, "place": place, "ride_id": ride.id, "changed_at": ride.changed_at, "body": body}
            )
            first = {"zone": self.zone, "id": ride.id, "requested_at": ride.requested_at, "first_body": body}
            ended_at = None if ride.state.is_open else ride.changed_at
            latest.setdefault(ride.id, first).update(
                ended_at=ended_at,
                failed_at=ended_at if ride.state is RideState.FAILED else None,
                scrubbed=False,
                body=body,
                words=search_words(ride.id, ride.request.label, ride.request.phone),
            )
        self._connection.execute(_APPEND, entries)
        self._upsert(schema.rides, ("ended_at", "failed_at", "scrubbed", "body", "words"), list(latest.values()))

    def _write_bodies(self, table: Table, bodies: Mapping[str, str | bytes]) -> None:
        if bodies:
            self._upsert(table, ("body",), [{"zone": self.zone, "id": id, "body": body} for id, body in bodies.items()])

    def _upsert(self, table: Table, changing: tuple[str, ...], rows: list[dict[str, Any]]) -> None:
        self._connection.execute(_upsert(self._connection.dialect.name, table, changing), rows)


def _insert(dialect: str, table: Table) -> sqlite.Insert | postgresql.Insert:
    return sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)


@functools.cache
def _upsert(dialect: str, table: Table, changing: tuple[str, ...]) -> Executable:
    statement = _insert(dialect, table)
    changes = {name: statement.excluded[name] for name in changing}
    return statement.on_conflict_do_update(index_elements=list(table.primary_key), set_=changes)


@functools.cache
def _add_to_totals(dialect: str) -> Executable:
    statement = _insert(dialect, schema.totals)
    added = {"amount": schema.totals.c.amount + statement.excluded.amount}
    return statement.on_conflict_do_update(index_elements=list(schema.totals.primary_key), set_=added)


@functools.cache
def _next_epoch(dialect: str) -> Executable:
    statement = _insert(dialect, zones)
    rise = {"epoch": zones.c.epoch + 1, "written_at": statement.excluded.written_at}
    return statement.on_conflict_do_update(index_elements=["zone"], set_=rise).returning(zones.c.epoch)


@functools.cache
def _memory_template() -> tuple[Engine, bytes]:
    """One engine for all, so that statements compile once. Each of its connections is a database of its own."""
    engine = new_engine(URL.create("sqlite"))
    with engine.connect() as connection:
        with connection.begin():
            migrate(connection)
        return engine, sqlite_of(connection).serialize()
