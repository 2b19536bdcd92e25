"""Keeping a live zone's timetable true: a new feed when its file changes, and trip updates as they come."""

import asyncio
import logging
import math
import time
from functools import partial
from typing import NoReturn

from prometheus_client import CollectorRegistry, Counter, Gauge

from firstmile.dispatch.rules import FURTHEST_AHEAD_S
from firstmile.errors import InputError, RunError
from firstmile.processes.clock import Clock
from firstmile.processes.lifecycle import run_together
from firstmile.processes.logs import hide
from firstmile.scheduler.leadership.leader import Leader
from firstmile.scheduler.threads import JobThread
from firstmile.settings.schema import Settings
from firstmile.settings.zone import zone_timetable
from firstmile.timetable.calls import Timetable, day_start
from firstmile.timetable.fetch import fetch
from firstmile.timetable.load import stamp_of
from firstmile.timetable.realtime import apply_updates, parse_updates

log = logging.getLogger(__name__)

STALE_S = 300  # of trip updates
_LOOK_EVERY_S = 5  # at the feeds' files


class TrainFollower:
    def __init__(self, settings: Settings, registry: CollectorRegistry, clock: Clock) -> None:
        self._settings, self._own, self._clock = settings, settings.timetable, clock
        self._stamp, self.timetable = stamp_of(self._own.gtfs), self._load()
        self._files, self._network = JobThread("timetable"), JobThread("trip-updates")
        self._updated_at, self._complaint = time.monotonic(), ""
        for secret in (self._own.realtime_url, self._own.realtime_header):
            hide(secret.get_secret_value().rpartition(" ")[2] if secret else "")

        def gauge(name: str, meaning: str) -> Gauge:
            return Gauge(f"firstmile_{name}", meaning, ["zone"], registry=registry).labels(settings.zone.id)

        gauge("timetable_expiry_timestamp_seconds", "When the first feed runs out.").set_function(self._expiry)
        self._age = gauge("trip_updates_age_seconds", "Since usable trip updates last came.")
        failures = Counter("firstmile_timetable_failures", "Unusable feeds.", ["zone", "reason"], registry=registry)
        self._failures = {why: failures.labels(settings.zone.id, why) for why in ("feed", "down", "garbled", "stale")}

    async def run(self, leader: Leader) -> None:
        self._updated_at = time.monotonic()
        try:
            await run_together(self._watch_files(leader), *([self._poll(leader)] if self._own.realtime_url else []))
        finally:
            self._age.set(0)

    def close(self) -> None:
        self._files.stop()
        self._network.stop()

    def _load(self) -> Timetable:
        timetable, now = zone_timetable(self._settings), self._clock.now()
        timetable.between(now, now + FURTHEST_AHEAD_S)  # or a booking would wait while a day is worked out
        return timetable

    async def _watch_files(self, leader: Leader) -> NoReturn:
        while True:
            if self._own.gtfs and (stamp := await self._files.run(partial(stamp_of, self._own.gtfs))) != self._stamp:
                self._stamp = stamp
                try:
                    self._switch(leader, await self._files.run(self._load), is_new_feed=True)
                    log.info("the new timetable is in force")
                except InputError as error:
                    self._failures["feed"].inc()
                    log.error("the old timetable stays in force: %s", error)
            await asyncio.sleep(min(_LOOK_EVERY_S, self._own.poll_s))

    async def _poll(self, leader: Leader) -> NoReturn:
        while True:
            began, before = time.monotonic(), self.timetable
            updated = await self._network.run(partial(self._updated, before))
            if updated is not None and self.timetable is before:
                self._updated_at = time.monotonic()
                self._switch(leader, updated)
            elif self.timetable.updates and (time.monotonic() - self._updated_at) * self._clock.speed > STALE_S:
                self._switch(leader, self.timetable.updated({}))
            self._age.set(time.monotonic() - self._updated_at)
            await asyncio.sleep(began + self._own.poll_s - time.monotonic())

    def _updated(self, timetable: Timetable) -> Timetable | None:
        url, header, now = self._own.realtime_url, self._own.realtime_header, self._clock.now()
        assert url is not None
        try:
            message = parse_updates(fetch(url.get_secret_value(), header.get_secret_value() if header else None))
        except (RunError, InputError) as error:
            return self._fail("down" if isinstance(error, RunError) else "garbled", str(error))
        if (message.header.timestamp or now) < now - STALE_S:
            return self._fail("stale", f"the trip updates are over {STALE_S // 60} minutes old")
        self._complaint = ""
        return apply_updates(timetable, message, now)

    def _fail(self, reason: str, complaint: str) -> Timetable | None:
        self._failures[reason].inc()
        if complaint != self._complaint:
            log.warning("trains are not followed: %s", complaint)
        self._complaint = complaint
        return None

    def _switch(self, leader: Leader, timetable: Timetable, is_new_feed: bool = False) -> None:
        self.timetable = timetable
        with leader.changing():
            leader.zone.switch_timetable(timetable, is_new_feed)

    def _expiry(self) -> float:
        last, extracts = self.timetable.expires, self.timetable.extracts
        return day_start(last, extracts[0].timezone) + 86_400 if last else math.inf
