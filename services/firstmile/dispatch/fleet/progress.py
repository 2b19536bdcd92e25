"""Noticing a vehicle that goes on reporting, and does not do what was planned."""

from firstmile.dispatch.fleet.charging import Charging
from firstmile.dispatch.fleet.duty import Duty, Errand
from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.fleet.riders import AT_STOP_M
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.vehicle import StopKind
from firstmile.geo import metres_between
from firstmile.model.plan import is_pickup, ride_of

_STALLED = 6  # in `stale_s`: longer than any red light
_MOVED_M = 50
_FAR_M = 200


class Progress:
    def __init__(self, fleet: ZoneFleet, schedule: Schedule, charging: Charging) -> None:
        self._fleet, self._schedule, self._charging = fleet, schedule, charging

    def watch(self, duty: Duty, is_on_a_road: bool, elapsed_s: float, now: float) -> None:
        """After each fix, which came so long after the one before."""
        vehicle, stale_s = duty.vehicle, self._schedule.rules.stale_s
        point, is_stalled = vehicle.point, vehicle.stalled
        is_away = bool(point and duty.still_at and metres_between(point, duty.still_at) > _MOVED_M)
        if (duty.sensors.moving.is_over(is_away, now, lasts_s=1) and is_away) or duty.still_at is None:
            is_stalled = is_stalled and duty.still_at is None  # a restart is no movement
            duty.still_at, duty.still_s = point, 0.0
        elif is_stalled or not is_on_a_road or self._should_move(duty, now):
            duty.still_s += min(elapsed_s, 2 * stale_s)  # of a longer silence we know nothing
            is_stalled = is_stalled or (is_on_a_road and duty.still_s > _STALLED * stale_s)
        else:
            duty.still_s = 0.0
        if (is_stalled, not is_on_a_road) != (vehicle.stalled, vehicle.off_map):
            vehicle.stalled, vehicle.off_map = is_stalled, not is_on_a_road
            duty.troubled_since = now - duty.still_s
            if is_stalled or not is_on_a_road:
                self._note_heading(duty)
                self._charging.release_plug(duty)
                self._charging.call_off_errand(duty)
            self._fleet.touch(duty)
        if vehicle.stalled and self._fleet.is_in_service(duty) and not (duty.is_serving or duty.errand):
            self._give_it_a_drive(duty)

    def resume(self, duty: Duty) -> None:
        """A person has said that the vehicle is at work."""
        duty.still_s = 0.0
        if duty.vehicle.stalled:
            duty.vehicle.stalled = False
            self._fleet.touch(duty)

    def _should_move(self, duty: Duty, now: float) -> bool:
        """An idle vehicle need not heed a hint where to wait."""
        vehicle, target, run = duty.vehicle, duty.next_stop, duty.run
        if not (target and vehicle.point) or now < duty.itinerary.leaves_at or vehicle.broken:
            return False
        is_there = metres_between(vehicle.point, target.point) <= 2 * AT_STOP_M
        if not (duty.announced and run and run.stops):
            return (
                duty.errand is not None and duty.errand.kind is StopKind.CHARGER and not (is_there or vehicle.off_shift)
            )
        terms = self._schedule.terms[ride_of(run.stops[0])]
        if is_there and not is_pickup(run.stops[0]):
            return False  # that stop ends by itself
        # It may wait for the window here, or on the way.
        drive_s = 0 if is_there else run.legs[0][0]
        waits_s = is_there * (self._schedule.rules.no_show_wait_s + terms.service_s)
        return not is_pickup(run.stops[0]) or now + drive_s > terms.earliest + waits_s

    def _note_heading(self, duty: Duty) -> None:
        planned = duty.run.visited[: duty.announced] if duty.run else []
        duty.was_bound_for = [*planned, *([duty.errand.spot] if duty.errand else [])]

    def _give_it_a_drive(self, duty: Duty) -> None:
        """With nowhere to go, it could never show that it moves again."""
        places, point = self._schedule.places, duty.vehicle.point
        for spot in (*duty.was_bound_for, places.roads.hub, places.depot):
            if point and metres_between(point, spot.point) > _FAR_M:
                duty.errand = Errand(StopKind.STANDBY, spot)
                self._fleet.touch(duty)
                return
