"""What the page shows, read from the gRPC API. Messages keep their field names, as JSON."""

import asyncio
import json
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable
from datetime import UTC, timedelta
from time import monotonic
from typing import Any

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from firstmile.client import AsyncClient
from firstmile.client.calls import Call
from firstmile.settings.schema import Settings
from firstmile.v1 import fleet_service_pb2 as fleet
from firstmile.v1.vehicle_pb2 import Vehicle

MOST_ROUTES = 60  # more would hide the map and burden the scheduler, so a larger fleet shows the chosen bus's alone
_STATE_FRESH_S = 0.5
_STREETS_FRESH_S = 60
_RIDE_FIELDS = (
    *("ride_id", "state", "party", "wheelchairs", "pickup", "dropoff", "vehicle_id"),
    *("estimated_pickup_time", "latest_pickup_time"),
)
_SHOWN_AHEAD = timedelta(minutes=30)


class MapClient(AsyncClient):
    """The client, with the two calls that only a map needs."""

    async def streets(self) -> AsyncIterator[fleet.Street]:
        page = None
        while page is None or page.next_page_token:
            request = fleet.ListStreetsRequest(page_token=page.next_page_token if page else "")
            page = await self._call(Call("FleetService/ListStreets", request, fleet.ListStreetsResponse))
            for street in page.streets:
                yield street

    async def vehicles_with_paths(self) -> list[Vehicle]:
        request = fleet.ListVehiclesRequest(page_size=MOST_ROUTES, include_paths=True)
        return list((await self._call(Call("FleetService/ListVehicles", request, fleet.ListVehiclesResponse))).vehicles)


class SharedRead:
    """One reading for all who ask at about the same time, so that the scheduler's load does not grow with viewers."""

    def __init__(self, read: Callable[[], Awaitable[object]], fresh_s: float) -> None:
        self._read = read
        self._fresh_s = fresh_s
        self._reading: asyncio.Task[bytes] | None = None
        self._fresh_until = 0.0

    async def json(self) -> bytes:
        if self._reading is None or (self._reading.done() and monotonic() > self._fresh_until):
            self._reading = asyncio.create_task(self._read_again())
        return await asyncio.shield(self._reading)

    async def _read_again(self) -> bytes:
        body = json.dumps(await self._read(), separators=(",", ":")).encode()
        self._fresh_until = monotonic() + self._fresh_s  # not reached after a failure, which is thus not kept
        return body


class ZoneView:
    def __init__(self, client: MapClient, settings: Settings) -> None:
        self._client = client
        self._settings = settings
        self._fleet_size: int | None = None
        self.streets = SharedRead(self._read_streets, _STREETS_FRESH_S)
        self.state = SharedRead(self._read_state, _STATE_FRESH_S)

    async def _read_streets(self) -> dict[str, Any]:
        lines = defaultdict(list)
        async for street in self._client.streets():
            course = zip(street.line.lats, street.line.lons, strict=True)
            lines[street.road_class].append([(round(lat, 6), round(lon, 6)) for lat, lon in course])
        credit = "© OpenStreetMap contributors" if self._settings.zone.map else "a generated town"
        return {"streets": lines, "credit": credit}

    async def _read_state(self) -> dict[str, Any]:
        vehicles = await self._read_vehicles()
        for vehicle in vehicles:
            vehicle.ClearField("route")  # only the chosen bus's stops are shown, and those are fetched apart
        zone = await self._client.zone()
        due_by = zone.time.ToDatetime(UTC) + _SHOWN_AHEAD
        rides = [as_json(ride) async for ride in self._client.rides(open_only=True, due_by=due_by)]
        return {
            "zone": as_json(zone),
            "vehicles": [as_json(vehicle) for vehicle in vehicles],
            "rides": [{name: ride[name] for name in _RIDE_FIELDS if name in ride} for ride in rides],
            "booking": self._settings.console.booking,
        }

    async def _read_vehicles(self) -> list[Vehicle]:
        if self._fleet_size is None or self._fleet_size >= MOST_ROUTES:
            vehicles = [vehicle async for vehicle in self._client.vehicles()]
            self._fleet_size = len(vehicles)
            if self._fleet_size >= MOST_ROUTES:
                return vehicles
        vehicles = await self._client.vehicles_with_paths()
        self._fleet_size = len(vehicles)
        return vehicles


def as_json(message: Message) -> dict[str, Any]:
    return MessageToDict(message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)
