"""A few hundredths of a second of the GA, on a thread of this process. Its callers can all do without it."""

import asyncio
import logging
import random
from functools import partial

from firstmile.scheduler.threads import JobThread
from firstmile.solver.plan import Plan
from firstmile.solver.snapshot import Snapshot
from firstmile.solver.solve import SearchLimit, solve

log = logging.getLogger(__name__)

_LONGEST_QUEUE_S = 0.1
_GIVE_UP_S = 1.0


class ShortSearch:
    """One at a time, so that searches take at most one core, and one that hangs costs only one thread."""

    def __init__(self, time_limit_s: float) -> None:
        self._stop = SearchLimit(time_limit_s=time_limit_s)
        self._turn = asyncio.Lock()

    async def run(self, snapshot: Snapshot, warm_start: Plan | None = None) -> Plan | None:
        """None if it cannot begin soon, fails or hangs."""
        try:
            async with asyncio.timeout(_LONGEST_QUEUE_S):
                await self._turn.acquire()
        except TimeoutError:
            return None
        thread, seed = JobThread("search"), random.getrandbits(16)
        search = thread.run(partial(solve, snapshot, self._stop, seed=seed, threads=1, warm_start=warm_start))
        search.add_done_callback(lambda _: self._turn.release())
        thread.stop()
        try:
            return (await asyncio.wait_for(asyncio.shield(search), _GIVE_UP_S)).plan
        except Exception as error:
            log.error("a short search gave no plan: %r", error)
            return None
