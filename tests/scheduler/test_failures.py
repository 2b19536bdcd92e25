"""The scheduler as a process: killed, frozen, doubled, and with its database in trouble."""

import gzip
import json
import os
import resource
import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from firstmile.scheduler.store.reader import StoreReader
from firstmile.scheduler.store.store import Store
from firstmile.solver.formats.read import parse_snapshot
from firstmile.v1 import fleet_service_pb2 as fleet_api
from firstmile.v1.ride_pb2 import Ride
from tests.databases import PostgreSQL
from tests.scheduler.harness import InProcess, InThread, event, failure, settings_in
from tests.support import wait_for


def is_serving(scheduler):
    answer = health_pb2_grpc.HealthStub(scheduler.channel).Check(health_pb2.HealthCheckRequest())
    return answer.status == answer.SERVING


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_full_disk_a_kill_and_a_clean_stop(tmp_path):
    with InProcess(settings_in(tmp_path, rules={"interval_s": 1})) as scheduler:
        scheduler.wait_to_say("leading")
        gateway = scheduler.gateway()
        before = scheduler.book("before")
        command = [sys.executable, "-m", "firstmile", "scheduler", "--config", scheduler.config]
        second = subprocess.run(command, capture_output=True, text=True, timeout=100)
        assert second.returncode == 2 and "another scheduler is using this file" in second.stderr

        resource.prlimit(scheduler.process.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))  # no write succeeds
        gateway.send(events=[event("bus-1", "e1", "PICKED_UP", "before")])
        assert failure(scheduler.book, "during")[0] == "UNAVAILABLE"
        assert (wait_for(lambda: gateway.error), gateway.events_stored) == ("UNAVAILABLE", 0)
        wait_for(lambda: not is_serving(scheduler))
        assert not any("during" in stop.ride_ids for update in gateway.routes for stop in update.route.stops)

        resource.prlimit(scheduler.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        wait_for(scheduler.answers)
        assert (scheduler.ride_ids(), scheduler.ride("before").state) == (["before"], Ride.ASSIGNED)
        scheduler.gateway()
        during = scheduler.book("during")
        assert during.state == Ride.ASSIGNED

        scheduler.kill()
        scheduler.start()
        wait_for(scheduler.answers)
        assert (scheduler.book("before"), scheduler.book("during")) == (before, during)

        scheduler.wait_to_say("plan for 2 rides from ga")
        assert scheduler.fleet.GetPlan(fleet_api.GetPlanRequest()).HasField("last_run")
        pieces = scheduler.fleet.ExportSnapshot(fleet_api.ExportSnapshotRequest())
        snapshot = parse_snapshot(json.loads(gzip.decompress(b"".join(piece.data for piece in pieces))))
        assert {rider.id for rider in snapshot.riders} == {"before", "during"}
        assert not snapshot.check(snapshot.present).violations

        scheduler.process.terminate()
        assert scheduler.process.wait(60) == 0
        assert not any("Traceback" in line for line in scheduler.lines)


def test_the_standby_replaces_a_frozen_leader_which_wakes_up_powerless(tmp_path, postgresql):
    url = postgresql.new_database()
    with InProcess(settings_in(tmp_path, url)) as first:
        first.wait_to_say("leading")
        old_link = first.gateway()
        booked = first.book("before")
        wait_for(lambda: old_link.route("bus-1").stops)

        with InThread(settings_in(tmp_path, url), leads=False) as second:
            assert failure(second.book, "early")[0] == "UNAVAILABLE"
            assert (is_serving(first), is_serving(second)) == (True, False)

            os.kill(first.process.pid, signal.SIGSTOP)
            old_link.send(events=[event("bus-1", "e1", "NO_SHOW", "before")])  # waiting for it when it wakes
            late_answer = []
            late = threading.Thread(target=lambda: late_answer.append(failure(first.book, "late")[0]))
            late.start()
            wait_for(second.answers, what="the takeover")
            routes_published = len(old_link.routes)
            assert second.book("before") == booked
            second.gateway()
            assert second.book("after").state == Ride.ASSIGNED

            os.kill(first.process.pid, signal.SIGCONT)
            assert failure(first.book, "woken")[0] == "UNAVAILABLE"
            late.join()
            first.wait_to_say("standing by")
            assert (late_answer, wait_for(lambda: old_link.error)) == (["UNAVAILABLE"], "UNAVAILABLE")
            assert (len(old_link.routes), old_link.events_stored) == (routes_published, 0)
            assert first.gateway().routes == []
            assert (second.ride_ids(), second.ride("before").state) == (["after", "before"], Ride.ASSIGNED)
            assert first.metric("rides", state="assigned") == 0

        wait_for(first.answers, what="the way back")
        assert first.ride_ids() == ["after", "before"]


def test_a_replaced_leader_that_does_not_know_it_yet_stores_and_publishes_nothing(tmp_path, location, monkeypatch):
    with InThread(settings_in(tmp_path, location)) as scheduler:
        gateway = scheduler.gateway()

        def commit_after_a_takeover(store, batch, commit=Store.commit):
            if batch.rides:
                with store.writing() as (connection, _):
                    connection.exec_driver_sql("UPDATE zones SET epoch = epoch + 1")
            return commit(store, batch)

        monkeypatch.setattr(Store, "commit", commit_after_a_takeover)
        assert failure(scheduler.book, "r1")[0] == wait_for(lambda: gateway.error) == "UNAVAILABLE"
        assert not any(update.route.stops for update in gateway.routes)
        wait_for(scheduler.answers)
        assert scheduler.ride_ids() == []


def test_bookings_fail_while_postgresql_is_gone_and_go_on_when_it_is_back(tmp_path):
    with PostgreSQL() as server, InThread(settings_in(tmp_path, server.new_database())) as scheduler:
        scheduler.gateway()
        before = scheduler.book("before")
        server.stop()
        assert failure(scheduler.book, "during")[0] == "UNAVAILABLE"
        wait_for(lambda: not is_serving(scheduler))
        server.start()
        wait_for(scheduler.answers)
        assert (scheduler.ride_ids(), scheduler.book("before")) == (["before"], before)
        scheduler.gateway()
        assert scheduler.book("during").state == Ride.ASSIGNED


def test_a_write_that_hangs_is_given_up_and_the_repeat_finds_it(tmp_path, monkeypatch):
    let_go = threading.Event()

    def hanging(store, batch, commit=Store.commit):
        if batch.rides:
            let_go.wait()
        return commit(store, batch)

    with InThread(settings_in(tmp_path)) as scheduler:
        scheduler.gateway()
        monkeypatch.setattr(Store, "commit", hanging)
        assert failure(scheduler.book, "r1")[0] == "UNAVAILABLE"
        monkeypatch.undo()
        let_go.set()
        wait_for(scheduler.answers)
        assert scheduler.ride_ids() == ["r1"]
        assert scheduler.book("r1").version == 1


def test_a_leader_that_is_slow_to_load_its_zone_still_shows_that_it_lives(tmp_path, monkeypatch):
    def load_after_a_beat(reader, load=StoreReader.open_rides):
        before = written_at()
        wait_for(lambda: written_at() > before, what="a beat")
        return load(reader)

    def written_at():
        with closing(sqlite3.connect(tmp_path / "firstmile.db")) as plain:
            return plain.execute("SELECT written_at FROM zones").fetchone()

    monkeypatch.setattr(StoreReader, "open_rides", load_after_a_beat)
    with InThread(settings_in(tmp_path)) as scheduler:
        assert scheduler.answers()
