"""From a request to a promise, or to a refusal with its reason."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from firstmile.dispatch.duty import Duty
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.ride import Reason, Request, Ride, RideState
from firstmile.dispatch.seating import in_reach
from firstmile.dispatch.snapshots import available, rider_of
from firstmile.dispatch.timetable import timetable
from firstmile.geo import metres_between
from firstmile.model.plan import Route
from firstmile.roads.graph.spot import Spot

_SEARCHED_VEHICLES = 12  # a short search does more with a few vehicles than with all


@contextmanager
def considering(ledger: Ledger, requests: Sequence[tuple[Request, float]]) -> Iterator[list[Ride]]:
    """Rides for requests made at the given times: refused already, or in the ledger without a vehicle.

    Those that still have no vehicle afterwards leave no trace.
    """
    rides = [_admit(ledger, request, requested_at) for request, requested_at in requests]
    try:
        yield rides
    finally:
        for ride in rides:
            if ride.id in ledger.rides and ledger.rides[ride.id].vehicle_id is None:
                del ledger.rides[ride.id], ledger.pickups[ride.id]


def _admit(ledger: Ledger, request: Request, requested_at: float) -> Ride:
    rules = ledger.rules
    ride = Ride(request, requested_at, RideState.ASSIGNED, version=0)
    if rules.hours and not rules.hours.include(requested_at):
        return refused(ride, Reason.OUTSIDE_HOURS, requested_at)
    if not ledger.roads.covers(request.point):
        return refused(ride, Reason.OUTSIDE_AREA, requested_at)
    stop_name, pickup = _meeting_place(ledger, request)
    if pickup is None:
        return refused(ride, Reason.NO_STOP_NEARBY if ledger.stops else Reason.NO_ROAD_NEARBY, requested_at)

    direct_s = ledger.times.leg(pickup, ledger.roads.hub)[0]
    latest = requested_at + max(rules.qos_factor * direct_s, direct_s + rules.min_slack_s)
    if request.arrive_by is not None:
        latest = min(latest, request.arrive_by)
    ride = replace(ride, pickup=pickup.point, stop_name=stop_name, direct_s=direct_s, latest_arrival=latest)
    ledger.rides[ride.id], ledger.pickups[ride.id] = ride, pickup
    return ride


def _meeting_place(ledger: Ledger, request: Request) -> tuple[str | None, Spot | None]:
    if not ledger.stops:
        return None, ledger.roads.snap(request.point)
    walk_m, name = min((metres_between(request.point, stop.point), stop.name) for stop in ledger.rules.stops)
    return (name, ledger.stops[name]) if walk_m <= ledger.rules.max_walk_m else (None, None)


def promised(ledger: Ledger, ride: Ride, duty: Duty, route: Route, now: float) -> Ride:
    """The ride with the window and the ETAs that this route gives it."""
    table, position = timetable(ledger, duty, now, route), route.index(ride.id)
    wait_s = table.arrivals_s[position]
    return replace(
        ride,
        promised_pickup=now + wait_s,
        latest_pickup=now + wait_s + ledger.rules.eta_flex_s + ledger.experience.margin_s(wait_s),
        estimated_pickup=now + wait_s,
        estimated_arrival=now + table.alights_s[position],
    )


def refused(ride: Ride, reason: Reason, now: float) -> Ride:
    return replace(ride, state=RideState.REFUSED, reason=reason, ended_at=now)


def worth_searching(ledger: Ledger, ride: Ride, now: float) -> list[Duty]:
    """The vehicles among which a search might make room; none if no vehicle could take the ride even alone."""
    near = [duty for _, duty in in_reach(ledger, available(ledger, now), rider_of(ledger, ride, now))]
    hopeful = any(_has_seats(duty, ride) and _has_range(ledger, duty, ride) for duty in near)
    return near[:_SEARCHED_VEHICLES] if hopeful else []


def why_not(ledger: Ledger, ride: Ride, now: float) -> Reason:
    duties = [duty for duty in ledger.duties.values() if ledger.in_touch(duty, now)]
    if not duties:
        return Reason.NO_VEHICLE
    if not (duties := [duty for duty in duties if _has_seats(duty, ride)]):
        return Reason.NO_SEAT
    if not (duties := [duty for _, duty in in_reach(ledger, duties, rider_of(ledger, ride, now))]):
        return Reason.TOO_LATE
    charged = [duty for duty in available(ledger, now) if duty in duties and _has_range(ledger, duty, ride)]
    return Reason.NO_SEAT if charged else Reason.NO_RANGE


def _has_seats(duty: Duty, ride: Ride) -> bool:
    return duty.vehicle.seats >= ride.request.party


def _has_range(ledger: Ledger, duty: Duty, ride: Ride) -> bool:
    pickup, hub = ledger.pickups[ride.id], ledger.roads.hub
    metres = ledger.times.leg(duty.spot or hub, pickup)[1] + ledger.times.leg(pickup, hub)[1]
    return metres <= duty.vehicle.range_m - ledger.reserve_m
