"""WatchService. Each watcher reads at its own pace: from its mailbox, or from the log when it has fallen behind."""

from collections.abc import Sequence
from typing import Any

import grpc
from grpc import StatusCode

from firstmile.client import is_open
from firstmile.ids import is_id
from firstmile.notifier.feed import ALL_RIDES, EventFeed, Mailbox
from firstmile.notifier.scheduler_client import SchedulerClient
from firstmile.v1 import watch_service_pb2 as watch_pb2
from firstmile.v1.event_log_service_pb2 import FollowEventsResponse, RideEvent
from firstmile.v1.watch_service_pb2_grpc import WatchServiceServicer

MOST_WATCHERS = 10_000
MOST_WATCHERS_OF_ALL_RIDES = 100

_PASSED_ON = (StatusCode.NOT_FOUND, StatusCode.OUT_OF_RANGE, StatusCode.INVALID_ARGUMENT)
_NO_SCHEDULER = "the notifier has no link to the scheduler; watch again from your cursor"
_LOST = (
    "the event log no longer holds this cursor: watch again without one, "
    "and call GetRide for each ride that you hold as open and the first message lacks"
)


class WatchServicer(WatchServiceServicer):
    def __init__(self, feed: EventFeed) -> None:
        self.scheduler: SchedulerClient | None = None
        self._feed = feed

    async def WatchRides(self, request: watch_pb2.WatchRidesRequest, context: Any) -> None:  # type: ignore[override]
        await self._admit(request, ALL_RIDES, context)
        with self._feed.mailbox(ALL_RIDES) as mailbox:
            if request.HasField("cursor"):
                page = await self._page(request.cursor, ALL_RIDES, context)
                rides, cursor = [event.ride for event in page.events], page.cursor
            else:
                rides, cursor = list(self._feed.open_rides.values()), mailbox.since
            while True:
                await context.write(watch_pb2.WatchRidesResponse(rides=rides, cursor=cursor))
                events, cursor = await self._next(mailbox, cursor, ALL_RIDES, context)
                rides = [event.ride for event in events]

    async def WatchRide(self, request: watch_pb2.WatchRideRequest, context: Any) -> None:  # type: ignore[override]
        collection, _, ride_id = request.name.partition("/")
        if collection != "rides" or not is_id(ride_id):
            await context.abort(StatusCode.INVALID_ARGUMENT, 'name: must be "rides/" and the id of a ride')
        await self._admit(request, ride_id, context)
        with self._feed.mailbox(ride_id) as mailbox:
            events, cursor = await self._begin(request, ride_id, mailbox, context)
            while True:
                for event in events:
                    await context.write(watch_pb2.WatchRideResponse(ride=event.ride, cursor=event.cursor))
                    if not is_open(event.ride):
                        return
                events, cursor = await self._next(mailbox, cursor, ride_id, context)

    async def _admit(self, request: Any, ride_id: str, context: Any) -> None:
        if request.cursor < 0:
            await context.abort(StatusCode.INVALID_ARGUMENT, "cursor: must not be negative")
        if self._feed.watchers >= MOST_WATCHERS:
            await context.abort(StatusCode.RESOURCE_EXHAUSTED, f"the limit of {MOST_WATCHERS} watchers is reached")
        if ride_id == ALL_RIDES and self._feed.watchers_of(ALL_RIDES) >= MOST_WATCHERS_OF_ALL_RIDES:
            message = f"the limit of {MOST_WATCHERS_OF_ALL_RIDES} watchers of all rides is reached"
            await context.abort(StatusCode.RESOURCE_EXHAUSTED, message)
        if self.scheduler is None:
            await context.abort(StatusCode.UNAVAILABLE, _NO_SCHEDULER)

    async def _begin(
        self, request: watch_pb2.WatchRideRequest, ride_id: str, mailbox: Mailbox, context: Any
    ) -> tuple[Sequence[RideEvent], int]:
        if ride := self._feed.open_rides.get(ride_id):
            present = RideEvent(ride=ride, cursor=mailbox.since)
        else:
            present = (await self._page(None, ride_id, context)).events[0]
        if not request.HasField("cursor"):
            return [present], present.cursor
        events: list[RideEvent] = []
        page = FollowEventsResponse(cursor=request.cursor, latest_cursor=request.cursor + 1)
        while page.cursor < page.latest_cursor and not events:
            page = await self._page(page.cursor, ride_id, context)
            events = list(page.events)
        # A cursor beyond the ride's end: say again how it ended, where silence would leave the watcher waiting.
        return events or ([] if is_open(present.ride) else [present]), page.cursor

    async def _next(self, mailbox: Mailbox, cursor: int, ride_id: str, context: Any) -> tuple[Sequence[RideEvent], int]:
        while not mailbox.lost:
            if cursor < mailbox.since:
                page = await self._page(cursor, ride_id, context)
                return page.events, page.cursor
            if events := mailbox.take(cursor):
                return events, events[-1].cursor
            await mailbox.news.wait()
        raise await context.abort(StatusCode.OUT_OF_RANGE, _LOST)

    async def _page(self, cursor: int | None, ride_id: str, context: Any) -> FollowEventsResponse:
        try:
            if self.scheduler:
                return await self.scheduler.page(cursor, ride_id)
        except grpc.aio.AioRpcError as error:
            if error.code() in _PASSED_ON:
                await context.abort(error.code(), _LOST if error.code() is StatusCode.OUT_OF_RANGE else error.details())
        except (TimeoutError, grpc.aio.UsageError):  # the link was closed while we waited for our turn
            pass
        raise await context.abort(StatusCode.UNAVAILABLE, _NO_SCHEDULER)
