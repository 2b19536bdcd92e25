"""A vehicle's shifts with every stop that is planned, also those that its driver has not been told of."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

from firstmile.dispatch.calendar import Span, day_of
from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.ride_book import RideBook
from firstmile.dispatch.routes.roster import Roster
from firstmile.dispatch.routes.run import Run
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.vehicle import Stop, StopKind
from firstmile.model.plan import is_pickup, ride_of


class ShiftPlan(NamedTuple):
    span: Span
    stops: list[Stop]


@dataclass(frozen=True, slots=True)
class ShiftPlans:
    fleet: ZoneFleet
    rides: RideBook
    schedule: Schedule
    roster: Roster

    def between(self, vehicle_id: str, start: float, end: float, now: float) -> list[ShiftPlan]:
        """Those that overlap the span."""
        duty, timezone = self.fleet.duties[vehicle_id], self.schedule.rules.timezone
        first, last = day_of(start, timezone), day_of(end, timezone)
        days = (first + timedelta(days=n) for n in range(-1, (last - first).days + 2))
        plans = [ShiftPlan(span, []) for day in days for span in self.roster.spans_on(vehicle_id, day)]
        waiting = [stop for stop in duty.vehicle.stops if stop.wait_until is not None]
        for run in duty.itinerary.runs:
            own = next((plan for plan in plans if plan.span == run.shift), None)
            for stop in (*waiting * (run is duty.run), *self._stops(run, now)):
                around = (plan for plan in plans if plan.span.start <= max(stop.eta, now) < plan.span.end)
                if plan := own or next(around, None):
                    plan.stops.append(stop)
        return [
            plan
            for plan in plans
            if plan.span.start < end and max([plan.span.end, *(stop.eta for stop in plan.stops)]) > start
        ]

    def _stops(self, run: Run, now: float) -> Iterator[Stop]:
        if run.charge and run.start > now:
            yield Stop(
                StopKind.CHARGER, run.origin.point, run.charge.start, name=run.charge.charger_id, wait_until=run.start
            )
        starts = self.schedule.timetable(run, now)["start"][1:-1].tolist() if run.stops else []
        for stop, spot, eta in zip(run.stops, run.visited, starts, strict=False):
            if ride := self.rides.open.get(ride_of(stop)):
                asked, boards = ride.request, is_pickup(stop)
                yield Stop(
                    StopKind.PICKUP if boards else StopKind.HUB if ride.dropoff_hub else StopKind.DROPOFF,
                    spot.point,
                    eta,
                    (ride.id,),
                    asked.party,
                    ride.stop_name if boards else ride.dropoff_name,
                    not_before=ride.promised_pickup if boards else None,
                    wheelchairs=asked.wheelchairs,
                    label=asked.label,
                    note=asked.note * boards,
                )
