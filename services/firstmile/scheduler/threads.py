"""Blocking work, as the event loop uses it."""

import asyncio
import contextlib
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from firstmile.scheduler.store.database import StoreError
from firstmile.scheduler.store.reader import StoreReader
from firstmile.scheduler.store.store import Store

R = TypeVar("R", bound=StoreReader)
T = TypeVar("T")

TIMEOUT_S = 5.0


class JobThread:
    """Runs jobs in order. Unlike an executor's threads it is a daemon, so a job that hangs cannot delay the exit."""

    def __init__(self, name: str) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = queue.SimpleQueue()
        threading.Thread(target=self._work, name=name, daemon=True).start()

    def run(self, job: Callable[[], T]) -> asyncio.Future[T]:
        result: Future[T] = Future()
        self._jobs.put((job, result))
        return asyncio.wrap_future(result)

    def stop(self) -> None:
        """After the jobs that it has."""
        self._jobs.put(None)

    def _work(self) -> None:
        for job, result in iter(self._jobs.get, None):
            if result.set_running_or_notify_cancel():
                try:
                    result.set_result(job())
                except Exception as error:
                    result.set_exception(error)


class StoreThread(Generic[R]):
    """One connection to the database, on a thread of its own."""

    def __init__(self) -> None:
        self._thread = JobThread("store")
        self._store: R | None = None
        self._closed = False

    async def open(self, connect: Callable[[], R]) -> None:
        def job() -> None:
            self._store = connect()  # kept even if the caller has given up, so that it gets closed

        await self._run(job, 2 * TIMEOUT_S)

    async def call(self, job: Callable[[R], T], timeout_s: float = TIMEOUT_S) -> T:
        assert self._store is not None
        return await self._run(partial(job, self._store), timeout_s)

    async def close(self) -> None:
        def job() -> None:
            if self._store is not None:
                with contextlib.suppress(StoreError):
                    self._store.close()

        self._closed = True
        closing = self._thread.run(job)
        self._thread.stop()
        await asyncio.wait([closing], timeout=1)

    async def _run(self, job: Callable[[], T], timeout_s: float) -> T:
        if self._closed:
            raise StoreError("the connection to the database is closed")
        try:
            async with asyncio.timeout(timeout_s):
                return await self._thread.run(job)
        except TimeoutError:
            raise StoreError(f"the database did not answer within {timeout_s:g} s") from None


class Connections(NamedTuple):
    store: StoreThread[Store]
    reader: StoreThread[StoreReader]
    id_reader: StoreThread[StoreReader]  # for bookings alone, which must not wait behind somebody's long list
