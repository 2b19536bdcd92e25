"""Each interval: a snapshot, a search in another process while bookings go on, and the adoption of its plan."""

import asyncio
import itertools
import logging
import time
from dataclasses import dataclass
from typing import NoReturn

from firstmile.scheduler.planning.planner import Planner, Source
from firstmile.scheduler.term import Term
from firstmile.solver.snapshot import Snapshot

log = logging.getLogger(__name__)

_LEAST_BUDGET_S = 2.0  # for search, checks and fallback together, however fast a demo's clock runs


@dataclass(frozen=True, slots=True)
class Run:
    snapshot_time: float
    source: Source
    adopted: bool
    found_s: float
    kept_s: float


class Intervals:
    """`interval_s` and `deadline_s` are real seconds."""

    def __init__(self, planner: Planner, interval_s: float, deadline_s: float) -> None:
        self._planner = planner
        self._interval_s = interval_s
        self._deadline_s = min(deadline_s, interval_s / 2)
        self._starting: asyncio.Task[None] | None = None
        self.last_snapshot: Snapshot | None = None
        self.last_run: Run | None = None

    def start_workers(self) -> asyncio.Task[None]:
        """Only once a scheduler leads and answers: they compete with it for the processor."""
        self._starting = self._starting or asyncio.create_task(self._planner.start())
        return self._starting

    async def close(self) -> None:
        if self._starting is not None:
            self._starting.cancel()
            await asyncio.wait([self._starting])
        await self._planner.close()

    async def run(self, term: Term) -> NoReturn:
        term.metrics.note_interval()
        await asyncio.shield(self.start_workers())
        for seed in itertools.count():
            began = time.monotonic()
            await self._replan(term, seed)
            term.metrics.note_interval()
            await asyncio.sleep(began + self._interval_s - time.monotonic())
        raise AssertionError

    async def _replan(self, term: Term, seed: int) -> None:
        began = time.monotonic()
        with term.changing() as taken_at, term.metrics.snapshot_seconds.time():
            snapshot = self.last_snapshot = term.zone.snapshot(taken_at)
        if not snapshot.riders:
            return
        outcome = await self._planner.plan(snapshot, self._deadline_s, max(self._interval_s, _LEAST_BUDGET_S), seed)
        with term.changing() as now:
            adoption = term.zone.adopt(snapshot, outcome.plan, now)
        await term.journal.commit()
        run = self.last_run = Run(taken_at, outcome.source, adoption.adopted, adoption.found_s, adoption.kept_s)
        term.metrics.count_gain(run.found_s, run.kept_s if run.adopted else 0)
        log.info(
            "plan for %d riders from %s took %.2f s: saves %.0f s, %s",
            len(snapshot.riders),
            run.source,
            time.monotonic() - began,
            run.found_s,
            f"adopted with {run.kept_s:.0f} s kept" if run.adopted else "not adopted",
        )
