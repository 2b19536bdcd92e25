"""Keeping a live zone's travel times true: fixes in, new times out, and what was learned in the database."""

import asyncio
import logging
from functools import partial
from typing import NoReturn
from zoneinfo import ZoneInfo

from firstmile.dispatch.vehicle import Vehicle
from firstmile.processes.logs import hide
from firstmile.roads.graph.roads import Roads
from firstmile.roads.graph.spot import Spot
from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.traffic.google import GoogleRoutes, monthly_cost_usd
from firstmile.roads.traffic.history import HISTORY_FILE
from firstmile.roads.traffic.live import LiveTravelTimes
from firstmile.scheduler.leadership.leader import Leader
from firstmile.scheduler.store.reader import StoreReader
from firstmile.scheduler.threads import JobThread
from firstmile.settings.schema import Settings

log = logging.getLogger(__name__)

_NOTE = "speeds"
_REFRESH_S = 60
_LEAST_REFRESH_S = 2  # real seconds, however fast a demo's clock runs


class TravelTimeUpdater:
    def __init__(self, settings: Settings, roads: Roads) -> None:
        google = None
        if key := settings.google.api_key:
            hide(key.get_secret_value())
            own = settings.google
            google = GoogleRoutes(key.get_secret_value(), own.daily_elements, own.optimal, own.url)
            log.warning(
                "google.daily_elements = %d can cost about $%s a month. Google's terms also restrict caching its times "
                "and using them with another map, as firstmile does: check that your agreement allows both",
                own.daily_elements,
                f"{monthly_cost_usd(own.daily_elements):,}",
            )
        timezone, history = ZoneInfo(settings.zone.timezone), settings.data / HISTORY_FILE
        self._new_traffic = partial(LiveTravelTimes, roads, timezone, history=history, google=google)
        self._traffic: LiveTravelTimes | None = None
        self._saved: bytes | None = None
        self._thread = JobThread("speeds")

    def load(self, reader: StoreReader, now: float) -> RoadTimes:
        """Blocks. Unless another leader has learned more meanwhile, our own last times are kept, and stay warm."""
        saved = reader.note(_NOTE)
        if self._traffic is None or saved != self._saved:
            self._traffic, self._saved = self._new_traffic(now, saved), saved
        return self._traffic.times

    def warm(self, targets: list[Spot]) -> asyncio.Future[None]:
        assert self._traffic is not None
        return self._thread.run(partial(self._traffic.times.warm, targets))

    def observe(self, vehicle: Vehicle, driving: bool) -> None:
        if self._traffic is not None and vehicle.point is not None:
            self._traffic.observe(vehicle.id, vehicle.fix_time, vehicle.point, driving)

    async def run(self, leader: Leader) -> NoReturn:
        traffic = self._traffic
        assert traffic is not None
        while True:
            await asyncio.sleep(max(_LEAST_REFRESH_S, _REFRESH_S / leader.clock.speed))
            try:
                now = leader.clock.now()
                targets, has_riders = leader.zone.targets(now), bool(leader.zone.live_rides(now))
                times = await self._thread.run(partial(traffic.refresh, now, targets, has_riders))
                learned = await self._thread.run(traffic.dump)
            except Exception:
                log.exception("speeds could not be refreshed, so the present travel times stay")
                continue
            if times is not None:
                with leader.changing():
                    leader.zone.switch_times(times)
                log.info("travel times follow new speeds")
            if learned != self._saved:
                leader.committer.pending().batch.notes[_NOTE] = self._saved = learned

    def close(self) -> None:
        self._thread.stop()
