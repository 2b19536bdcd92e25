"""One scheduler's time as the leader of a zone, from loading it until a write fails or the process stops."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from firstmile.dispatch.ride import Ride
from firstmile.dispatch.vehicle import Vehicle
from firstmile.dispatch.zone import Zone
from firstmile.runtime.clock import Clock
from firstmile.scheduler.bulletin import Bulletin, News
from firstmile.scheduler.journal import Draft, Journal
from firstmile.scheduler.messages import route_message, timestamp
from firstmile.scheduler.metrics import Metrics
from firstmile.scheduler.store.database import StoreError
from firstmile.scheduler.threads import Connections
from firstmile.v1.gateway_service_pb2 import RouteUpdate

log = logging.getLogger(__name__)

_DEAF_AFTER_S = 3.0  # a gateway speaks every second


class DispatchError(StoreError):
    """A command broke off half-way, so the zone is loaded again from the store."""


class Loaded(NamedTuple):
    zone: Zone
    log_end: int
    route_version_base: int


class Term:
    """`zone` runs ahead of the database. Tell others only what `bulletin` or `reader` holds, or await a commit."""

    def __init__(self, loaded: Loaded, connections: Connections, clock: Clock, metrics: Metrics) -> None:
        zone, log_end, self._route_version_base = loaded
        self.zone = zone
        self.store, self.reader, self.id_reader = connections
        self.clock = clock
        self.metrics = metrics
        self.journal = Journal(self.store, self._announce)
        self.bulletin = Bulletin(zone.rides.values(), map(self._route, zone.vehicles.values()), log_end)
        self._hearing_until: dict[str, float] = {}

    @contextmanager
    def changing(self, fix_received_at: float | None = None) -> Iterator[float]:
        """Wraps each command to the zone, with no await inside, and drafts what it changed. Yields the zone's time."""
        self.journal.check()
        try:
            yield self.clock.now()
            changes = self.zone.drain()
            if changes.rides or changes.vehicles:
                draft = self.journal.draft()
                draft.batch.add(changes.rides, changes.vehicles)
                draft.news.extend(News(ride, fix_received_at) for ride in changes.rides)
                draft.routes.update((vehicle.id, self._route(vehicle, time.time())) for vehicle in changes.vehicles)
        except Exception as error:
            log.exception("a fault in dispatch; please report it")
            self.journal.fail("a fault in dispatch")
            raise DispatchError("a fault in dispatch") from error

    def note_gateway(self, gateway_id: str, hears_its_fleet: bool) -> None:
        if hears_its_fleet:
            self._hearing_until[gateway_id] = time.monotonic() + _DEAF_AFTER_S
        else:
            self._hearing_until.pop(gateway_id, None)

    def listening_gateways(self) -> set[str]:
        return {gateway_id for gateway_id, until in self._hearing_until.items() if until > time.monotonic()}

    def _route(self, vehicle: Vehicle, planned_at: float | None = None) -> RouteUpdate:
        route = route_message(vehicle, self._route_version_base)
        return RouteUpdate(vehicle_id=vehicle.id, route=route, plan_time=timestamp(planned_at))

    def _announce(self, draft: Draft, log_end: int) -> None:
        latest: dict[str, Ride] = {}
        for ride, _ in draft.news:
            before = latest.get(ride.id) or self.bulletin.open_rides.get(ride.id)
            latest[ride.id] = ride
            if before is None or (before.state, before.vehicle_id) != (ride.state, ride.vehicle_id):
                self.metrics.count_ride(before, ride)
                log.info("ride %s: %s (%s)", ride.id, ride.state, ride.reason or ride.vehicle_id)
        self.bulletin.post(draft.news, draft.routes, log_end)
