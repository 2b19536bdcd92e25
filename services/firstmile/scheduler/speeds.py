"""Keeping a live zone's travel times true: fixes in, new times out, and what was learned in the database."""

import asyncio
import logging
from functools import partial
from typing import NoReturn
from zoneinfo import ZoneInfo

from firstmile.dispatch.vehicle import Vehicle
from firstmile.roads.google import GoogleRoutes
from firstmile.roads.history import HISTORY_FILE
from firstmile.roads.roads import Roads
from firstmile.roads.spot import Spot
from firstmile.roads.times import RoadTimes
from firstmile.roads.traffic import Traffic
from firstmile.runtime.logs import hide
from firstmile.runtime.settings import Settings
from firstmile.scheduler.store.reader import Reader
from firstmile.scheduler.term import Term
from firstmile.scheduler.threads import JobThread

log = logging.getLogger(__name__)

_NOTE = "speeds"
_REFRESH_S = 60
_LEAST_REFRESH_S = 2  # real seconds, however fast a demo's clock runs


class Speeds:
    def __init__(self, settings: Settings, roads: Roads) -> None:
        google = None
        if key := settings.google.api_key:
            hide(key.get_secret_value())
            own = settings.google
            google = GoogleRoutes(key.get_secret_value(), own.daily_elements, own.optimal, own.url)
        timezone, history = ZoneInfo(settings.zone.timezone), settings.data / HISTORY_FILE
        self._new_traffic = partial(Traffic, roads, timezone, history=history, google=google)
        self._traffic: Traffic | None = None
        self._saved: bytes | None = None
        self._thread = JobThread("speeds")

    def load(self, reader: Reader, now: float) -> RoadTimes:
        """Blocks. Unless another leader has learned more meanwhile, the last term's times are kept, and stay warm."""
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

    async def run(self, term: Term) -> NoReturn:
        traffic = self._traffic
        assert traffic is not None
        while True:
            await asyncio.sleep(max(_LEAST_REFRESH_S, _REFRESH_S / term.clock.speed))
            try:
                times = await self._thread.run(partial(traffic.refresh, term.clock.now(), term.zone.targets()))
                learned = await self._thread.run(traffic.dump)
            except Exception:
                log.exception("speeds could not be refreshed, so the present travel times stay")
                continue
            if times is not None:
                with term.changing() as now:
                    term.zone.switch_times(times, now)
                log.info("travel times follow new speeds")
            if learned != self._saved:
                term.journal.draft().batch.notes[_NOTE] = self._saved = learned

    def close(self) -> None:
        self._thread.stop()
