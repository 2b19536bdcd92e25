"""FleetService."""

import asyncio
import gzip
from collections import Counter

from grpc import StatusCode

from firstmile.dispatch.replanning.draft import Draft
from firstmile.dispatch.rules import Rules
from firstmile.errors import InputError
from firstmile.roads.graph.roads import Roads
from firstmile.scheduler.api.desk import list_shifts, list_totals, move_ride
from firstmile.scheduler.api.leader_guard import CallError, Context, LeaderGuard
from firstmile.scheduler.api.map_pages import MapPages
from firstmile.scheduler.api.requests import id_in, page_of_ids, page_size
from firstmile.scheduler.leadership.leader import Leader
from firstmile.scheduler.limits import RateLimit
from firstmile.scheduler.messages import line_message, point_message, timestamp, vehicle_message
from firstmile.scheduler.pace import paced
from firstmile.scheduler.planning.replanner import PlanningRun, Replanner
from firstmile.settings.schema import ZoneSettings
from firstmile.solver.formats.version1 import version1_json
from firstmile.solver.formats.version2 import version2_json
from firstmile.solver.paper.translation import NotThePapersModelError, as_paper
from firstmile.v1 import fleet_service_pb2 as api
from firstmile.v1.fleet_service_pb2_grpc import FleetServiceServicer
from firstmile.v1.mqtt_pb2 import Route
from firstmile.v1.ride_pb2 import Ride
from firstmile.v1.vehicle_pb2 import Vehicle

_PIECE_BYTES = 1024 * 1024


class FleetServicer(FleetServiceServicer):
    def __init__(
        self, guard: LeaderGuard, zone: ZoneSettings, rules: Rules, roads: Roads, replanner: Replanner
    ) -> None:
        self._guard, self._zone, self._rules, self._roads, self._replanner = guard, zone, rules, roads, replanner
        self._map = MapPages(roads)
        self._export_rate = RateLimit("exports", per_s=1, burst=5)

    async def GetZone(self, request: api.GetZoneRequest, context: Context) -> api.Zone:
        async with self._guard.enter(context) as leader:
            places = leader.zone.places
            held = Counter(vehicle.charger_id for vehicle in leader.zone.vehicles.values())
            return api.Zone(
                zone_id=self._zone.id,
                hub=point_message(self._roads.hub.point),
                chargers=[
                    api.Charger(
                        charger_id=c.id,
                        position=point_message(c.point),
                        plugs=c.plugs,
                        plugs_held=held[c.id],
                        plugs_dead=leader.zone.plugs.dead(c.id),
                    )
                    for c in leader.zone.chargers
                ],
                stops=[api.NamedStop(name=stop.name, position=point_message(stop.point)) for stop in self._rules.stops],
                time=timestamp(leader.clock.now()),
                clock_speed=leader.clock.speed,
                time_zone=self._zone.timezone,
                hubs=[
                    api.Hub(hub_id=hub_id, name=hub.name or "", position=point_message(hub.spot.point))
                    for hub_id, hub in places.at_hub.items()
                ],
                depot=point_message(places.depot.point) if self._rules.shifts else None,
            )

    async def ListStreets(self, request: api.ListStreetsRequest, context: Context) -> api.ListStreetsResponse:
        async with self._guard.enter(context):
            return await self._map.streets(request)

    async def ListPlaces(self, request: api.ListPlacesRequest, context: Context) -> api.ListPlacesResponse:
        async with self._guard.enter(context):
            return await self._map.places(request)

    async def GetVehicle(self, request: api.GetVehicleRequest, context: Context) -> Vehicle:
        async with self._guard.enter(context) as leader:
            return _vehicle(leader, _known_vehicle(leader, request.name), with_path=True)

    async def ListVehicles(self, request: api.ListVehiclesRequest, context: Context) -> api.ListVehiclesResponse:
        async with self._guard.enter(context) as leader:
            ids, token = page_of_ids(leader.zone.vehicles, page_size(request.page_size, 100, 100), request.page_token)
            vehicles = [_vehicle(leader, vehicle_id, request.include_paths) async for vehicle_id in paced(ids)]
            return api.ListVehiclesResponse(vehicles=vehicles, next_page_token=token)

    async def WithdrawVehicle(self, request: api.WithdrawVehicleRequest, context: Context) -> Vehicle:
        async with self._guard.enter(context) as leader:
            return await _set_withdrawn(leader, request.name, True)

    async def ReinstateVehicle(self, request: api.ReinstateVehicleRequest, context: Context) -> Vehicle:
        async with self._guard.enter(context) as leader:
            return await _set_withdrawn(leader, request.name, False)

    async def MoveRide(self, request: api.MoveRideRequest, context: Context) -> Ride:
        async with self._guard.enter(context) as leader:
            return await move_ride(leader, request)

    async def ListShifts(self, request: api.ListShiftsRequest, context: Context) -> api.ListShiftsResponse:
        async with self._guard.enter(context) as leader:
            return await list_shifts(leader, request)

    async def ListDailyTotals(
        self, request: api.ListDailyTotalsRequest, context: Context
    ) -> api.ListDailyTotalsResponse:
        async with self._guard.enter(context) as leader:
            return await list_totals(leader, request)

    async def GetPlan(self, request: api.GetPlanRequest, context: Context) -> api.Plan:
        async with self._guard.enter(context) as leader:
            routes = {
                vehicle_id: Route(version=update.route.version, stops=update.route.stops)
                for vehicle_id, update in leader.committed.routes.items()
                if update.route.stops
            }
            run = self._replanner.last_run
            return api.Plan(routes=routes, last_run=_run_message(run) if run else None)

    async def ExportSnapshot(self, request: api.ExportSnapshotRequest, context: Context) -> None:  # type: ignore[override]
        async with self._guard.enter(context):
            if not 0 <= request.version <= 2:
                raise InputError(f"version must be 1 or 2, not {request.version}")
            if (draft := self._replanner.last_draft) is None:
                raise CallError(StatusCode.NOT_FOUND, "no snapshot has been taken yet")
            self._export_rate.take()
            data = await asyncio.to_thread(lambda: gzip.compress(self._json(draft, request.version).encode(), 1))
            for start in range(0, len(data), _PIECE_BYTES):
                await context.write(api.ExportSnapshotResponse(data=data[start : start + _PIECE_BYTES]))

    def _json(self, draft: Draft, version: int) -> str:
        if version == 2:
            return version2_json(draft.snapshot())
        try:
            return version1_json(as_paper(draft.snapshot(), eta_flex_s=self._rules.eta_flex_s))
        except NotThePapersModelError as error:
            raise CallError(StatusCode.FAILED_PRECONDITION, f"{error}: ask for version 2") from None


def _known_vehicle(leader: Leader, name: str) -> str:
    if (vehicle_id := id_in(name, "vehicles")) not in leader.zone.vehicles:
        raise CallError(StatusCode.NOT_FOUND, f"there is no {name}")
    return vehicle_id


async def _set_withdrawn(leader: Leader, name: str, withdrawn: bool) -> Vehicle:
    vehicle_id = _known_vehicle(leader, name)
    with leader.changing() as now:
        leader.zone.withdraw(vehicle_id, withdrawn, now)
    await leader.finish_work()
    await leader.committer.commit()
    return _vehicle(leader, vehicle_id, with_path=False)


def _vehicle(leader: Leader, vehicle_id: str, with_path: bool) -> Vehicle:
    update = leader.committed.routes.get(vehicle_id)
    message = vehicle_message(leader.zone.vehicles[vehicle_id], leader.zone.load(vehicle_id), update and update.route)
    if last_stop := point_message(leader.zone.last_stop(vehicle_id)):
        message.last_stop.CopyFrom(last_stop)
    if with_path:
        message.path.CopyFrom(line_message(leader.zone.path(vehicle_id)))
    return message


def _run_message(run: PlanningRun) -> api.OptimiserRun:
    return api.OptimiserRun(
        snapshot_time=timestamp(run.snapshot_time),
        source=api.OptimiserRun.Source.Value(run.source.upper()),
        adopted=run.adopted,
        found_s=run.found_s,
        kept_s=run.kept_s,
    )
