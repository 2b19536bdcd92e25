import asyncio
from dataclasses import replace

import pytest
from prometheus_client import CollectorRegistry

from firstmile.scheduler.planning import planner, rejected, supervisor
from firstmile.scheduler.planning.planner import Planner, PlanOutcome
from firstmile.solver.checker import check
from firstmile.solver.plan import Plan
from tests.scheduler.planning.faults import Faults
from tests.solver.tiny import four_riders, plan_of

BEST = Plan({"west": ("a", "b", "d"), "east": ("c",)})
POOR = Plan({"west": ("a", "d", "b"), "east": ("c",)})


@pytest.fixture
def faults(tmp_path, monkeypatch):
    for stage in ("GA_GRACE_S", "VERIFICATION_S", "FALLBACK_S"):
        monkeypatch.setattr(planner, stage, 60)  # so that a busy machine changes no outcome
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
    snapshot = four_riders(present=POOR)

    async def scenario(running):
        assert await running.plan(snapshot, 0.05, 200, 0) == PlanOutcome(BEST, "ga")
        with faults("ga-loses-riders"), monkeypatch.context() as patch:
            # A checker that is as wrong as the GA, so that only SCIP can object.
            patch.setattr(planner, "check", lambda *arguments: replace(check(*arguments), violations=()))
            assert await running.plan(snapshot, 0.05, 200, 0) == PlanOutcome(BEST, "fallback")
        with faults("ga-crashes"):
            assert await running.plan(snapshot, 0.05, 200, 0) == PlanOutcome(BEST, "fallback")
        assert await running.plan(snapshot, 0.05, 0, 0) == PlanOutcome(POOR, "present")

    metric = run(scenario, tmp_path / "rejected")
    assert [metric("plans_total", source=source) for source in ("ga", "fallback", "present")] == [1, 2, 1]
    assert (metric("plan_rejections_total"), metric("verification_timeouts_total")) == (1, 0)
    assert metric("ga_duration_seconds_count") == 4


def test_a_ga_that_cannot_even_load_is_covered_and_tried_again(tmp_path, faults, monkeypatch):
    monkeypatch.setattr(supervisor, "RETRY_S", 0.5)
    snapshot = four_riders()

    async def scenario(running):
        with monkeypatch.context() as patch:
            patch.setattr(planner, "GA_GRACE_S", 0)
            assert await running.plan(snapshot, 0.05, 200, 0) == PlanOutcome(BEST, "fallback")
        (tmp_path / "ga-cannot-load").unlink()
        assert await running.plan(snapshot, 0.05, 200, 0) == PlanOutcome(BEST, "ga")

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
    assert outcome == PlanOutcome(plan_of(snapshot, {}), "present")


def test_only_the_latest_rejections_are_kept(tmp_path):
    for seed in range(rejected.KEPT + 3):
        rejected.save_rejected(tmp_path, four_riders(), POOR, ["why"], seed)
    assert len(list(tmp_path.iterdir())) == 2 * rejected.KEPT
    assert '"seed": 3,' in min(tmp_path.glob("*.plan.json")).read_text()
