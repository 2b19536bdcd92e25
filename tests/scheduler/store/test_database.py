import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import inspect

from firstmile.errors import InputError
from firstmile.scheduler.store import database
from firstmile.scheduler.store.database import MIGRATIONS, Database, StoreError
from firstmile.scheduler.store.schema import REVISIONS, VERSION_TABLE, metadata
from firstmile.scheduler.store.store import Store
from tests.scheduler.store.samples import leading
from tests.support import free_port


def test_the_migrations_build_the_schema_that_the_code_uses(location):
    scripts = ScriptDirectory(str(MIGRATIONS)).walk_revisions()
    assert tuple(script.revision for script in scripts)[::-1] == REVISIONS
    with leading(location), Database(location).connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, metadata) == []


def test_a_migration_that_breaks_off_leaves_nothing(location, monkeypatch):
    def break_off(connection, migrate=database.migrate):
        migrate(connection)
        raise OSError("no space left")

    monkeypatch.setattr(database, "migrate", break_off)
    with pytest.raises(StoreError), leading(location):
        pass
    with Database(location).connect() as connection:
        assert inspect(connection).get_table_names() == []


def test_zones_may_start_together_on_an_empty_database(postgresql):
    url = postgresql.new_database()

    def epoch(zone):
        with leading(url, zone) as store:
            return store.epoch

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(epoch, "abc")) == [1, 1, 1]


def test_a_database_from_a_newer_release_is_refused_untouched(location):
    with leading(location) as store, store.writing() as (connection, _):
        connection.exec_driver_sql(f"UPDATE {VERSION_TABLE} SET version_num = '9999'")

    def state():
        with Database(location).connect() as connection:
            rows = connection.exec_driver_sql(f"SELECT * FROM zones, {VERSION_TABLE}").all()
        return rows, Path(location).read_bytes() if "://" not in location else None

    before = state()
    with pytest.raises(InputError, match=r"newer release.*schema 9999"):
        Store.open(Database(location), "town")
    assert state() == before


def test_files_that_are_not_our_database_are_refused_untouched(tmp_path):
    (tmp_path / "notes.txt").write_text("not a database\n" * 100)
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE invoices (total)")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for name, cause in (("notes.txt", "not an SQLite database"), ("other.db", "invoices"), ("", "cannot create")):
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            Store.open(Database(tmp_path / name), "town")
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "url",
    [
        "mysql://me:hunter2@127.0.0.1/zone",
        "postgresql://me:hunter2@127.0.0.1:port/zone",
        "postgresql://me:x@hunter2@127.0.0.1/zone",
        "://hunter2",
        "sqlite://",
    ],
)
def test_a_bad_url_is_refused_without_its_password(url):
    with pytest.raises(InputError, match=r"scheduler\.database") as caught:
        Database(url)
    assert "hunter2" not in str(caught.value)


def test_a_server_that_is_down_is_named_without_the_password():
    down = Database(f"postgres://me:hunter2@127.0.0.1:{free_port()}/zone")
    with pytest.raises(StoreError, match="refused") as caught:
        down.connect()
    assert "hunter2" not in f"{down.name} {caught.value}"
