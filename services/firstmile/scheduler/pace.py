"""Long jobs on the event loop, cut into slices so that no booking waits behind one."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

_SLICE_S = 0.0005  # a call takes about ten turns of the loop, and may wait for one slice in each
_LONGEST_HOLD_S = 0.03
_POLL_S = 0.001


class _RightOfWay:
    """A booking passes between the loop and the store's threads dozens of times, and would wait for a slice at each.

    So paced work stands still for it, and then gets as long again: a flood of bookings leaves it half the time.
    """

    def __init__(self) -> None:
        self._holders = 0
        self._since = self._until = 0.0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        if (now := time.monotonic()) > 2 * self._until - self._since:
            self._since, self._until = now, now + _LONGEST_HOLD_S
        self._holders += 1
        try:
            yield
        finally:
            self._holders -= 1
            if not self._holders:
                self._until = min(self._until, time.monotonic() + _POLL_S)  # for the answer to go out

    @property
    def is_taken(self) -> bool:
        return time.monotonic() < self._until


right_of_way = _RightOfWay()


async def paced(items: Iterable[T]) -> AsyncIterator[T]:
    """The items, with a turn for other tasks whenever the caller has worked for a slice."""
    until = time.monotonic() + _SLICE_S
    for item in items:
        while right_of_way.is_taken:
            await asyncio.sleep(_POLL_S)
        yield item
        if time.monotonic() > until:
            await asyncio.sleep(0)
            until = time.monotonic() + _SLICE_S
