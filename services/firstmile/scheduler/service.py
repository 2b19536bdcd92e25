"""The scheduler's wiring."""

import asyncio
import contextlib
import gc
import logging
import sys
from dataclasses import replace

from prometheus_client import CollectorRegistry

from firstmile.dispatch.zone import Zone
from firstmile.roads.load import load_roads
from firstmile.roads.times import RoadTimes
from firstmile.runtime.access import check_exposure
from firstmile.runtime.clock import Clock
from firstmile.runtime.lifecycle import run_service, run_together
from firstmile.runtime.logs import start_logging
from firstmile.runtime.monitoring import export_readiness, new_registry, serve_monitoring
from firstmile.runtime.rpc_server import RpcServer
from firstmile.runtime.settings import Settings
from firstmile.scheduler import upkeep
from firstmile.scheduler.api.door import Door
from firstmile.scheduler.api.event_log import EventLogService
from firstmile.scheduler.api.fleet import FleetService
from firstmile.scheduler.api.gateways import GatewayService
from firstmile.scheduler.api.rides import RideService
from firstmile.scheduler.api.server import build_server
from firstmile.scheduler.bookings import Bookings
from firstmile.scheduler.intervals import Intervals
from firstmile.scheduler.journal import beat
from firstmile.scheduler.leadership import Candidate
from firstmile.scheduler.metrics import Metrics
from firstmile.scheduler.planning.planner import Planner
from firstmile.scheduler.reception import Reception
from firstmile.scheduler.speeds import Speeds
from firstmile.scheduler.store.database import Database, StoreError
from firstmile.scheduler.store.reader import Reader
from firstmile.scheduler.store.retention import Retention
from firstmile.scheduler.store.store import Store
from firstmile.scheduler.term import Loaded, Term
from firstmile.scheduler.threads import Connections
from firstmile.solver.solve import compile_kernels

log = logging.getLogger(__name__)

_LEAST_STALE_S = 5  # real seconds, however fast a demo's clock runs
_WARMING_S = 1.0  # the longest that a new leader waits for its travel times; the rest are found as it serves
_LOADING_S = 60.0


def run_scheduler(settings: Settings) -> None:
    """Until SIGTERM. Mistakes in the settings are found before the slow loading of roads and kernels."""
    start_logging("scheduler")
    check_exposure(settings.scheduler.listen, settings.tokens, "the gRPC API")
    database = Database.of(settings)
    with contextlib.suppress(StoreError):  # one that is down is waited for
        Store.open(database, settings.zone.id).close()

    registry, door = new_registry(), Door()
    export_readiness(registry, settings.zone.id, "scheduler", door.is_open)
    with serve_monitoring(settings.scheduler.metrics, registry, door.is_open):
        scheduler = Scheduler(settings, database, registry, door)
        gc.freeze()  # or each full collection walks the libraries' objects, for longer than a booking may take
        gc.enable()
        sys.setswitchinterval(0.0005)  # the store's threads need the GIL after each row
        run_service("scheduler", scheduler.serve)


class Scheduler:
    """What outlasts a term, so that a standby has it ready."""

    def __init__(self, settings: Settings, database: Database, registry: CollectorRegistry, door: Door) -> None:
        zone, own = settings.zone, settings.scheduler
        self._settings, self._database, self._registry, self._door = settings, database, registry, door
        self._clock = Clock(settings.clock.origin, settings.clock.wall_origin, settings.clock.speed)
        self._roads = load_roads(zone.map, zone.hub, zone.area, zone.radius_m, progress=log.info)
        rules = settings.build_rules(hub=self._roads.hub.point)
        self._rules = replace(rules, stale_s=max(rules.stale_s, _LEAST_STALE_S * self._clock.speed))
        Zone(self._rules, self._roads, RoadTimes(self._roads))  # refuses a charger or a stop that is off the map
        self._speeds = Speeds(settings, self._roads)
        compile_kernels()

        interval_s = rules.interval_s / self._clock.speed
        self._metrics = Metrics(registry, zone.id, interval_s)
        self._rejected_folder = settings.data / "rejected"
        planner = Planner(registry, zone.id, self._rejected_folder, own.solver_threads)
        self._intervals = Intervals(planner, self._roads.hub.point, interval_s, own.solver_deadline_s)
        self._retention = Retention(3600 * own.keep_coordinates_h, 3600 * own.keep_rides_h)

    async def serve(self) -> None:
        settings, door = self._settings, self._door
        server = build_server(
            settings,
            self._registry,
            RideService(door, Bookings(settings.scheduler.max_open_rides)),
            FleetService(door, settings.zone, self._rules, self._roads, self._intervals),
            GatewayService(door, settings.zone.id, Reception(self._speeds)),
            EventLogService(door),
        )
        await server.start()
        try:
            candidate = Candidate(self._database, settings.zone.id)
            await candidate.run(lambda connections: self._lead(server, connections))
        finally:
            self._speeds.close()
            await server.stop()
            await self._intervals.close()

    async def _lead(self, server: RpcServer, connections: Connections) -> None:
        loading = asyncio.create_task(connections.reader.call(self._load, _LOADING_S))
        await run_together(asyncio.wait([loading]), beat(connections.store))  # or a slow load would look frozen
        term = Term(loading.result(), connections, self._clock, self._metrics)
        await run_together(term.journal.run(), self._hold_office(server, term))

    def _load(self, reader: Reader) -> Loaded:
        times, experience = self._speeds.load(reader, self._clock.now()), upkeep.saved_experience(reader)
        zone = Zone(self._rules, self._roads, times, reader.open_rides(), reader.vehicles(), experience)
        return Loaded(zone, reader.log_bounds()[1], reader.route_version_base())

    async def _hold_office(self, server: RpcServer, term: Term) -> None:
        await asyncio.wait([self._speeds.warm(term.zone.targets())], timeout=_WARMING_S)
        await term.journal.commit()
        self._door.term = term
        await server.set_serving(True)
        log.info("leading %s on %s, with %d open rides", self._settings.zone.id, server.port, len(term.zone.rides))
        try:
            await run_together(
                upkeep.tick(term),
                upkeep.save_regularly(term),
                upkeep.forget(term, self._retention, self._rejected_folder),
                self._speeds.run(term),
                self._intervals.run(term),
            )
        finally:
            self._door.term = None
            self._metrics.stand_by()
            await server.set_serving(False)
