"""A few hundredths of a second of the GA, for a booking that insertion could not seat. Bookings can do without it."""

import asyncio
import logging
import random
from collections.abc import Callable

from firstmile.model.plan import Plan
from firstmile.model.snapshot import Snapshot
from firstmile.scheduler.planning import jobs
from firstmile.scheduler.planning.metrics import SolverMetrics
from firstmile.scheduler.planning.supervisor import WorkerSupervisor

log = logging.getLogger(__name__)

SEARCH_S = 0.04
LONGEST_QUEUE_S = 0.1
GIVE_UP_S = 1.0


class ShortSearch:
    """One at a time, in a worker of its own, so that a booking never waits for an interval's search."""

    def __init__(self, metrics: SolverMetrics) -> None:
        self._metrics = metrics
        self._worker = WorkerSupervisor("booking", f"{jobs.__name__}:load_both", niceness=0)
        self._turn = asyncio.Lock()

    async def start(self) -> None:
        await self._worker.start()

    async def close(self) -> None:
        await self._worker.close()

    async def run(self, build: Callable[[], Snapshot]) -> Plan | None:
        """None if it cannot begin soon, fails or hangs, or if SCIP refuses the plan.

        The snapshot is built only once it is our turn, or a rush of refusals would queue up for that without end.
        """
        try:
            async with asyncio.timeout(LONGEST_QUEUE_S):
                await self._turn.acquire()
        except TimeoutError:
            return None
        try:
            snapshot = await asyncio.to_thread(build)
            job, seed = f"{jobs.__name__}:search_and_verify", random.getrandbits(16)
            reply = await self._worker.ask(job, snapshot, SEARCH_S, seed, timeout_s=GIVE_UP_S)
        finally:
            self._turn.release()
        if reply.value is None:
            log.warning("a short search gave no plan (%s)", reply.failure)
            return None
        plan: Plan = reply.value[0]
        if (reasons := reply.value[1]) is None:
            self._metrics.count_missing_verdict(reply.failure)
        elif reasons:
            log.error("a short search's plan is rejected (%s)", "; ".join(reasons[:3]))
            self._metrics.rejections.inc()
        return None if reasons else plan
