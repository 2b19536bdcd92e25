"""GatewayService: reports in, routes and acknowledgements out."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Iterable
from typing import NoReturn

from grpc import StatusCode

from firstmile.errors import InputError
from firstmile.ids import check_id
from firstmile.processes.lifecycle import run_together
from firstmile.scheduler.api.leader_guard import CallError, Context, LeaderGuard
from firstmile.scheduler.api.reports import ReportHandler
from firstmile.scheduler.leadership.commits import BEAT_S
from firstmile.scheduler.leadership.leader import Leader
from firstmile.scheduler.limits import MOST_GATEWAYS, MOST_REPORTS, LimitError
from firstmile.scheduler.pace import paced
from firstmile.v1 import gateway_service_pb2 as api
from firstmile.v1.gateway_service_pb2_grpc import GatewayServiceServicer

log = logging.getLogger(__name__)

_ROUTES_IN_A_MESSAGE = 50


class GatewayServicer(GatewayServiceServicer):
    def __init__(self, guard: LeaderGuard, zone: str, reports: ReportHandler) -> None:
        self._guard, self._zone, self._reports = guard, zone, reports

    async def Link(self, requests: AsyncIterator[api.LinkRequest], context: Context) -> None:  # type: ignore[override]
        async with self._guard.enter(context) as leader:
            if (hello := await anext(requests, None)) is None:
                return
            gateway_id = check_id(hello.gateway_id, "gateway_id")
            if check_id(hello.zone, "zone") != self._zone:
                raise CallError(StatusCode.FAILED_PRECONDITION, f"zone: this scheduler serves {self._zone}")
            await leader.committer.commit()
            if len(leader.committed.route_listeners) >= MOST_GATEWAYS:
                raise LimitError(f"{MOST_GATEWAYS} gateways are linked already")
            link = _Link(leader, gateway_id, self._reports)
            log.info("gateway %s linked", gateway_id)
            leader.committed.route_listeners.add(link.routes_changed)
            try:
                link.take(hello)
                await run_together(link.receive(requests), link.apply(), link.send(context))
            finally:
                leader.committed.route_listeners.remove(link.routes_changed)
                leader.note_gateway(gateway_id, hears_its_fleet=False)
                log.info("gateway %s unlinked", gateway_id)


class _Link:
    """If the zone falls behind, a newer fix replaces the one that waits, and a newer route the one not yet sent."""

    def __init__(self, leader: Leader, gateway_id: str, reports: ReportHandler) -> None:
        self._leader, self._gateway_id, self._reports = leader, gateway_id, reports
        self._broker_connected = False
        self._fixes: dict[str, api.FixReport] = {}
        self._events: list[api.EventReport] = []
        self._online: dict[str, bool] = {}
        self._events_stored = 0
        self._to_send: dict[str, bool] = {}  # by vehicle: whether its route is new
        self._arrived, self._room, self._sendable = asyncio.Event(), asyncio.Event(), asyncio.Event()

    def take(self, request: api.LinkRequest) -> None:
        if len(request.fixes) + len(request.events) + len(request.statuses) > MOST_REPORTS:
            raise InputError(f"fixes, events and statuses: at most {MOST_REPORTS} in one message")
        self._leader.note_gateway(self._gateway_id, request.broker_connected)
        if request.broker_connected and not self._broker_connected:  # the broker may have lost what it retained
            self._send_again(filter(self._is_ours, self._leader.committed.routes))
        self._broker_connected = request.broker_connected
        for fix in request.fixes:
            self._fixes[fix.vehicle_id] = fix
            if self._online.get(fix.vehicle_id) is False:
                del self._online[fix.vehicle_id]
        self._events.extend(request.events)
        self._online.update((status.vehicle_id, status.online) for status in request.statuses)
        self._arrived.set()

    async def receive(self, requests: AsyncIterator[api.LinkRequest]) -> None:
        async for request in requests:
            self.take(request)
            if len(self._fixes) + len(self._events) + len(self._online) > MOST_REPORTS:
                self._room.clear()
                await self._room.wait()

    async def apply(self) -> NoReturn:
        while True:
            await self._arrived.wait()
            self._arrived.clear()
            fixes, events, online = self._fixes, self._events, self._online
            self._fixes, self._events, self._online = {}, [], {}
            self._room.set()
            await self._apply(list(fixes.values()), events, online)

    async def _apply(self, fixes: list[api.FixReport], events: list[api.EventReport], online: dict[str, bool]) -> None:
        newcomers = [fix.vehicle_id for fix in fixes if not self._is_ours(fix.vehicle_id)]
        received = [self._reports.take_fix(self._leader, fix, self._gateway_id) async for fix in paced(fixes)]
        if received:
            self._leader.metrics.gateway_seconds.observe(max(0, time.time() - min(received)))
        async for event in paced(events):
            self._reports.take_event(self._leader, event)
        async for vehicle_id in paced([vehicle_id for vehicle_id in online if not online[vehicle_id]]):
            self._reports.take_offline(self._leader, vehicle_id, self._gateway_id)
        if events:
            await self._leader.committer.commit()
            self._events_stored += len(events)
            self._sendable.set()
        self._send_again([*filter(self._is_ours, newcomers), *filter(online.get, online)])
        self._send_again(event.vehicle_id for event in events)

    async def send(self, context: Context) -> NoReturn:
        while True:
            await self._leader.committer.confirm_lead()
            self._sendable.clear()
            response = api.LinkResponse(events_stored=self._events_stored)
            for vehicle_id in list(self._to_send)[:_ROUTES_IN_A_MESSAGE]:
                response.routes.append(self._leader.committed.routes[vehicle_id])
                if not self._to_send.pop(vehicle_id):
                    response.routes[-1].ClearField("plan_time")
            await context.write(response)
            if not self._to_send:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(BEAT_S):
                        await self._sendable.wait()

    def routes_changed(self, vehicle_ids: Iterable[str]) -> None:
        for vehicle_id in filter(self._is_ours, vehicle_ids):
            self._to_send[vehicle_id] = True
            self._sendable.set()

    def _send_again(self, vehicle_ids: Iterable[str]) -> None:
        for vehicle_id in vehicle_ids:
            if vehicle_id in self._leader.committed.routes:
                self._to_send.setdefault(vehicle_id, False)
                self._sendable.set()

    def _is_ours(self, vehicle_id: str) -> bool:
        vehicle = self._leader.zone.vehicles.get(vehicle_id)
        return vehicle is not None and vehicle.gateway == self._gateway_id
