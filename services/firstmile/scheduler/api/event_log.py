"""EventLogService. Each reader moves at its own pace, and nothing is queued for it."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Iterable

from grpc import StatusCode

from firstmile.errors import InputError
from firstmile.ids import check_id
from firstmile.scheduler.api.leader_guard import CallError, Context, LeaderGuard
from firstmile.scheduler.api.rides import stored_ride
from firstmile.scheduler.leadership.commits import BEAT_S
from firstmile.scheduler.leadership.committed import RideChange
from firstmile.scheduler.leadership.leader import Leader
from firstmile.scheduler.limits import MOST_FOLLOWERS, LimitError
from firstmile.scheduler.messages import ride_message, timestamp
from firstmile.scheduler.pace import paced
from firstmile.scheduler.store.reader import LogEntry, StoreReader
from firstmile.v1 import event_log_service_pb2 as api
from firstmile.v1.event_log_service_pb2_grpc import EventLogServiceServicer

_PAGE = 200
_BOOKMARK = "bookmark"


class EventLogServicer(EventLogServiceServicer):
    def __init__(self, guard: LeaderGuard) -> None:
        self._guard = guard

    async def FollowEvents(self, request: api.FollowEventsRequest, context: Context) -> None:  # type: ignore[override]
        async with self._guard.enter(context) as leader:
            listeners, grown = leader.committed.log_listeners, asyncio.Event()
            if len(listeners) >= MOST_FOLLOWERS:
                raise LimitError(f"{MOST_FOLLOWERS} streams follow the event log already")
            listeners.add(grown)
            try:
                async for response in _follow(leader, request, grown):
                    await leader.committer.confirm_lead()
                    await context.write(response)
            finally:
                listeners.remove(grown)

    async def GetBookmark(self, request: api.GetBookmarkRequest, context: Context) -> api.Bookmark:
        async with self._guard.enter(context) as leader:
            if (note := await leader.reader.call(lambda reader: reader.note(_BOOKMARK))) is None:
                raise CallError(StatusCode.NOT_FOUND, "no bookmark has been saved")
            return api.Bookmark(cursor=int(note))

    async def UpdateBookmark(self, request: api.UpdateBookmarkRequest, context: Context) -> api.Bookmark:
        async with self._guard.enter(context) as leader:
            if not request.HasField("bookmark") or request.bookmark.cursor < 0:
                raise InputError("bookmark.cursor must be a place in the log")
            leader.committer.pending().batch.notes[_BOOKMARK] = b"%d" % request.bookmark.cursor
            await leader.committer.commit()
            return request.bookmark


async def _follow(
    leader: Leader, request: api.FollowEventsRequest, grown: asyncio.Event
) -> AsyncIterator[api.FollowEventsResponse]:
    ride_id = check_id(request.ride_id, "ride_id") if request.ride_id else None
    if request.HasField("cursor"):
        cursor, beat_due = request.cursor, 0.0
        if not 0 <= cursor <= leader.committed.log_end:
            raise _out_of_range(cursor)
    else:
        cursor, beat_due = leader.committed.log_end, time.monotonic() + BEAT_S
        rides = [await stored_ride(leader, ride_id)] if ride_id else list(leader.committed.open_rides.values())
        yield await _response(leader, [(cursor, RideChange(ride)) for ride in rides], cursor)
    while True:
        grown.clear()
        events, cursor = await _next_events(leader, cursor, ride_id)
        if events or time.monotonic() >= beat_due:
            yield await _response(leader, events, cursor)
            beat_due = time.monotonic() + BEAT_S
        if cursor >= leader.committed.log_end:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(beat_due - time.monotonic()):
                    await grown.wait()


async def _next_events(leader: Leader, cursor: int, ride_id: str | None) -> tuple[list[tuple[int, RideChange]], int]:
    """Some entries after `cursor`, and the place up to which the log has then been read."""
    if (recent := leader.committed.changes_after(cursor, _PAGE)) is not None:
        placed = enumerate(recent, cursor + 1)
        return [(place, change) for place, change in placed if ride_id in (None, change.ride.id)], cursor + len(recent)

    def read(reader: StoreReader) -> tuple[list[LogEntry], int]:
        return reader.entries(cursor, _PAGE, ride_id), reader.log_bounds()[0]  # the start last: pruning may overtake

    end = leader.committed.log_end  # the database can be one commit ahead of it
    entries, start = await leader.reader.call(read)
    if cursor < start:
        raise _out_of_range(cursor)
    events = [(place, RideChange(ride)) for place, ride in entries if place <= end]
    return events, events[-1][0] if len(events) == _PAGE else end


async def _response(leader: Leader, events: Iterable[tuple[int, RideChange]], cursor: int) -> api.FollowEventsResponse:
    response = api.FollowEventsResponse(cursor=cursor)
    async for place, (ride, fix_received_at) in paced(events):
        response.events.add(
            cursor=place, ride=ride_message(ride, leader.links), telemetry_receive_time=timestamp(fix_received_at)
        )
    response.latest_cursor = leader.committed.log_end
    return response


def _out_of_range(cursor: int) -> CallError:
    return CallError(
        StatusCode.OUT_OF_RANGE,
        f"cursor: the event log does not hold place {cursor}. Begin again without a cursor to get every open ride, "
        "and call GetRide for those that have ended meanwhile",
    )
