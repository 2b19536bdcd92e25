"""Which part of the schedule the optimiser gets next."""

import math
from collections.abc import Container
from itertools import islice

from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.replanning.draft import Draft, take_down
from firstmile.dispatch.ride_book import RideBook
from firstmile.dispatch.routes.run import LIVE_S
from firstmile.dispatch.routes.schedule import Schedule

# The most that one piece of the provisional routes holds
PIECE_S = 2 * 3600
PIECE_RIDES = 120
PIECE_RUNS = 60


class Drafter:
    def __init__(self, fleet: ZoneFleet, rides: RideBook, schedule: Schedule) -> None:
        self._fleet, self._rides, self._schedule = fleet, rides, schedule
        self._next_piece_from, self._pieces = 0.0, 0

    def live(self, now: float, vehicle_ids: Container[str] | None) -> Draft:
        everyone = self._fleet.runs_between(now, now + LIVE_S, now)
        runs = [run for run in everyone if vehicle_ids is None or run.vehicle_id in vehicle_ids]
        return take_down(self._fleet, self._schedule, runs, (now, now + LIVE_S), now)

    def provisional(self, now: float) -> Draft | None:
        """Calls go round all the days ahead, and round a large fleet."""
        later = self._rides.wished_between(max(now + LIVE_S, self._next_piece_from), math.inf, PIECE_RIDES)
        if len(later) < 2:
            self._next_piece_from = 0.0
            return None
        span = later[0].since, min(later[0].since + PIECE_S, later[-1].since + LIVE_S / 2)
        self._next_piece_from = (span[0] + span[1]) / 2 + 1  # pieces overlap, so that no border stays
        runs, self._pieces = list(self._fleet.runs_between(*span, now)), self._pieces + 1
        first = self._pieces * (PIECE_RUNS // 2) % len(runs) if len(runs) > PIECE_RUNS else 0
        return take_down(self._fleet, self._schedule, islice(runs[first:] + runs[:first], PIECE_RUNS), span, now)
