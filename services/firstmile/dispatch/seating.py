"""Finding the cheapest seat in the fleet for one rider."""

import math
from collections.abc import Sequence

from firstmile.dispatch.duty import Duty
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.openings import least_costs
from firstmile.dispatch.snapshots import build_snapshot
from firstmile.dispatch.timetable import timetable, travel_s
from firstmile.model.plan import Route
from firstmile.solver.paper.insertion import insert
from firstmile.solver.paper.model import Rider

_BATCH = 3  # the vehicle with the least bound is nearly always the best


def in_reach(ledger: Ledger, duties: Sequence[Duty], rider: Rider) -> list[tuple[int, Duty]]:
    """The vehicles that would be in time if they had nothing else to do, each with that time, soonest first."""
    pickup, hub = ledger.pickups[rider.id], ledger.roads.hub
    ride_s = ledger.rules.dwell_s + ledger.times.leg(pickup, hub)[0]
    soonest = [(ledger.times.leg(duty.spot or hub, pickup)[0] + ride_s, duty) for duty in duties]
    return sorted(
        (pair for pair in soonest if pair[0] <= rider.max_travel_s - rider.elapsed_s), key=lambda pair: pair[0]
    )


def cheapest_seat(
    ledger: Ledger, duties: Sequence[Duty], rider: Rider, now: float, extra_trips: int = 0
) -> tuple[Duty, Route] | None:
    """The vehicle and route that add the least travel time while every other stop keeps its order."""
    near = [duty for _, duty in in_reach(ledger, duties, rider)]
    bounds_s = least_costs(ledger, near, rider, now, extra_trips)
    candidates = sorted(zip(bounds_s, near, strict=True), key=lambda pair: pair[0])
    best, least_s = None, math.inf
    for first in range(0, len(candidates), _BATCH):
        batch = [duty for bound_s, duty in candidates[first : first + _BATCH] if bound_s < least_s]
        if not batch:
            break
        snapshot = build_snapshot(ledger, batch, now, [rider], extra_trips=extra_trips)
        routes = insert(snapshot, snapshot.present).routes
        for duty in batch:
            route = routes.get(duty.id, ())
            if rider.id in route:
                before, after = timetable(ledger, duty, now), timetable(ledger, duty, now, route)
                added_s = travel_s(ledger, duty, after) - travel_s(ledger, duty, before)
                if added_s < least_s:
                    best, least_s = (duty, route), added_s
    return best
