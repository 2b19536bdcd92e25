"""The numbers that the report shows for one fleet."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np

from firstmile.dispatch.ride import Direction, Reason, Ride, RideState
from firstmile.geo import Point
from firstmile.simulation.record import RunRecord, travel_s, wait_s
from firstmile.simulation.report.chart import Axis
from firstmile.simulation.report.words import OUT_OF_REACH, Activity

_ROUND_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
_SLOTS = 36


class Figures:
    def __init__(self, record: RunRecord) -> None:
        self.record = record
        self.size = len(record.tracks)
        rides = record.rides
        self.refused = [ride for ride in rides if ride.state is RideState.REFUSED]
        self.completed = [ride for ride in rides if ride.state is RideState.COMPLETED]
        self.stranded = sum(track.stranded for track in record.tracks)
        self.late_at_depot = sum(track.late_at_depot for track in record.tracks)
        self.let_down = sum(ride.state is RideState.FAILED or ride.state.is_open for ride in rides)
        self.reasons: Counter[Reason] = Counter(ride.reason for ride in self.refused if ride.reason)
        self.turned_away = [ride for ride in self.refused if ride.reason not in OUT_OF_REACH]
        self.within_reach = len(rides) - len(self.refused) + len(self.turned_away)
        self.accepted_share = share(len(rides) - len(self.refused), len(rides))
        self.served_share = share(len(rides) - len(self.refused), self.within_reach)  # what a fleet is judged by
        self.people = sum(ride.request.party for ride in self.completed)
        self.km = sum(track.metres for track in record.tracks) / 1000
        self.waits_s = [wait_s(ride) for ride in self.completed]
        self.travels_s = [travel_s(ride) for ride in self.completed]
        self.stretch = share(sum(self.travels_s), sum(ride.direct_s or 0 for ride in self.completed))
        self.late_share = share(sum(ride.late_pickup for ride in self.completed), len(self.completed))
        self.people_per_bus_hour = share(self.people, self.size * (record.end - record.start) / 3600)
        self.samples = [(sample, Activity.of(sample)) for track in record.tracks for sample in track.samples]
        self.activities = Counter(activity for _, activity in self.samples)
        self.free_share = share(self.activities[Activity.FREE], len(self.samples))
        self.lowest_range_m = min((sample.range_m for sample, _ in self.samples), default=0.0)
        self.slot_s = self._round_step_s(_SLOTS)
        self.slots = self._round_times(self.slot_s)  # their starts, and the end of the last

    def clock(self, time: float) -> str:
        return f"{datetime.fromtimestamp(time, self.record.timezone):%H:%M}"

    def slot_of(self, time: float) -> int:
        return min(max(0, int((time - self.slots[0]) // self.slot_s)), len(self.slots) - 2)

    def by_slot(self, times: Iterable[float]) -> list[int]:
        counts = Counter(map(self.slot_of, times))
        return [counts[slot] for slot in range(len(self.slots) - 1)]

    def time_axis(self, ticks: int = 8) -> Axis:
        low, high, step_s = self.slots[0], self.slots[-1], self._round_step_s(ticks)
        style = "%d %b" if step_s >= 86_400 else "%a %H:%M" if high - low > 86_400 else "%H:%M"
        times = [time for time in self._round_times(step_s) if low <= time <= high]
        return Axis(
            low, high, [(time, datetime.fromtimestamp(time, self.record.timezone).strftime(style)) for time in times]
        )

    def plugs_full_share(self) -> float:
        """Of the run, the time in which every plug was taken."""
        record = self.record
        charges = [charge for track in record.tracks for charge in track.charges]
        changes = sorted([(charge.start, 1) for charge in charges] + [(charge.end, -1) for charge in charges])
        plugs, taken, full_s = sum(charger.plugs for charger in record.chargers), 0, 0.0
        for (time, change), (until, _) in pairwise(changes):
            taken += change
            full_s += (until - time) * (taken >= plugs)
        return share(full_s, record.end - record.start) or 0.0

    def _round_step_s(self, most_steps: int) -> int:
        least = (self.record.end - self.record.start) / 60 / most_steps
        return 60 * next((step for step in _ROUND_MINUTES if step >= least), 1440 * math.ceil(least / 1440))

    def _round_times(self, step_s: int) -> list[float]:
        """Round by the local clock, and enclosing the run."""
        record = self.record
        midnight = datetime.fromtimestamp(record.start, record.timezone).replace(
            hour=0, minute=0, second=0, microsecond=0
        )
        first = record.start - (record.start - midnight.timestamp()) % step_s
        return [first + step_s * i for i in range(max(1, math.ceil((record.end - first) / step_s)) + 1)]


def home_of(ride: Ride) -> Point:
    """The end that is not at a hub, which says more of who is served."""
    request = ride.request
    return (request.destination if ride.direction is Direction.FROM_HUB else request.point) or Point(0, 0)


def share(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def percentile(values: Sequence[float], rank: float) -> float | None:
    return float(np.percentile(values, rank)) if values else None
