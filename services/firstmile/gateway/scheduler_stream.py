"""The gateway's stream to the scheduler."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import grpc

from firstmile.access.links import Role
from firstmile.gateway.outbox import Outbox
from firstmile.rpc.client import bearer, read_until_silent
from firstmile.settings.schema import Settings
from firstmile.v1 import gateway_service_pb2 as link_pb2
from firstmile.v1.gateway_service_pb2_grpc import GatewayServiceStub

log = logging.getLogger(__name__)

_BEAT_S = 0.5
_SHORTEST_PAUSE_S = 0.005
_PAUSE_A_FIX_S = 0.0005  # so the scheduler gets at most 2,000 fixes a second; those in between are superseded


class SchedulerStream:
    def __init__(self, settings: Settings, outbox: Outbox, on_route: Callable[[link_pb2.RouteUpdate], None]) -> None:
        self.connected = False
        self._settings = settings
        self._outbox = outbox
        self._on_route = on_route
        self._broker_connected = False
        self._loss_untold = False

    def broker_changed(self, connected: bool) -> None:
        """The scheduler must hear of even the shortest loss, since that is its cue to send the routes again."""
        self._broker_connected = connected
        self._loss_untold |= not connected
        self._outbox.news.set()

    async def run_connection(self, channel: grpc.aio.Channel) -> None:
        settings = self._settings
        call: Any = GatewayServiceStub(channel).Link(metadata=bearer(settings.tokens.of(Role.GATEWAY)))
        self._outbox.link_opened()
        leads = asyncio.Event()
        sending = asyncio.create_task(self._send(call, leads))
        try:
            async for response in read_until_silent(call):
                if not self.connected:
                    log.info("linked to the scheduler")
                    self.connected = True
                    leads.set()
                self._outbox.confirm(response.events_stored)
                for update in response.routes:
                    self._on_route(update)
                if sending.done():
                    sending.result()
        finally:
            self.connected = False
            sending.cancel()

    async def _send(self, call: Any, leads: asyncio.Event) -> None:
        zone, gateway_id = self._settings.zone.id, self._settings.gateway.id
        with suppress(grpc.aio.AioRpcError, asyncio.InvalidStateError):  # the reading side reports the cause
            await call.write(link_pb2.LinkRequest(zone=zone, gateway_id=gateway_id, broker_connected=self._hears()))
            await leads.wait()  # fixes are sent once, so none goes to a standby
            while True:
                request = self._outbox.take()
                request.broker_connected = self._hears()
                await call.write(request)
                await asyncio.sleep(max(_SHORTEST_PAUSE_S, _PAUSE_A_FIX_S * len(request.fixes)))
                if request.broker_connected == self._broker_connected:
                    with suppress(TimeoutError):
                        async with asyncio.timeout(_BEAT_S):
                            await self._outbox.news.wait()

    def _hears(self) -> bool:
        hears = self._broker_connected and not self._loss_untold
        self._loss_untold = False
        return hears
