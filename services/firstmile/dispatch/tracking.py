"""Following each vehicle through its fixes: where it is, its seats and range, and whether we still hear it."""

from collections.abc import Container

from firstmile.dispatch.announce import has_drifted
from firstmile.dispatch.charging import AT_CHARGER_M, call_off_errand, metres_to_charger, release_plug
from firstmile.dispatch.duty import Duty
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.recovery import settle
from firstmile.dispatch.reports import Fix, supersedes
from firstmile.dispatch.ride import RideState
from firstmile.dispatch.timetable import no_show_at
from firstmile.dispatch.vehicle import StopKind, Vehicle
from firstmile.geo import Point, metres_between
from firstmile.roads.graph.spot import Spot
from firstmile.solver.paper.model import HUB

_AT_STOP_M = 40
_JITTER_M = 10
_TOP_SPEED_M_S = 40
_OVERDUE_DROP_OFF = 10  # in `stale_s`


def duty_of(ledger: Ledger, vehicle_id: str) -> Duty:
    """A vehicle joins the fleet by being heard."""
    if vehicle_id not in ledger.duties:
        model = ledger.rules.fleet.get(vehicle_id, ledger.rules.default_vehicle)
        ledger.enlist(Duty(Vehicle(vehicle_id, model.seats, model.full_range_m, model.full_range_m)))
    return ledger.duties[vehicle_id]


def take_fix(ledger: Ledger, fix: Fix, now: float) -> bool:
    duty = duty_of(ledger, fix.vehicle_id)
    vehicle = duty.vehicle
    first = vehicle.point is None
    _hear(ledger, duty, fix.gateway, now)
    if not first and not supersedes(fix.time, now, vehicle.fix_time, duty.fix_taken_at):
        return False

    spot = _locate(ledger, duty, fix)
    _update_range(ledger, duty, fix, spot, now)
    _note_pace(ledger, duty, spot, now)
    vehicle.point, vehicle.heading_deg, vehicle.fix_time, duty.fix_taken_at = fix.point, fix.heading_deg, fix.time, now
    # One wild fix must not cost a busy vehicle its riders: it stays where we last saw it on a road.
    duty.spot = spot or (duty.spot if duty.has_riders else None)
    _update_seats(ledger, duty, fix, first, now)
    _notice_arrivals(ledger, duty, fix.point)
    _end_overdue_stops(ledger, duty, fix.point, now)
    settle(ledger, duty, now)
    if first or has_drifted(ledger, duty, now):
        ledger.touch(duty)
    return True


def count_silence(ledger: Ledger, elapsed_s: float, listening: Container[str]) -> list[Duty]:
    """Returns the vehicles that have just fallen silent."""
    fallen = []
    for duty in ledger.duties.values():
        duty.unheard_s += elapsed_s
        duty.silent_s = duty.silent_s + elapsed_s if duty.vehicle.gateway in listening else 0.0
        if is_lost(ledger, duty) and not duty.vehicle.silent:
            duty.vehicle.silent = True
            release_plug(ledger, duty)
            call_off_errand(ledger, duty)
            ledger.touch(duty)
            fallen.append(duty)
    return fallen


def is_lost(ledger: Ledger, duty: Duty) -> bool:
    return duty.silent_s > ledger.rules.stale_s or duty.unheard_s > ledger.longest_outage_s


def _hear(ledger: Ledger, duty: Duty, gateway: str, now: float) -> None:
    if duty.unheard_s > ledger.rules.stale_s:
        duty.overdue_since = None  # we were not watching
    if duty.vehicle.silent:
        if all(other.vehicle.silent or other.vehicle.point is None for other in ledger.duties.values()):
            # The first voice after an outage: the others get their time to come back too.
            for other in ledger.duties.values():
                other.silent_s = other.unheard_s = 0.0
        duty.vehicle.silent = False
        ledger.touch(duty)
    duty.vehicle.heard_at, duty.vehicle.gateway = now, gateway
    duty.offline, duty.silent_s, duty.unheard_s = False, 0.0, 0.0


def _locate(ledger: Ledger, duty: Duty, fix: Fix) -> Spot | None:
    if duty.spot and (fix.point, fix.heading_deg) == (duty.vehicle.point, duty.vehicle.heading_deg):
        return duty.spot
    return ledger.roads.locate(fix.point, fix.heading_deg, duty.spot)


def _update_range(ledger: Ledger, duty: Duty, fix: Fix, spot: Spot | None, now: float) -> None:
    vehicle = duty.vehicle
    if fix.range_m is not None:
        vehicle.range_m, vehicle.full_range_m = fix.range_m, max(vehicle.full_range_m, fix.range_m)
    elif fix.battery_percent is not None:
        vehicle.range_m = vehicle.full_range_m * fix.battery_percent / 100
    elif vehicle.point is not None:
        elapsed_s = max(0.0, now - duty.fix_taken_at)
        if vehicle.charger_id and metres_to_charger(ledger, duty, vehicle.charger_id) <= AT_CHARGER_M:
            gained_m = elapsed_s * ledger.chargers[vehicle.charger_id][0].rate_m_per_s
            vehicle.range_m = min(vehicle.full_range_m, vehicle.range_m + gained_m)
        elif spot is not None:
            driven_m = min(_metres_driven(ledger, duty, spot), _TOP_SPEED_M_S * max(1.0, elapsed_s))
            vehicle.range_m = max(0.0, vehicle.range_m - driven_m)


def _metres_driven(ledger: Ledger, duty: Duty, spot: Spot) -> float:
    """Progress along the route where there is one, since fixes cut corners."""
    if duty.spot is None:
        return 0.0
    straight_m = metres_between(duty.spot.point, spot.point)
    if (target := _next_stop(ledger, duty)) is None:
        return straight_m if straight_m > _JITTER_M else 0.0
    progress_m = ledger.times.leg(duty.spot, target)[1] - ledger.times.leg(spot, target)[1]
    return min(max(straight_m, progress_m), 2 * straight_m)


def _note_pace(ledger: Ledger, duty: Duty, spot: Spot | None, now: float) -> None:
    elapsed_s, target = now - duty.fix_taken_at, _next_stop(ledger, duty)
    at_stop = duty.boarding or duty.fix_taken_at < duty.busy_until
    if target and spot and duty.spot and not at_stop and 0 < elapsed_s <= ledger.rules.stale_s:
        left_s, left_m = ledger.times.leg(spot, target)
        if left_m > _AT_STOP_M:
            ledger.experience.note_driving(elapsed_s, ledger.times.leg(duty.spot, target)[0] - left_s)


def _next_stop(ledger: Ledger, duty: Duty) -> Spot | None:
    if duty.has_riders:
        return ledger.pickups.get(duty.route[0] if duty.route else HUB, ledger.roads.hub)
    return duty.errand.spot if duty.errand else None


def _update_seats(ledger: Ledger, duty: Duty, fix: Fix, first: bool, now: float) -> None:
    vehicle, before = duty.vehicle, (duty.vehicle.seats, duty.vehicle.walk_ons)
    at_hub = metres_between(fix.point, ledger.roads.hub.point) <= _AT_STOP_M
    if fix.seats_free is None:
        vehicle.walk_ons = 0 if at_hub else vehicle.walk_ons
    else:
        listed, free = ledger.rules.fleet.get(vehicle.id), max(0, fix.seats_free)
        seats = free if first and not listed else max(vehicle.seats, free)
        vehicle.seats = min(seats, listed.seats) if listed else seats
        booked = ledger.people((*vehicle.onboard, *duty.boarding))
        missing = max(0, vehicle.seats - booked - free)
        if missing <= vehicle.walk_ons and not (at_hub and missing):
            vehicle.walk_ons, duty.short_of_seats_since = missing, None
        elif duty.short_of_seats_since is None:
            duty.short_of_seats_since = now
        elif now - duty.short_of_seats_since > ledger.rules.dwell_s:  # until then, the pickup event may be on its way
            # Whoever does not alight at the hub is no passenger: those seats are out of use.
            vehicle.seats, vehicle.walk_ons = (free, 0) if at_hub and not booked else (vehicle.seats, missing)
            duty.short_of_seats_since = None
    if (vehicle.seats, vehicle.walk_ons) != before:
        ledger.touch(duty)


def _notice_arrivals(ledger: Ledger, duty: Duty, point: Point) -> None:
    vehicle, errand = duty.vehicle, duty.errand
    if errand and errand.kind is StopKind.STANDBY and metres_between(point, errand.spot.point) <= _AT_STOP_M:
        call_off_errand(ledger, duty)
    # Twice as far, so that a wavering fix unplugs nobody.
    if vehicle.charger_id and not errand and metres_to_charger(ledger, duty, vehicle.charger_id) > 2 * AT_CHARGER_M:
        release_plug(ledger, duty)


def _end_overdue_stops(ledger: Ledger, duty: Duty, point: Point, now: float) -> None:
    """The driver's word comes first, and after an outage it comes behind the fixes.

    So we end a stop ourselves only when we have watched the vehicle stand there for long past its time.
    """
    absent = [
        ride_id
        for ride_id in duty.boarding
        if now > no_show_at(ledger, ledger.rides[ride_id])
        and metres_between(point, ledger.pickups[ride_id].point) <= _AT_STOP_M
    ]
    at_hub = duty.route[:1] in ((), (HUB,)) and metres_between(point, ledger.roads.hub.point) <= _AT_STOP_M
    overdue = absent or (list(duty.vehicle.onboard) if at_hub else [])
    if not overdue or duty.overdue_since is None:
        duty.overdue_since = now if overdue else None
    elif now - duty.overdue_since > ledger.rules.stale_s * (1 if absent else _OVERDUE_DROP_OFF):
        for ride_id in overdue:
            ledger.end(ride_id, RideState.NO_SHOW if absent else RideState.COMPLETED, duty.overdue_since)
        duty.overdue_since = None
