"""The vehicles of a zone, which of them may be given a ride, and whose route is to be told again."""

import math
from collections.abc import Iterable, Iterator

from firstmile.dispatch.fleet.duty import REACTION_S, Duty
from firstmile.dispatch.ride import Ride
from firstmile.dispatch.ride_book import RideBook
from firstmile.dispatch.routes.itinerary import Itinerary
from firstmile.dispatch.routes.roster import Roster
from firstmile.dispatch.routes.run import LIVE_S, Run
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.routes.terms import Feature, RideTerms
from firstmile.dispatch.vehicle import StopKind, Vehicle

# Range above the reserve, in metres or as a share of a full battery's, whichever is less.
Level = tuple[float, float]
LOW = 10_000, 0.2  # charge now, whoever else does
ENOUGH = 20_000, 0.4  # may leave the plug for riders, or for a vehicle that needs it more

_LONGEST_OUTAGE = 20  # in `stale_s`: after this a vehicle is silent even if we could not have heard it
_RETIRED_S = 4 * 86_400  # an unlisted vehicle that has been silent so long gets no rides ahead of time
_OVERDUE_S = 30  # past the dwell: the rider is probably not coming, so plan for the whole wait


class ZoneFleet:
    def __init__(self, schedule: Schedule, roster: Roster, rides: RideBook) -> None:
        self._schedule, self._roster, self._rides, self._rules = schedule, roster, rides, schedule.rules
        self.duties: dict[str, Duty] = {}
        self.vehicles: dict[str, Vehicle] = {}  # those that have been heard
        self.touched: dict[str, Duty] = {}
        self.longest_outage_s = _LONGEST_OUTAGE * self._rules.stale_s
        self._listed = set(self._rules.listed)
        self._held = _held_for_wheelchairs(schedule)
        self.holds_vehicles = bool(self._held)

    def enlist(self, vehicle: Vehicle, now: float, is_known: bool) -> Duty:
        listed = self._rules.fleet.get(vehicle.id)
        if listed:
            vehicle.seats, vehicle.full_range_m = listed.seats, listed.full_range_m
        model = listed or self._rules.default_vehicle
        vehicle.wheelchair_places = model.wheelchair_places
        features = Feature(Feature.ANY_STOP * (not model.hub_only) | Feature.UNHELD * (vehicle.id not in self._held))
        itinerary = Itinerary(
            vehicle.id, vehicle.seats, model.wheelchair_places, features, vehicle.full_range_m, vehicle.range_m
        )
        duty = self.duties[vehicle.id] = Duty(vehicle, itinerary, is_known, fix_taken_at=vehicle.heard_at)
        duty.is_confirmed = vehicle.point is None
        duty.sensors.placed_at = duty.sensors.gauged_at = vehicle.heard_at if vehicle.point else None
        duty.troubled_since = now
        if is_known:
            self.vehicles[vehicle.id] = vehicle
        self._roster.enlist(itinerary, now)
        return duty

    def duty_of(self, vehicle_id: str, now: float, is_known: bool = True) -> Duty:
        """A vehicle joins the fleet by being heard."""
        if (duty := self.duties.get(vehicle_id)) is None:
            model = self._rules.fleet.get(vehicle_id, self._rules.default_vehicle)
            duty = self.enlist(Vehicle(vehicle_id, model.seats, model.full_range_m, model.full_range_m), now, is_known)
        if is_known and not duty.is_known:
            duty.is_known, self.vehicles[vehicle_id] = True, duty.vehicle
        return duty

    def touch(self, duty: Duty) -> None:
        self.touched[duty.id] = duty

    def report(self, duty: Duty, now: float) -> None:
        """Tell the schedule where the vehicle is, when it can leave, and what it has."""
        vehicle, itinerary, dwell_s = duty.vehicle, duty.itinerary, self._rules.dwell_s
        # No stop lasts longer than this, even if our clock is set back meanwhile.
        ready_at = min(duty.served_until, now + vehicle.wheelchair_places * self._rules.wheelchair_boarding_s)
        service_s = 0
        for ride in map(self._rides.__getitem__, duty.boarding):
            service_s += self._schedule.terms[ride.id].service_s
            boarded = max(min(ride.vehicle_arrived_at or now, now), ride.promised_pickup or 0) + service_s
            is_overdue = now > boarded + dwell_s + _OVERDUE_S
            ready_at = max(ready_at, self.no_show_at(ride) - dwell_s if is_overdue else boarded)
        itinerary.spot, itinerary.ready_at, itinerary.leaves_at = duty.ahead or duty.spot, ready_at, ready_at + dwell_s
        itinerary.there_at = min(duty.fix_taken_at, now) + REACTION_S if duty.ahead else 0.0
        itinerary.seats, itinerary.range_m, itinerary.full_range_m = (
            vehicle.seats,
            vehicle.range_m,
            vehicle.full_range_m,
        )
        if duty.run:
            self._schedule.refresh(duty.run, now)

    def no_show_at(self, ride: Ride) -> float:
        """The wait never starts before the rider's window opens."""
        return max(ride.vehicle_arrived_at or 0.0, ride.promised_pickup or 0.0) + self._rules.no_show_wait_s

    def people(self, ride_ids: Iterable[str]) -> int:
        return sum(self._rides[ride_id].request.party for ride_id in ride_ids)

    def level_m(self, duty: Duty, level: Level) -> float:
        return min(level[0], level[1] * (duty.vehicle.full_range_m - self._schedule.reserve_m))

    def has(self, duty: Duty, level: Level) -> bool:
        return duty.vehicle.range_m - self._schedule.reserve_m >= self.level_m(duty, level)

    def unreliable_s(self, duty: Duty, now: float) -> float:
        """For how long it has been unheard, stalled or off the map."""
        is_troubled = duty.vehicle.stalled or duty.vehicle.off_map
        return max(duty.unheard_s, (now - duty.troubled_since) * is_troubled)

    def awaits_most(self) -> bool:
        """Of the vehicles that were at work before a restart, whether half or more are still to be heard."""
        working = [
            duty
            for duty in self.duties.values()
            if duty.vehicle.point and not (duty.vehicle.silent or duty.vehicle.offline)
        ]
        return 2 * sum(not duty.is_confirmed for duty in working) >= max(1, len(working))

    # Who may be given a ride

    def is_in_service(self, duty: Duty) -> bool:
        vehicle = duty.vehicle
        return not (vehicle.broken or vehicle.withdrawn) and (not self._rules.listed_only or vehicle.id in self._listed)

    def in_touch(self, duty: Duty, now: float) -> bool:
        """Whether the vehicle can be given work of any kind now."""
        vehicle = duty.vehicle
        return (
            duty.spot is not None
            and not (vehicle.silent or vehicle.offline or vehicle.stalled or vehicle.off_map)
            and now - vehicle.heard_at < self.longest_outage_s
            and self.is_in_service(duty)
        )

    def is_available(self, duty: Duty, now: float) -> bool:
        if duty.errand and duty.errand.kind is StopKind.CHARGER and not (duty.run and duty.run.charge):
            return self.has(duty, ENOUGH if duty.vehicle.charging else LOW) and self.in_touch(duty, now)
        return self.in_touch(duty, now)

    def is_expected(self, duty: Duty, now: float) -> bool:
        """Whether it can be counted on later, though it may be switched off now."""
        return self.is_in_service(duty) and (duty.id in self._listed or now - duty.vehicle.heard_at < _RETIRED_S)

    def runs_between(self, start: float, end: float, now: float, charging_too: bool = False) -> Iterator[Run]:
        """Those that may be given rides which begin in that time."""
        self._roster.cover(start, now)
        may_serve_now = self.in_touch if charging_too else self.is_available
        may_serve = self.is_expected if start >= now + LIVE_S else may_serve_now
        for duty in self.duties.values():
            if may_serve(duty, now):
                for run in duty.itinerary.runs:
                    if run.start > end:
                        break
                    if run.end > start and not run.is_void:
                        yield run

    def runs_for(self, terms: RideTerms, now: float, reach_s: float = 0, charging_too: bool = False) -> list[Run]:
        """`reach_s` widens the time in which the ride may begin, at both ends.

        A vehicle that has not been heard since a restart is good enough to keep a promise, but not to make one.
        """
        start, end = max(terms.earliest, now), min(terms.latest_pickup, terms.latest_dropoff) + reach_s
        start = start if start < now + LIVE_S else max(start - reach_s, now + LIVE_S)
        runs, needs = self.runs_between(start, min(end, start + 86_400), now, charging_too), int(terms.needs)
        may_trust = terms.is_promised or start >= now + LIVE_S
        return [
            run
            for run in runs
            if int((duty := self.duties[run.vehicle_id]).itinerary.features) & needs == needs
            and (may_trust or duty.is_confirmed)
            and terms.may_ride(duty.id)
        ]


def _held_for_wheelchairs(schedule: Schedule) -> set[str]:
    """Where most vehicles have such places, nobody is crowded out of them."""
    fleet = schedule.rules.fleet
    accessible = sorted(name for name, model in fleet.items() if model.wheelchair_places)
    if 2 * len(accessible) > len(fleet):
        return set()
    return set(accessible[: math.ceil(schedule.rules.wheelchair_hold * len(accessible))])
