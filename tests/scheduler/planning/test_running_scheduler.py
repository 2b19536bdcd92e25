"""`firstmile scheduler` while its solvers fail."""

import gzip
import itertools
import json
import os
import signal
import sys
import threading
from contextlib import suppress

import psutil
import pytest

from firstmile.model.checker import Rule, check
from firstmile.model.plan import Plan
from firstmile.solver.formats.read import parse_snapshot, read_snapshot
from firstmile.v1 import fleet_service_pb2 as fleet_api
from firstmile.v1.ride_pb2 import Ride
from tests.scheduler.harness import InProcess, fix, home, settings_in
from tests.scheduler.planning.faults import Faults, runs
from tests.support import wait_for

BUSES = ("bus-1", "bus-2", "bus-3")
RIDERS = {"first", "second", "third"}
# The buses never move, so the riders need patience for as long as these tests take.
RULES = {"interval_s": 0.5, "min_slack_s": 3000, "max_wait_s": 0, "max_arrival_slip_s": 0, "stale_s": 600}


@pytest.fixture(scope="module")
def faults(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        yield Faults(tmp_path_factory.mktemp("faults"), patch)


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory, faults):
    settings = settings_in(tmp_path_factory.mktemp("zone"), scheduler={"solver_deadline_s": 0.02}, rules=RULES)
    with InProcess(settings) as running:
        wait_for(running.answers, timeout=250, what="the scheduler")
        running.link = running.gateway(buses=BUSES)
        for number, name in enumerate(sorted(RIDERS)):
            assert running.book(name, home(number)).vehicle_id
        yield running


@pytest.fixture(autouse=True)
def healthy_before(scheduler):
    wait_for_plan(scheduler, "ga")


@pytest.fixture
def bookings(scheduler, request):
    """Books and cancels all through the test, and fails it unless every booking got a seat."""
    states, stop = [], threading.Event()

    def book():
        for number in itertools.count():
            scheduler.link.send(fixes=[fix(bus) for bus in BUSES])
            states.append(scheduler.book(name := f"{request.node.name[5:45]}-{number}", home(1)).state)
            scheduler.cancel(name)
            if stop.wait(0.1):
                break
        states.append("stopped")  # so no call has raised

    thread = threading.Thread(target=book)
    thread.start()
    yield states
    stop.set()
    thread.join()
    assert set(states) == {Ride.State.ASSIGNED, "stopped"}


def wait_for_rise(scheduler, metric, **labels):
    before = scheduler.metric(metric, **labels)
    wait_for(lambda: scheduler.metric(metric, **labels) > before, what=f"{metric} {labels} to rise")


def wait_for_plan(scheduler, source):
    """Wait for a plan from there, and see that what is then in force is valid and carries everyone."""
    wait_for_rise(scheduler, "plans_total", source=source)
    wait_for_rise(scheduler, "snapshot_build_seconds_count")
    pieces = scheduler.fleet.ExportSnapshot(fleet_api.ExportSnapshotRequest())
    snapshot = parse_snapshot(json.loads(gzip.decompress(b"".join(piece.data for piece in pieces))))
    score = snapshot.check(snapshot.present)
    assert (score.violations, score.unserved_people) == ((), 0)
    assert {rider.id for rider in snapshot.riders} >= RIDERS


def last_source(scheduler):
    return fleet_api.OptimiserRun.Source.Name(scheduler.fleet.GetPlan(fleet_api.GetPlanRequest()).last_run.source)


def wait_for_a_booking(bookings):
    answered = len(bookings)
    wait_for(lambda: len(bookings) > answered, what="a booking")


def test_a_ga_that_raises_is_covered_by_the_fallback(scheduler, faults, bookings):
    with faults("ga-raises"):
        wait_for_plan(scheduler, "fallback")
        wait_for(lambda: last_source(scheduler) == "FALLBACK")


def test_a_ga_that_hangs_is_covered_then_killed_and_replaced(scheduler, faults, bookings):
    misses = scheduler.metric("ga_deadline_misses_total")
    with faults("ga-hangs"):
        pid = wait_for(lambda: faults.stalled("ga"))
        wait_for_a_booking(bookings)
        wait_for_plan(scheduler, "fallback")
    assert scheduler.metric("ga_deadline_misses_total") > misses
    wait_for(lambda: not runs(pid), what="the kill")
    wait_for_plan(scheduler, "ga")


def test_a_bad_plan_is_rejected_counted_and_saved(scheduler, faults, bookings):
    with faults("ga-loses-riders"):
        wait_for_rise(scheduler, "plan_rejections_total")
        wait_for_plan(scheduler, "fallback")
    saved = wait_for(lambda: sorted((scheduler.settings.data / "rejected").glob("*.plan.json")))[-1]
    snapshot = read_snapshot(saved.with_name(saved.name.replace("plan.json", "snapshot.json.gz")))
    plan = json.loads(saved.read_text())
    violations = check(snapshot, Plan(plan["routes"], tuple(plan["unserved"]))).violations
    assert Rule.LISTED in {violation.rule for violation in violations}
    assert plan["reasons"] == list(map(str, violations))


def test_scip_killed_while_it_verifies_leaves_the_checkers_word(scheduler, faults, bookings):
    unverified = scheduler.metric("verification_errors_total")
    with faults("scip-hangs"):
        # Once its time is up it counts as late instead, so a slow machine may need another try.
        while scheduler.metric("verification_errors_total") == unverified:
            with suppress(ProcessLookupError):
                os.kill(wait_for(lambda: faults.stalled("scip")), signal.SIGKILL)
            wait_for_plan(scheduler, "ga")


def test_with_the_ga_wholly_broken_the_scheduler_starts_books_and_adopts_the_fallbacks_plans(tmp_path, monkeypatch):
    rules = RULES | {"min_slack_s": 3600, "eta_flex_s": 600, "eta_early_s": 3600}
    with Faults(tmp_path, monkeypatch)("genetic-is-broken"), InProcess(settings_in(tmp_path, rules=rules)) as broken:
        wait_for(broken.answers, timeout=250, what="the scheduler")
        broken.gateway(buses=[f"bus-{number}" for number in range(6)])
        assert sum(broken.book(f"r{number}", home(number)).state == Ride.ASSIGNED for number in range(30)) > 20
        wait_for(lambda: broken.metric("plan_gain_seconds_total", stage="kept"), what="an adopted plan")
        assert (last_source(broken), broken.metric("plans_total", source="ga")) == ("FALLBACK", 0)


def test_scip_killed_while_it_stands_in_leaves_the_present_plan(scheduler, faults, bookings):
    with faults("ga-raises"):
        wait_for_plan(scheduler, "fallback")
        with faults("scip-hangs"):
            present = scheduler.metric("plans_total", source="present")
            os.kill(wait_for(lambda: faults.stalled("scip")), signal.SIGKILL)
            wait_for_a_booking(bookings)
            wait_for(lambda: scheduler.metric("plans_total", source="present") > present, what="the last resort")
        wait_for_plan(scheduler, "fallback")  # from its replacement


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a worker ends its job first")
def test_workers_run_below_the_scheduler_and_die_with_it_even_when_stuck(scheduler, faults):
    with faults("ga-hangs"):
        wait_for(lambda: faults.stalled("ga"))
        parent = psutil.Process(scheduler.process.pid)
        workers = parent.children()
        assert sorted(worker.nice() > parent.nice() for worker in workers) == [
            False,
            True,
            True,
        ]  # a booking waits for one
        scheduler.kill()
        wait_for(lambda: not any(runs(worker.pid) for worker in workers), timeout=30, what="the workers to die")
