import math
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from firstmile.errors import InputError
from firstmile.scheduler.store.database import Database, StoreError
from firstmile.scheduler.store.records import NOWHERE
from firstmile.scheduler.store.retention import STEP_ROWS, Retention
from firstmile.scheduler.store.store import Store, WriteBatch
from tests.scheduler.store.samples import bus, ended, leading, ride
from tests.support import wait_for

KEEP = Retention(coordinates_s=100, rides_s=200)


def forget(store, now):
    while store.forget_some(now, KEEP):
        pass


def test_the_next_leader_finds_what_was_committed(location):
    a, b = replace(ride("a'; --ü"), latest_arrival=math.inf), ride("b", 1001)
    with leading(location) as store:
        assert store.commit(WriteBatch(notes={"n": b"\0\xff"}).add([a, b, ended(b, 1002)], [bus(1)])) == 3
        assert store.commit(WriteBatch().add([replace(a, version=2)], [bus(2)])) == 4
    with leading(location) as store:
        assert store.epoch == 2
        assert (store.open_rides(), store.vehicles()) == ([replace(a, version=2)], [bus(2)])
        assert (store.ride("b"), store.first_answer("b"), store.first_answer(a.id)) == (ended(b, 1002), b, a)
        assert (store.ride("c"), store.note("n"), store.note("m")) == (None, b"\0\xff", None)
        assert store.entries(after=1, limit=2) == [(2, b), (3, ended(b, 1002))]
        assert [entry.place for entry in store.entries(0, 10, a.id)] == [1, 4]


def test_a_vehicle_is_stored_as_it_was_when_added():
    store, vehicle = Store.in_memory("town"), bus(1)
    batch = WriteBatch().add(vehicles=[vehicle])
    vehicle.route_version = 2
    store.commit(batch)
    assert store.vehicles() == [bus(1)]
    assert Store.in_memory("town").vehicles() == []


def test_a_commit_that_fails_half_way_stores_nothing_and_quotes_no_address(location):
    with leading(location) as store:
        with pytest.raises(StoreError) as caught:
            store.commit(WriteBatch(vehicles={"bus": None}).add([ride("a")]))
        assert "48.12" not in str(caught.value)
        assert (store.ride("a"), store.entries(0, 10), store.log_bounds()) == (None, [], (0, 0))
        assert store.commit(WriteBatch().add([ride("b")])) == 1


def test_an_older_epoch_can_write_nothing(location):
    """Whatever has become of the lock."""
    with leading(location) as old, closing(Store(Database(location).connect(), "town", lambda: True)) as new:
        old.commit(WriteBatch().add([ride("a"), ended(ride("a"), 1001)]))
        assert new.try_to_lead()
        with pytest.raises(StoreError, match="taken over"):
            old.commit(WriteBatch().add([ride("b")], [bus()]))
        with pytest.raises(StoreError, match="taken over"):
            old.forget_some(1e9, KEEP)
        assert (new.ride("b"), new.vehicles(), new.log_bounds()) == (None, [], (0, 2))


def test_a_second_scheduler_on_one_sqlite_file_is_refused_by_any_name(tmp_path):
    (tmp_path / "link.db").symlink_to(tmp_path / "zone.db")
    with leading(tmp_path / "zone.db"), pytest.raises(InputError, match="another scheduler is using this file"):
        Store.open(Database(tmp_path / "link.db"), "town")
    assert (tmp_path / "zone.db").stat().st_mode & 0o077 == 0


def test_a_standby_waits_while_the_leader_writes_and_takes_over_once_it_stops(postgresql):
    url = postgresql.new_database()
    with leading(url) as leader, closing(Store.open(Database(url), "town", patience_s=0)) as standby:
        for _ in range(3):
            assert not standby.try_to_lead()
            leader.commit(WriteBatch())
        with pytest.raises(StoreError), leader.writing():  # frozen inside a transaction, holding the zone's row
            wait_for(standby.try_to_lead)
        assert standby.commit(WriteBatch().add([ride("a")])) == 1


def test_zones_share_a_database_and_nothing_else(postgresql):
    url = postgresql.new_database()
    with leading(url, "east") as east, leading(url, "west") as west:
        east.commit(WriteBatch(notes={"n": b"east"}).add([ride("a"), ended(ride("a"), 1001)], [bus()]))
        assert west.commit(WriteBatch().add([ride("a", 5)])) == 1
        forget(west, 1e9)
        assert (west.ride("a"), west.vehicles(), west.note("n")) == (ride("a", 5), [], None)
        assert (east.ride("a"), len(east.entries(0, 10))) == (ended(ride("a"), 1001), 2)


def test_coordinates_and_the_log_go_first_and_then_the_ride(location):
    many = [ride(f"r{number}") for number in range(STEP_ROWS + 1)]
    with leading(location) as store:
        end = store.commit(WriteBatch().add([ride("open"), *many, *(ended(each, 1050) for each in many)]))
        forget(store, 1149)
        assert store.ride("r0") == ended(many[0], 1050)
        assert store.log_bounds() == (len(many) + 1, end)

        forget(store, 1151)
        for kept in (store.first_answer("r0"), *store.newest_rides(len(many))):
            assert (kept.request.point, kept.pickup, kept.stop_name, kept.request.party) == (NOWHERE, None, None, 2)
        assert (store.entries(0, 10), store.log_bounds()) == ([], (end, end))

        forget(store, 1251)
        assert store.newest_rides(10) == [ride("open")]
        assert store.commit(WriteBatch().add([ride("next")])) == end + 1


def test_a_jump_of_the_clock_leaves_no_hole_in_the_log(location):
    with leading(location) as store:
        store.commit(WriteBatch().add([ride("future", 9e9), ride("old", 1000), ride("new", 2000)]))
        forget(store, 2001)
        assert (store.log_bounds(), store.entries(0, 10)) == ((2, 3), [(3, ride("new", 2000))])


def test_scrubbed_coordinates_names_and_numbers_are_gone_from_the_sqlite_files(tmp_path):
    def on_disk():
        held = b"".join(file.read_bytes().lower() for file in Path(tmp_path).iterdir())
        return [secret in held for secret in (b"48.123456", b"berg", b"5550123")]

    with leading(tmp_path / "zone.db") as store:
        store.commit(WriteBatch().add([ride("a"), ended(ride("a"), 1001)]))
    assert all(on_disk())
    with leading(tmp_path / "zone.db") as store:
        forget(store, 1150)
    assert not any(on_disk())


def test_under_a_steady_load_the_file_levels_off(tmp_path):
    pages = []
    with leading(tmp_path / "zone.db") as store, closing(sqlite3.connect(tmp_path / "zone.db")) as plain:
        for now in range(0, 3000, 50):
            rides = [ride(f"{now:04}-{number}", now) for number in range(20)]
            store.commit(WriteBatch().add([*rides, *(ended(each, now) for each in rides)]))
            forget(store, now)
            pages.append(plain.execute("PRAGMA page_count").fetchone()[0])
    assert pages[0] < pages[20] and pages[-1] <= 1.1 * pages[20]
