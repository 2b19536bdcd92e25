"""The blocking client."""

import time
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path
from typing import Self, Unpack

import grpc

from firstmile.client import calls
from firstmile.client.base import BaseClient
from firstmile.client.calls import Call, Place, Response, RideOptions
from firstmile.client.retries import RetryState
from firstmile.client.watches import RideWatch, Watch, ZoneWatch
from firstmile.rpc.client import open_sync_channel
from firstmile.v1.fleet_service_pb2 import DailyTotals, Plan, Zone
from firstmile.v1.ride_pb2 import Ride, Train
from firstmile.v1.vehicle_pb2 import Vehicle
from firstmile.v1.watch_service_pb2 import WatchRidesResponse


class Client(BaseClient[grpc.Channel]):
    """Threads may share one. A call that fails for good raises `ApiError`."""

    def quote(
        self,
        origin: Place | None = None,
        *,
        party: int = 1,
        arrive_by: datetime | None = None,
        **more: Unpack[RideOptions],
    ) -> Ride:
        """What a booking would get now. It holds no seat."""
        return self._call(calls.quote(calls.asking(origin, party, arrive_by, more)))

    def book(
        self,
        ride_id: str,
        origin: Place | None = None,
        *,
        party: int = 1,
        arrive_by: datetime | None = None,
        **more: Unpack[RideOptions],
    ) -> Ride:
        """The ride, assigned or refused. After an `ApiError`, book again with the same id: it is never made twice."""
        return self._call(calls.book(ride_id, calls.asking(origin, party, arrive_by, more)))

    def change(
        self,
        ride_id: str,
        origin: Place | None = None,
        *,
        party: int = 1,
        arrive_by: datetime | None = None,
        **more: Unpack[RideOptions],
    ) -> Ride:
        """Replace the whole request. If the answer is a refusal, the ride is as it was."""
        return self._call(calls.change(ride_id, calls.asking(origin, party, arrive_by, more)))

    def cancel(self, ride_id: str) -> Ride:
        return self._call(calls.cancel(ride_id))

    def ride(self, ride_id: str) -> Ride:
        return self._call(calls.ride(ride_id))

    def rides(self, *, open_only: bool = False, due_by: datetime | None = None, search: str = "") -> Iterator[Ride]:
        """The newest first. With `open_only`, `due_by` leaves out those whose window opens later."""
        page = None
        while page is None or page.next_page_token:
            page = self._call(calls.ride_page(open_only, due_by, search, page.next_page_token if page else ""))
            yield from page.rides

    def history(self, ride_id: str) -> Iterator[Ride]:
        """The versions that the event log still holds, the oldest first."""
        page = None
        while page is None or page.next_page_token:
            page = self._call(calls.history_page(ride_id, page.next_page_token if page else ""))
            yield from page.rides

    def watch(self, ride_id: str) -> Iterator[Ride]:
        """The ride as it is now, then each new version up to the last. Once begun, it outlasts any outage."""
        return (message.ride for message in self._follow(RideWatch(ride_id)))

    def watch_all(self, cursor: int | None = None) -> Iterator[WatchRidesResponse]:
        """Every change after `cursor`, for ever. Without a cursor, it begins with all open rides."""
        return self._follow(ZoneWatch(cursor))

    def trains(self, hub_id: str = "", *, start: datetime | None = None, end: datetime | None = None) -> list[Train]:
        """The calls from `start` until `end`: by default, those of the next hour at every hub."""
        return list(self._call(calls.trains(hub_id, start, end)).calls)

    def zone(self) -> Zone:
        return self._call(calls.zone())

    def vehicle(self, vehicle_id: str) -> Vehicle:
        return self._call(calls.vehicle(vehicle_id))

    def vehicles(self) -> Iterator[Vehicle]:
        page = None
        while page is None or page.next_page_token:
            page = self._call(calls.vehicle_page(page.next_page_token if page else ""))
            yield from page.vehicles

    def withdraw(self, vehicle_id: str) -> Vehicle:
        """Takes the vehicle out of service."""
        return self._call(calls.withdraw(vehicle_id))

    def reinstate(self, vehicle_id: str) -> Vehicle:
        return self._call(calls.reinstate(vehicle_id))

    def move(self, ride_id: str, vehicle_id: str | None, *, allow_late: bool = False) -> Ride:
        """Puts a waiting ride on that vehicle, and keeps it there. With None, plans may move it again."""
        return self._call(calls.move(ride_id, vehicle_id, allow_late))

    def totals(self, first: date | None = None, last: date | None = None) -> Iterator[DailyTotals]:
        """Of each day from `first` to `last`, both included."""
        page = None
        while page is None or page.next_page_token:
            page = self._call(calls.totals_page(first, last, page.next_page_token if page else ""))
            yield from page.days

    def plan(self) -> Plan:
        return self._call(calls.plan())

    def snapshot(self, *, version: int = 1) -> bytes:
        """The optimiser's last input, as gzipped JSON for `firstmile solve`."""
        call, attempts = calls.snapshot(version), RetryState(self._schedulers, self._timeout_s)
        while True:
            method = self._channels[attempts.address].unary_stream(*call.signature)
            try:
                return b"".join(piece.data for piece in method(call.request, attempts.remaining_s, self._metadata))
            except grpc.RpcError as error:
                time.sleep(attempts.pause_after(error))

    def close(self) -> None:
        for channel in self._channels.values():
            channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self, address: str, ca: Path | None) -> grpc.Channel:
        return open_sync_channel(address, ca)

    def _call(self, call: Call[Response]) -> Response:
        attempts = RetryState(self._schedulers, self._timeout_s)
        while True:
            method = self._channels[attempts.address].unary_unary(*call.signature)
            try:
                response: Response = method(call.request, attempts.timeout_s, self._metadata)
                return response
            except grpc.RpcError as error:
                time.sleep(attempts.pause_after(error))

    def _follow(self, watch: Watch[Response]) -> Iterator[Response]:
        attempts = RetryState(self._notifiers, self._timeout_s)
        while True:
            call = watch.call()
            stream = self._channels[attempts.address].unary_stream(*call.signature)(call.request, None, self._metadata)
            try:
                for message in stream:
                    attempts.never_give_up()
                    if watch.is_news(message):
                        yield message
                    if watch.finished:
                        return
                time.sleep(attempts.pause())
            except grpc.RpcError as error:
                if not watch.recovers_from(error):
                    time.sleep(attempts.pause_after(error))
            finally:
                stream.cancel()
