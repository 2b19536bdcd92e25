"""Finding riders another seat when their vehicle can no longer carry them."""

from collections.abc import Sequence

from firstmile.dispatch.booking import why_not
from firstmile.dispatch.charging import call_off_errand, release_plug
from firstmile.dispatch.duty import Duty, tidy
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.ride import Reason, RideState
from firstmile.dispatch.seating import cheapest_seat
from firstmile.dispatch.snapshots import available, rider_of
from firstmile.dispatch.timetable import timetable
from firstmile.model.plan import Route
from firstmile.solver.paper.model import HUB

_GRACES_S = (0, 600, 3600)  # late is better than not at all
_RANGE_TOLERANCE_M = 750  # of the reserve, so that a wavering gauge moves nobody

# In `stale_s`: how long a silent vehicle keeps riders whom no other can take.
_KEEPS_WAITING = 30
_KEEPS_ONBOARD = 120


def settle(ledger: Ledger, duty: Duty, now: float) -> None:
    """After any news of a vehicle, leave it only the work that it can do."""
    vehicle = duty.vehicle
    leavers: list[str] = []
    if vehicle.broken:
        leavers = [*_put_off(ledger, duty), *duty.boarding, *duty.waiting]
        vehicle.walk_ons = 0
        release_plug(ledger, duty)
    elif vehicle.withdrawn or duty.spot is None:
        leavers = duty.waiting
    if vehicle.broken or vehicle.withdrawn or duty.has_riders:
        call_off_errand(ledger, duty)
    for ride_id in leavers:
        ledger.detach(ride_id)
    duty.route = tidy(duty.route, duty.carries_people)
    while (extra := _one_too_many(ledger, duty, now)) is not None:
        ledger.detach(extra)
        leavers.insert(0, extra)
    for ride_id in leavers:
        if seat := _other_seat(ledger, available(ledger, now), ride_id, now):
            take_route(ledger, *seat)
        else:
            reason = Reason.VEHICLE_LOST if vehicle.broken else why_not(ledger, ledger.rides[ride_id], now)
            ledger.end(ride_id, RideState.FAILED, now, reason)


def take_route(ledger: Ledger, duty: Duty, route: Route) -> None:
    ledger.set_route(duty, route)
    if duty.route:
        call_off_errand(ledger, duty)


def relieve_silent(ledger: Ledger, duty: Duty, now: float) -> None:
    """It may well be driving its route, so its riders leave it only for a vehicle that we do hear."""
    stale_s = ledger.rules.stale_s
    heard = [other for other in available(ledger, now) if other.unheard_s <= stale_s / 2]
    hopeless = duty.unheard_s > _KEEPS_ONBOARD * stale_s
    for ride_id in [*duty.boarding, *duty.waiting]:
        if seat := _other_seat(ledger, heard, ride_id, now):
            ledger.detach(ride_id)
            take_route(ledger, *seat)
        elif hopeless or duty.silent_s > _KEEPS_WAITING * stale_s:
            ledger.end(ride_id, RideState.FAILED, now, Reason.VEHICLE_LOST)
    if hopeless:
        for ride_id in list(duty.vehicle.onboard):
            ledger.end(ride_id, RideState.FAILED, now, Reason.VEHICLE_LOST)


def _put_off(ledger: Ledger, duty: Duty) -> list[str]:
    """Those on board a broken vehicle are collected where it stands."""
    here = (duty.spot and ledger.roads.snap(duty.spot.point)) or duty.spot
    for ride_id in duty.vehicle.onboard if here else ():
        ledger.pickups[ride_id] = here or ledger.roads.hub
        ledger.revise(ride_id, pickup=ledger.pickups[ride_id].point, stop_name=None)
    return list(duty.vehicle.onboard)


def _one_too_many(ledger: Ledger, duty: Duty, now: float) -> str | None:
    """A waiting rider for whom the vehicle has no seat, or no range."""
    if not duty.route:
        return None
    vehicle = duty.vehicle
    load = ledger.people((*vehicle.onboard, *duty.boarding)) + vehicle.walk_ons
    for stop in duty.route:
        load = 0 if stop == HUB else load + ledger.rides[stop].request.party
        if load > vehicle.seats:
            return stop
    if timetable(ledger, duty, now).metres > vehicle.range_m - ledger.reserve_m + _RANGE_TOLERANCE_M:
        return duty.route[-1]
    return None


def _other_seat(ledger: Ledger, duties: Sequence[Duty], ride_id: str, now: float) -> tuple[Duty, Route] | None:
    ride = ledger.rides[ride_id]
    overdue_s = max(0, int(now - (ride.promised_pickup or now)))
    for grace_s in _GRACES_S:
        rider = rider_of(ledger, ride, now, grace_s and grace_s + overdue_s)
        if seat := cheapest_seat(ledger, duties, rider, now, extra_trips=int(grace_s > 0)):
            return seat
    return None
