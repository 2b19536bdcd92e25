"""One scheduler's time as the leader of a zone, from loading it until a write fails or the process stops."""

import asyncio
import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import tzinfo
from typing import NamedTuple

from firstmile.dispatch.calendar import day_of
from firstmile.dispatch.ride import Ride
from firstmile.dispatch.vehicle import Vehicle
from firstmile.dispatch.zone import Zone
from firstmile.processes.clock import Clock
from firstmile.scheduler.leadership.commits import GroupCommitter, PendingCommit
from firstmile.scheduler.leadership.committed import CommittedState, RideChange
from firstmile.scheduler.leadership.faults import RecurringFaults
from firstmile.scheduler.messages import route_message, timestamp
from firstmile.scheduler.metrics import SchedulerMetrics
from firstmile.scheduler.pace import paced
from firstmile.scheduler.ride_links import RideLinks
from firstmile.scheduler.store.database import StoreError
from firstmile.scheduler.threads import Connections
from firstmile.scheduler.totals import amounts_of
from firstmile.v1.gateway_service_pb2 import RouteUpdate

log = logging.getLogger(__name__)

_DEAF_AFTER_S = 3.0  # a gateway speaks every second
_FIRST_FIXES_S = 4.0


class DispatchError(StoreError):
    """A command broke off half-way, so the zone is loaded again from the store."""


class LoadedZone(NamedTuple):
    zone: Zone
    log_end: int
    route_version_base: int
    links: RideLinks
    timezone: tzinfo


class Leader:
    """`zone` runs ahead of the database. Tell others only what `committed` or `reader` holds, or await a commit."""

    def __init__(
        self,
        loaded: LoadedZone,
        connections: Connections,
        clock: Clock,
        metrics: SchedulerMetrics,
        faults: RecurringFaults,
    ) -> None:
        zone, log_end, self._route_version_base, self.links, self._timezone = loaded
        self.zone = zone
        self.store, self.reader, self.id_reader = connections
        self.clock = clock
        self.metrics = metrics
        self.committer = GroupCommitter(self.store, self._announce)
        self.committed = CommittedState(zone.rides.values(), map(self._route, zone.vehicles.values()), log_end)
        self.work_is_due = asyncio.Event()
        self._hearing_until: dict[str, float] = {}
        self._faults = faults
        self._patient_until = time.monotonic() + _FIRST_FIXES_S

    @contextmanager
    def changing(self, fix_received_at: float | None = None, recurring: str | None = None) -> Iterator[float]:
        """Wraps each command to the zone, with no await inside, and queues what it changed. Yields the zone's time.

        `recurring` names work that nobody waits for and that will come again, which may therefore be skipped.
        """
        self.committer.check()
        try:
            yield self.clock.now()
            changes = self.zone.drain()
            if changes.rides or changes.vehicles or changes.runs:
                pending = self.committer.pending()
                pending.batch.add(changes.rides, changes.vehicles)
                pending.batch.runs.update(changes.runs)
                for amounts in filter(None, map(amounts_of, changes.rides)):
                    self.count(amounts)
                pending.ride_changes.extend(RideChange(ride, fix_received_at) for ride in changes.rides)
                pending.routes.update((vehicle.id, self._route(vehicle, time.time())) for vehicle in changes.vehicles)
            if self.zone.has_work:
                self.work_is_due.set()
        except Exception as error:
            self.metrics.faults.inc()
            if recurring and self._faults.is_known(recurring):
                return
            log.exception("a fault in dispatch; please report it")
            self.committer.fail("a fault in dispatch")
            raise DispatchError("a fault in dispatch") from error

    def count(self, amounts: Mapping[str, float]) -> None:
        """Add to today's totals, in the transaction that stores what they count."""
        self.committer.pending().batch.count(day_of(self.clock.now(), self._timezone), amounts)

    async def finish_work(self) -> None:
        """The zone's jobs, in slices, so that no booking waits behind one, or behind a large commit of theirs."""
        async for _ in paced(iter(lambda: self.zone.has_work, False)):
            with self.changing(recurring="job") as now:
                self.zone.work(now)
            if self.committer.is_filling:
                await self.committer.commit()

    async def hear_the_fleet(self) -> None:
        """Just after a start, a booking waits a moment for the first fixes, or it would find no vehicle."""
        while time.monotonic() < self._patient_until and self.zone.awaits_fleet:
            await asyncio.sleep(0.02)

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

    def _announce(self, pending: PendingCommit, log_end: int) -> None:
        latest: dict[str, Ride] = {}
        for ride, _ in pending.ride_changes:
            before = latest.get(ride.id) or self.committed.open_rides.get(ride.id)
            latest[ride.id] = ride
            if before is None or (before.state, before.vehicle_id) != (ride.state, ride.vehicle_id):
                self.metrics.count_ride(before, ride)
                log.info("ride %s: %s (%s)", ride.id, ride.state, ride.reason or ride.vehicle_id)
        self.committed.apply(pending.ride_changes, pending.routes, log_end)
