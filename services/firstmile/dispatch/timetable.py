"""When a vehicle reaches each stop of its route."""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise

from firstmile.dispatch.duty import Duty, Onward
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.ride import Ride
from firstmile.model.plan import Route
from firstmile.solver.paper.model import HUB

_OVERDUE_S = 30  # past the dwell: the rider is probably not coming, so plan for the whole wait


@dataclass(slots=True)
class Timetable:
    """Seconds from now, counted as the solver counts them."""

    ready_s: int
    stops: Route  # the route with its last hub visit
    arrivals_s: list[int]
    alights_s: list[int]  # for each stop, the end of its trip
    metres: int

    @property
    def first_hub_s(self) -> int:
        return self.alights_s[0] if self.stops else self.ready_s

    @property
    def end_s(self) -> int:
        return self.arrivals_s[-1] if self.stops else self.ready_s


def timetable(ledger: Ledger, duty: Duty, now: float, route: Route | None = None) -> Timetable:
    route = duty.route if route is None else route
    ready_s = max(0, math.ceil(_leaves_at(ledger, duty, now) - now))
    if not (route or duty.carries_people):
        return Timetable(ready_s, (), [], [], 0)
    hub, onward = ledger.roads.hub, duty.onward
    if onward is None or onward.route != route:
        onward = _onward(ledger, route)
        if route == duty.route:  # a route on trial may hold an id that will stand for another place
            duty.onward = onward
    first_s, first_m = ledger.times.leg(duty.spot or hub, ledger.pickups.get(route[0], hub) if route else hub)
    first_s += ready_s
    arrivals_s, alights_s = [first_s + s for s in onward.arrivals_s], [first_s + s for s in onward.alights_s]
    return Timetable(ready_s, (*route, HUB), arrivals_s, alights_s, first_m + onward.metres)


def _onward(ledger: Ledger, route: Route) -> Onward:
    stops = (*route, HUB)
    spots = [ledger.pickups.get(stop, ledger.roads.hub) for stop in stops]
    legs = [ledger.times.leg(here, there) for here, there in pairwise(spots)]
    arrivals_s = [0, *accumulate(ledger.rules.dwell_s + seconds for seconds, _ in legs)]
    alights_s = [arrivals_s[stops.index(HUB, position)] for position in range(len(stops))]
    return Onward(route, arrivals_s, alights_s, sum(metres for _, metres in legs))


def travel_s(ledger: Ledger, duty: Duty, table: Timetable) -> int:
    """Travel time still to come, summed over people."""
    aboard = ledger.people((*duty.vehicle.onboard, *duty.boarding)) + duty.vehicle.walk_ons
    ahead = zip(table.stops, table.alights_s, strict=True)
    return aboard * table.first_hub_s + sum(ledger.rides[stop].request.party * s for stop, s in ahead if stop != HUB)


def no_show_at(ledger: Ledger, ride: Ride) -> float:
    """The wait never starts before the time that the rider was first given."""
    return max(ride.vehicle_arrived_at or 0.0, ride.promised_pickup or 0.0) + ledger.rules.no_show_wait_s


def _leaves_at(ledger: Ledger, duty: Duty, now: float) -> float:
    # No stop lasts longer than this, even if our clock is set back meanwhile.
    leaves_at = min(duty.busy_until, now + ledger.rules.dwell_s)
    for ride_id in duty.boarding:
        ride = ledger.rides[ride_id]
        boarded = min(ride.vehicle_arrived_at or now, now) + ledger.rules.dwell_s
        leaves_at = max(leaves_at, boarded if now <= boarded + _OVERDUE_S else no_show_at(ledger, ride))
    return leaves_at
