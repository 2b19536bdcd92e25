import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from firstmile.dispatch.experience import Experience
from firstmile.scheduler.store.backup import restore
from firstmile.scheduler.store.database import Database
from firstmile.scheduler.store.records import RIDE, VEHICLE, RecordCodec
from firstmile.v1.ride_pb2 import Ride
from tests.scheduler.harness import InThread, event, settings_in


@pytest.fixture
def first_release(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as old:
        old.executescript(Path(__file__).with_name("release_0_1.sql").read_text())
    return tmp_path / "old.db"


def holds(new, old):
    """Whether every stored value is still there, under its name. Fields may have been added."""
    if isinstance(old, dict):
        return all(name in new and holds(new[name], value) for name, value in old.items())
    return all(map(holds, new, old)) and len(new) == len(old) if isinstance(old, list) else new == old


def test_every_field_that_the_first_release_stored_is_still_read(first_release):
    """After a migration, the names in its output are the ones that must be read."""
    database = Database(first_release)
    with database.connect() as connection:
        database.prepare(connection)
        for form, source in (
            (RIDE, "rides"),
            (VEHICLE, "vehicles"),
            (RecordCodec(Experience), "notes WHERE id='experience'"),
        ):
            bodies = connection.exec_driver_sql(f"SELECT body FROM {source}").scalars().all()
            assert bodies and all(holds(json.loads(form.dump(form.load(body))), json.loads(body)) for body in bodies)


def test_the_rides_that_the_first_release_left_can_be_finished(first_release, tmp_path, location):
    restore(Database(location), "town", first_release)
    with InThread(settings_in(tmp_path, location)) as scheduler:
        assert scheduler.ride_ids() == ["arrived", "assigned", "completed", "on-board", "refused"]
        assert scheduler.ride("on-board").state == Ride.ON_BOARD
        scheduler.gateway().report(event("bus-1", "e4", "DROPPED_OFF", "on-board"))
        assert scheduler.ride("on-board").state == Ride.COMPLETED
