"""Giving one ride the cheapest seat in the fleet, and planning a charge if only range stands in the way."""

from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.routes.charges import ChargePlanner
from firstmile.dispatch.routes.run import Run
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.routes.seats import Seat, SeatFinder
from firstmile.dispatch.routes.terms import RideTerms
from firstmile.solver.routing.arrays import NEVER

_TRIES_WITH_A_CHARGE = 2  # vehicles


class Seating:
    def __init__(self, fleet: ZoneFleet, schedule: Schedule, charges: ChargePlanner) -> None:
        self._fleet, self._schedule, self._charges = fleet, schedule, charges

    def seat(self, terms: RideTerms, now: float, heard_s: float | None = None, barred: Run | None = None) -> bool:
        """`heard_s` leaves out the vehicles that have not been heard for longer."""
        runs = [run for run in self._fleet.runs_for(terms, now) if run is not barred]
        if heard_s is not None:
            runs = [run for run in runs if self._fleet.duties[run.vehicle_id].unheard_s <= heard_s]
        return self.seat_among(runs, terms, now)

    def seat_among(self, runs: list[Run], terms: RideTerms, now: float) -> bool:
        for _ in range(_TRIES_WITH_A_CHARGE):
            if not runs:
                break
            finder = SeatFinder(self._schedule, runs, terms, now)
            if seat := finder.cheapest(terms):
                seat.take(self._schedule, terms, now)
                return True
            if (seat := finder.cheapest(terms, range=NEVER)) is None:
                break
            if self._with_a_charge(seat, terms, now):
                return True
            runs = [run for run in runs if run.vehicle_id != seat.run.vehicle_id]
        return False

    def _with_a_charge(self, seat: Seat, terms: RideTerms, now: float) -> bool:
        with self._schedule.trial(now) as trial:
            seat.take(self._schedule, terms, now)
            if self._charges.provide(seat.run, 0, now):
                trial.keep()
        return trial.kept
