"""What a driver's events mean. They may come late, twice and out of order."""

from firstmile.dispatch.charging import plug_in, release_plug
from firstmile.dispatch.duty import Duty
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.reports import DriverEvent, EventType
from firstmile.dispatch.ride import Ride, RideState
from firstmile.dispatch.timetable import no_show_at
from firstmile.solver.paper.model import HUB

_HANDLED_EVENTS = 64  # several trips' worth
_LONGEST_DELAY_S = 1800  # beyond this it is the vehicle's clock that is off
_EARLY_NO_SHOW_S = 5  # two clocks never quite agree


def is_new(ledger: Ledger, duty: Duty, event: DriverEvent) -> bool:
    """Lists the event as handled, whatever comes of it."""
    handled = duty.vehicle.handled_events
    if event.event_id in handled:
        return False
    handled.append(event.event_id)
    del handled[:-_HANDLED_EVENTS]
    ledger.touch(duty)
    return True


def time_of(event: DriverEvent, now: float) -> float:
    return event.time if now - _LONGEST_DELAY_S <= event.time <= now else now


def apply_event(ledger: Ledger, duty: Duty, kind: EventType, ride_id: str | None, at: float) -> bool:
    """Returns whether the event was accepted."""
    vehicle = duty.vehicle
    if kind in (EventType.OUT_OF_SERVICE, EventType.IN_SERVICE):
        if _is_overtaken(at, vehicle.service_event_at):
            return False
        vehicle.broken, vehicle.service_event_at = kind is EventType.OUT_OF_SERVICE, at
        return True
    if kind in (EventType.CHARGING_STARTED, EventType.CHARGING_ENDED):
        if _is_overtaken(at, vehicle.charging_event_at):
            return False
        vehicle.charging_event_at = at
        if kind is EventType.CHARGING_STARTED:
            return plug_in(ledger, duty)
        release_plug(ledger, duty)
        return True

    if ride_id is None and kind is EventType.ARRIVED and duty.route and duty.route[0] != HUB and not duty.boarding:
        ride_id = duty.route[0]
    ride = ledger.rides.get(ride_id or "")
    if ride is None:
        return False
    return _RIDE_EVENTS[kind](ledger, duty, ride, max(at, ride.requested_at))


def _is_overtaken(at: float, newest: float) -> bool:
    return newest - _LONGEST_DELAY_S < at < newest


def _arrived(ledger: Ledger, duty: Duty, ride: Ride, at: float) -> bool:
    if ride.state is not RideState.ASSIGNED or ride.vehicle_id != duty.id:
        return False
    duty.boarding.append(ride.id)
    ledger.revise(ride.id, state=RideState.VEHICLE_ARRIVED, vehicle_arrived_at=at)
    ledger.set_route(duty, (stop for stop in duty.route if stop != ride.id))
    return True


def _picked_up(ledger: Ledger, duty: Duty, ride: Ride, at: float) -> bool:
    """A pickup stands whichever vehicle was meant to make it: the rider is on this one."""
    if ride.state is RideState.ON_BOARD:
        return False
    route = duty.route
    ledger.detach(ride.id)
    duty.vehicle.onboard.append(ride.id)
    boarded = ledger.revise(
        ride.id,
        state=RideState.ON_BOARD,
        vehicle_id=duty.id,
        vehicle_arrived_at=ride.vehicle_arrived_at if ride.vehicle_id == duty.id else None,
        picked_up_at=ride.picked_up_at or at,
    )
    ledger.set_route(duty, (stop for stop in route if stop != ride.id))
    if ride.picked_up_at is None:
        ledger.experience.note_pickup(boarded.late_pickup)
    return True


def _no_show(ledger: Ledger, duty: Duty, ride: Ride, at: float) -> bool:
    """Refused before the wait is over, so that the stop stays on the route."""
    if ride.state is RideState.ON_BOARD or ride.vehicle_id != duty.id:
        return False
    if at + _EARLY_NO_SHOW_S < no_show_at(ledger, ride):
        return False
    ledger.end(ride.id, RideState.NO_SHOW, at)
    return True


def _dropped_off(ledger: Ledger, duty: Duty, ride: Ride, at: float) -> bool:
    ledger.detach(ride.id)
    ledger.revise(ride.id, vehicle_id=duty.id)
    ledger.end(ride.id, RideState.COMPLETED, max(at, ride.picked_up_at or at))
    if not duty.vehicle.onboard:
        duty.vehicle.walk_ons, duty.busy_until = 0, at + ledger.rules.dwell_s
    return True


_RIDE_EVENTS = {
    EventType.ARRIVED: _arrived,
    EventType.PICKED_UP: _picked_up,
    EventType.NO_SHOW: _no_show,
    EventType.DROPPED_OFF: _dropped_off,
}
