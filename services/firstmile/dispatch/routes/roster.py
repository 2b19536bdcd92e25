"""Turning shifts into runs, a day at a time and only as they are needed, and retiring the runs that are over."""

from collections import defaultdict
from datetime import date, time, timedelta
from itertools import pairwise

from firstmile.dispatch.calendar import Period, Span, day_of, spans_on
from firstmile.dispatch.routes.itinerary import SETTING_OUT_S, Itinerary
from firstmile.dispatch.routes.run import Charge, Run
from firstmile.dispatch.routes.schedule import Schedule

WHOLE_DAY = Period(time(3), time(3))  # without shifts, a day's run begins when hardly anyone travels
JOINING_S = 2 * 3600  # so long before it begins, it is joined to the run under way


class Roster:
    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._timezone = schedule, schedule.rules.timezone
        self._periods: dict[str, list[Period]] = defaultdict(list)
        for vehicle_id, period in schedule.rules.shifts:
            self._periods[vehicle_id].append(period)
        self._covered: set[date] = set()  # for every vehicle

    def spans_on(self, vehicle_id: str, day: date) -> list[Span]:
        return spans_on(self._periods[vehicle_id] if self._periods else [WHOLE_DAY], day, self._timezone)

    def days_around(self, moment: float) -> list[date]:
        """Those whose shifts may hold the moment, or begin soon after it."""
        day = day_of(moment + JOINING_S, self._timezone)
        return [day - timedelta(days=back) for back in (2, 1, 0)][day == day_of(moment, self._timezone) :]

    def cover(self, moment: float, now: float) -> None:
        for day in self.days_around(moment):
            if day not in self._covered:
                self._covered.add(day)
                for itinerary in self._schedule.itineraries.values():
                    self.add_day(itinerary, day, now)

    def enlist(self, itinerary: Itinerary, now: float) -> None:
        self._schedule.itineraries[itinerary.vehicle_id] = itinerary
        self._covered = {day for day in self._covered if day >= self.days_around(now)[0]}
        for day in sorted({*self._covered, *self.days_around(now)}):
            self.add_day(itinerary, day, now)

    def add_day(self, itinerary: Itinerary, day: date, now: float) -> None:
        if day not in itinerary.days:
            itinerary.days.add(day)
            for span in self.spans_on(itinerary.vehicle_id, day):
                if span.end > now:
                    self.add_run(itinerary, self.new_run(itinerary.vehicle_id, span), now)

    def new_run(self, vehicle_id: str, span: Span) -> Run:
        places, has_shifts = self._schedule.places, bool(self._periods)
        destination = places.depot if has_shifts else places.roads.hub
        return Run(vehicle_id, span if has_shifts else None, *span, places.depot, destination, has_shifts)

    def add_run(self, itinerary: Itinerary, run: Run, now: float) -> Run:
        self._schedule.set_runs(itinerary, [*itinerary.runs, run])
        self._schedule.refresh(run, now)
        return run

    def run_under_way(self, itinerary: Itinerary, now: float) -> Run:
        """For people who are on board, whatever the roster says. A vehicle may reach its first stop a little early."""
        if itinerary.runs and itinerary.runs[0].start <= now + SETTING_OUT_S:
            return itinerary.runs[0]
        return self.add_void_run(itinerary, Span(now, now), now)

    def add_void_run(self, itinerary: Itinerary, span: Span, now: float) -> Run:
        run = self.new_run(itinerary.vehicle_id, span)
        run.is_void, run.is_due_at_end = True, False
        return self.add_run(itinerary, run, now)

    def advance(self, itinerary: Itinerary, now: float) -> bool:
        """Returns whether the first run is another now, or ends elsewhere."""
        schedule, runs = self._schedule, itinerary.runs
        if len(runs) > 1 and runs[1].shift is None and not runs[1].charge and runs[1].start - now < JOINING_S:
            self.join(itinerary, runs[0], now)
        elif runs and (runs[0].end <= now or runs[0].is_void) and not runs[0].stops:
            schedule.set_runs(itinerary, runs[1:])
            if itinerary.runs:
                schedule.refresh(itinerary.runs[0], now)
        else:
            return False
        itinerary.days = {day for day in itinerary.days if day >= self.days_around(now)[0] - timedelta(days=1)}
        return True

    def split(self, itinerary: Itinerary, run: Run, charge: Charge, until: float, now: float, after: int = -1) -> Run:
        """Put a charge after so many of its stops, or after all of them. Returns the run that follows it."""
        schedule, spot = self._schedule, self._schedule.places.chargers[charge.charger_id][1]
        stops, legs = run.stops, dict(zip(pairwise(run.visited), run.legs[1:], strict=True))
        second = Run(run.vehicle_id, run.shift, until, run.end, spot, run.destination, run.is_due_at_end, charge)
        schedule.set_runs(itinerary, [*itinerary.runs, second])
        run.rebound((charge.start, spot, True))
        first_stops = stops if after < 0 else stops[:after]
        schedule.set_stops(run, first_stops, now)
        schedule.set_stops(second, stops[len(first_stops) :], now, legs)
        return second

    def join(self, itinerary: Itinerary, run: Run, now: float) -> None:
        """Make one run of this and the next."""
        schedule, following = self._schedule, itinerary.runs[itinerary.runs.index(run) + 1]
        stops, legs = following.stops, dict(zip(pairwise(following.visited), following.legs[1:], strict=True))
        schedule.set_stops(following, (), now)
        schedule.set_runs(itinerary, [each for each in itinerary.runs if each is not following])
        run.rebound(following.bounds())
        run.is_void = following.is_void
        schedule.set_stops(run, run.stops + stops, now, legs)
