"""The notifier's calls to the scheduler that leads."""

import asyncio
from collections.abc import AsyncIterator

import grpc

from firstmile.rpc.client import bearer, read_until_silent
from firstmile.v1 import event_log_service_pb2 as log_pb2
from firstmile.v1.event_log_service_pb2_grpc import EventLogServiceStub
from firstmile.v1.ride_pb2 import Ride
from firstmile.v1.ride_service_pb2 import GetRideRequest
from firstmile.v1.ride_service_pb2_grpc import RideServiceStub

_DEADLINE_S = 5
_MOST_PAGES_AT_ONCE = 8  # a crowd of resuming watchers must not slow the bookings


class SchedulerClient:
    def __init__(self, channel: grpc.aio.Channel, token: str | None) -> None:
        self._log = EventLogServiceStub(channel)
        self._rides = RideServiceStub(channel)
        self._metadata = bearer(token)
        self._turns = asyncio.Semaphore(_MOST_PAGES_AT_ONCE)

    def follow(self, cursor: int | None) -> AsyncIterator[log_pb2.FollowEventsResponse]:
        request = log_pb2.FollowEventsRequest(cursor=cursor)
        return read_until_silent(self._log.FollowEvents(request, metadata=self._metadata))

    async def page(self, cursor: int | None, ride_id: str = "") -> log_pb2.FollowEventsResponse:
        """A stream's first message only, so that a slow watcher holds nothing open at the scheduler."""
        async with self._turns:
            request = log_pb2.FollowEventsRequest(cursor=cursor, ride_id=ride_id)
            call = self._log.FollowEvents(request, metadata=self._metadata, timeout=_DEADLINE_S)
            try:
                async for first in call:
                    return first
                raise TimeoutError
            except asyncio.CancelledError:
                if (task := asyncio.current_task()) and task.cancelling():
                    raise
                raise TimeoutError from None  # how gRPC tells a call that its channel was closed
            finally:
                call.cancel()

    async def ride(self, ride_id: str) -> Ride | None:
        request = GetRideRequest(name=f"rides/{ride_id}")
        try:
            return await self._rides.GetRide(request, metadata=self._metadata, timeout=_DEADLINE_S)
        except grpc.aio.AioRpcError as error:
            if error.code() in (grpc.StatusCode.NOT_FOUND, grpc.StatusCode.INVALID_ARGUMENT):
                return None
            raise

    async def bookmark(self) -> int:
        request = log_pb2.GetBookmarkRequest()
        try:
            return (await self._log.GetBookmark(request, metadata=self._metadata, timeout=_DEADLINE_S)).cursor
        except grpc.aio.AioRpcError as error:
            if error.code() is grpc.StatusCode.NOT_FOUND:
                return 0
            raise

    async def save_bookmark(self, cursor: int) -> None:
        request = log_pb2.UpdateBookmarkRequest(bookmark=log_pb2.Bookmark(cursor=cursor))
        await self._log.UpdateBookmark(request, metadata=self._metadata, timeout=_DEADLINE_S)
