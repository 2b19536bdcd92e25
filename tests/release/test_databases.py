"""Today's services take over what the release left, for buses and backends that were never upgraded."""

import pytest

from tests.databases import DATABASES
from tests.release import answers, interface
from tests.release.recordings import differences
from tests.release.zone import SERVICES, Zone
from tests.support import wait_for

OPEN_RIDES = {"on-board", "arrived", "assigned", "next-trip"}


@pytest.fixture(params=DATABASES)
def kind(request):
    return request.param


@pytest.fixture
def zone(recording, kind, request, tmp_path):
    """With an empty database."""
    url = request.getfixturevalue("postgresql").new_database() if kind == "postgresql" else None
    return Zone(recording, recording.copy_zone(tmp_path), url)


def test_a_database_opens_whole_and_its_rides_finish(recording, kind, zone):
    """One test, because a zone takes seconds to start."""
    if kind == "postgresql":
        recording.load_postgresql(zone.variables["FIRSTMILE_SCHEDULER__DATABASE"])
    else:
        recording.load_sqlite("sqlite.sql", zone.folder / zone.settings["scheduler"]["database"])
    released = recording.json(f"{kind}.json")
    with zone.running(released["at"]):
        assert answers.lost(released, answers.stored_state(zone)) == []
        assert differences(released["history"], answers.history(zone)) == []
        assert all(zone.page(service, "/healthz") for service in SERVICES)
        assert recording.lacking("metrics.txt", interface.metrics(zone)) == []

        exported = zone.snapshot()
        assert exported["version"] == 1
        assert interface.keys("", recording.json("snapshot.json")) - interface.keys("", exported) == set()
        assert recording.lacking("json_of_calls.txt", interface.json_of_calls(zone)) == []

        assert_overtaken_events_are_ignored(zone, released["at"] - 600)
        bus, etas = finish_open_rides(zone)
        assert recording.lacking("topics.txt", interface.topics(bus, etas)) == []
        assert_a_watch_resumes(zone, released["cursor"])


def test_a_backup_is_restored_whole(recording, zone, tmp_path):
    zone.run("database", "restore", recording.load_sqlite("backup.sql", tmp_path / "backup.db"))
    released = recording.json("postgresql.json")  # the backup's source
    with zone.running(released["at"], command="scheduler"):
        assert answers.lost(released, answers.stored_state(zone)) == []


def assert_overtaken_events_are_ignored(zone, long_ago):
    """No call shows when a vehicle last broke down or plugged in, so this is how to tell that it was read."""
    zone.bus("broken").report("IN_SERVICE", time=long_ago)
    zone.bus("charging").report("CHARGING_ENDED", time=long_ago)
    vehicles = zone.vehicles()
    assert (vehicles["broken"]["state"], vehicles["charging"]["state"]) == ("OUT_OF_SERVICE", "CHARGING")


def finish_open_rides(zone):
    bus, etas = zone.bus("serving"), zone.etas()
    wait_for(lambda: bus.route()["stops"], what="the stored route")
    answers.finish_rides(bus)
    rides = zone.rides()
    assert {name: rides[name]["state"] for name in OPEN_RIDES} == dict.fromkeys(OPEN_RIDES, "COMPLETED")

    def told():
        return {eta["ride_id"] for _, eta in etas.payloads() if eta["state"] == "COMPLETED"}

    wait_for(lambda: told() >= OPEN_RIDES, what="the last ETA of each ride")
    return bus, etas


def assert_a_watch_resumes(zone, cursor):
    unfinished = set(OPEN_RIDES)
    for news in zone.notifier("WatchService.WatchRides", cursor=cursor):
        unfinished -= {ride["ride_id"] for ride in news["rides"] if ride["state"] == "COMPLETED"}
        if not unfinished:
            return
    pytest.fail(f"the watch ended without {unfinished}")
