"""The asyncio client."""

import asyncio
from collections.abc import AsyncIterator
from datetime import date, datetime
from pathlib import Path
from typing import Self, Unpack

import grpc

from firstmile.client import calls
from firstmile.client.base import BaseClient
from firstmile.client.calls import Call, Place, Response, RideOptions
from firstmile.client.retries import RetryState
from firstmile.client.watches import RideWatch, Watch, ZoneWatch
from firstmile.rpc.client import open_channel
from firstmile.v1.fleet_service_pb2 import DailyTotals, Plan, Zone
from firstmile.v1.ride_pb2 import Ride, Train
from firstmile.v1.vehicle_pb2 import Vehicle
from firstmile.v1.watch_service_pb2 import WatchRidesResponse


class AsyncClient(BaseClient[grpc.aio.Channel]):
    """The methods of `Client`, for asyncio. Make it inside the loop that will use it."""

    async def quote(
        self,
        origin: Place | None = None,
        *,
        party: int = 1,
        arrive_by: datetime | None = None,
        **more: Unpack[RideOptions],
    ) -> Ride:
        return await self._call(calls.quote(calls.asking(origin, party, arrive_by, more)))

    async def book(
        self,
        ride_id: str,
        origin: Place | None = None,
        *,
        party: int = 1,
        arrive_by: datetime | None = None,
        **more: Unpack[RideOptions],
    ) -> Ride:
        return await self._call(calls.book(ride_id, calls.asking(origin, party, arrive_by, more)))

    async def change(
        self,
        ride_id: str,
        origin: Place | None = None,
        *,
        party: int = 1,
        arrive_by: datetime | None = None,
        **more: Unpack[RideOptions],
    ) -> Ride:
        return await self._call(calls.change(ride_id, calls.asking(origin, party, arrive_by, more)))

    async def cancel(self, ride_id: str) -> Ride:
        return await self._call(calls.cancel(ride_id))

    async def ride(self, ride_id: str) -> Ride:
        return await self._call(calls.ride(ride_id))

    async def rides(
        self, *, open_only: bool = False, due_by: datetime | None = None, search: str = ""
    ) -> AsyncIterator[Ride]:
        page = None
        while page is None or page.next_page_token:
            page = await self._call(calls.ride_page(open_only, due_by, search, page.next_page_token if page else ""))
            for ride in page.rides:
                yield ride

    async def history(self, ride_id: str) -> AsyncIterator[Ride]:
        page = None
        while page is None or page.next_page_token:
            page = await self._call(calls.history_page(ride_id, page.next_page_token if page else ""))
            for ride in page.rides:
                yield ride

    def watch(self, ride_id: str) -> AsyncIterator[Ride]:
        return (message.ride async for message in self._follow(RideWatch(ride_id)))

    def watch_all(self, cursor: int | None = None) -> AsyncIterator[WatchRidesResponse]:
        return self._follow(ZoneWatch(cursor))

    async def trains(
        self, hub_id: str = "", *, start: datetime | None = None, end: datetime | None = None
    ) -> list[Train]:
        return list((await self._call(calls.trains(hub_id, start, end))).calls)

    async def zone(self) -> Zone:
        return await self._call(calls.zone())

    async def vehicle(self, vehicle_id: str) -> Vehicle:
        return await self._call(calls.vehicle(vehicle_id))

    async def vehicles(self) -> AsyncIterator[Vehicle]:
        page = None
        while page is None or page.next_page_token:
            page = await self._call(calls.vehicle_page(page.next_page_token if page else ""))
            for vehicle in page.vehicles:
                yield vehicle

    async def withdraw(self, vehicle_id: str) -> Vehicle:
        return await self._call(calls.withdraw(vehicle_id))

    async def reinstate(self, vehicle_id: str) -> Vehicle:
        return await self._call(calls.reinstate(vehicle_id))

    async def move(self, ride_id: str, vehicle_id: str | None, *, allow_late: bool = False) -> Ride:
        return await self._call(calls.move(ride_id, vehicle_id, allow_late))

    async def totals(self, first: date | None = None, last: date | None = None) -> AsyncIterator[DailyTotals]:
        page = None
        while page is None or page.next_page_token:
            page = await self._call(calls.totals_page(first, last, page.next_page_token if page else ""))
            for day in page.days:
                yield day

    async def plan(self) -> Plan:
        return await self._call(calls.plan())

    async def snapshot(self, *, version: int = 1) -> bytes:
        call, attempts = calls.snapshot(version), RetryState(self._schedulers, self._timeout_s)
        while True:
            method = self._channels[attempts.address].unary_stream(*call.signature)
            pieces = method(call.request, timeout=attempts.remaining_s, metadata=self._metadata)
            try:
                return b"".join([piece.data async for piece in pieces])
            except grpc.RpcError as error:
                await asyncio.sleep(attempts.pause_after(error))

    async def close(self) -> None:
        for channel in self._channels.values():
            await channel.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def _open(self, address: str, ca: Path | None) -> grpc.aio.Channel:
        return open_channel(address, ca)

    async def _call(self, call: Call[Response]) -> Response:
        attempts = RetryState(self._schedulers, self._timeout_s)
        while True:
            method = self._channels[attempts.address].unary_unary(*call.signature)
            try:
                response: Response = await method(call.request, timeout=attempts.timeout_s, metadata=self._metadata)
                return response
            except grpc.RpcError as error:
                await asyncio.sleep(attempts.pause_after(error))

    async def _follow(self, watch: Watch[Response]) -> AsyncIterator[Response]:
        attempts = RetryState(self._notifiers, self._timeout_s)
        while True:
            call = watch.call()
            method = self._channels[attempts.address].unary_stream(*call.signature)
            stream = method(call.request, metadata=self._metadata)
            try:
                async for message in stream:
                    attempts.never_give_up()
                    if watch.is_news(message):
                        yield message
                    if watch.finished:
                        return
                await asyncio.sleep(attempts.pause())
            except grpc.RpcError as error:
                if not watch.recovers_from(error):
                    await asyncio.sleep(attempts.pause_after(error))
            finally:
                stream.cancel()
