"""Forgetting: old log entries, then a finished ride's places and texts, then the ride."""

from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, delete, select, update

from firstmile.scheduler.store.records import RIDE, scrubbed
from firstmile.scheduler.store.schema import events, rides, zones
from firstmile.scheduler.store.search import search_words

STEP_ROWS = 200  # few, because bookings wait while a step runs


@dataclass(frozen=True, slots=True)
class Retention:
    coordinates_s: float = 24 * 3600  # also the age of the log, whose entries hold coordinates
    rides_s: float = 72 * 3600


def forget_some(connection: Connection, zone: str, now: float, keep: Retention) -> bool:
    """One short step. Returns whether more is due."""
    counts = (
        _prune_log(connection, zone, now - keep.coordinates_s),
        _scrub_rides(connection, zone, now - keep.coordinates_s),
        _delete_rides(connection, zone, now - keep.rides_s),
    )
    return STEP_ROWS in counts


def _prune_log(connection: Connection, zone: str, before: float) -> int:
    """Always from the start of the log, so that it has no holes even if the clock has jumped."""
    old = select(events.c.place).where(events.c.zone == zone, events.c.changed_at < before)
    places = connection.scalars(old.order_by(events.c.changed_at).limit(STEP_ROWS)).all()
    if places:
        connection.execute(delete(events).where(events.c.zone == zone, events.c.place <= max(places)))
        start = zones.c.log_start
        connection.execute(update(zones).where(zones.c.zone == zone, start < max(places)).values({start: max(places)}))
    return len(places)


def _scrub_rides(connection: Connection, zone: str, before: float) -> int:
    due = select(rides).where(rides.c.zone == zone, ~rides.c.scrubbed, rides.c.ended_at < before).limit(STEP_ROWS)
    rows = [
        {
            "ride": row.id,
            "scrubbed": True,
            "first_body": _scrub(row.first_body),
            "body": _scrub(row.body),
            "words": search_words(row.id),
        }
        for row in connection.execute(due).all()
    ]
    if rows:
        connection.execute(update(rides).where(rides.c.zone == zone, rides.c.id == bindparam("ride")), rows)
    return len(rows)


def _scrub(body: str) -> str:
    return RIDE.dump(scrubbed(RIDE.load(body)))


def _delete_rides(connection: Connection, zone: str, before: float) -> int:
    due = select(rides.c.id).where(rides.c.zone == zone, rides.c.scrubbed, rides.c.ended_at < before).limit(STEP_ROWS)
    return connection.execute(delete(rides).where(rides.c.zone == zone, rides.c.id.in_(due))).rowcount
