"""The console's HTTP server. Its paths under /api are private to its pages."""

import asyncio
import logging
from collections.abc import Callable
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler
from grpc import StatusCode
from xstatic.pkg import leaflet

from firstmile.access.checks import server_context
from firstmile.client import ApiError
from firstmile.console.calls import ConsoleClient, SharedRead
from firstmile.console.desk import DeskReads
from firstmile.console.desk_actions import DeskActions
from firstmile.console.driver import DriverPage
from firstmile.console.guard import HEADERS, AccessGuard, is_from_another_site
from firstmile.console.rider import RiderPage
from firstmile.console.town_map import read_town_map
from firstmile.errors import InputError
from firstmile.processes.address import Address
from firstmile.settings.schema import Settings

log = logging.getLogger(__name__)

_PAGES = Path(__file__).parent / "pages"
_FILES = {
    "/": "desk/index.html",
    "/driver": "driver/index.html",
    "/ride": "ride/index.html",
    "/driver-offline.js": "driver/offline.js",  # a worker serves only what is beside it or below
}
_CALL_TIMEOUT_S = 10  # a page says that it is not live long before
_MAP_FRESH_S = 3600
_LARGEST_BODY = 32_768
_NOT_AN_OUTAGE = {
    StatusCode.NOT_FOUND: 404,
    StatusCode.INVALID_ARGUMENT: 400,
    StatusCode.FAILED_PRECONDITION: 409,
    StatusCode.ALREADY_EXISTS: 409,
}


async def serve(settings: Settings) -> None:
    address = Address.parse(settings.console.listen)
    tls = None if address.is_loopback else server_context(settings.tls)
    async with ConsoleClient.from_config(settings, timeout_s=_CALL_TIMEOUT_S) as client:
        runner = web.AppRunner(build_app(client, settings), access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            await _listen(web.TCPSite(runner, address.host, address.port, ssl_context=tls), address)
            log.info("the desk is at %s://%s", "https" if tls else "http", address)
            await asyncio.Event().wait()
        finally:
            await runner.cleanup()


async def _listen(site: web.TCPSite, address: Address) -> None:
    try:
        await site.start()
    except OSError as error:
        raise InputError(f"cannot serve the console on {address}: {error.strerror}") from None


def build_app(client: ConsoleClient, settings: Settings) -> web.Application:
    app = web.Application(client_max_size=_LARGEST_BODY)
    app.add_routes([web.get(path, _file(_PAGES / name)) for path, name in _FILES.items()])
    app.add_routes([web.get("/healthz", _alive), web.get("/readyz", _alive)])
    app.add_routes([web.static("/pages", _PAGES), web.static("/leaflet", leaflet.BASE_DIR)])
    if settings.credentials and (authority := settings.credentials / "ca.pem").exists():
        app.add_routes([web.get("/ca.crt", _file(authority, {"Content-Type": "application/x-x509-ca-cert"}))])
    app.add_subapp("/api", _build_api(client, settings))
    app.on_response_prepare.append(_add_headers)
    return app


def _build_api(client: ConsoleClient, settings: Settings) -> web.Application:
    credit = "© OpenStreetMap contributors" if settings.zone.map else ""
    town = SharedRead(lambda: read_town_map(client, credit), _MAP_FRESH_S)
    guard = AccessGuard(settings.console.listen, settings.tokens)
    actions, driver = DeskActions(client, town, settings, guard), DriverPage(client, town, settings, guard)
    for_viewers = [*DeskReads(client, town, settings).routes(), web.post("/rides", actions.book_by_click)]

    api = web.Application(middlewares=[_answering])
    api.add_routes(_behind(guard.admit_viewer, route) for route in for_viewers)
    api.add_routes(_behind(guard.admit_operator, route) for route in actions.routes())
    api.add_routes([*driver.routes(), *RiderPage(client, town, settings).routes()])  # each checks its own link
    api.cleanup_ctx.append(driver.lifetime)
    return api


def _behind(admit: Callable[[web.Request], None], route: web.RouteDef) -> web.RouteDef:
    async def guarded(request: web.Request) -> web.StreamResponse:
        admit(request)
        return await route.handler(request)

    return web.route(route.method, route.path, guarded)


@web.middleware
async def _answering(request: web.Request, handler: Handler) -> web.StreamResponse:
    if is_from_another_site(request):
        raise web.HTTPForbidden(text="Another site may not use the console.")
    try:
        return await handler(request)
    except ApiError as error:
        status = _NOT_AN_OUTAGE.get(error.code)
        text = error.details if status else f"No answer from the scheduler ({error.code.name})."
        return web.Response(status=status or 503, text=text)


def _file(path: Path, headers: dict[str, str] | None = None) -> Handler:
    async def send(_: web.Request) -> web.FileResponse:
        return web.FileResponse(path, headers=headers)

    return send


async def _alive(_: web.Request) -> web.Response:
    """Ready even without a scheduler: the desk is where an operator learns of that."""
    return web.Response(text="ok\n")


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
