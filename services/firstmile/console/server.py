"""The console's HTTP server. Its paths under /api are private to the page."""

import asyncio
import logging
import secrets
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler
from grpc import StatusCode
from pydantic import BaseModel, Field, ValidationError
from xstatic.pkg import leaflet

from firstmile.access.checks import server_context
from firstmile.client import ApiError
from firstmile.console.guard import HEADERS, AccessGuard
from firstmile.console.view import MapClient, SharedRead, ZoneView, as_json
from firstmile.errors import InputError
from firstmile.processes.address import Address
from firstmile.settings.schema import Settings

log = logging.getLogger(__name__)

_PAGE = Path(__file__).parent / "page"
_CALL_TIMEOUT_S = 10  # the page says that it is not live long before
_LARGEST_BODY = 1024
_NOT_AN_OUTAGE = {StatusCode.NOT_FOUND: 404, StatusCode.INVALID_ARGUMENT: 400}


class _Click(BaseModel):
    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=180)


async def serve(settings: Settings) -> None:
    address = Address.parse(settings.console.listen)
    tls = None if address.is_loopback else server_context(settings.tls)
    async with MapClient.from_config(settings, timeout_s=_CALL_TIMEOUT_S) as client:
        runner = web.AppRunner(build_app(client, settings), access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            await _listen(web.TCPSite(runner, address.host, address.port, ssl_context=tls), address)
            log.info("the live map is at %s://%s", "https" if tls else "http", address)
            await asyncio.Event().wait()
        finally:
            await runner.cleanup()


async def _listen(site: web.TCPSite, address: Address) -> None:
    try:
        await site.start()
    except OSError as error:
        raise InputError(f"cannot serve the live map on {address}: {error.strerror}") from None


def build_app(client: MapClient, settings: Settings) -> web.Application:
    app = web.Application(client_max_size=_LARGEST_BODY)
    app.add_routes([web.get("/", _index), web.get("/healthz", _alive), web.get("/readyz", _alive)])
    app.add_routes([web.static("/page", _PAGE), web.static("/leaflet", leaflet.BASE_DIR)])
    app.add_subapp("/api", _build_api(client, settings))
    app.on_response_prepare.append(_add_headers)
    return app


def _build_api(client: MapClient, settings: Settings) -> web.Application:
    guard, view = AccessGuard(settings.console.listen, settings.tokens), ZoneView(client, settings)

    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        guard.admit(request)
        try:
            return await handler(request)
        except ApiError as error:
            status = _NOT_AN_OUTAGE.get(error.code)
            text = error.details if status else f"No answer from the scheduler ({error.code.name})."
            return web.Response(status=status or 503, text=text)

    async def vehicle(request: web.Request) -> web.Response:
        return web.json_response(as_json(await client.vehicle(request.match_info["id"])))

    async def ride_versions(request: web.Request) -> web.Response:
        ride_id = request.match_info["id"]
        versions = [ride async for ride in client.history(ride_id)] or [await client.ride(ride_id)]  # log pruned
        return web.json_response([as_json(ride) for ride in versions])

    async def book(request: web.Request) -> web.Response:
        if not settings.console.booking:
            raise web.HTTPForbidden(text="Only the demo's map books rides.")
        click = await _read_click(request)
        return web.json_response(as_json(await client.book(f"map-{secrets.token_hex(4)}", (click.lat, click.lon))))

    api = web.Application(middlewares=[guarded])
    api.add_routes([web.get("/streets", _sending(view.streets)), web.get("/state", _sending(view.state))])
    api.add_routes(
        [web.get("/vehicles/{id}", vehicle), web.get("/rides/{id}", ride_versions), web.post("/rides", book)]
    )
    return api


async def _read_click(request: web.Request) -> _Click:
    if request.content_type != "application/json":  # which a form on another site cannot send
        raise web.HTTPUnsupportedMediaType(text="Send application/json.")
    try:
        return _Click.model_validate_json(await request.read())
    except ValidationError:
        raise web.HTTPBadRequest(text="Send lat and lon, in degrees.") from None


def _sending(shared: SharedRead) -> Handler:
    async def send(_: web.Request) -> web.Response:
        response = web.Response(body=await shared.json(), content_type="application/json")
        response.enable_compression()
        return response

    return send


async def _index(_: web.Request) -> web.FileResponse:
    return web.FileResponse(_PAGE / "index.html")


async def _alive(_: web.Request) -> web.Response:
    """Ready even without a scheduler: the page is where an operator learns of that."""
    return web.Response(text="ok\n")


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
