"""What a dispatcher does. Each change is logged, with ids but without a name, a number or a place."""

import logging
import secrets
from collections.abc import Awaitable
from datetime import datetime
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from aiohttp import web
from pydantic import BaseModel, Field

from firstmile.client import ApiError, Ride
from firstmile.console.bodies import read_body
from firstmile.console.calls import ConsoleClient, SharedRead, as_json
from firstmile.console.guard import AccessGuard
from firstmile.console.town_map import TownMap
from firstmile.settings.schema import Settings

log = logging.getLogger(__name__)

T = TypeVar("T")


class _Point(BaseModel):
    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=180)


class _Call(BaseModel):
    """What a caller asks for. A time without an offset is the zone's."""

    ride_id: str = ""  # chosen by the page, so that a repeat books nothing twice
    origin: _Point | str | None = None
    destination: _Point | str | None = None
    party: int = Field(default=1, ge=1, le=1000)
    wheelchairs: int = Field(default=0, ge=0, le=1000)
    depart_at: datetime | None = None
    arrive_by: datetime | None = None
    catch_train: str | None = None
    meet_train: str | None = None
    label: str = ""
    phone: str = ""
    note: str = ""

    def keywords(self, timezone: ZoneInfo) -> dict[str, Any]:
        asked = {name: value for name, value in self if name != "ride_id"}
        for name, value in asked.items():
            if isinstance(value, _Point):
                asked[name] = value.lat, value.lon
            elif isinstance(value, datetime):
                if not 1970 < value.year < 9000:
                    raise web.HTTPBadRequest(text=f"{name}: the year {value.year} is out of range.")
                asked[name] = value.replace(tzinfo=value.tzinfo or timezone)
        return asked | {"just_in_time": self.arrive_by is not None}


class _Move(BaseModel):
    vehicle_id: str | None = None
    allow_late: bool = False


class _Nothing(BaseModel):
    pass


class DeskActions:
    def __init__(
        self, client: ConsoleClient, town: SharedRead[TownMap], settings: Settings, guard: AccessGuard
    ) -> None:
        self._client, self._town, self._settings, self._guard = client, town, settings, guard
        self._timezone = ZoneInfo(settings.zone.timezone)

    def routes(self) -> list[web.RouteDef]:
        """For the operator alone."""
        return [
            web.post("/quotes", self._quote),
            web.post("/bookings", self._book),
            web.get("/rides/{id}/link", self._link),
            web.post("/rides/{id}/cancel", self._cancel),
            web.post("/rides/{id}/move", self._move),
            web.post("/vehicles/{id}/{action:withdraw|reinstate}", self._withdraw),
        ]

    async def book_by_click(self, request: web.Request) -> web.Response:
        """In a zone without tokens, every viewer may."""
        if not self._settings.console.booking:
            raise web.HTTPForbidden(text="A click on the map books a ride only with console.booking.")
        if self._settings.tokens.required:
            self._guard.admit_operator(request)
        click, ride_id = await read_body(request, _Point), f"map-{secrets.token_hex(4)}"
        await _logged(request, f"book {ride_id}", self._client.book(ride_id, (click.lat, click.lon)))
        return web.json_response({"ride_id": ride_id})

    async def _quote(self, request: web.Request) -> web.Response:
        return await self._answer(
            await self._client.quote(**(await read_body(request, _Call)).keywords(self._timezone))
        )

    async def _book(self, request: web.Request) -> web.Response:
        call = await read_body(request, _Call)
        booking = self._client.book(call.ride_id, **call.keywords(self._timezone))
        return await self._answer(await _logged(request, f"book {call.ride_id[:128]}", booking))

    async def _link(self, request: web.Request) -> web.Response:
        return web.json_response({"link": (await self._client.ride(request.match_info["id"])).link})

    async def _cancel(self, request: web.Request) -> web.Response:
        await read_body(request, _Nothing)
        ride_id = request.match_info["id"]
        return await self._answer(await _logged(request, f"cancel {ride_id}", self._client.cancel(ride_id)))

    async def _move(self, request: web.Request) -> web.Response:
        move, ride_id = await read_body(request, _Move), request.match_info["id"]
        what = f"move {ride_id} to {move.vehicle_id[:128]}" if move.vehicle_id else f"unpin {ride_id}"
        moving = self._client.move(ride_id, move.vehicle_id, allow_late=move.allow_late)
        return await self._answer(await _logged(request, what, moving))

    async def _withdraw(self, request: web.Request) -> web.Response:
        await read_body(request, _Nothing)
        action, vehicle_id = request.match_info["action"], request.match_info["id"]
        change = self._client.withdraw if action == "withdraw" else self._client.reinstate
        return web.json_response(as_json(await _logged(request, f"{action} {vehicle_id}", change(vehicle_id))))

    async def _answer(self, ride: Ride) -> web.Response:
        return web.json_response(as_json(ride) | (await self._town.get()).ends_of(ride))


async def _logged(request: web.Request, what: str, change: Awaitable[T]) -> T:
    who = request.remote or "unknown"
    if proxied := request.headers.get("X-Forwarded-For"):
        who += f" (for {proxied[:100]})"
    try:
        result = await change
    except ApiError as error:
        log.info("desk at %s: %s: %s", who, what, error.code.name)
        raise
    is_refused = isinstance(result, Ride) and result.state == Ride.REFUSED
    log.info("desk at %s: %s: %s", who, what, "refused" if is_refused else "done")
    return result
