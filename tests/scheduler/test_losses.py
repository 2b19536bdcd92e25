"""A database that is lost or damaged, and faults in dispatch that come back."""

from contextlib import closing

import pytest

from firstmile.dispatch.zone import Zone
from firstmile.errors import InputError
from firstmile.scheduler.store.backup import back_up, reset, restore
from firstmile.scheduler.store.database import Database
from firstmile.scheduler.store.store import Store
from firstmile.v1.ride_pb2 import Ride
from tests.scheduler.harness import InThread, event, failure, fix, settings_in
from tests.support import wait_for


def test_a_deleted_file_stops_the_zone_and_no_version_goes_back(tmp_path):
    settings = settings_in(tmp_path)
    with InThread(settings) as scheduler:
        gateway = scheduler.gateway()
        scheduler.book("r")
        with pytest.raises(InputError, match="a reset deletes nothing"):
            reset(Database.of(settings), "town")
        for file in tmp_path.glob("firstmile.db*"):
            file.unlink()
        assert failure(scheduler.cancel, "r")[0] == "UNAVAILABLE"
        wait_for(lambda: not scheduler.guard.is_open())

    with pytest.raises(InputError, match="the zone's database is gone"), InThread(settings):
        pass
    reset(Database.of(settings), "town")
    with InThread(settings) as scheduler:
        assert scheduler.gateway().route("bus-1").version > gateway.route("bus-1").version
        assert scheduler.ride_ids() == []


@pytest.mark.parametrize("kept", [0.0, 0.001, 0.3, 0.9])
def test_a_truncated_database_is_replaced_by_its_backup(tmp_path, kept):
    settings, backup = settings_in(tmp_path), tmp_path / "backup.db"
    with InThread(settings) as scheduler:
        scheduler.gateway()
        scheduler.book("r")
    back_up(database := Database.of(settings), "town", backup)
    whole = database.file.read_bytes()
    database.file.write_bytes(whole[: int(kept * len(whole))])
    assert restore(database, "town", backup, replace_zone=True) == 1
    with closing(Store.open(database, "town")) as store:
        assert store.ride("r").state.is_open
    assert bool(list(tmp_path.glob("*.damaged-*"))) == bool(kept)


@pytest.mark.parametrize("command", ["tick", "report_fix"])
def test_a_fault_that_comes_back_is_skipped_and_bookings_go_on(tmp_path, monkeypatch, command):
    with InThread(settings_in(tmp_path)) as scheduler:
        gateway, first, works = scheduler.gateway(), scheduler.guard.leader, getattr(Zone, command)

        def raising(zone, news, *rest):
            return works(zone, news, *rest) if getattr(news, "vehicle_id", "") == "bus-1" else 1 / 0

        monkeypatch.setattr(Zone, command, raising)
        gateway.send(fixes=[fix("cursed")])
        second = wait_for(lambda: scheduler.guard.leader is not first and scheduler.guard.leader)
        gateway = scheduler.gateway()
        wait_for(lambda: gateway.send(fixes=[fix("cursed")]) or scheduler.metric("dispatch_faults_total") >= 4)
        assert (scheduler.book("r").state, scheduler.guard.leader) == (Ride.ASSIGNED, second)


def test_an_event_for_anothers_ride_is_counted(tmp_path):
    with InThread(settings_in(tmp_path)) as scheduler:
        gateway = scheduler.gateway(buses=["bus-1", "bus-2"])
        (other,) = {"bus-1", "bus-2"} - {scheduler.book("r").vehicle_id}
        gateway.report(event(other, "e1", "DROPPED_OFF", "r"))
        assert scheduler.ride("r").state == Ride.ASSIGNED
        assert scheduler.metric("events_refused_total", reason="others_ride") == 1
