"""What the driver's page sends and reads. Nothing here takes a vehicle's id from anywhere but the link."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Literal

from aiohttp import web
from grpc import StatusCode
from pydantic import BaseModel, Field

from firstmile.access.page_links import DriverLogin, login_in
from firstmile.client import ApiError
from firstmile.console.bodies import read_body, send_packed
from firstmile.console.calls import ConsoleClient, SharedRead, as_json, only
from firstmile.console.desk import named_stop
from firstmile.console.guard import AccessGuard, token_of
from firstmile.console.radio import VehicleRadio
from firstmile.console.town_map import TownMap
from firstmile.processes.clock import Clock
from firstmile.settings.schema import Settings

_MOST_RADIOS = 2000
_MAP_PATIENCE_S = 1  # a route without street names is better than none
_OWN_FIELDS = "state", "withdrawn", "position", "range_m", "full_range_m", "path"

# A phone's clock may be wrong, so the page says how long ago each thing was.
Age = Annotated[float, Field(ge=0, le=1e7)]


class _Fix(BaseModel):
    age_s: Age
    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=180)
    heading_deg: float | None = Field(default=None, ge=0, le=360)
    battery_percent: float | None = Field(default=None, ge=0, le=100)


class _Tap(BaseModel):
    age_s: Age
    event_id: str = Field(min_length=1, max_length=128)
    type: str = Field(max_length=40)
    ride_id: str = Field(default="", max_length=128)


class _Report(BaseModel):
    fix: _Fix | None = None
    events: list[_Tap] = Field(default=[], max_length=30)
    status: Literal["ONLINE", "OFFLINE"] | None = None


class DriverPage:
    def __init__(
        self, client: ConsoleClient, town: SharedRead[TownMap], settings: Settings, guard: AccessGuard
    ) -> None:
        self._client, self._town, self._settings, self._guard = client, town, settings, guard
        self._clock = Clock(**dict(settings.clock))
        self._radios: dict[DriverLogin, tuple[VehicleRadio, asyncio.Task[None]]] = {}

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/driver/report", self._report),
            web.get("/driver/bus", self._bus),
            web.get("/driver/streets", self._streets),
        ]

    async def lifetime(self, _: web.Application) -> AsyncIterator[None]:
        yield
        for task in (tasks := [task for _, task in self._radios.values()]):
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _report(self, request: web.Request) -> web.Response:
        """The page repeats each tap until the route lists it as handled."""
        radio, report = await self._radio(request), await read_body(request, _Report)
        if report.status:
            radio.send_status(report.status)
        if report.fix:
            radio.send_fix(self._stamped(report.fix))
        for tap in report.events:
            radio.send_event(self._stamped(tap))
        route = as_json(radio.route)
        with suppress(TimeoutError, ApiError):
            town = await asyncio.wait_for(self._town.get(), _MAP_PATIENCE_S)
            route = as_json(radio.route) | {"stops": [named_stop(stop, town) for stop in radio.route.stops]}
        zone = {"time": self._time(0), "clock_speed": self._clock.speed, "time_zone": self._settings.zone.timezone}
        wait_s = self._settings.rules.no_show_wait_s
        return web.json_response({"vehicle_id": radio.vehicle_id, "route": route, "zone": zone, "wait_s": wait_s})

    async def _bus(self, request: web.Request) -> web.Response:
        """What MQTT does not tell a vehicle of itself: its way along the streets, and the state that it is in."""
        radio = await self._radio(request)
        try:
            return web.json_response(only(await self._client.vehicle(radio.vehicle_id), *_OWN_FIELDS))
        except ApiError as error:
            if error.code is not StatusCode.NOT_FOUND:
                raise
            return web.json_response({})  # before its first position

    async def _streets(self, request: web.Request) -> web.Response:
        await self._radio(request)
        return send_packed(request, (await self._town.get()).drawing)

    async def _radio(self, request: web.Request) -> VehicleRadio:
        if not self._settings.tokens.required:  # anyone could make a link then
            self._guard.require_this_machine(request)
        if (login := login_in(token_of(request), self._settings.tokens)) is None:
            raise web.HTTPUnauthorized(text="This is no driver's link of this zone.")
        if login not in self._radios:
            if len(self._radios) >= _MOST_RADIOS:
                raise web.HTTPTooManyRequests(text=f"{_MOST_RADIOS} vehicles use this console already.")
            radio = VehicleRadio(self._settings, login)
            self._radios[login] = radio, (task := asyncio.create_task(radio.run()))
            task.add_done_callback(lambda _: self._radios.pop(login))
        radio = self._radios[login][0]
        if await radio.connect():
            return radio
        if radio.is_refused:
            raise web.HTTPUnauthorized(text="The broker refuses this login.")
        raise web.HTTPServiceUnavailable(text="No answer from the broker.")

    def _stamped(self, reading: _Fix | _Tap) -> dict[str, object]:
        return reading.model_dump(exclude={"age_s"}, exclude_none=True) | {"time": self._time(reading.age_s)}

    def _time(self, age_s: float) -> str:
        return datetime.fromtimestamp(max(0, self._clock.now() - age_s * self._clock.speed), UTC).isoformat()
