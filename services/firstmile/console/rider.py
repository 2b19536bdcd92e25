"""What the rider's page reads: one ride, and nothing that tells of another."""

import logging
from collections import deque
from datetime import UTC, datetime
from time import monotonic

from aiohttp import web
from grpc import StatusCode

from firstmile.access.page_links import is_same, ride_id_in
from firstmile.client import ApiError, Ride, Vehicle, is_open
from firstmile.console.bodies import send_packed
from firstmile.console.calls import ConsoleClient, Json, SharedRead, as_json, only
from firstmile.console.guard import token_of
from firstmile.console.town_map import TownMap
from firstmile.geo import Point, metres_between
from firstmile.processes.clock import Clock
from firstmile.settings.schema import Settings

log = logging.getLogger(__name__)

_LASTS_S = 3600  # after the ride
_PRIVATE_M = 150  # around the door of the rider before
_MISSES_A_SECOND = 20  # each costs the scheduler a call
_MOST_KNOWN = 50_000
_WAITING = Ride.ASSIGNED, Ride.VEHICLE_ARRIVED
_FIELDS = (
    *("state", "reason", "party", "wheelchairs", "pickup", "dropoff", "overdue", "end_time"),
    *("promised_pickup_time", "latest_pickup_time", "estimated_pickup_time", "estimated_arrival_time"),
    *("train", "misses_train", "next_train"),
)


class RiderPage:
    def __init__(self, client: ConsoleClient, town: SharedRead[TownMap], settings: Settings) -> None:
        self._client, self._town, self._timezone = client, town, settings.zone.timezone
        self._clock = Clock(**dict(settings.clock))
        self._misses: deque[float] = deque(maxlen=_MISSES_A_SECOND)
        self._known: set[str] = set()  # good keys, which a flood of wrong ones does not hold up

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/rider/ride", self._show),
            web.get("/rider/streets", self._streets),
            web.post("/rider/cancel", self._cancel),
        ]

    async def _show(self, request: web.Request) -> web.Response:
        ride, town = await self._ride(request), await self._town.get()
        shown = only(ride, *_FIELDS) | town.ends_of(ride) | {"meets_train": bool(ride.meet_train)}
        if ride.HasField("pickup"):
            shown["from"] = town.where(ride.pickup, ride.stop_name)
        zone = {"time": datetime.fromtimestamp(self._clock.now(), UTC).isoformat(), "time_zone": self._timezone}
        return web.json_response(shown | {"zone": zone, "bus": await self._bus(ride)})

    async def _streets(self, request: web.Request) -> web.Response:
        await self._ride(request)
        return send_packed(request, (await self._town.get()).drawing)

    async def _cancel(self, request: web.Request) -> web.Response:
        if (ride := await self._ride(request)).state not in (*_WAITING, Ride.CANCELLED):
            raise web.HTTPConflict(text="It is too late to cancel.")
        await self._client.cancel(ride.ride_id)
        log.info("ride %s: cancelled by its link", ride.ride_id)
        return web.json_response({})

    async def _ride(self, request: web.Request) -> Ride:
        key = token_of(request)
        if key not in self._known and len(self._misses) == _MISSES_A_SECOND and monotonic() - self._misses[0] < 1:
            raise web.HTTPTooManyRequests(text="Try again in a moment.")
        ride = await self._look_up(key)
        if ride is None or not (ride.link and is_same(key, ride.link.partition("#")[2])):
            self._misses.append(monotonic())
            self._known.discard(key)
            raise web.HTTPUnauthorized(text="This is no ride's link.")
        if not is_open(ride) and self._clock.now() > ride.end_time.seconds + _LASTS_S:
            raise web.HTTPUnauthorized(text="This ride is over.")
        if len(self._known) >= _MOST_KNOWN:
            self._known.clear()
        self._known.add(key)
        return ride

    async def _look_up(self, key: str) -> Ride | None:
        try:
            return await self._client.ride(ride_id) if (ride_id := ride_id_in(key)) else None
        except ApiError as error:
            if error.code is not StatusCode.NOT_FOUND:
                raise
            return None

    async def _bus(self, ride: Ride) -> Json | None:
        """Once this rider is its next stop. Before and after, its way would show where others live."""
        if ride.state not in _WAITING:
            return {"vehicle_id": ride.vehicle_id} if ride.state == Ride.ON_BOARD else None
        try:
            bus = await self._client.vehicle(ride.vehicle_id)
        except ApiError:
            return None  # listed for a shift ahead, and not heard yet
        stops = bus.route.stops
        is_told = any(ride.ride_id in stop.ride_ids for stop in stops)
        if not (is_told and (stops[0].lat, stops[0].lon) == (ride.pickup.lat, ride.pickup.lon)):
            return None
        is_shown = ride.state == Ride.VEHICLE_ARRIVED or not await self._is_at_a_door(bus)
        return {"vehicle_id": bus.vehicle_id} | ({"position": as_json(bus.position)} if is_shown else {})

    async def _is_at_a_door(self, bus: Vehicle) -> bool:
        here, last = (Point(point.lat, point.lon) for point in (bus.position, bus.last_stop))
        return metres_between(here, last) < _PRIVATE_M and not (await self._town.get()).hub_at(bus.last_stop)
