"""Connecting to SQLite or PostgreSQL, and keeping the schema up to date."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event, inspect, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from firstmile.errors import InputError
from firstmile.processes.logs import hide, redact
from firstmile.scheduler.store.schema import REVISIONS, VERSION_TABLE, metadata
from firstmile.scheduler.store.witness import last_seen
from firstmile.settings.schema import Settings

MIGRATIONS = Path(__file__).parent / "migrations"
_MIGRATION_LOCK = 0x66697273746D696C  # "firstmil"
# A server that has vanished is given up within seconds. The URL can set other values.
_POSTGRESQL_DEFAULTS = {
    "connect_timeout": "3",
    "tcp_user_timeout": "5000",
    "keepalives_idle": "3",
    "keepalives_interval": "1",
    "application_name": "firstmile",
}


class StoreError(Exception):
    """The database failed or refused. A write that raises this is either stored whole or not at all."""


class DamagedError(InputError):
    pass


class Database:
    """`location` is a PostgreSQL URL, an SQLite URL, or the path of an SQLite file."""

    def __init__(self, location: str | Path) -> None:
        url = _parse(str(location))
        self.file = Path(str(url.database)).resolve() if url.get_backend_name() == "sqlite" else None
        self.name = str(self.file or f"postgresql://{url.host or ''}:{url.port or 5432}/{url.database or ''}")
        self._engine = new_engine(url)
        self._was_used = False

    @classmethod
    def of(cls, settings: Settings) -> Self:
        location = settings.scheduler.database
        return cls(location.get_secret_value() if location else settings.data / "firstmile.db")

    def refuse_if_lost(self) -> None:
        """An empty zone in its place would forget every promise, and vehicles would ignore its routes as old."""
        if self.file is None:
            return
        if self.file.is_file() and self.file.stat().st_size:
            self._was_used = True
        elif self._was_used or last_seen(self.file):
            raise InputError(
                f"{self.name}: the zone's database is gone. Put it back, or run `firstmile database restore FILE`; "
                "`firstmile database reset` begins anew without its rides"
            )

    def connect(self) -> Connection:
        if self.file is not None:
            _create_privately(self.file)
        with store_errors():
            return self._engine.connect()

    def revision(self, connection: Connection) -> str | None:
        """The schema's revision, or None if there is none yet. It only reads, and refuses what is not ours to use."""
        try:
            tables = set(inspect(connection).get_table_names())
        except DBAPIError as error:
            if getattr(error.orig, "sqlite_errorcode", None) in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
                raise DamagedError(f"{self.name}: not an SQLite database, or a damaged one") from None
            raise
        if VERSION_TABLE not in tables:
            if foreign := sorted(tables if self.file else tables & set(metadata.tables)):
                raise InputError(f"{self.name}: another program's database, with a table named {foreign[0]}")
            return None
        revision: str | None = connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))
        if revision not in REVISIONS:
            raise InputError(
                f"{self.name}: written by a newer release of firstmile (schema {revision}; this release knows up to "
                f"{REVISIONS[-1]}). Nothing was changed: run the newer release, or restore a backup"
            )
        return revision

    def prepare(self, connection: Connection) -> None:
        """Makes the database ready for this connection's writes."""
        with connection.begin():
            if self.file is None:  # other zones may be starting too
                connection.execute(text(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})"))
            if self.revision(connection) != REVISIONS[-1]:
                migrate(connection)
        if self.file is not None:
            # FULL: a commit survives a power cut. secure_delete: scrubbed coordinates do not linger in free pages.
            for pragma in ("journal_mode=WAL", "synchronous=FULL", "secure_delete=ON", "journal_size_limit=8388608"):
                sqlite_of(connection).execute(f"PRAGMA {pragma}")


def migrate(connection: Connection) -> None:
    """Inside the caller's transaction, so a crash leaves the old schema whole."""
    from alembic import command, config

    settings = config.Config(attributes={"connection": connection})
    settings.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(settings, "head")


def new_engine(url: URL) -> Engine:
    if url.get_backend_name() != "sqlite":
        return create_engine(url, poolclass=NullPool, hide_parameters=True)
    # Left to itself, sqlite3 begins no transaction before a SELECT or a CREATE.
    arguments = {"isolation_level": None, "check_same_thread": False, "timeout": 2}
    engine = create_engine(url, poolclass=NullPool, hide_parameters=True, connect_args=arguments)
    event.listen(engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))
    return engine


def sqlite_of(connection: Connection) -> sqlite3.Connection:
    driver = connection.connection.driver_connection
    assert isinstance(driver, sqlite3.Connection)
    return driver


@contextmanager
def store_errors() -> Iterator[None]:
    """Keeps only the first line of the driver's message: the rest can quote a row, and so a rider's address."""
    try:
        yield
    except (SQLAlchemyError, sqlite3.Error, OSError) as error:
        raise StoreError(redact(str(getattr(error, "orig", None) or error)).partition("\n")[0]) from None


def _parse(location: str) -> URL:
    if "://" not in location:
        return URL.create("sqlite", database=location)
    try:
        url = make_url(location)
    except (ArgumentError, ValueError):
        raise InputError("scheduler.database is not a URL such as postgresql://USER:PASSWORD@HOST/NAME") from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        if "@" in (url.host or ""):  # the rest of the password would show wherever the host does
            raise InputError("scheduler.database: write an @ in the password as %40")
        hide(f":{url.password}@" if url.password else "")
        return url.set(drivername="postgresql+psycopg", query={**_POSTGRESQL_DEFAULTS, **url.query})
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return URL.create("sqlite", database=url.database)
    raise InputError("scheduler.database must be the path of an SQLite file, or a postgresql:// URL")


def _create_privately(file: Path) -> None:
    """It will say where people live. SQLite gives its other files the same permissions."""
    try:
        if not file.is_file():  # closing a second descriptor would drop SQLite's own locks
            file.parent.mkdir(parents=True, exist_ok=True)
            os.close(os.open(file, os.O_CREAT | os.O_WRONLY, 0o600))
    except OSError as error:
        raise InputError(f"{file}: cannot create the database: {error.strerror}") from None
