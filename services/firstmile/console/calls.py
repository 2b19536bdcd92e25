"""The calls that the client has no method for, and their answers as JSON with the protos' field names."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from datetime import datetime
from time import monotonic
from typing import Any, Generic, TypeVar

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from firstmile.client import AsyncClient, Ride, Vehicle
from firstmile.client.calls import Call
from firstmile.v1 import fleet_service_pb2 as fleet
from firstmile.v1 import ride_service_pb2 as rides

T = TypeVar("T")
Json = dict[str, Any]


class ConsoleClient(AsyncClient):
    def streets(self) -> AsyncIterator[fleet.Street]:
        return self._listed("ListStreets", fleet.ListStreetsRequest(), fleet.ListStreetsResponse, "streets")

    def places(self) -> AsyncIterator[fleet.Place]:
        return self._listed("ListPlaces", fleet.ListPlacesRequest(), fleet.ListPlacesResponse, "places")

    def shifts(self, start: datetime, end: datetime) -> AsyncIterator[fleet.Shift]:
        request = fleet.ListShiftsRequest()
        request.start_time.FromDatetime(start)
        request.end_time.FromDatetime(end)
        return self._listed("ListShifts", request, fleet.ListShiftsResponse, "shifts")

    async def vehicles_with_paths(self, most: int) -> list[Vehicle]:
        request = fleet.ListVehiclesRequest(page_size=most, include_paths=True)
        return list((await self._call(Call("FleetService/ListVehicles", request, fleet.ListVehiclesResponse))).vehicles)

    async def newest_rides(self, most: int, **wanted: Any) -> list[Ride]:
        request = rides.ListRidesRequest(page_size=most, **wanted)
        return list((await self._call(Call("RideService/ListRides", request, rides.ListRidesResponse))).rides)

    async def _listed(self, method: str, request: Any, response: type[Any], field: str) -> AsyncIterator[Any]:
        while True:
            page = await self._call(Call(f"FleetService/{method}", request, response))
            for item in getattr(page, field):
                yield item
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token


class SharedRead(Generic[T]):
    """One reading for all who ask at about the same time, so that the scheduler's load does not grow with viewers."""

    def __init__(self, read: Callable[[], Awaitable[T]], fresh_s: float) -> None:
        self._read = read
        self._fresh_s = fresh_s
        self._reading: asyncio.Task[T] | None = None
        self._fresh_until = 0.0

    async def get(self) -> T:
        if self._reading is None or (self._reading.done() and monotonic() > self._fresh_until):
            self._reading = asyncio.create_task(self._read_again())
        return await asyncio.shield(self._reading)

    async def _read_again(self) -> T:
        value = await self._read()
        self._fresh_until = monotonic() + self._fresh_s  # not reached after a failure, which is thus not kept
        return value


def as_json(message: Message) -> Json:
    return MessageToDict(message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)


def only(message: Message, *fields: str) -> Json:
    """These fields, where they are set. For many messages it is also much quicker than `as_json`."""
    found = {}
    for field, value in message.ListFields():
        if field.name in fields:
            if field.enum_type:
                value = field.enum_type.values_by_number[value].name
            elif field.message_type:
                value = value.ToJsonString() if field.message_type.name == "Timestamp" else as_json(value)
            found[field.name] = value
    return found
