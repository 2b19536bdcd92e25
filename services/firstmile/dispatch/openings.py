"""A lower bound on what each vehicle would add by taking one more rider, so that the solver need try only a few."""

import math
from collections.abc import Iterator, Sequence

from firstmile.dispatch.duty import Duty
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.next_trips import trips_allowed
from firstmile.dispatch.timetable import timetable
from firstmile.roads.graph.spot import Spot
from firstmile.solver.paper.model import HUB, Rider


def least_costs(ledger: Ledger, duties: Sequence[Duty], rider: Rider, now: float, extra_trips: int) -> list[float]:
    """Seconds of travel time, or infinity where there is no opening. Range and some limits are left to the solver."""
    hub, pickup = ledger.roads.hub, ledger.pickups[rider.id]
    places = [[duty.spot or hub, *(ledger.pickups.get(stop, hub) for stop in duty.route), hub] for duty in duties]
    drives_s = iter(ledger.times.matrix([spot for spots in places for spot in spots], [pickup])[0][:, 0].tolist())
    return [
        min(_prices(ledger, duty, rider, now, extra_trips, spots, [next(drives_s) for _ in spots]), default=math.inf)
        for duty, spots in zip(duties, places, strict=True)
    ]


def _prices(
    ledger: Ledger, duty: Duty, rider: Rider, now: float, extra_trips: int, spots: list[Spot], drives_s: list[int]
) -> Iterator[int]:
    """One for each opening, from the end of the route. `drives_s` lead from each of `spots` to the rider."""
    rules, pickup, table = ledger.rules, ledger.pickups[rider.id], timetable(ledger, duty, now)
    dwell_s, limit_s = rules.dwell_s, rider.max_travel_s - rider.elapsed_s
    direct_s = ledger.times.leg(pickup, ledger.roads.hub)[0]
    if not table.stops:
        yield rider.party * (table.ready_s + drives_s[0] + dwell_s + direct_s)
        return
    loads = _loads(ledger, duty)
    may_add_trip = len(loads) < trips_allowed(ledger, duty, table, now) + extra_trips
    delayed, slack_s, load = 0, math.inf, 0  # the people whom a detour here delays, and how much they can bear
    for position in reversed(range(len(table.stops))):
        stop, arrival_s = table.stops[position], table.arrivals_s[position]
        if stop == HUB:
            end_s = arrival_s + dwell_s + drives_s[position + 1] + dwell_s + direct_s
            if may_add_trip and end_s - arrival_s <= slack_s and end_s <= limit_s:
                yield rider.party * end_s + delayed * (end_s - arrival_s)  # a trip of the rider's own
            load = loads.pop()
            delayed += load
        elif (promised := ledger.rides[stop].promised_pickup) is not None:
            slack_s = min(slack_s, max(0, promised - now + rules.eta_flex_s - arrival_s))
        if arrival_s < rules.commit_s:
            return  # this stop is locked, and so are those before it
        leaves_s = table.arrivals_s[position - 1] + dwell_s if position else table.ready_s
        delay_s = leaves_s + drives_s[position] + dwell_s - arrival_s
        if delay_s <= slack_s and load + rider.party <= duty.vehicle.seats:
            delay_s += ledger.times.leg(pickup, spots[position + 1])[0]
            if delay_s <= slack_s and (end_s := table.alights_s[position] + delay_s) <= limit_s:
                yield rider.party * end_s + delayed * delay_s


def _loads(ledger: Ledger, duty: Duty) -> list[int]:
    """The people of each trip."""
    loads = [ledger.people((*duty.vehicle.onboard, *duty.boarding)) + duty.vehicle.walk_ons]
    for stop in duty.route:
        if stop == HUB:
            loads.append(0)
        else:
            loads[-1] += ledger.rides[stop].request.party
    return loads
