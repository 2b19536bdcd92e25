import asyncio
from dataclasses import replace

import pytest
from prometheus_client import CollectorRegistry

from firstmile.model.plan import Plan
from firstmile.scheduler.planning import planner, rejected, short_search, supervisor
from firstmile.scheduler.planning.planner import Planner, PlanOutcome
from tests.scheduler.planning.faults import Faults, runs
from tests.solver.paper import tiny
from tests.support import wait_for

BEST = {"west": ("+a", "+b", "+d"), "east": ("+c",)}
POOR = tiny.four_riders().general_plan(Plan({"west": ("a", "d", "b"), "east": ("c",)}))


def four_riders(present=None):
    return replace(tiny.four_riders().general(), present=present)


def pickups(plan):
    """The order of drop-offs at one place is open."""
    return plan and {name: tuple(stop for stop in route if stop[0] == "+") for name, route in plan.routes.items()}


async def planned(running, snapshot):
    outcome = await running.plan(snapshot, 0.05, 200, 0)
    return pickups(outcome.plan), outcome.source


@pytest.fixture
def faults(tmp_path, monkeypatch):
    for stage in ("GA_GRACE_S", "VERIFICATION_S", "FALLBACK_S", "CATCH_UP_BUDGET_S"):
        monkeypatch.setattr(planner, stage, 60)  # so that a busy machine changes no outcome
    monkeypatch.setattr(short_search, "GIVE_UP_S", 60)
    return Faults(tmp_path, monkeypatch)


def run(scenario, folder):
    registry = CollectorRegistry()

    async def main():
        running = Planner(registry, "zone", folder, threads=1)
        try:
            await running.start()
            await scenario(running)
        finally:
            await running.close()

    asyncio.run(main())
    return lambda name, **labels: registry.get_sample_value(f"firstmile_{name}", {"zone": "zone", **labels})


def test_each_stage_covers_for_the_one_before(tmp_path, faults, monkeypatch):
    snapshot, check = four_riders(present=POOR), planner.check

    async def scenario(running):
        assert await planned(running, snapshot) == (BEST, "ga")
        with faults("ga-loses-riders"), monkeypatch.context() as patch:
            # A checker that is as wrong as the GA, so that only SCIP can object.
            patch.setattr(planner, "check", lambda *arguments: replace(check(*arguments), violations=()))
            assert await planned(running, snapshot) == (BEST, "fallback")
        with faults("ga-crashes"):
            assert await planned(running, snapshot) == (BEST, "fallback")
        assert await running.plan(snapshot, 0.05, 0, 0) == PlanOutcome(POOR, "present")

    metric = run(scenario, tmp_path / "rejected")
    assert [metric("plans_total", source=source) for source in ("ga", "fallback", "present")] == [1, 2, 1]
    assert (metric("plan_rejections_total"), metric("verification_timeouts_total")) == (1, 0)
    assert metric("ga_duration_seconds_count") == 4


def test_the_plans_of_short_searches_are_verified_and_errors_are_no_timeouts(tmp_path, faults, monkeypatch):
    snapshot, check = four_riders(present=POOR), planner.check
    # A checker that passes anything, so that only SCIP can object.
    monkeypatch.setattr(planner, "check", lambda *arguments: replace(check(*arguments), violations=()))
    for module, name in ((planner, "CATCH_UP_S"), (short_search, "SEARCH_S")):
        monkeypatch.setattr(module, name, 30)  # it ends long before, with the optimum

    async def scenario(running):
        async def both():
            return pickups(await running.catch_up(snapshot, POOR, 0)), pickups(
                await running.short_search.run(lambda: snapshot)
            )

        assert await both() == (BEST, BEST)
        with faults("ga-loses-riders"):
            assert await both() == (None, None)
        with faults("scip-raises"):
            assert await both() == (BEST, BEST)

    metric = run(scenario, tmp_path / "rejected")
    counts = [metric(f"{name}_total") for name in ("plan_rejections", "verification_errors", "verification_timeouts")]
    assert counts == [2, 2, 0]


def test_a_bookings_search_that_hangs_is_killed_and_the_next_one_works(tmp_path, faults, monkeypatch):
    async def scenario(running):
        with faults("ga-hangs"), monkeypatch.context() as patch:
            patch.setattr(short_search, "GIVE_UP_S", 1)
            assert await running.short_search.run(four_riders) is None
            pid = await asyncio.to_thread(wait_for, lambda: faults.stalled("ga"))
        assert (await running.short_search.run(four_riders)).unserved == ()
        assert not runs(pid)

    run(scenario, tmp_path / "rejected")


def test_a_ga_that_cannot_even_load_is_covered_and_tried_again(tmp_path, faults, monkeypatch):
    monkeypatch.setattr(supervisor, "RETRY_S", 0.5)
    snapshot = four_riders()

    async def scenario(running):
        assert await planned(running, snapshot) == (BEST, "fallback")
        assert await running.short_search.run(lambda: snapshot) is None
        (tmp_path / "ga-cannot-load").unlink()
        async with asyncio.timeout(100):
            while (outcome := await planned(running, snapshot))[1] != "ga":
                assert outcome == (BEST, "fallback")

    (tmp_path / "ga-cannot-load").touch()
    run(scenario, tmp_path / "rejected")


def test_the_budget_holds_when_both_workers_hang(tmp_path, faults, monkeypatch):
    monkeypatch.setattr(supervisor, "PATIENCE_S", 100)  # so that only the budget can end the wait

    async def scenario(running):
        with faults("ga-hangs", "scip-hangs"):
            async with asyncio.timeout(20):
                assert await running.plan(four_riders(present=POOR), 0.05, 0.5, 0) == PlanOutcome(POOR, "present")

    assert run(scenario, tmp_path / "rejected")("ga_deadline_misses_total") == 1


def test_before_any_worker_is_up_the_present_plan_stays(tmp_path):
    snapshot = four_riders()
    outcome = asyncio.run(Planner(CollectorRegistry(), "zone", tmp_path, 1).plan(snapshot, 0.01, 0.05, 0))
    assert outcome == PlanOutcome(Plan(unserved=("a", "b", "c", "d")), "present")


def test_only_the_latest_rejections_are_kept(tmp_path):
    for seed in range(rejected.KEPT + 3):
        rejected.save_rejected(tmp_path, four_riders(), POOR, ["why"], seed)
    assert len(list(tmp_path.iterdir())) == 2 * rejected.KEPT
    assert '"seed": 3,' in min(tmp_path.glob("*.plan.json")).read_text()
