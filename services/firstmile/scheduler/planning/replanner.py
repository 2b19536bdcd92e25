"""Each interval: a snapshot, a search in another process while bookings go on, and the adoption of its plan."""

import asyncio
import itertools
import logging
import time
from dataclasses import dataclass
from typing import NoReturn

from firstmile.geo import Point
from firstmile.model.plan import Plan
from firstmile.scheduler.leadership.leader import Leader
from firstmile.scheduler.planning.planner import Planner, PlanOutcome, Source
from firstmile.scheduler.planning.sectors import sectors
from firstmile.solver.paper.model import PaperSnapshot

log = logging.getLogger(__name__)

_LEAST_BUDGET_S = 2.0  # for search, checks and fallback together, however fast a demo's clock runs
_CATCH_UPS = 4


@dataclass(frozen=True, slots=True)
class PlanningRun:
    snapshot_time: float
    source: Source
    adopted: bool
    found_s: float
    kept_s: float


class Replanner:
    """`interval_s` and `deadline_s` are real seconds. The sectors of a large fleet share both."""

    def __init__(self, planner: Planner, hub: Point, interval_s: float, deadline_s: float) -> None:
        self._planner, self._hub = planner, hub
        self._interval_s = interval_s
        self._deadline_s = min(deadline_s, interval_s / 2)
        self._starting: asyncio.Task[None] | None = None
        self.last_snapshot: PaperSnapshot | None = None
        self.last_run: PlanningRun | None = None

    async def run(self, leader: Leader) -> NoReturn:
        leader.metrics.note_interval()
        # Only now that we lead and answer: the workers compete with us for the processor while they load.
        self._starting = self._starting or asyncio.create_task(self._planner.start())
        await asyncio.shield(self._starting)
        for number in itertools.count():
            groups = sectors(leader.zone.vehicles.values(), self._hub, number)
            for vehicle_ids in groups:
                began = time.monotonic()
                await self._replan(leader, vehicle_ids, share=1 / len(groups), seed=number)
                leader.metrics.note_interval()
                await asyncio.sleep(began + self._interval_s / len(groups) - time.monotonic())
        raise AssertionError("counting does not end")

    async def close(self) -> None:
        if self._starting is not None:
            self._starting.cancel()
            await asyncio.wait([self._starting])
        await self._planner.close()

    async def _replan(self, leader: Leader, vehicle_ids: set[str], share: float, seed: int) -> None:
        began = time.monotonic()
        with leader.changing() as taken_at, leader.metrics.snapshot_seconds.time():
            snapshot = self.last_snapshot = leader.zone.snapshot(taken_at, vehicle_ids)
        if not snapshot.riders:
            return
        budget_s = max(share * self._interval_s, _LEAST_BUDGET_S)
        outcome = await self._planner.plan(snapshot, share * self._deadline_s, budget_s, seed)
        found_s = _saving(snapshot, outcome.plan)
        kept_s = None if found_s is None else await self._adopt(leader, snapshot, outcome)
        # What catching up gains beyond the plan's own saving is not counted as kept.
        gain = found_s or 0, min(found_s or 0, kept_s or 0)
        run = self.last_run = PlanningRun(taken_at, outcome.source, kept_s is not None, *gain)
        leader.metrics.count_gain(run.found_s, run.kept_s)
        log.info(
            "plan for %d riders from %s took %.2f s: saves %.0f s, %s",
            len(snapshot.riders),
            run.source,
            time.monotonic() - began,
            run.found_s,
            f"adopted with {run.kept_s:.0f} s kept" if run.adopted else "not adopted",
        )

    async def _adopt(self, leader: Leader, snapshot: PaperSnapshot, outcome: PlanOutcome) -> int | None:
        """Returns the travel time saved in the end, or None if the plan in force stays.

        A rider who booked meanwhile holds a promise that was cut to the old plan, and insertion alone often cannot keep
        it in the new one. So a short search first fits such riders in, and goes again if it is overtaken in its turn.
        """
        plan, vehicle_ids = outcome.plan, {vehicle.id for vehicle in snapshot.vehicles}
        for seed in range(_CATCH_UPS if outcome.source == "ga" else 0):  # a fallback's plan means that the GA is unwell
            with leader.changing() as now:
                fresh = leader.zone.snapshot(now, vehicle_ids)
            if (caught_up := await self._planner.catch_up(fresh, plan, seed)) is None:
                break
            plan = caught_up
            if not plan.unserved and (kept_s := _offer(leader, fresh, plan)) is not None:
                return kept_s
        return _offer(leader, snapshot, outcome.plan)


def _offer(leader: Leader, snapshot: PaperSnapshot, plan: Plan) -> int | None:
    with leader.changing() as now:
        adoption = leader.zone.adopt(snapshot, plan, now)
    return adoption.kept_s if adoption.adopted else None


def _saving(snapshot: PaperSnapshot, plan: Plan) -> int | None:
    """Travel time, or None if the plan is no better than the one in force."""
    before, after = snapshot.check(snapshot.present or Plan()), snapshot.check(plan)
    return before.total_travel_s - after.total_travel_s if after.rank < before.rank else None
