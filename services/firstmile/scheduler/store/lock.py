"""Who leads a zone. The lock decides who may try; the epoch in the store is what stops a replaced leader's writes."""

import fcntl
import hashlib
import logging
import time
from pathlib import Path
from typing import BinaryIO

from sqlalchemy import BigInteger, Connection, func, inspect, literal, select, text

from firstmile.errors import InputError
from firstmile.scheduler.store.schema import zones

log = logging.getLogger(__name__)

PATIENCE_S = 8.0  # a leader writes every second; after this long without a write it is frozen or cut off

_END_HOLDER = text(
    "SELECT pg_terminate_backend(pid) FROM pg_locks"
    " WHERE locktype = 'advisory' AND granted AND objsubid = 1 AND (classid::bigint << 32 | objid::bigint) = :key"
    " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
)


def lock_file(database: Path) -> BinaryIO:
    """Held until the returned file is closed or the process ends."""
    try:
        lock = database.with_name(f"{database.name}.lock").open("ab")
    except OSError as error:
        raise InputError(f"{database}: cannot write beside the database: {error.strerror}") from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise InputError(f"{database}: another scheduler is using this file; a standby needs PostgreSQL") from None
    return lock


class AdvisoryLock:
    """PostgreSQL's lock on one zone, held as long as the connection that writes the zone.

    A leader that dies drops it at once. One that freezes would hold it for ever, so the standby ends its connection.
    """

    def __init__(self, connection: Connection, zone: str, patience_s: float) -> None:
        self._connection = connection
        self._zone = zone
        self._key = int.from_bytes(hashlib.sha256(f"firstmile/{zone}".encode()).digest()[:8]) >> 1
        self._patience_s = patience_s
        self._beat: float | None = None
        self._beat_seen_at = time.monotonic()

    def try_to_take(self) -> bool:
        with self._connection.begin():
            if self._connection.scalar(select(func.pg_try_advisory_lock(literal(self._key, BigInteger)))):
                return True
            beat = self._leaders_beat()
            if beat != self._beat:
                self._beat, self._beat_seen_at = beat, time.monotonic()
            elif time.monotonic() - self._beat_seen_at > self._patience_s:
                log.warning("the leader has not written for %g s: ending its connection", self._patience_s)
                self._connection.execute(_END_HOLDER, {"key": self._key})
                self._beat_seen_at = time.monotonic()
        return False

    def _leaders_beat(self) -> float | None:
        if self._beat is None and not inspect(self._connection).has_table(zones.name):
            return None  # the very first leader is still creating the tables
        beat: float | None = self._connection.scalar(select(zones.c.written_at).where(zones.c.zone == self._zone))
        return beat
