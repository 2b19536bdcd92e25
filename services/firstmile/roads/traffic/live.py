"""A live zone's travel times: the default speeds, corrected by what the fleet and Google report."""

import logging
import math
import random
import struct
from collections import defaultdict, deque
from collections.abc import Sequence
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np

from firstmile.errors import InputError
from firstmile.geo import Point
from firstmile.roads.graph.roads import Roads
from firstmile.roads.graph.spot import Spot
from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.traffic.google import DailyUsage, GoogleRoutes, Waypoint
from firstmile.roads.traffic.history import read_history
from firstmile.roads.traffic.matching import TimedPoint
from firstmile.roads.traffic.recent import RecentTraffic
from firstmile.roads.traffic.runs import LONGEST_GAP_S, RunCutter
from firstmile.roads.traffic.speeds import ByEdge, SpeedModel, detour_factor, shares
from firstmile.roads.traffic.totals import SpeedTotals

log = logging.getLogger(__name__)

_QUEUED_FIXES = 300_000
_WORTH_A_SWITCH = 0.03  # the mean change of the edges' times
_STALE_AFTER_S = 900  # then a large change on a few roads is enough
_LARGE_CHANGE = 0.2
_GOOGLE_PASSES = 5  # one of Google's times weighs as much as this many drives of our own
_SAME_ROUTE = 1.5  # a route longer or shorter by more than this factor was not along our roads
_USAGE = struct.Struct("<qq")


class LiveTravelTimes:
    """`observe` may be called from any thread at any time. `refresh` and `dump` block: give them a thread.

    `saved` is an earlier `dump()`, and `history` is the file that `firstmile learn` writes.
    """

    def __init__(
        self,
        roads: Roads,
        timezone: tzinfo,
        now: float,
        saved: bytes | None = None,
        history: Path | None = None,
        google: GoogleRoutes | None = None,
    ) -> None:
        self._roads = roads
        self._timezone = timezone
        self._google = google
        self._model = SpeedModel(roads, timezone)
        self._recent = RecentTraffic(roads)
        self._fixes: deque[tuple[str, float, Point | None]] = deque(maxlen=_QUEUED_FIXES)
        self._cutters: dict[str, RunCutter] = defaultdict(RunCutter)
        self._heard_at: dict[str, float] = {}
        self._own = self._restore(saved) if saved else SpeedTotals()
        self._history_path, self._history_stamp, self._history = history, 0, SpeedTotals()
        self._read_history()
        self._speeds, self._switched_at = self._speeds_at(now), now
        self.times = RoadTimes(roads, self._speeds)

    def observe(self, vehicle_id: str, time: float, point: Point, driving: bool) -> None:
        """A fix, stamped by the vehicle's clock. It is not `driving` at a stop, or with nowhere to go."""
        self._fixes.append((vehicle_id, time, point if driving else None))

    def refresh(self, now: float, targets: Sequence[Spot], has_riders: bool = True) -> RoadTimes | None:
        """Learn from the fixes so far. Returns new times, warm for `targets`, if the speeds have changed enough."""
        self._read_history()
        self._recent.fade(now)
        matched_runs = self._model.match(self._finished_runs(now))
        self._own = self._model.learn(self._own, matched_runs)
        edges, _, pairs = shares(matched_runs)
        self._recent.add(edges, pairs)
        if self._google is not None and has_riders:
            self._ask_google(self._google, now, targets)
        speeds = self._speeds_at(now)
        if not self._worth_a_switch(speeds, now):
            return None
        times = RoadTimes(self._roads, speeds)
        times.warm(targets)
        self.times, self._speeds, self._switched_at = times, speeds, now
        return times

    def dump(self) -> bytes:
        """What the fleet has shown, and how much of Google's budget is spent. None of Google's times is stored."""
        usage = self._google.usage if self._google else DailyUsage()
        return _USAGE.pack(usage.day, usage.elements) + self._own.dump()

    def _restore(self, saved: bytes) -> SpeedTotals:
        try:
            totals = SpeedTotals.load(saved[_USAGE.size :])
        except ValueError as error:
            log.warning("learning speeds afresh, because the stored state cannot be used: %s", error)
            return SpeedTotals()
        if self._google is not None:
            self._google.usage = DailyUsage(*_USAGE.unpack_from(saved))
        return totals

    def _read_history(self) -> None:
        if self._history_path is None:
            return
        try:
            stamp = self._history_path.stat().st_mtime_ns
        except OSError:
            stamp = 0
        if stamp != self._history_stamp:
            self._history_stamp = stamp
            try:
                self._history = read_history(self._history_path)
            except InputError as error:
                log.warning("past speeds are not used: %s", error)

    def _finished_runs(self, now: float) -> list[list[TimedPoint]]:
        runs = []
        for _ in range(len(self._fixes)):
            vehicle_id, time, point = self._fixes.popleft()
            self._heard_at[vehicle_id], cutter = now, self._cutters[vehicle_id]
            runs.append(cutter.stop() if point is None else cutter.add(time, point))
        for silent in [vehicle_id for vehicle_id, time in self._heard_at.items() if abs(now - time) > LONGEST_GAP_S]:
            del self._heard_at[silent]
            runs.append(self._cutters.pop(silent).stop())
        # A vehicle's clock measures durations well, but may be wrong about the time of day.
        return [[TimedPoint(time - run[-1].time + now, point) for time, point in run] for run in runs if run]

    def _speeds_at(self, now: float) -> ByEdge:
        totals = self._history.then(self._own)
        return 1 / (self._recent.slowdown(self._model.slowdown(totals, now)) * detour_factor(totals))

    def _worth_a_switch(self, speeds: ByEdge, now: float) -> bool:
        """Each switch moves every ETA and searches for every stop again."""
        change = np.abs(np.log(speeds / self._speeds))
        stale = abs(now - self._switched_at) >= _STALE_AFTER_S
        return bool(change.mean() >= _WORTH_A_SWITCH or (stale and change.max() >= _LARGE_CHANGE))

    def _ask_google(self, google: GoogleRoutes, now: float, targets: Sequence[Spot]) -> None:
        """Time drives between the stops in use, and spread each answer over the roads of our own drive."""
        local = datetime.fromtimestamp(now, self._timezone)
        stops = sorted(set(targets) - {self._roads.hub})
        random.Random(now).shuffle(stops)
        allowance = google.allowance(local)
        # Every pair is billed, so no stop is on both sides.
        origins = stops[: allowance if allowance < 2 * len(stops) else math.ceil(len(stops) / 2)]
        destinations = [self._roads.hub, *stops[len(origins) :]][: allowance // max(1, len(origins))]
        for element in google.ask(self._waypoints(origins), self._waypoints(destinations), local):
            drive = self.times.drive(origins[element.origin], destinations[element.destination])
            if drive.time_s and drive.distance_m / _SAME_ROUTE <= element.metres <= drive.distance_m * _SAME_ROUTE:
                edges = np.array([stretch.edge for stretch in drive.stretches])
                seconds = np.array([stretch.seconds for stretch in drive.stretches])
                slower = np.clip(element.seconds / drive.time_s, 1 / 3, 3)
                self._recent.add(edges, _GOOGLE_PASSES * np.stack([seconds * slower, seconds * self._speeds[edges]], 1))

    def _waypoints(self, spots: Sequence[Spot]) -> list[Waypoint]:
        return [Waypoint(spot.point, self._roads.place(spot.edge, spot.offset_mm)[1]) for spot in spots]
