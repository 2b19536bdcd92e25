import asyncio

from firstmile.dispatch.replanning import sectors
from firstmile.scheduler.planning.planner import PlanOutcome
from firstmile.solver.solve import SearchLimit, solve
from firstmile.v1.ride_pb2 import Ride
from tests.scheduler import harness
from tests.scheduler.harness import InThread, home, settings_in
from tests.support import wait_for

BUSES = [f"bus-{number}" for number in range(6)]
PATIENT = {"min_slack_s": 3600, "max_wait_s": 0, "max_arrival_slip_s": 0, "eta_early_s": 3600}


def plan_in_this_process(monkeypatch, go, meanwhile):
    """The planner starts once `go` holds anything, and `meanwhile` runs between each search and its adoption."""

    async def start(_):
        await asyncio.to_thread(wait_for, lambda: go)

    async def plan(_, snapshot, deadline_s, budget_s, seed):
        found = solve(snapshot, SearchLimit(iterations=100), threads=1).plan
        await asyncio.to_thread(meanwhile, snapshot, deadline_s)
        return PlanOutcome(found, "ga")

    async def catch_up(_, snapshot, plan, seed):
        return solve(snapshot, SearchLimit(iterations=30), seed=seed, threads=1, warm_start=plan).plan

    monkeypatch.setattr(harness.IdlePlanner, "catch_up", catch_up)
    monkeypatch.setattr(harness.IdlePlanner, "start", start)
    monkeypatch.setattr(harness.IdlePlanner, "plan", plan)


def test_a_plan_that_bookings_have_overtaken_is_still_adopted_and_keeps_every_rider(tmp_path, monkeypatch):
    go, accepted = [], set()

    def book(numbers):
        rides = [scheduler.book(f"r{number}", home(number)) for number in numbers]
        accepted.update(ride.ride_id for ride in rides if ride.state == Ride.ASSIGNED)

    def overtake(*_):
        book(range(30, 36))
        accepted.remove(scheduler.cancel(min(accepted)).ride_id)

    plan_in_this_process(monkeypatch, go, overtake)
    with InThread(settings_in(tmp_path, rules=PATIENT | {"eta_flex_s": 600})) as scheduler:
        scheduler.gateway(buses=BUSES)
        book(range(30))
        go.append(True)
        wait_for(lambda: scheduler.metric("plan_gain_seconds_total", stage="found"))
        assert scheduler.metric("plan_gain_seconds_total", stage="kept") > 0
        scheduler.cancel(accepted.pop())  # whose answer comes once the plan is stored too
        stops = [stop for bus in BUSES for stop in scheduler.vehicle(bus).route.stops]
        assert sorted(stop.ride_ids[0] for stop in stops if stop.kind == stop.PICKUP) == sorted(accepted)
        assert len(accepted) > 25


def test_sectors_cover_the_fleet_and_share_the_deadline(tmp_path, monkeypatch):
    go, runs = [], []
    monkeypatch.setattr(sectors, "SECTOR_STOPS", 15)
    plan_in_this_process(monkeypatch, go, lambda *run: runs.append(run))
    with InThread(settings_in(tmp_path, rules=PATIENT | {"interval_s": 1})) as scheduler:
        scheduler.gateway(buses=BUSES)
        for number in range(20):
            scheduler.book(f"r{number}", home(number))
        go.append(True)
        wait_for(lambda: len(runs) >= 2)
    assert sorted(vehicle.id for snapshot, _ in runs[:2] for vehicle in snapshot.vehicles) == BUSES
    assert [deadline_s for _, deadline_s in runs[:2]] == [0.25, 0.25]


def test_without_short_searches_plans_are_still_adopted_and_bookings_answered(tmp_path, monkeypatch):
    go = []

    async def nothing(*_):
        return None

    plan_in_this_process(monkeypatch, go, lambda *_: None)
    monkeypatch.setattr(harness.IdlePlanner, "catch_up", nothing)
    monkeypatch.setattr(harness.SearchInThread, "run", nothing)
    with InThread(settings_in(tmp_path, rules=PATIENT | {"eta_flex_s": 600, "max_trips": 1})) as scheduler:
        scheduler.gateway(buses=BUSES)
        for number in range(30):
            scheduler.book(f"r{number}", home(number))
        go.append(True)
        wait_for(lambda: scheduler.metric("plan_gain_seconds_total", stage="kept"))
        assert [scheduler.book(f"party-{number}", party=10) for number in range(7)][-1].reason == Ride.NO_SEAT
