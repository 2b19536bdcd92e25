"""When a vehicle reaches each stop of its route."""

import math
from dataclasses import dataclass

from firstmile.dispatch.duty import Duty
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.ride import Ride
from firstmile.solver.plan import HUB, Route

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
    stops = (*route, HUB) if route or duty.carries_people else ()
    ready_s = clock = max(0, math.ceil(_leaves_at(ledger, duty, now) - now))
    hub, leg, pickups, dwell_s = ledger.roads.hub, ledger.times.leg, ledger.pickups, ledger.rules.dwell_s
    here, metres = duty.spot or hub, 0
    arrivals_s: list[int] = []
    alights_s: list[int] = []
    for stop in stops:
        there = hub if stop == HUB else pickups[stop]
        leg_s, leg_m = leg(here, there)
        clock += leg_s
        arrivals_s.append(clock)
        if stop == HUB:
            alights_s += [clock] * (len(arrivals_s) - len(alights_s))
        here, clock, metres = there, clock + dwell_s, metres + leg_m
    return Timetable(ready_s, stops, arrivals_s, alights_s, metres)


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
