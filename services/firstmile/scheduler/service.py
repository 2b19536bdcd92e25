"""The scheduler's wiring."""

import asyncio
import contextlib
import gc
import logging
import secrets
import sys
from dataclasses import replace

from prometheus_client import CollectorRegistry

from firstmile.access.checks import check_exposure
from firstmile.dispatch.places import Places
from firstmile.dispatch.zone import Zone
from firstmile.processes.clock import Clock
from firstmile.processes.lifecycle import run_service, run_together
from firstmile.processes.logs import start_logging
from firstmile.processes.monitoring import export_readiness, new_registry, serve_monitoring
from firstmile.rpc.server import RpcServer
from firstmile.scheduler.api.bookings import BookingHandler
from firstmile.scheduler.api.event_log import EventLogServicer
from firstmile.scheduler.api.fleet import FleetServicer
from firstmile.scheduler.api.gateways import GatewayServicer
from firstmile.scheduler.api.leader_guard import LeaderGuard
from firstmile.scheduler.api.reports import ReportHandler
from firstmile.scheduler.api.rides import RideServicer
from firstmile.scheduler.api.server import build_server
from firstmile.scheduler.certificate import watch_expiry
from firstmile.scheduler.leadership import upkeep
from firstmile.scheduler.leadership.commits import beat
from firstmile.scheduler.leadership.election import LeaderElection
from firstmile.scheduler.leadership.faults import RecurringFaults
from firstmile.scheduler.leadership.leader import Leader, LoadedZone
from firstmile.scheduler.metrics import SchedulerMetrics
from firstmile.scheduler.planning.planner import Planner
from firstmile.scheduler.planning.replanner import Replanner
from firstmile.scheduler.ride_links import LINK_KEY, RideLinks
from firstmile.scheduler.store.database import Database, StoreError
from firstmile.scheduler.store.reader import StoreReader
from firstmile.scheduler.store.retention import Retention
from firstmile.scheduler.store.store import Store
from firstmile.scheduler.store.witness import note_use
from firstmile.scheduler.threads import Connections
from firstmile.scheduler.trains import TrainFollower
from firstmile.scheduler.travel_times import TravelTimeUpdater
from firstmile.settings.schema import Settings
from firstmile.settings.zone import zone_roads, zone_rules
from firstmile.solver.routing.resident import load_resident

log = logging.getLogger(__name__)

_LEAST_STALE_S = 5  # real seconds, however fast a demo's clock runs
_WARMING_S = 1.0  # the longest that a new leader waits for its travel times; the rest are found as it serves
_LOADING_S = 60.0


def run_scheduler(settings: Settings) -> None:
    """Until SIGTERM. Mistakes in the settings are found before the slow loading of roads and kernels."""
    start_logging("scheduler")
    check_exposure(settings.scheduler.listen, settings.tokens, "the gRPC API")
    database = Database.of(settings)
    database.refuse_if_lost()
    with contextlib.suppress(StoreError):  # one that is down is waited for
        Store.open(database, settings.zone.id).close()

    registry, guard = new_registry(), LeaderGuard()
    export_readiness(registry, settings.zone.id, "scheduler", guard.is_open)
    watch_expiry(settings, registry)
    with serve_monitoring(settings.scheduler.metrics, registry, guard.is_open):
        scheduler = Scheduler(settings, database, registry, guard)
        gc.freeze()  # or each full collection walks the libraries' objects, for longer than a booking may take
        gc.set_threshold(700, 3, 5000)  # a full one also walks every ride, so it comes about hourly
        gc.enable()
        sys.setswitchinterval(0.0005)  # the store's threads need the GIL after each row
        run_service("scheduler", scheduler.serve)


class Scheduler:
    """What outlasts a change of leader, so that a standby has it ready."""

    def __init__(self, settings: Settings, database: Database, registry: CollectorRegistry, guard: LeaderGuard) -> None:
        zone, own = settings.zone, settings.scheduler
        self._settings, self._database, self._registry, self._guard = settings, database, registry, guard
        self._clock = Clock(settings.clock.origin, settings.clock.wall_origin, settings.clock.speed)
        self._roads = zone_roads(settings, log.info)
        rules = zone_rules(settings, self._roads.hub.point)
        self._rules = replace(rules, stale_s=max(rules.stale_s, _LEAST_STALE_S * self._clock.speed))
        Places(self._rules, self._roads)  # refuses a hub, a charger or a stop that is off the map
        self._travel_times = TravelTimeUpdater(settings, self._roads)
        self._trains = TrainFollower(settings, registry, self._clock)
        load_resident()

        interval_s = rules.interval_s / self._clock.speed
        self._metrics = SchedulerMetrics(registry, zone.id, interval_s)
        self._faults = RecurringFaults()
        self._rejected_folder = settings.data / "rejected"
        self._planner = Planner(registry, zone.id, self._rejected_folder, own.solver_threads)
        self._replanner = Replanner(self._planner, self._roads.hub.point, interval_s, own.solver_deadline_s)
        self._retention = Retention(3600 * own.keep_coordinates_h, 3600 * own.keep_rides_h)

    async def serve(self) -> None:
        settings, guard = self._settings, self._guard
        server = build_server(
            settings,
            self._registry,
            RideServicer(guard, BookingHandler(settings.scheduler.max_open_rides, self._planner.short_search)),
            FleetServicer(guard, settings.zone, self._rules, self._roads, self._replanner),
            GatewayServicer(guard, settings.zone.id, ReportHandler(self._travel_times)),
            EventLogServicer(guard),
        )
        await server.start()
        try:
            election = LeaderElection(self._database, settings.zone.id)
            await election.run(lambda connections: self._lead(server, connections))
        finally:
            self._travel_times.close()
            self._trains.close()
            await server.stop()
            await self._replanner.close()

    async def _lead(self, server: RpcServer, connections: Connections) -> None:
        loading = asyncio.create_task(connections.reader.call(self._load, _LOADING_S))
        await run_together(asyncio.wait([loading]), beat(connections.store))  # or a slow load would look frozen
        leader = Leader(loading.result(), connections, self._clock, self._metrics, self._faults)
        await run_together(leader.committer.run(), self._serve_as_leader(server, leader))

    def _load(self, reader: StoreReader) -> LoadedZone:
        times, experience = self._travel_times.load(reader, self._clock.now()), upkeep.saved_experience(reader)
        stored = reader.open_rides(), reader.vehicles(), reader.runs()
        zone = Zone(self._rules, self._roads, times, self._clock.now(), *stored, experience)
        zone.switch_timetable(self._trains.timetable, is_new_feed=True)
        for notice in zone.notices:
            log.warning("%s", notice)
        log_end, base = reader.log_bounds()[1], reader.route_version_base()
        if self._database.file:
            note_use(self._database.file, log_end, base + max((each.route_version for each in stored[1]), default=0))
        links = RideLinks(self._settings.console_url, reader.note(LINK_KEY) or secrets.token_bytes())
        return LoadedZone(zone, log_end, base, links, self._rules.timezone)

    async def _serve_as_leader(self, server: RpcServer, leader: Leader) -> None:
        await asyncio.wait([self._travel_times.warm(leader.zone.targets(self._clock.now()))], timeout=_WARMING_S)
        leader.committer.pending().batch.notes[LINK_KEY] = leader.links.key
        await leader.committer.commit()
        self._guard.leader = leader
        await server.set_serving(True)
        log.info("leading %s on %s, with %d open rides", self._settings.zone.id, server.port, len(leader.zone.rides))
        try:
            await run_together(
                upkeep.tick(leader),
                upkeep.work(leader),
                upkeep.save_regularly(leader),
                upkeep.checkpoint(leader),
                upkeep.forget(leader, self._retention, self._rejected_folder),
                self._travel_times.run(leader),
                self._trains.run(leader),
                self._replanner.run(leader),
            )
        finally:
            self._guard.leader = None
            self._metrics.stand_by()
            await server.set_serving(False)
