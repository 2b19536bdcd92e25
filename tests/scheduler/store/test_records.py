"""What no call shows, such as a zone's experience, must be read too. `tests/release` covers the rest."""

import json

import pytest

from firstmile.dispatch.experience import Experience
from firstmile.scheduler.store.database import Database
from firstmile.scheduler.store.records import RIDE, VEHICLE, RecordCodec
from tests.release.recordings import RECORDINGS, differences

RETIRED = {"people_per_s"}  # a rate that faded within minutes, for a rule that is gone


@pytest.mark.parametrize("recording", RECORDINGS, ids=lambda recording: recording.folder.name)
def test_every_field_that_a_release_stored_is_still_read(recording, tmp_path):
    """After a migration, the names in its output are the ones that must be read."""
    database = Database(recording.load_sqlite("sqlite.sql", tmp_path / "old.db"))
    with database.connect() as connection:
        database.prepare(connection)
        for codec, source in (
            (RIDE, "rides"),
            (VEHICLE, "vehicles"),
            (RecordCodec(Experience), "notes WHERE id='experience'"),
        ):
            bodies = connection.exec_driver_sql(f"SELECT body FROM {source}").scalars().all()
            assert bodies
            for body in bodies:
                stored = {key: value for key, value in json.loads(body).items() if key not in RETIRED}
                assert differences(stored, json.loads(codec.dump(codec.load(body)))) == []
