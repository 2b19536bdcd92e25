import subprocess
import sys

import pytest

from firstmile.errors import InputError
from firstmile.scheduler.store.backup import back_up, restore
from firstmile.scheduler.store.database import Database
from firstmile.scheduler.store.store import WriteBatch
from firstmile.v1.ride_pb2 import Ride
from tests.scheduler.harness import InThread, event, failure, settings_in
from tests.scheduler.store.samples import bus, ended, leading, ride
from tests.support import wait_for


def test_after_a_restore_the_rides_go_on_and_no_version_or_cursor_goes_back(tmp_path, location):
    settings, file = settings_in(tmp_path, location), tmp_path / "backup.db"
    with InThread(settings) as scheduler:
        gateway = scheduler.gateway()
        booked = scheduler.book("saved")
        assert back_up(Database(location), "town", file) == 1
        scheduler.book("lost")
        gateway.report(event("bus-1", "e1", "PICKED_UP", "saved"))
        late_gateway = scheduler.gateway("other", ["new-bus"])
        ride_version, cursor = scheduler.ride("saved").version, next(scheduler.follow()).cursor
        with pytest.raises(InputError, match="scheduler"):
            restore(Database(location), "town", file, replace_zone=True)

    with pytest.raises(InputError, match="holds 2 rides already"):
        restore(Database(location), "town", file)
    assert restore(Database(location), "town", file, replace_zone=True) == 1

    with InThread(settings) as scheduler:
        assert (scheduler.ride_ids(), scheduler.book("saved")) == (["saved"], booked)
        assert scheduler.ride("saved").version > ride_version
        again = scheduler.gateway(buses=["bus-1", "new-bus"])
        assert again.route("bus-1").version > gateway.route("bus-1").version
        assert again.route("new-bus").version > late_gateway.route("new-bus").version
        again.report(event("bus-1", "e2", "DROPPED_OFF", "saved"))
        assert scheduler.ride("saved").state == Ride.COMPLETED
        assert failure(scheduler.follow, cursor=cursor)[0] == "OUT_OF_RANGE"
        wait_for(lambda: next(scheduler.follow()).cursor > cursor)


def test_the_commands_move_a_zone_from_sqlite_to_postgresql(tmp_path, postgresql):
    def firstmile(*words):
        command = [sys.executable, "-m", "firstmile", "database", *words]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout

    url, done = postgresql.new_database(), ended(ride("a"), 1001)
    with leading(tmp_path / "data" / "firstmile.db") as store:
        store.commit(WriteBatch(notes={"speeds": b"\0"}).add([ride("a"), done], [bus()]))
        assert firstmile("backup", "monday.db") == "Saved town, with 1 rides, to monday.db\n"
    assert (tmp_path / "monday.db").stat().st_mode & 0o077 == 0
    (tmp_path / "firstmile.toml").write_text(f'scheduler.database = "{url}"')
    with leading(url, "neighbour") as neighbour:
        neighbour.commit(WriteBatch().add([ride("a")]))
        assert firstmile("restore", "monday.db").startswith("Restored town, with 1 rides")
        assert neighbour.open_rides() == [ride("a")]
    with leading(url) as store:
        assert (store.ride("a"), store.vehicles(), store.note("speeds")) == (done, [bus()], b"\0")


def test_a_bad_backup_changes_nothing(tmp_path):
    database, file = Database(tmp_path / "zone.db"), tmp_path / "backup.db"
    with leading(database.file) as store:
        store.commit(WriteBatch().add(ride(f"r{number}") for number in range(100)))
    back_up(database, "town", file)
    with pytest.raises(InputError, match="overwrites nothing"):
        back_up(database, "town", file)
    with pytest.raises(InputError, match="holds no zone village, only town"):
        restore(database, "village", file)

    whole = file.read_bytes()
    for damaged in (b"", b"text", whole[: len(whole) // 2], whole[:-4096] + bytes(4096)):
        file.write_bytes(damaged)
        with pytest.raises(InputError, match=r"backup\.db: "):
            restore(database, "town", file, replace_zone=True)
    with leading(database.file) as store:
        assert len(store.open_rides()) == 100
