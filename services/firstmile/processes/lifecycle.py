"""Running a service until it is told to stop, and trying again after a failure."""

import asyncio
import logging
import random
import signal
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from firstmile.processes.logs import start_logging

log = logging.getLogger(__name__)


def run_service(name: str, serve: Callable[[], Awaitable[None]]) -> None:
    """Run `serve()` until SIGTERM or SIGINT cancels it, so that its `finally` blocks are its clean stop."""

    async def main() -> None:
        service = asyncio.ensure_future(serve())

        def stop() -> None:
            if not service.cancelling():  # a second signal must not interrupt the clean-up
                service.cancel()

        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop)
        await asyncio.wait([service])
        if not service.cancelled():
            service.result()
        log.info("stopped")

    start_logging(name)
    asyncio.run(main())


async def run_together(*jobs: Coroutine[Any, Any, object]) -> None:
    """Until one ends or fails, which stops the others. Unlike a task group, it raises that failure as it is."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


class Backoff:
    """Delays that double up to `longest_s`, with jitter so that clients do not all return together."""

    def __init__(self, first_s: float = 0.05, longest_s: float = 1.0) -> None:
        self._first_s = self._next_s = first_s
        self._longest_s = longest_s

    def reset(self) -> None:
        self._next_s = self._first_s

    def next_delay(self) -> float:
        delay, self._next_s = self._next_s, min(2 * self._next_s, self._longest_s)
        return delay * random.uniform(0.5, 1)

    async def wait(self) -> None:
        await asyncio.sleep(self.next_delay())
