"""Following each vehicle through its fixes: where it is, its seats and range, and whether we still hear it."""

from collections.abc import Container
from dataclasses import dataclass

from firstmile.dispatch.experience import Experience
from firstmile.dispatch.fleet.charging import AT_CHARGER_M, Charging
from firstmile.dispatch.fleet.duty import Duty
from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.fleet.locating import locate
from firstmile.dispatch.fleet.progress import Progress
from firstmile.dispatch.fleet.riders import AT_STOP_M, Riders
from firstmile.dispatch.fleet.sensors import TOP_SPEED_M_S
from firstmile.dispatch.fleet.visits import Visits
from firstmile.dispatch.reports import OLDEST_FIX_S, Fix, supersedes
from firstmile.dispatch.ride_book import RideBook
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.vehicle import StopKind
from firstmile.geo import Point, metres_between
from firstmile.roads.graph.spot import Spot

_JITTER_M = 10
_LEFT_BEHIND_M = 500
_MOST_WALK_ONS = 30  # with more, it was the count of seats that was false
_RED_LIGHT_S = 120  # a longer halt says nothing about the traffic


@dataclass(slots=True)
class Mileage:
    """Of the whole fleet."""

    driven_m: float = 0.0
    occupied_m: float = 0.0
    in_service_s: float = 0.0


class Tracking:
    def __init__(
        self,
        fleet: ZoneFleet,
        rides: RideBook,
        schedule: Schedule,
        riders: Riders,
        charging: Charging,
        visits: Visits,
        progress: Progress,
        seen: Experience,
    ) -> None:
        self._fleet, self._rides, self._schedule, self._riders = fleet, rides, schedule, riders
        self._charging, self._experience, self._rules, self._places = charging, seen, schedule.rules, schedule.places
        self._visits, self._progress = visits, progress
        self.mileage = Mileage()

    def take_fix(self, duty: Duty, fix: Fix, now: float) -> bool:
        vehicle = duty.vehicle
        first = vehicle.point is None
        # A wrong clock still runs, and a tracker without one still moves. A repeat of an old fix does neither.
        if now - fix.time <= OLDEST_FIX_S or not (
            first or (fix.time <= vehicle.fix_time and fix.point == vehicle.point)
        ):
            self._hear(duty, fix.gateway, now)
        elif first:
            vehicle.silent, vehicle.gateway = True, fix.gateway
        else:
            return False
        if not first and not supersedes(fix.time, now, vehicle.fix_time, duty.fix_taken_at):
            return False

        is_trusted, elapsed_s = duty.sensors.placed_at is None, max(0.0, now - duty.fix_taken_at)
        fix = duty.sensors.clean(fix, vehicle, now)
        spot = locate(self._schedule, duty, fix, now, is_trusted)
        driven_m = min(self._metres_driven(duty, spot), TOP_SPEED_M_S * max(1.0, elapsed_s))
        self._update_range(duty, fix, driven_m, elapsed_s)
        self._count_mileage(duty, driven_m, elapsed_s)
        self._note_pace(duty, spot, now)
        vehicle.point, vehicle.heading_deg, vehicle.fix_time = fix.point, fix.heading_deg, fix.time
        if spot and fix.heading_deg is None:
            vehicle.heading_deg = self._places.roads.place(spot.edge, spot.offset_mm)[1]
        # Off the map, its stops are timed from where we last saw it on a road.
        duty.spot, duty.fix_taken_at = spot or (duty.spot if duty.run and duty.run.stops else None), now
        self._update_seats(duty, fix, first, now)
        self._notice_arrivals(duty, fix.point)
        self._visits.watch(duty, now)
        self._progress.watch(duty, spot is not None, elapsed_s, now)
        if fix.range_m is not None:
            self._charging.watch_plug(duty, fix.range_m, now)
        if first:
            self._fleet.touch(duty)
        return True

    def count_silence(self, elapsed_s: float, listening: Container[str]) -> list[Duty]:
        """Returns the vehicles that have just fallen silent."""
        fallen = []
        for duty in self._fleet.duties.values():
            duty.unheard_s += elapsed_s
            duty.silent_s = duty.silent_s + elapsed_s if duty.vehicle.gateway in listening else 0.0
            if not duty.vehicle.silent and self.is_lost(duty):
                duty.vehicle.silent = True
                self._charging.release_plug(duty)
                self._charging.call_off_errand(duty)
                self._fleet.touch(duty)
                fallen.append(duty)
        return fallen

    def is_lost(self, duty: Duty) -> bool:
        return duty.silent_s > self._rules.stale_s or duty.unheard_s > self._fleet.longest_outage_s

    def is_driving(self, duty: Duty, now: float) -> bool:
        vehicle, target = duty.vehicle, duty.next_stop
        if not (target and vehicle.point) or duty.boarding or vehicle.charging or now < duty.itinerary.leaves_at:
            return False
        is_held_up = vehicle.stalled or duty.still_s > _RED_LIGHT_S
        return not is_held_up and metres_between(vehicle.point, target.point) > AT_STOP_M

    def _hear(self, duty: Duty, gateway: str, now: float) -> None:
        if duty.unheard_s > self._rules.stale_s:
            duty.overdue_since = duty.gone_since = None  # we were not watching
        if duty.vehicle.offline:
            self._fleet.touch(duty)
        if duty.vehicle.silent:
            duties = self._fleet.duties.values()
            if all(other.vehicle.silent or other.vehicle.point is None for other in duties):
                # The first voice after an outage: the others get their time to come back too.
                for other in duties:
                    other.silent_s = other.unheard_s = 0.0
            duty.vehicle.silent = False
            self._fleet.touch(duty)
        duty.vehicle.heard_at, duty.vehicle.gateway = now, gateway
        duty.vehicle.offline, duty.is_confirmed, duty.silent_s, duty.unheard_s = False, True, 0.0, 0.0

    def _update_range(self, duty: Duty, fix: Fix, driven_m: float, elapsed_s: float) -> None:
        vehicle = duty.vehicle
        if fix.range_m is not None:
            vehicle.range_m, vehicle.full_range_m = fix.range_m, max(vehicle.full_range_m, fix.range_m)
        elif vehicle.point is not None:
            if vehicle.charger_id and self._charging.metres_to(duty, vehicle.charger_id) <= AT_CHARGER_M:
                gained_m = elapsed_s * self._places.chargers[vehicle.charger_id][0].rate_m_per_s
                vehicle.range_m = min(vehicle.full_range_m, vehicle.range_m + gained_m)
            else:
                vehicle.range_m = max(0.0, vehicle.range_m - driven_m)

    def _count_mileage(self, duty: Duty, driven_m: float, elapsed_s: float) -> None:
        vehicle, mileage = duty.vehicle, self.mileage
        mileage.driven_m += driven_m
        mileage.occupied_m += driven_m * bool(vehicle.onboard or vehicle.walk_ons)
        is_at_work = self._fleet.is_in_service(duty) and not (vehicle.off_shift or vehicle.charging)
        if is_at_work and elapsed_s <= self._fleet.longest_outage_s:
            mileage.in_service_s += elapsed_s

    def _metres_driven(self, duty: Duty, spot: Spot | None) -> float:
        """Progress along the route where there is one, since fixes cut corners."""
        if duty.spot is None or spot is None or spot == duty.spot:
            return 0.0
        straight_m, times = metres_between(duty.spot.point, spot.point), self._schedule.times
        if (target := duty.next_stop) is None:
            return straight_m if straight_m > _JITTER_M else 0.0
        progress_m = times.leg(duty.spot, target)[1] - times.leg(spot, target)[1]
        return min(max(straight_m, progress_m), 2 * straight_m)

    def _note_pace(self, duty: Duty, spot: Spot | None, now: float) -> None:
        elapsed_s, target, times = now - duty.fix_taken_at, duty.next_stop, self._schedule.times
        at_stop = duty.boarding or duty.fix_taken_at < duty.itinerary.leaves_at or duty.still_s > _RED_LIGHT_S
        if target and spot and duty.spot and not at_stop and 0 < elapsed_s <= self._rules.stale_s:
            left_s, left_m = times.leg(spot, target)
            if left_m > AT_STOP_M:
                self._experience.note_driving(elapsed_s, times.leg(duty.spot, target)[0] - left_s)

    def _update_seats(self, duty: Duty, fix: Fix, first: bool, now: float) -> None:
        vehicle, before, walk_ons = duty.vehicle, duty.vehicle.seats, duty.vehicle.walk_ons
        at_hub = metres_between(fix.point, self._places.roads.hub.point) <= AT_STOP_M
        if fix.seats_free is None:
            walk_ons = 0 if at_hub else walk_ons
        else:
            listed, free = self._rules.fleet.get(vehicle.id), max(0, fix.seats_free)
            seats = free if first and not listed else max(vehicle.seats, free)
            vehicle.seats = min(seats, listed.seats) if listed else seats
            requests = [self._rides[ride_id].request for ride_id in (*vehicle.onboard, *duty.boarding)]
            booked = sum(request.party - request.wheelchairs for request in requests)
            missing = max(0, vehicle.seats - booked - free)
            if missing <= walk_ons and not (at_hub and missing):
                walk_ons, duty.short_of_seats_since = missing, None
            elif duty.short_of_seats_since is None:
                duty.short_of_seats_since = now
            elif now - duty.short_of_seats_since > self._rules.dwell_s:  # until then, the pickup may be on its way
                # Whoever does not alight at the hub is no passenger: those seats are out of use.
                has_fewer = (at_hub and not booked) or missing > _MOST_WALK_ONS
                vehicle.seats, walk_ons = (free + booked, 0) if has_fewer else (vehicle.seats, missing)
                duty.short_of_seats_since = None
        self._riders.set_walk_ons(duty, walk_ons, now)
        if vehicle.seats != before:
            self._fleet.touch(duty)

    def _notice_arrivals(self, duty: Duty, point: Point) -> None:
        vehicle, errand, charging = duty.vehicle, duty.errand, self._charging
        if duty.last_stop and metres_between(point, duty.last_stop) > _LEFT_BEHIND_M:
            duty.last_stop = None  # it may be somebody's door
        if errand and metres_between(point, errand.spot.point) <= AT_STOP_M:
            has_signed_off = errand.kind is StopKind.DEPOT and vehicle.off_shift  # until then it is to stay there
            if errand.kind is StopKind.STANDBY or has_signed_off:
                charging.call_off_errand(duty)
        # Twice as far, so that a wavering fix unplugs nobody.
        if vehicle.charger_id and not errand and charging.metres_to(duty, vehicle.charger_id) > 2 * AT_CHARGER_M:
            charging.release_plug(duty)
