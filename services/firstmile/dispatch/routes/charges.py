"""Planning the charges that a vehicle's runs need, each in a gap between its rides and at a plug that is free."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from firstmile.dispatch.calendar import Span
from firstmile.dispatch.routes.itinerary import CHARGED, END_MARGIN_S, PLUGGING_S, Itinerary
from firstmile.dispatch.routes.roster import Roster
from firstmile.dispatch.routes.run import PADDING, Charge, Run
from firstmile.dispatch.routes.schedule import Schedule

SHORTEST_S = 480  # at a plug
LONGEST_S = 3600
MARGIN_S = 60  # at each end of the gap
IN_HAND_M = 5000  # beyond the need, or the next ride would take another charge
MOST_CHARGES = 3  # that one call adds
MOST_TRIES = 3  # for each


class _Gap(NamedTuple):
    gain_m: float  # of spare range, where it is least
    run: Run
    after: int  # so many stops
    charger_id: str
    span: Span


class ChargePlanner:
    def __init__(self, schedule: Schedule, roster: Roster) -> None:
        self._schedule, self._roster = schedule, roster

    def provide(self, run: Run, spare_m: float, now: float) -> bool:
        """Add charges until all runs on that battery have so much range to spare. Returns whether they have."""
        itinerary = self._schedule.itineraries[run.vehicle_id]
        for _ in range(MOST_CHARGES):
            if _least_spare_m(itinerary, run) >= spare_m or not self._add_one(itinerary, run, spare_m, now):
                break
        return _least_spare_m(itinerary, run) >= spare_m

    def drop_needless(self, itinerary: Itinerary, spare_m: float, now: float) -> bool:
        """Call off the next planned charge, if that leaves so much range to spare. Returns whether it did."""
        runs = itinerary.runs
        if len(runs) < 2 or not runs[1].charge or runs[0].spare_m < spare_m:
            return False
        with self._schedule.trial(now) as trial:
            self._roster.join(itinerary, first := runs[0], now)
            if _least_spare_m(itinerary, first) >= spare_m:
                trial.keep()
        return trial.kept

    def move_from_dead_charger(self, itinerary: Itinerary, now: float) -> None:
        """The next planned charge, if no plug works there."""
        runs = itinerary.runs
        if len(runs) > 1 and runs[1].charge and not self._schedule.plugs.working(runs[1].charge.charger_id):
            self._roster.join(itinerary, first := runs[0], now)
            self.provide(first, 0, now)

    def _add_one(self, itinerary: Itinerary, run: Run, spare_m: float, now: float) -> bool:
        schedule, before_m = self._schedule, _least_spare_m(itinerary, run)
        gaps = sorted(self._gaps(itinerary, run, spare_m, now), key=lambda gap: -gap.gain_m)
        for gap in gaps[:MOST_TRIES]:
            late_s = schedule.timetable(gap.run, now)["late"].sum()
            with schedule.trial(now) as trial:
                charge = Charge(gap.charger_id, gap.span.start)
                halves = gap.run, self._roster.split(itinerary, gap.run, charge, gap.span.end, now, gap.after)
                if (
                    _least_spare_m(itinerary, run) > before_m
                    and sum(schedule.timetable(half, now)["late"].sum() for half in halves) <= late_s
                ):
                    trial.keep()
                    return True
        return False

    def _gaps(self, itinerary: Itinerary, on_battery: Run, spare_m: float, now: float) -> Iterator[_Gap]:
        """Where the vehicle is empty, and can reach a charger before its range runs short."""
        schedule, runs = self._schedule, itinerary.on_one_battery(on_battery)
        short_m = spare_m + IN_HAND_M - _least_spare_m(itinerary, on_battery)
        for run, (range_m, _) in zip(runs, itinerary.ranges(runs, schedule.places, now), strict=True):
            timed, spots = schedule.timetable(run, now), schedule.spots(run, now)
            others = np.array([spot[:2] for spot in spots], np.uint32).T.copy()
            for charger_id, (charger, spot) in schedule.places.chargers.items():
                if not (plugs := schedule.plugs.working(charger_id)):
                    continue
                to_s, to_m, from_s, from_m = schedule.times.star(spot, others).tolist()
                taken = self._reservations(charger_id, run)
                for after in np.flatnonzero(timed["aboard"][:-1] == 0).tolist() if not run.is_void else ():
                    here, there = timed[after], timed[after + 1]
                    left_m = range_m - here["metres"] - to_m[after]
                    if left_m < schedule.reserve_m / 2 or (after == 0 and run.charge):
                        continue
                    soonest = max(here["leave"], now) + self._drive_s(to_s[after])
                    detour_m = to_m[after] + from_m[after + 1] - (there["metres"] - here["metres"])
                    needed_s = max(SHORTEST_S + 2, PLUGGING_S + (short_m + detour_m) / charger.rate_m_per_s)
                    onward_s = self._drive_s(from_s[after + 1])
                    latest = min(there["arrive"] + there["slack"], run.end - END_MARGIN_S) - onward_s
                    if after < len(run.stops):  # riders wait only for the range that is needed
                        latest = min(latest, max(there["start"] - onward_s, soonest + needed_s))
                    room_m = CHARGED * itinerary.full_range_m - left_m
                    wanted_s = min(LONGEST_S, max(SHORTEST_S + 2, PLUGGING_S + room_m / charger.rate_m_per_s))
                    if span := _free_span(taken, plugs, Span(soonest, latest), wanted_s):
                        gain_m = min(room_m, charger.rate_m_per_s * (span.end - span.start - PLUGGING_S)) - detour_m
                        # What was driven before the gap cannot be made good after it.
                        gain_m = min(gain_m, left_m - schedule.reserve_m - _least_spare_m(itinerary, run))
                        yield _Gap(gain_m, run, after, charger_id, span)

    def _drive_s(self, seconds: int) -> float:
        return seconds * (1 + PADDING / 100) + self._schedule.rules.dwell_s + MARGIN_S

    def _reservations(self, charger_id: str, during: Run) -> list[Span]:
        return [
            Span(run.charge.start, run.start)
            for itinerary in self._schedule.itineraries.values()
            for run in itinerary.runs
            if run.charge and run.charge.charger_id == charger_id and during.start < run.start
            if run.charge.start < during.end
        ]


def _least_spare_m(itinerary: Itinerary, run: Run) -> int:
    return min(each.spare_m for each in itinerary.on_one_battery(run))


def _free_span(taken: list[Span], plugs: int, within: Span, wanted_s: float) -> Span | None:
    """The longest stretch, up to `wanted_s`, in which a plug is free throughout; of those the first."""
    best = Span(0, SHORTEST_S - 1)
    for start in sorted({within.start, *(each.end for each in taken if within.start < each.end < within.end)}):
        end = min(within.end, start + wanted_s)
        for moment in sorted({start, *(each.start for each in taken if start < each.start < end)}):
            if sum(each.start <= moment < each.end for each in taken) >= plugs:
                end = moment
                break
        if end - start > best.end - best.start + 1:
            best = Span(math.ceil(start), math.floor(end))
    return best if best.start else None
