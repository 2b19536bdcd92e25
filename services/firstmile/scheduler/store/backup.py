"""Copying one zone to a file and back. The file is an SQLite database with the usual tables, whatever the source."""

import logging
import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Row, Table, delete, func, insert, select, update
from sqlalchemy.exc import DBAPIError

from firstmile.errors import InputError
from firstmile.scheduler.store.database import DamagedError, Database, StoreError, migrate, store_errors
from firstmile.scheduler.store.lock import lock_file
from firstmile.scheduler.store.reader import ROUTE_VERSION_BASE
from firstmile.scheduler.store.records import RIDE
from firstmile.scheduler.store.schema import REVISIONS, events, metadata, notes, rides, runs, totals, vehicles, zones
from firstmile.scheduler.store.store import Store
from firstmile.scheduler.store.witness import last_seen

log = logging.getLogger(__name__)

# After the backup the zone went on, and vehicles and apps hold versions and cursors that the backup never saw.
# So a restore skips further than the zone can have counted since.
_VERSIONS_PER_S = 5
_PLACES_PER_S = 100_000
_CLOCK_ERROR_S = 600


def back_up(database: Database, zone: str, file: Path) -> int:
    """One consistent moment, while the scheduler runs. Returns the number of rides."""
    if file.exists():
        raise InputError(f"{file}: exists already, and a backup overwrites nothing")
    if not file.parent.is_dir():
        raise InputError(f"{file}: there is no such folder")
    if database.file and not database.file.exists():
        raise InputError(f"{database.name}: there is no such database")
    with store_errors(), database.connect() as source, tempfile.TemporaryDirectory(dir=file.parent) as folder:
        if database.file is None:
            source.execution_options(isolation_level="REPEATABLE READ")
        if database.revision(source) not in (None, REVISIONS[-1]):
            raise InputError(f"{database.name}: written by an older release; make the backup with that release")
        _zone_row(database, source, zone)
        draft = Path(folder) / "backup"
        with Database(draft).connect() as target, target.begin():
            migrate(target)
            _copy(source, target, zone, metadata.sorted_tables)
        draft.replace(file)
        return _count_rides(source, zone)


def restore(database: Database, zone: str, file: Path, replace_zone: bool = False) -> int:
    """In one transaction, and not while a scheduler leads the zone. Returns the number of rides."""
    with (
        store_errors(),
        _opened(file, zone) as (source, saved),
        _leading(database, zone, replace_zone) as store,
        store.writing() as (target, _),
    ):
        if (count := _count_rides(target, zone)) and not replace_zone:
            raise InputError(f"{database.name}: {zone} holds {count} rides already; --replace deletes them")
        for table in (rides, events, vehicles, runs, totals, notes):
            target.execute(delete(table).where(table.c.zone == zone))
        _copy(source, target, zone, (rides, vehicles, runs, totals, notes))
        _skip_ahead(target, zone, saved.log_end, saved.written_at)
        return _count_rides(target, zone)


def reset(database: Database, zone: str) -> None:
    """An empty zone in place of an SQLite file that is gone or damaged. Its versions go on from the old ones."""
    if database.file is None or (seen := last_seen(database.file)) is None:
        raise InputError(f"{database.name}: no SQLite database has been in use here, so there is nothing to reset")
    if database.file.is_file() and database.file.stat().st_size and not _is_damaged(database):
        raise InputError(f"{database.name}: the database is whole, and a reset deletes nothing")
    with store_errors(), _leading(database, zone, may_replace=True) as store, store.writing() as (target, _):
        target.execute(insert(notes).values(zone=zone, id=ROUTE_VERSION_BASE, body=b"%d" % seen.route_version))
        _skip_ahead(target, zone, seen.log_end, seen.at)


@contextmanager
def _leading(database: Database, zone: str, may_replace: bool) -> Iterator[Store]:
    if (file := database.file) and file.is_file() and _is_damaged(database):
        if not may_replace:
            raise InputError(f"{database.name}: not an SQLite database, or a damaged one; --replace sets it aside")
        with lock_file(file):
            aside = f"{file}.damaged-{time.time():.0f}"
            for part in ("", "-wal", "-shm"):
                with suppress(FileNotFoundError):
                    Path(f"{file}{part}").rename(aside + part)
        log.warning("%s was damaged, and is kept as %s. It holds riders' addresses, so delete it soon", file, aside)
    with closing(Store.open(database, zone)) as store:
        if not store.try_to_lead():
            raise InputError(f"{database.name}: a scheduler leads {zone}; stop it and its standby first")
        yield store


def _is_damaged(database: Database) -> bool:
    with database.connect() as connection:
        try:
            database.revision(connection)
            return bool(connection.exec_driver_sql("PRAGMA quick_check").scalar() != "ok")
        except DamagedError:
            return True
        except DBAPIError as error:
            return getattr(error.orig, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_CORRUPT


@contextmanager
def _opened(file: Path, zone: str) -> Iterator[tuple[Connection, Row[Any]]]:
    """A copy of the backup at today's schema. The backup itself is only read."""
    if not file.is_file() or not os.access(file, os.R_OK):
        raise InputError(f"{file}: there is no such file, or it may not be read")
    with tempfile.TemporaryDirectory() as folder:
        copy = Database(shutil.copyfile(file, Path(folder) / "backup"))
        copy.name = str(file)
        with copy.connect() as source:
            try:
                with store_errors():
                    if copy.revision(source) is not None:
                        migrate(source)
                    if source.exec_driver_sql("PRAGMA quick_check").scalar() != "ok":
                        raise StoreError
                    saved = _zone_row(copy, source, zone)
            except StoreError:
                raise InputError(f"{file}: not a backup, or a damaged one") from None
            yield source, saved


def _zone_row(database: Database, connection: Connection, zone: str) -> Row[Any]:
    found = {row.zone: row for row in connection.execute(select(zones))} if database.revision(connection) else {}
    if zone not in found:
        others = f", only {', '.join(sorted(found))}" if found else ""
        raise InputError(f"{database.name}: holds no zone {zone}{others}")
    return found[zone]


def _copy(source: Connection, target: Connection, zone: str, tables: Iterable[Table]) -> None:
    for table in tables:
        rows = source.execute(select(table).where(table.c.zone == zone).execution_options(yield_per=1000))
        for some in rows.mappings().partitions():
            target.execute(insert(table), [dict(row) for row in some])


def _skip_ahead(target: Connection, zone: str, log_end: int, since: float) -> None:
    """The log begins anew, so every reader is told to catch up from the open rides."""
    lost_s = round(max(0, time.time() - since)) + _CLOCK_ERROR_S
    place = log_end + lost_s * _PLACES_PER_S
    target.execute(update(zones).where(zones.c.zone == zone).values(log_start=place, log_end=place))

    versions = lost_s * _VERSIONS_PER_S
    for row in target.execute(select(rides).where(rides.c.zone == zone, rides.c.ended_at.is_(None))).all():
        ride = RIDE.load(row.body)
        body = RIDE.dump(replace(ride, version=ride.version + versions))
        target.execute(update(rides).where(rides.c.zone == zone, rides.c.id == row.id).values(body=body))
    the_base = (notes.c.zone == zone, notes.c.id == ROUTE_VERSION_BASE)
    base = int(target.scalar(delete(notes).where(*the_base).returning(notes.c.body)) or 0)
    target.execute(insert(notes).values(zone=zone, id=ROUTE_VERSION_BASE, body=b"%d" % (base + versions)))


def _count_rides(connection: Connection, zone: str) -> int:
    return connection.execute(select(func.count()).where(rides.c.zone == zone)).scalar_one()
