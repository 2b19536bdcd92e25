"""Rebuilding a zone from what was stored. The map, the settings and the roster may have changed meanwhile."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise

from firstmile.dispatch.calendar import Span
from firstmile.dispatch.fleet.duty import Duty, Errand
from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.ride import Reason, RideState
from firstmile.dispatch.ride_book import RideBook
from firstmile.dispatch.routes.roster import Roster
from firstmile.dispatch.routes.run import Run, StoredRun
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.routes.terms import terms_of, walk_on_terms
from firstmile.dispatch.vehicle import StopKind, Vehicle
from firstmile.geo import metres_between
from firstmile.model.plan import dropoff, is_pickup, pickup, ride_of


class Restorer:
    def __init__(self, fleet: ZoneFleet, rides: RideBook, schedule: Schedule, roster: Roster, now: float) -> None:
        self._fleet, self._rides, self._schedule, self._roster, self._now = fleet, rides, schedule, roster, now
        self.notices: list[str] = []
        self._moved: set[str] = set()  # rides with an end that is elsewhere now, so that their stored legs are wrong

    def restore(self, vehicles: Iterable[Vehicle], runs: Iterable[StoredRun]) -> dict[str, Reason]:
        """Returns the waiting rides that the map or the service hours no longer allow."""
        self._note_moved_hubs(vehicles := list(vehicles))
        fleet, rules, lost = self._fleet, self._schedule.rules, self._place_rides()
        by_vehicle: dict[str, list[StoredRun]] = defaultdict(list)
        for run in sorted(runs, key=lambda run: run.start):
            by_vehicle[run.vehicle_id].append(run)
        for vehicle in sorted(vehicles, key=lambda vehicle: vehicle.id):
            self._resume(fleet.enlist(vehicle, self._now, is_known=True))
        for vehicle_id in sorted({*rules.listed, *by_vehicle}):
            fleet.duty_of(vehicle_id, self._now, is_known=False)
        for duty in fleet.duties.values():
            for stored in by_vehicle[duty.id]:
                self._restore_run(duty, stored)
            if not by_vehicle[duty.id] and (stops := _announced_stops(duty)):  # as release 0.1 stored them
                self._schedule.set_stops(self._roster.run_under_way(duty.itinerary, self._now), stops, self._now)
            fleet.report(duty, self._now)
        return lost

    def _note_moved_hubs(self, vehicles: list[Vehicle]) -> None:
        places, moved = self._schedule.places, Counter[str | None]()
        # Release 0.1 stored a ride's hub only in its vehicle's route.
        told = {
            name: stop.point
            for each in vehicles
            for stop in each.stops
            if stop.kind is StopKind.HUB
            for name in stop.ride_ids
        }
        for ride in list(self._rides.open.values()):
            if ride.dropoff is None and places.has_moved(places.hubs[0].id, told.get(ride.id)):
                ride = self._rides.revise(ride.id, dropoff=told[ride.id], dropoff_hub=places.hubs[0].id)
            ends = (ride.pickup_hub, ride.pickup), (ride.dropoff_hub, ride.dropoff)
            moved.update(hub for hub, point in ends if places.has_moved(hub, point))
        self.notices += [
            f"the hub {hub!r} has been moved or removed; open rides that keep the place which they were told: {count}"
            for hub, count in moved.items()
        ]

    def _place_rides(self) -> dict[str, Reason]:
        schedule, hours, lost = self._schedule, self._schedule.rules.hours, {}
        spot_of, hub = functools.cache(schedule.places.spot_of), schedule.places.roads.hub
        for ride in self._rides.open.values():
            start = spot_of(ride.pickup or ride.request.point, ride.pickup_hub)
            end = spot_of(ride.dropoff, ride.dropoff_hub)
            schedule.set_terms(terms_of(ride, start or hub, end or hub, schedule.rules, hub))
            if not (start and end):
                if ride.state is not RideState.ON_BOARD:
                    lost[ride.id] = Reason.NO_ROAD_NEARBY
            elif hours and ride.since > self._now and not hours.include(ride.since):
                lost[ride.id] = Reason.OUTSIDE_HOURS
            if any(
                old and new and metres_between(old, new.point) > 1
                for old, new in ((ride.pickup, start), (ride.dropoff, end))
            ):
                self._moved.add(ride.id)
        return lost

    def _resume(self, duty: Duty) -> None:
        vehicle, places = duty.vehicle, self._schedule.places
        if vehicle.point:
            duty.spot = places.roads.locate(vehicle.point, vehicle.heading_deg)
        if vehicle.charger_id not in places.chargers:
            vehicle.charger_id, vehicle.charging = None, False
        for stop in vehicle.stops:
            if stop.kind is StopKind.PICKUP and stop.wait_until is not None:
                duty.boarding.append(stop.ride_ids[0])
            elif stop.kind is StopKind.CHARGER and vehicle.charger_id:
                duty.errand = Errand(stop.kind, places.chargers[vehicle.charger_id][1])
            elif stop.kind is StopKind.DEPOT:
                duty.errand = Errand(stop.kind, places.depot)
            elif stop.kind is StopKind.STANDBY and (spot := places.roads.snap(stop.point)):
                duty.errand = Errand(stop.kind, spot)
        if duty.spot is None and any(stop.ride_ids for stop in vehicle.stops):
            duty.spot = places.roads.hub  # until its next fix on a road
        duty.itinerary.spot = duty.spot
        if vehicle.walk_ons:
            self._schedule.set_terms(walk_on_terms(duty.walk_ons_id, vehicle.walk_ons, places.roads.hub, self._now))

    def _restore_run(self, duty: Duty, stored: StoredRun) -> None:
        schedule, now = self._schedule, self._now
        for moment in (stored.start, stored.end):
            for day in self._roster.days_around(moment):
                self._roster.add_day(duty.itinerary, day, now)
        stops = tuple(stop for stop in stored.stops if ride_of(stop) in schedule.terms)
        drives = zip(pairwise(map(schedule.spot, stops)), stored.legs[1:], strict=False)
        legs = dict(drives) if stops == stored.stops and self._moved.isdisjoint(map(ride_of, stops)) else {}
        schedule.forget_stored(stored)
        if stored.charge and stored.charge.charger_id in schedule.places.chargers and stored.start > now - 86_400:
            around = self._run_at(duty, stored.start)
            if around and around.shift == stored.shift and around.start < stored.charge.start:
                self._roster.split(duty.itinerary, around, stored.charge, stored.start, now)
        waiting, parts = {ride_of(stop) for stop in stops if is_pickup(stop)}, defaultdict(list)
        homes = {name: self._home(duty, stored, name) for name in sorted(waiting)}
        if homeless := [name for name, run in homes.items() if run is None]:  # until they have another seat
            span = Span(max(stored.start, now) + 1, stored.end)
            homes |= dict.fromkeys(homeless, self._roster.add_void_run(duty.itinerary, span, now))
        for stop in stops:
            parts[homes.get(ride_of(stop)) or self._roster.run_under_way(duty.itinerary, now)].append(stop)
        for run, part in parts.items():
            schedule.set_stops(run, (*run.stops, *part), now, legs)

    def _home(self, duty: Duty, stored: StoredRun, ride_id: str) -> Run | None:
        """Today's run for a waiting ride: the one it had, or that of the shift which now holds its time."""
        start = max(stored.start, self._now)
        if (run := self._run_at(duty, start)) and run.shift == stored.shift:
            return run
        return self._run_at(duty, max(self._schedule.terms[ride_id].earliest, start))

    @staticmethod
    def _run_at(duty: Duty, moment: float) -> Run | None:
        return next((run for run in duty.itinerary.runs if run.start <= moment < run.end and not run.is_void), None)


def _announced_stops(duty: Duty) -> list[str]:
    stops, walk_ons = [], [dropoff(duty.walk_ons_id)] * bool(duty.vehicle.walk_ons)
    for stop in duty.vehicle.stops:
        if stop.kind is StopKind.PICKUP and stop.wait_until is None:
            stops.append(pickup(stop.ride_ids[0]))
        elif stop.kind is StopKind.HUB:
            stops += [*map(dropoff, stop.ride_ids), *walk_ons]
            walk_ons = []
    return stops + walk_ons
