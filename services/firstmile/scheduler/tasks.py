"""Sharing the event loop."""

import asyncio
import time
from collections.abc import AsyncIterator, Coroutine, Iterable
from typing import Any, TypeVar

T = TypeVar("T")

_SLICE_S = 0.0005  # a call takes about ten turns of the loop, and may wait for one slice in each


async def paced(items: Iterable[T]) -> AsyncIterator[T]:
    """The items, with a turn for other tasks after each slice of work, so that no booking waits behind a long job."""
    until = time.monotonic() + _SLICE_S
    for item in items:
        yield item
        if time.monotonic() > until:
            await asyncio.sleep(0)
            until = time.monotonic() + _SLICE_S


async def first_to_end(*jobs: Coroutine[Any, Any, Any]) -> None:
    """Runs the jobs until one returns or raises, then cancels the others. Unlike a task group, it raises that error."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        next(task for task in tasks if task in done).result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
