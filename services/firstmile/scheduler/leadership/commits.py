"""Group commit: whatever changes while one transaction is under way goes into the next.

So the database sees one write at a time however busy the fleet is, and a booking waits for two at the most.
"""

import asyncio
import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NoReturn

from firstmile.scheduler.leadership.committed import RideChange
from firstmile.scheduler.store.database import StoreError
from firstmile.scheduler.store.store import Store, WriteBatch
from firstmile.scheduler.threads import StoreThread
from firstmile.v1.gateway_service_pb2 import RouteUpdate

BEAT_S = 1.0  # an empty write this often tells a standby that we live, and tells us that we still lead
_TRUSTED_S = 3.0  # after a write; well under the standby's patience
_SMALL_COMMIT = 16  # rides and vehicles; a few milliseconds
_GATHER_S = 0.01  # changes that nobody waits for, such as ETAs, are gathered this long


@dataclass(slots=True)
class PendingCommit:
    """One transaction, and what to announce after it."""

    batch: WriteBatch = field(default_factory=WriteBatch)
    ride_changes: list[RideChange] = field(default_factory=list)
    routes: dict[str, RouteUpdate] = field(default_factory=dict)
    stored: bool = False
    settled: asyncio.Event = field(default_factory=asyncio.Event)


class GroupCommitter:
    def __init__(self, store: StoreThread[Store], announce: Callable[[PendingCommit, int], None]) -> None:
        self._store = store
        self._announce = announce
        self._next = self._writing = PendingCommit()
        self._due = asyncio.Event()
        self._gathering: asyncio.TimerHandle | None = None
        self._trusted_until = 0.0
        self._failure: str | None = None

    def pending(self) -> PendingCommit:
        """The next transaction, to add to."""
        self.check()
        if self._gathering is None:
            self._gathering = asyncio.get_running_loop().call_later(_GATHER_S, self._due.set)
        return self._next

    @property
    def is_filling(self) -> bool:
        """Whether work that can wait should let the next transaction go first."""
        return len(self._next.batch.rides) + len(self._next.batch.vehicles) >= _SMALL_COMMIT

    async def commit(self) -> None:
        """Returns once everything added so far is stored. Otherwise raises `StoreError`."""
        self.check()
        pending = self._next
        self._due.set()
        await pending.settled.wait()
        if not pending.stored:
            self.check()

    async def confirm_lead(self) -> None:
        """Before telling anyone anything. After a freeze, only the database knows whether we still lead."""
        self.check()
        if time.monotonic() > self._trusted_until:
            await self.commit()

    def fail(self, reason: str) -> None:
        """Nothing more is stored: memory and the database may now differ, and the database is right."""
        self._failure = self._failure or reason
        self._due.set()
        self._next.settled.set()

    async def run(self) -> NoReturn:
        try:
            while True:
                await self._write()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(BEAT_S):
                        await self._due.wait()
        except StoreError as error:
            self.fail(str(error))
            raise
        finally:
            self.fail("the scheduler has stopped leading")
            self._writing.settled.set()

    async def _write(self) -> None:
        self.check()
        pending = self._writing = self._next
        self._next = PendingCommit()
        self._due.clear()
        if self._gathering is not None:
            self._gathering.cancel()
            self._gathering = None
        began = time.monotonic()
        log_end = await self._store.call(partial(Store.commit, batch=pending.batch))
        self._trusted_until = began + _TRUSTED_S
        pending.stored = True
        pending.settled.set()  # first, so that those who wait for an answer run before the streams do
        self._announce(pending, log_end)

    def check(self) -> None:
        """Raises once we have stopped leading."""
        if self._failure is not None:
            raise StoreError(self._failure)


async def beat(store: StoreThread[Store]) -> NoReturn:
    """For a leader that commits nothing yet."""
    while True:
        await asyncio.sleep(BEAT_S)
        await store.call(partial(Store.commit, batch=WriteBatch()))
