"""One vehicle's runs in order, and the battery that connects them."""

import math
import struct
from dataclasses import dataclass, field
from datetime import date

from firstmile.dispatch.places import Places
from firstmile.dispatch.routes.run import Run
from firstmile.dispatch.routes.terms import Feature, stop_row
from firstmile.roads.graph.spot import Spot
from firstmile.solver.routing.arrays import NEVER
from firstmile.solver.routing.resident import KEPT_ROUTE

OVERNIGHT_S = 4 * 3600  # after so long off duty, a vehicle is taken to be charged
CHARGED = 0.9  # of a full battery; the last tenth is slow
PLUGGING_S = 120  # of a planned charge, lost to arriving late and plugging in
END_MARGIN_S = 30
SETTING_OUT_S = 600  # from so long before its shift, a vehicle's real position counts
LEAVING_S = 15  # so long before a shift begins or a planned charge ends, the driver is told where to go

_PACK_ROUTE = struct.Struct(f"{KEPT_ROUTE.itemsize // 8}q").pack
_PACK_FIRST_LEGS = struct.Struct("4q").pack


@dataclass(slots=True, eq=False)
class Itinerary:
    vehicle_id: str
    seats: int
    wheelchair_places: int
    features: Feature
    full_range_m: float
    range_m: float
    spot: Spot | None = None  # where it is, if we know, or where it can first turn off
    there_at: float = 0.0
    ready_at: float = 0.0  # when it is done with the stops where it stands,
    leaves_at: float = 0.0  # and with its dwell there too
    runs: list[Run] = field(default_factory=list)
    days: set[date] = field(default_factory=set)  # whose shifts are among the runs

    def is_under_way(self, run: Run, now: float) -> bool:
        """Whether the run begins from where the vehicle is."""
        return (
            run is self.runs[0]
            and self.spot is not None
            and now >= run.start - (LEAVING_S if run.charge else SETTING_OUT_S)
        )

    def origin(self, run: Run, now: float) -> Spot:
        return self.spot if self.spot and self.is_under_way(run, now) else run.origin

    def ready(self, run: Run, first_stop: Spot, now: float) -> float:
        if not self.is_under_way(run, now):
            return run.start
        return max(run.start, self.there_at, self.ready_at if first_stop == self.spot else self.leaves_at)

    def on_one_battery(self, run: Run) -> list[Run]:
        """The runs between the overnight charges before and after this one."""
        first = last = self.runs.index(run)
        while first and not _is_overnight(self.runs[first - 1], self.runs[first]):
            first -= 1
        while last + 1 < len(self.runs) and not _is_overnight(self.runs[last], self.runs[last + 1]):
            last += 1
        return self.runs[first : last + 1]

    def ranges(self, runs: list[Run], places: Places, now: float) -> list[tuple[float, float]]:
        """For runs on one battery: the range at the start of each, and the part of its charge that did not fit."""
        top = CHARGED * self.full_range_m
        left = self.range_m if runs[0] is self.runs[0] else top
        if runs[0].start - now >= OVERNIGHT_S:
            left = max(left, top)
        found = []
        for run in runs:
            offered = left
            if run.charge and run.start > now:
                charger, _ = places.chargers[run.charge.charger_id]
                offered += charger.rate_m_per_s * max(0, run.start - max(now, run.charge.start + PLUGGING_S))
            left = max(left, min(offered, top))
            found.append((left, offered - left))
            left -= run.metres
        return found

    def share_range(self, runs: list[Run], places: Places, reserve_m: int, now: float) -> None:
        spare = math.inf
        for run, (left, wasted) in zip(runs[::-1], self.ranges(runs, places, now)[::-1], strict=True):
            run.spare_m = int(min(spare, left - run.metres - reserve_m))
            spare = run.spare_m + wasted

    def pack(self, run: Run, first_stop: Spot, most_visits: int, now: float) -> None:
        ready, end = math.ceil(self.ready(run, first_stop, now)), math.floor(run.end) - END_MARGIN_S
        run.kept_route = _PACK_ROUTE(
            len(run.stops),
            ready,
            self.seats,
            self.wheelchair_places,
            run.metres + run.spare_m,
            most_visits if run.is_plain else NEVER,
            run is self.runs[0],
        )
        start_row = stop_row(self.origin(run, now), 0, NEVER)
        run.kept_stops = start_row + run.body + stop_row(run.destination, 0, end if run.is_due_at_end else NEVER)
        run.kept_legs = _PACK_FIRST_LEGS(0, 0, *run.legs[0]) + run.later_legs


def _is_overnight(before: Run, after: Run) -> bool:
    return not after.charge and (after.shift is None or after.start - before.end >= OVERNIGHT_S)
