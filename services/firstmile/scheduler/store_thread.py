"""The synchronous store, as the event loop uses it."""

import asyncio
import contextlib
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, Generic, TypeVar

from firstmile.scheduler.store.database import StoreError
from firstmile.scheduler.store.reader import Reader

R = TypeVar("R", bound=Reader)
T = TypeVar("T")

TIMEOUT_S = 5.0


class StoreThread(Generic[R]):
    """One connection on a thread of its own. It is a daemon, so a database that hangs cannot keep the process alive."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = queue.SimpleQueue()
        self._store: R | None = None
        self._closed = False
        self._thread = threading.Thread(target=self._work, name="store", daemon=True)
        self._thread.start()

    async def open(self, connect: Callable[[], R]) -> None:
        def job() -> None:
            self._store = connect()  # kept even if the caller has given up, so that it gets closed

        await self._submit(job, 2 * TIMEOUT_S)

    async def call(self, job: Callable[[R], T], timeout_s: float | None = TIMEOUT_S) -> T:
        assert self._store is not None
        return await self._submit(partial(job, self._store), timeout_s)

    async def aclose(self) -> None:
        self._closed = True
        self._jobs.put(None)
        await asyncio.to_thread(self._thread.join, 1)

    async def _submit(self, job: Callable[[], T], timeout_s: float | None) -> T:
        if self._closed:
            raise StoreError("the connection to the database is closed")
        result: Future[T] = Future()
        self._jobs.put((job, result))
        try:
            async with asyncio.timeout(timeout_s):
                return await asyncio.wrap_future(result)
        except TimeoutError:
            raise StoreError(f"the database did not answer within {timeout_s:g} s") from None

    def _work(self) -> None:
        for job, result in iter(self._jobs.get, None):
            if result.set_running_or_notify_cancel():
                try:
                    result.set_result(job())
                except Exception as error:
                    result.set_exception(error)
        if self._store is not None:
            with contextlib.suppress(StoreError):
                self._store.close()
