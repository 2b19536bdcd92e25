"""EventLogService. Each reader moves at its own pace, and nothing is queued for it."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Iterable

from grpc import StatusCode

from firstmile.errors import InputError
from firstmile.runtime.topics import check_id
from firstmile.scheduler.api.door import CallError, Context, Door
from firstmile.scheduler.api.rides import stored_ride
from firstmile.scheduler.bulletin import News
from firstmile.scheduler.journal import BEAT_S
from firstmile.scheduler.limits import MOST_FOLLOWERS, LimitError
from firstmile.scheduler.messages import ride_message, timestamp
from firstmile.scheduler.pace import paced
from firstmile.scheduler.store.reader import Entry, Reader
from firstmile.scheduler.term import Term
from firstmile.v1 import event_log_service_pb2 as api
from firstmile.v1.event_log_service_pb2_grpc import EventLogServiceServicer

_PAGE = 200
_BOOKMARK = "bookmark"


class EventLogService(EventLogServiceServicer):
    def __init__(self, door: Door) -> None:
        self._door = door

    async def FollowEvents(self, request: api.FollowEventsRequest, context: Context) -> None:  # type: ignore[override]
        async with self._door.enter(context) as term:
            listeners, grown = term.bulletin.log_listeners, asyncio.Event()
            if len(listeners) >= MOST_FOLLOWERS:
                raise LimitError(f"{MOST_FOLLOWERS} streams follow the event log already")
            listeners.add(grown)
            try:
                async for response in _follow(term, request, grown):
                    await term.journal.confirm_lead()
                    await context.write(response)
            finally:
                listeners.remove(grown)

    async def GetBookmark(self, request: api.GetBookmarkRequest, context: Context) -> api.Bookmark:
        async with self._door.enter(context) as term:
            if (note := await term.reader.call(lambda reader: reader.note(_BOOKMARK))) is None:
                raise CallError(StatusCode.NOT_FOUND, "no bookmark has been saved")
            return api.Bookmark(cursor=int(note))

    async def UpdateBookmark(self, request: api.UpdateBookmarkRequest, context: Context) -> api.Bookmark:
        async with self._door.enter(context) as term:
            if not request.HasField("bookmark") or request.bookmark.cursor < 0:
                raise InputError("bookmark.cursor must be a place in the log")
            term.journal.draft().batch.notes[_BOOKMARK] = b"%d" % request.bookmark.cursor
            await term.journal.commit()
            return request.bookmark


async def _follow(
    term: Term, request: api.FollowEventsRequest, grown: asyncio.Event
) -> AsyncIterator[api.FollowEventsResponse]:
    ride_id = check_id(request.ride_id, "ride_id") if request.ride_id else None
    if request.HasField("cursor"):
        cursor, beat_due = request.cursor, 0.0
        if not 0 <= cursor <= term.bulletin.log_end:
            raise _out_of_range(cursor)
    else:
        cursor, beat_due = term.bulletin.log_end, time.monotonic() + BEAT_S
        rides = [await stored_ride(term, ride_id)] if ride_id else list(term.bulletin.open_rides.values())
        yield await _response(term, [(cursor, News(ride)) for ride in rides], cursor)
    while True:
        grown.clear()
        events, cursor = await _next_events(term, cursor, ride_id)
        if events or time.monotonic() >= beat_due:
            yield await _response(term, events, cursor)
            beat_due = time.monotonic() + BEAT_S
        if cursor >= term.bulletin.log_end:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(beat_due - time.monotonic()):
                    await grown.wait()


async def _next_events(term: Term, cursor: int, ride_id: str | None) -> tuple[list[tuple[int, News]], int]:
    """Some entries after `cursor`, and the place up to which the log has then been read."""
    if (recent := term.bulletin.news_after(cursor, _PAGE)) is not None:
        placed = enumerate(recent, cursor + 1)
        return [(place, news) for place, news in placed if ride_id in (None, news.ride.id)], cursor + len(recent)

    def read(reader: Reader) -> tuple[list[Entry], int]:
        return reader.entries(cursor, _PAGE, ride_id), reader.log_bounds()[0]  # the start last: pruning may overtake

    end = term.bulletin.log_end  # the database can be one commit ahead of it
    entries, start = await term.reader.call(read)
    if cursor < start:
        raise _out_of_range(cursor)
    events = [(place, News(ride)) for place, ride in entries if place <= end]
    return events, events[-1][0] if len(events) == _PAGE else end


async def _response(term: Term, events: Iterable[tuple[int, News]], cursor: int) -> api.FollowEventsResponse:
    response = api.FollowEventsResponse(cursor=cursor)
    async for place, (ride, fix_received_at) in paced(events):
        response.events.add(cursor=place, ride=ride_message(ride), telemetry_receive_time=timestamp(fix_received_at))
    response.latest_cursor = term.bulletin.log_end
    return response


def _out_of_range(cursor: int) -> CallError:
    return CallError(
        StatusCode.OUT_OF_RANGE,
        f"cursor: the event log does not hold place {cursor}. Begin again without a cursor to get every open ride, "
        "and call GetRide for those that have ended meanwhile",
    )
