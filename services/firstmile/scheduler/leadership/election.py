"""Standing by, leading, and standing by again.

After any failure the zone is loaded afresh from the database, so there is one way to recover and every start uses it.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import NoReturn

from firstmile.errors import InputError
from firstmile.processes.lifecycle import Backoff
from firstmile.scheduler.store.database import Database, StoreError
from firstmile.scheduler.store.reader import StoreReader
from firstmile.scheduler.store.store import Store
from firstmile.scheduler.threads import Connections, StoreThread

log = logging.getLogger(__name__)

_POLL_S = 0.25

Lead = Callable[[Connections], Awaitable[None]]


class LeaderElection:
    def __init__(self, database: Database, zone: str) -> None:
        self._database, self._zone = database, zone
        self._has_led = False
        self._last_said = ""

    async def run(self, lead: Lead) -> NoReturn:
        """Calls `lead` each time the zone becomes ours. A database that is down is waited for."""
        backoff = Backoff()
        while True:
            try:
                await self._lead_once(lead)
            except InputError as error:
                if not self._has_led:
                    raise
                self._say(logging.ERROR, str(error))  # such as our own lock, still held by a write that hangs
            except StoreError as error:
                self._say(logging.ERROR, f"not leading; {self._database.name}: {error}")
            await backoff.wait()

    async def _lead_once(self, lead: Lead) -> None:
        connections = Connections(StoreThread(), StoreThread(), StoreThread())
        try:
            await connections.store.open(self._open)
            while not await connections.store.call(Store.try_to_lead, timeout_s=600):  # that may be a migration
                self._say(logging.INFO, f"standing by: another scheduler leads {self._zone}")
                await asyncio.sleep(_POLL_S)
            self._has_led, self._last_said = True, ""
            for reader in (connections.reader, connections.id_reader):
                await reader.open(lambda: StoreReader(self._database.connect(), self._zone))
            await lead(connections)
        finally:
            await asyncio.gather(*(connection.close() for connection in connections))

    def _open(self) -> Store:
        self._database.refuse_if_lost()
        return Store.open(self._database, self._zone)

    def _say(self, level: int, message: str) -> None:
        if message != self._last_said:
            log.log(level, "%s", message)
        self._last_said = message
