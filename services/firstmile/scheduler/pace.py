"""Long jobs on the event loop, cut into slices so that no booking waits behind one."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

T = TypeVar("T")

_SLICE_S = 0.0005  # a call takes about ten turns of the loop, and may wait for one slice in each


async def paced(items: Iterable[T]) -> AsyncIterator[T]:
    """The items, with a turn for other tasks whenever the caller has worked for a slice."""
    until = time.monotonic() + _SLICE_S
    for item in items:
        yield item
        if time.monotonic() > until:
            await asyncio.sleep(0)
            until = time.monotonic() + _SLICE_S
