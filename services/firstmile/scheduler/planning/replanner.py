"""Each interval: a snapshot, a search in another process while bookings go on, and the adoption of its plan."""

import asyncio
import itertools
import logging
import time
from dataclasses import dataclass
from typing import NoReturn

from firstmile.dispatch.replanning.draft import Draft
from firstmile.dispatch.replanning.sectors import sectors
from firstmile.geo import Point
from firstmile.model.checker import check, drive
from firstmile.model.plan import Plan, is_pickup
from firstmile.model.snapshot import Snapshot
from firstmile.scheduler.leadership.leader import Leader
from firstmile.scheduler.planning.planner import Planner, Source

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
        self.last_draft: Draft | None = None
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
                if vehicle_ids is groups[-1]:
                    await self._replan_ahead(leader, share=1 / len(groups), seed=number)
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
        with leader.metrics.snapshot_seconds.time():
            with leader.changing() as taken_at:
                draft = self.last_draft = leader.zone.draft(taken_at, vehicle_ids)
            if not draft.has_waiting:
                return
            snapshot = await asyncio.to_thread(draft.snapshot)
        budget_s = max(share * self._interval_s, _LEAST_BUDGET_S)
        outcome = await self._planner.plan(snapshot, share * self._deadline_s, budget_s, seed)
        found_s = await asyncio.to_thread(_saving, snapshot, outcome.plan)
        # A fallback's plan means that the GA is unwell.
        catch_ups = _CATCH_UPS if outcome.source == "ga" else 0
        kept_s = None if found_s is None else await self._adopt(leader, draft, outcome.plan, vehicle_ids, catch_ups)
        # What catching up gains beyond the plan's own saving is not counted as kept.
        gain = found_s or 0, min(found_s or 0, kept_s or 0)
        run = self.last_run = PlanningRun(taken_at, outcome.source, kept_s is not None, *gain)
        leader.metrics.count_gain(run.found_s, run.kept_s)
        log.info(
            "plan for %d rides from %s took %.2f s: saves %.0f s, %s",
            len(draft.terms),
            run.source,
            time.monotonic() - began,
            run.found_s,
            f"adopted with {run.kept_s:.0f} s kept" if run.adopted else "not adopted",
        )

    async def _replan_ahead(self, leader: Leader, share: float, seed: int) -> None:
        """One piece of the provisional routes, which can wait for another turn if bookings overtake it."""
        with leader.changing() as now:
            draft = leader.zone.provisional_draft(now)
        if draft and draft.has_waiting:
            snapshot = await asyncio.to_thread(draft.snapshot)
            outcome = await self._planner.plan(snapshot, share * self._deadline_s / 2, _LEAST_BUDGET_S, seed)
            if await asyncio.to_thread(_saving, snapshot, outcome.plan) is not None:
                await self._adopt(leader, draft, outcome.plan, set(), catch_ups=0)

    async def _adopt(
        self, leader: Leader, draft: Draft, plan: Plan, vehicle_ids: set[str], catch_ups: int
    ) -> int | None:
        """Returns the travel time saved in the end, or None if the plan in force stays.

        A rider who booked meanwhile holds a promise that was cut to the old plan, and insertion alone often cannot keep
        it in the new one. A short search then fits such riders in, and goes again if it is overtaken in its turn.
        """
        kept_s = None
        for attempt in itertools.count():
            with leader.changing() as now:
                adoption = leader.zone.adopt(draft, plan, now)
            if adoption.adopted:
                kept_s = (kept_s or 0) + adoption.kept_s
            if adoption.is_whole or attempt == catch_ups:
                break
            await asyncio.sleep(0)
            with leader.changing() as now:
                draft = leader.zone.draft(now, vehicle_ids)
            snapshot = await asyncio.to_thread(draft.snapshot)
            caught_up = await self._planner.catch_up(snapshot, plan, attempt)
            if caught_up is None or await asyncio.to_thread(_saving, snapshot, caught_up) is None:
                break
            plan = caught_up
        return kept_s


def _saving(snapshot: Snapshot, plan: Plan) -> int | None:
    """The travel time of the riders who hold a promise, or None if the plan is no better than the one in force."""

    def travel_s(each: Plan) -> int:
        stops = (stop for route in drive(snapshot, each) for stop in route.stops)
        return sum(stop.ride.party * stop.start_s for stop in stops if stop.ride.accepted and not is_pickup(stop.stop))

    present = snapshot.present or Plan()
    return travel_s(present) - travel_s(plan) if check(snapshot, plan).rank < check(snapshot, present).rank else None
