"""What a driver's events mean. They may come late, twice and out of order."""

import math
from dataclasses import replace

from firstmile.dispatch.experience import Experience
from firstmile.dispatch.fleet.charging import Charging
from firstmile.dispatch.fleet.duty import Duty
from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.fleet.riders import Riders
from firstmile.dispatch.fleet.visits import Visits
from firstmile.dispatch.reports import DriverEvent, EventType, Verdict
from firstmile.dispatch.ride import Ride, RideState
from firstmile.dispatch.ride_book import RideBook
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.vehicle import LATELY_S
from firstmile.model.plan import is_pickup, ride_of

_HANDLED_EVENTS = 64  # several trips' worth
_LONGEST_DELAY_S = 1800  # beyond this it is the vehicle's clock that is off
_EARLY_NO_SHOW_S = 5  # two clocks never quite agree
_BY_ANY_CARRIER = EventType.PICKED_UP, EventType.DROPPED_OFF
_ABOUT_A_RIDE = EventType.ARRIVED, EventType.NO_SHOW, *_BY_ANY_CARRIER


def time_of(event: DriverEvent, now: float) -> float:
    return event.time if now - _LONGEST_DELAY_S <= event.time <= now else now


class DriverEvents:
    def __init__(
        self,
        fleet: ZoneFleet,
        rides: RideBook,
        schedule: Schedule,
        riders: Riders,
        charging: Charging,
        visits: Visits,
        experience: Experience,
    ) -> None:
        self._fleet, self._rides, self._terms, self._riders = fleet, rides, schedule.terms, riders
        self._charging, self._visits, self._experience = charging, visits, experience

    def is_new(self, duty: Duty, event: DriverEvent) -> bool:
        """Lists the event as handled, whatever comes of it."""
        handled = duty.vehicle.handled_events
        if event.event_id in handled:
            return False
        handled.append(event.event_id)
        del handled[:-_HANDLED_EVENTS]
        self._fleet.touch(duty)
        return True

    def apply(self, duty: Duty, kind: EventType, ride_id: str | None, at: float, now: float) -> Verdict:
        if kind not in _ABOUT_A_RIDE:
            return Verdict.ACCEPTED if self._of_vehicle(duty, kind, at) else Verdict.NO_NEWS
        if ride_id is None and kind is EventType.ARRIVED:
            ride_id = self._next_pickup_here(duty)
        if (ride := self._rides.open.get(ride_id or "")) is None:
            return Verdict.NO_NEWS
        if ride.vehicle_id != duty.id and not (kind in _BY_ANY_CARRIER and self._may_carry(duty, ride, now)):
            return Verdict.OTHERS_RIDE
        handle = {
            EventType.ARRIVED: self._arrived,
            EventType.PICKED_UP: self._picked_up,
            EventType.NO_SHOW: self._no_show,
            EventType.DROPPED_OFF: self._dropped_off,
        }[kind]
        return handle(duty, ride, max(at, ride.requested_at), now)

    def _of_vehicle(self, duty: Duty, kind: EventType, at: float) -> bool:
        vehicle = duty.vehicle
        if kind in (EventType.OUT_OF_SERVICE, EventType.IN_SERVICE):
            if _is_overtaken(at, vehicle.service_event_at):
                return False
            vehicle.broken, vehicle.service_event_at = kind is EventType.OUT_OF_SERVICE, at
            return True
        if _is_overtaken(at, vehicle.charging_event_at):
            return False
        vehicle.charging_event_at = at
        if kind is EventType.CHARGING_STARTED:
            return self._charging.plug_in(duty)
        self._charging.release_plug(duty)
        return True

    def _next_pickup_here(self, duty: Duty) -> str | None:
        """Elsewhere, an arrival is at a stop that has since left the route."""
        run = duty.run
        if not (run and duty.announced and is_pickup(run.stops[0])) or duty.boarding:
            return None
        return ride_of(run.stops[0]) if self._visits.is_near(duty, run.visited[0]) else None

    def _may_carry(self, duty: Duty, ride: Ride, now: float) -> bool:
        """Another vehicle's rider, if this one was lately sent for them or stands where they are."""
        carrier = self._fleet.duties.get(ride.vehicle_id or "")
        place = carrier.spot if carrier and ride.state is RideState.ON_BOARD else self._terms[ride.id].pickup
        return now - duty.vehicle.lost_rides.get(ride.id, -math.inf) < LATELY_S or self._visits.is_near(duty, place)

    def _arrived(self, duty: Duty, ride: Ride, at: float, now: float) -> Verdict:
        is_told = any(ride.id in stop.ride_ids for stop in duty.vehicle.stops)
        if ride.state is not RideState.ASSIGNED or not (is_told or ride.since <= now):
            return Verdict.NO_NEWS
        self._visits.skip_to(duty, ride.id, now)
        self._riders.reach(duty, ride.id, at, now)
        return Verdict.ACCEPTED

    def _picked_up(self, duty: Duty, ride: Ride, at: float, now: float) -> Verdict:
        if ride.state is RideState.ON_BOARD:
            duty.presumed_aboard.discard(ride.id)
            return Verdict.NO_NEWS
        self._visits.skip_to(duty, ride.id, now)
        boarded = self._riders.board(duty, ride.id, at, now)
        if ride.picked_up_at is None:
            self._experience.note_pickup(boarded.late_pickup)
        return Verdict.ACCEPTED

    def _no_show(self, duty: Duty, ride: Ride, at: float, now: float) -> Verdict:
        """Refused unless the vehicle has been there and waited, so that the stop stays on the route."""
        if ride.state is RideState.ON_BOARD and ride.id not in duty.presumed_aboard:
            return Verdict.NO_NEWS
        if (came_at := ride.vehicle_arrived_at or self._visits.first_seen_at(duty, ride.id)) is None:
            return Verdict.NOT_AT_STOP
        if at + _EARLY_NO_SHOW_S < self._fleet.no_show_at(replace(ride, vehicle_arrived_at=came_at)):
            return Verdict.TOO_EARLY
        self._rides.revise(ride.id, picked_up_at=None if ride.id in duty.presumed_aboard else ride.picked_up_at)
        self._riders.end(ride.id, RideState.NO_SHOW, at, now)
        return Verdict.ACCEPTED

    def _dropped_off(self, duty: Duty, ride: Ride, at: float, now: float) -> Verdict:
        self._riders.deliver(duty, ride.id, max(at, ride.picked_up_at or at), now)
        return Verdict.ACCEPTED


def _is_overtaken(at: float, newest: float) -> bool:
    return newest - _LONGEST_DELAY_S < at < newest
