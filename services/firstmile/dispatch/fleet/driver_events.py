"""What a driver's events mean. They may come late, twice and out of order."""

from firstmile.dispatch.experience import Experience
from firstmile.dispatch.fleet.charging import Charging
from firstmile.dispatch.fleet.duty import Duty
from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.fleet.riders import Riders
from firstmile.dispatch.reports import DriverEvent, EventType
from firstmile.dispatch.ride import Ride, RideState
from firstmile.dispatch.ride_book import RideBook
from firstmile.model.plan import is_pickup, ride_of

_HANDLED_EVENTS = 64  # several trips' worth
_LONGEST_DELAY_S = 1800  # beyond this it is the vehicle's clock that is off
_EARLY_NO_SHOW_S = 5  # two clocks never quite agree


def time_of(event: DriverEvent, now: float) -> float:
    return event.time if now - _LONGEST_DELAY_S <= event.time <= now else now


class DriverEvents:
    def __init__(
        self, fleet: ZoneFleet, rides: RideBook, riders: Riders, charging: Charging, experience: Experience
    ) -> None:
        self._fleet, self._rides, self._riders = fleet, rides, riders
        self._charging, self._experience = charging, experience

    def is_new(self, duty: Duty, event: DriverEvent) -> bool:
        """Lists the event as handled, whatever comes of it."""
        handled = duty.vehicle.handled_events
        if event.event_id in handled:
            return False
        handled.append(event.event_id)
        del handled[:-_HANDLED_EVENTS]
        self._fleet.touch(duty)
        return True

    def apply(self, duty: Duty, kind: EventType, ride_id: str | None, at: float, now: float) -> bool:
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
                return self._charging.plug_in(duty)
            self._charging.release_plug(duty)
            return True

        if ride_id is None and kind is EventType.ARRIVED and duty.run and duty.announced and not duty.boarding:
            ride_id = ride_of(duty.run.stops[0]) if is_pickup(duty.run.stops[0]) else None
        if (ride := self._rides.open.get(ride_id or "")) is None:
            return False
        handle = {
            EventType.ARRIVED: self._arrived,
            EventType.PICKED_UP: self._picked_up,
            EventType.NO_SHOW: self._no_show,
            EventType.DROPPED_OFF: self._dropped_off,
        }[kind]
        return handle(duty, ride, max(at, ride.requested_at), now)

    def _arrived(self, duty: Duty, ride: Ride, at: float, now: float) -> bool:
        is_told = any(ride.id in stop.ride_ids for stop in duty.vehicle.stops)
        if ride.state is not RideState.ASSIGNED or ride.vehicle_id != duty.id or not (is_told or ride.since <= now):
            return False
        self._riders.reach(duty, ride.id, at, now)
        return True

    def _picked_up(self, duty: Duty, ride: Ride, at: float, now: float) -> bool:
        """A pickup stands whichever vehicle was meant to make it: the rider is on this one."""
        if ride.state is RideState.ON_BOARD:
            return False
        boarded = self._riders.board(duty, ride.id, at, now)
        if ride.picked_up_at is None:
            self._experience.note_pickup(boarded.late_pickup)
        return True

    def _no_show(self, duty: Duty, ride: Ride, at: float, now: float) -> bool:
        """Refused before the wait is over, so that the stop stays on the route."""
        if ride.state is RideState.ON_BOARD or ride.vehicle_id != duty.id:
            return False
        if at + _EARLY_NO_SHOW_S < self._fleet.no_show_at(ride):
            return False
        self._riders.end(ride.id, RideState.NO_SHOW, at, now)
        return True

    def _dropped_off(self, duty: Duty, ride: Ride, at: float, now: float) -> bool:
        self._riders.deliver(duty, ride.id, max(at, ride.picked_up_at or at), now)
        return True


def _is_overtaken(at: float, newest: float) -> bool:
    return newest - _LONGEST_DELAY_S < at < newest
