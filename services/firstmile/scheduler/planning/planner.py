"""One interval's plan: the GA's if it passes both checks, else the fallback's, else the present one."""

import asyncio
import logging
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from prometheus_client import CollectorRegistry

from firstmile.model.checker import check
from firstmile.model.plan import Plan
from firstmile.model.snapshot import Snapshot
from firstmile.scheduler.planning import jobs
from firstmile.scheduler.planning.metrics import SolverMetrics
from firstmile.scheduler.planning.short_search import ShortSearch
from firstmile.scheduler.planning.supervisor import WorkerSupervisor

log = logging.getLogger(__name__)

# The most that each stage is waited for. A short interval shrinks them, so that the later stages still get a turn.
GA_GRACE_S = 3.0  # beyond its deadline
VERIFICATION_S = 3.0
FALLBACK_S = 5.0
SAVING_S = 10.0
CATCH_UP_S = 0.03  # of search
CATCH_UP_BUDGET_S = 3.0
MISS_S = 0.25  # a GA that answers later than this after its deadline has missed it

_JOBS = jobs.__name__
_SAVE_REJECTED = "firstmile.scheduler.planning.rejected:save_rejected"

Source = Literal["ga", "fallback", "present"]


@dataclass(frozen=True, slots=True)
class PlanOutcome:
    plan: Plan
    source: Source


class Planner:
    """Plans one snapshot at a time."""

    def __init__(self, registry: CollectorRegistry, zone: str, rejected_folder: Path, threads: int) -> None:
        self._metrics = SolverMetrics(registry, zone)
        self._rejected_folder, self._threads = rejected_folder, threads
        self._ga = WorkerSupervisor("GA", f"{_JOBS}:load_ga")
        self._scip = WorkerSupervisor("SCIP", f"{_JOBS}:load_scip")
        self.short_search = ShortSearch(self._metrics)

    async def start(self) -> None:
        """Spawn the workers and wait while they load. One that cannot is tried again in the background."""
        await asyncio.gather(self._ga.start(), self._scip.start(), self.short_search.start())

    async def close(self) -> None:
        await asyncio.gather(self._ga.close(), self._scip.close(), self.short_search.close())

    async def plan(self, snapshot: Snapshot, deadline_s: float, budget_s: float, seed: int) -> PlanOutcome:
        """Give the GA `deadline_s`, and return within `budget_s` whatever the workers do."""
        end = time.monotonic() + budget_s
        outcome = None
        try:
            outcome = await self._plan(snapshot, deadline_s, end, seed)
        except Exception:  # the last resort must not depend on anything above it
            log.exception("planning failed")
        if outcome is None:
            log.error("neither the GA nor the fallback made a plan, so the present one stays")
            outcome = PlanOutcome(_present(snapshot), "present")
        self._metrics.plans[outcome.source].inc()
        return outcome

    async def _plan(self, snapshot: Snapshot, deadline_s: float, end: float, seed: int) -> PlanOutcome | None:
        proposal = await self._search(snapshot, deadline_s, end, seed)
        if proposal is not None and await self._passes(snapshot, proposal, end, seed):
            return PlanOutcome(proposal, "ga")
        return await self._fall_back(snapshot, end, seed)

    async def catch_up(self, snapshot: Snapshot, plan: Plan, seed: int) -> Plan | None:
        """A verified plan for a newer snapshot, from a moment's search that starts with the older plan."""
        end = time.monotonic() + CATCH_UP_BUDGET_S
        arguments = snapshot, CATCH_UP_S, seed, 1, plan
        reply = await self._ga.ask(f"{_JOBS}:search", *arguments, timeout_s=CATCH_UP_BUDGET_S / 2)
        if reply.failure:
            log.warning("catching up gave no plan (%s)", reply.failure)
            return None
        search: jobs.Search = reply.value
        return search.plan if await self._passes(snapshot, search.plan, end, seed) else None

    async def _passes(self, snapshot: Snapshot, plan: Plan, end: float, seed: int) -> bool:
        with self._metrics.verification_seconds.time():
            reasons = await self._objections(snapshot, plan, end)
        if reasons:
            log.error("the GA's plan is rejected (%s), and kept in %s", "; ".join(reasons[:3]), self._rejected_folder)
            self._metrics.rejections.inc()
            # The GA's worker is idle now, and here a large snapshot's JSON would hold the GIL for half a second.
            self._ga.tell(_SAVE_REJECTED, self._rejected_folder, snapshot, plan, reasons, seed, timeout_s=SAVING_S)
        return not reasons

    async def _search(self, snapshot: Snapshot, deadline_s: float, end: float, seed: int) -> Plan | None:
        began = time.monotonic()
        timeout_s = min(deadline_s + GA_GRACE_S, (deadline_s + end - began) / 2, end - began)
        reply = await self._ga.ask(
            f"{_JOBS}:search", snapshot, deadline_s, seed, self._threads, None, timeout_s=timeout_s
        )
        took_s = time.monotonic() - began
        self._metrics.ga_seconds.observe(took_s)
        if reply.failure or took_s > deadline_s + MISS_S:
            self._metrics.deadline_misses.inc()
        if reply.failure:
            log.warning("the GA gave no plan (%s), so the fallback takes over", reply.failure)
            return None
        search: jobs.Search = reply.value
        self._metrics.generations.inc(search.generations)
        return search.plan

    async def _objections(self, snapshot: Snapshot, plan: Plan, end: float) -> list[str]:
        if violations := (await asyncio.to_thread(check, snapshot, plan)).violations:
            return [str(violation) for violation in violations]
        timeout_s = min(VERIFICATION_S, (end - time.monotonic()) / 2)
        reply = await self._scip.ask(f"{_JOBS}:verify", snapshot, plan, timeout_s=timeout_s)
        if reply.value is None:
            self._metrics.count_missing_verdict(reply.failure)
        return reply.value or []

    async def _fall_back(self, snapshot: Snapshot, end: float, seed: int) -> PlanOutcome | None:
        """The fallback reports each plan as it finds it, so its work outlasts a kill in mid-solve."""
        now = time.monotonic()
        timeout_s = min(FALLBACK_S, 0.9 * (end - now))  # the rest is for the checker
        until = now + 0.9 * timeout_s
        reply = await self._scip.ask(f"{_JOBS}:fall_back", snapshot, until, seed, timeout_s=timeout_s)
        if reply.value is None:
            return None
        score = await asyncio.to_thread(check, snapshot, reply.value)
        if score.violations:
            log.error("the fallback's plan breaks a rule: %s", score.violations[0])
            return None
        if reply.failure and score.rank >= (await asyncio.to_thread(check, snapshot, _present(snapshot))).rank:
            return None  # it failed before it had achieved anything
        return PlanOutcome(reply.value, "fallback")


def _present(snapshot: Snapshot) -> Plan:
    return snapshot.present or Plan(unserved=tuple(ride.id for ride in snapshot.waiting))
