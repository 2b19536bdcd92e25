"""What a vehicle's fixes tell of its stops: whether a driver's word fits, and what a driver forgot to say.

The driver's word comes first, and after an outage it comes behind the fixes. So we end a stop ourselves only after
watching the vehicle for long past its time.
"""

from firstmile.dispatch.fleet.duty import Duty, Visit
from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.fleet.riders import AT_STOP_M, Riders
from firstmile.dispatch.ride import RideState
from firstmile.dispatch.ride_book import RideBook
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.geo import metres_between
from firstmile.model.plan import dropoff, is_pickup, pickup, ride_of
from firstmile.roads.graph.spot import Spot

NEAR_STOP_M = 150  # a driver's event may be a fix ahead of the position

_GONE_M = 200
_HALT_S = 10  # at a drop-off: long enough for someone to have stepped out

# In `stale_s`
_OVERDUE_DROP_OFF = 10
_GONE_FROM_DROP_OFF = 2
_GONE_FROM_PICKUP = 4


class Visits:
    def __init__(self, fleet: ZoneFleet, rides: RideBook, schedule: Schedule, riders: Riders) -> None:
        self._fleet, self._rides, self._schedule, self._riders = fleet, rides, schedule, riders

    def watch(self, duty: Duty, now: float) -> None:
        """After each fix."""
        self._note_next_stops(duty, now)
        self._end_overdue_stops(duty, now)
        self._settle_stops_left(duty, now)

    def is_near(self, duty: Duty, spot: Spot | None, within_m: float = NEAR_STOP_M) -> bool:
        return bool(spot and duty.vehicle.point and metres_between(duty.vehicle.point, spot.point) <= within_m)

    def first_seen_at(self, duty: Duty, ride_id: str) -> float | None:
        """At the ride's pickup."""
        return visit.first_at if (visit := duty.visits.get(pickup(ride_id))) else None

    def skip_to(self, duty: Duty, ride_id: str, now: float) -> None:
        """The vehicle is at this pickup, so the drop-offs before it may be over, with their events late."""
        schedule, run = self._schedule, duty.run
        if not run or pickup(ride_id) not in run.stops:
            return
        due = run.stops[: run.stops.index(pickup(ride_id))]
        for stop in (stop for stop in due if ride_of(stop) in duty.vehicle.onboard):
            if self._has_halted(duty, stop) and not self.is_near(duty, schedule.spot(stop), _GONE_M):
                self._riders.end(ride_of(stop), RideState.COMPLETED, duty.visits[stop].first_at, now)
                continue
            # Nothing says that they are off, so they go with the next call at that place.
            later = run.stops[run.stops.index(pickup(ride_id)) :]
            if call := next((each for each in later[1:] if schedule.spot(each) == schedule.spot(stop)), None):
                with schedule.trial(now) as trial:
                    stops = [each for each in run.stops if each != stop]
                    stops.insert(stops.index(call), stop)
                    schedule.set_stops(run, stops, now)
                    if not schedule.timetable(run, now)["over_seats"].any():
                        trial.keep()

    def _note_next_stops(self, duty: Duty, now: float) -> None:
        """A drop-off counts as reached only by road, since a red light may be round the corner from it."""
        run, schedule = duty.run, self._schedule
        stops = run.stops[: duty.announced] if run else ()
        if duty.visits:
            duty.visits = {stop: visit for stop, visit in duty.visits.items() if stop in stops}
        if not (run and stops and duty.spot and self.is_near(duty, here := run.visited[0])):
            return
        is_reached = schedule.times.leg(duty.spot, here)[1] <= AT_STOP_M
        for stop, spot in zip(stops, run.visited, strict=False):
            if spot != here:
                break
            if is_pickup(stop) or is_reached:
                duty.visits.setdefault(stop, Visit(now, now)).last_at = now

    def _has_halted(self, duty: Duty, stop: str) -> bool:
        return (visit := duty.visits.get(stop)) is not None and visit.last_at - visit.first_at >= _HALT_S

    def _end_overdue_stops(self, duty: Duty, now: float) -> None:
        terms = self._schedule.terms
        absent = [
            ride_id
            for ride_id in duty.boarding
            if now > self._fleet.no_show_at(self._rides[ride_id])
            and self.is_near(duty, terms[ride_id].pickup, AT_STOP_M)
        ]
        here = duty.next_stop if duty.vehicle.onboard else None
        is_there = self.is_near(duty, here, 2 * AT_STOP_M)
        overdue = absent or [name for name in duty.vehicle.onboard if is_there and terms[name].dropoff == here]
        if not overdue or duty.overdue_since is None:
            duty.overdue_since = now if overdue else None
        elif now - duty.overdue_since > self._schedule.rules.stale_s * (1 if absent else _OVERDUE_DROP_OFF):
            for ride_id in overdue:
                self._riders.end(ride_id, RideState.NO_SHOW if absent else RideState.COMPLETED, duty.overdue_since, now)
            duty.overdue_since = None

    def _settle_stops_left(self, duty: Duty, now: float) -> None:
        """A rider whose pickup it has left is taken to be on board: if they are not, that costs only a drive."""
        terms, stale_s = self._schedule.terms, self._schedule.rules.stale_s
        left = [name for name in duty.boarding if not self.is_near(duty, terms[name].pickup, _GONE_M)]
        halted = [name for name in duty.vehicle.onboard if self._has_halted(duty, dropoff(name))] if duty.visits else []
        passed = [name for name in halted if not self.is_near(duty, terms[name].dropoff, _GONE_M)]
        if not (left or passed) or duty.gone_since is None:
            duty.gone_since = now if left or passed else None
            return
        for name in passed if now - duty.gone_since > _GONE_FROM_DROP_OFF * stale_s else ():
            self._riders.end(name, RideState.COMPLETED, duty.visits[dropoff(name)].first_at, now)
        for name in left if now - duty.gone_since > _GONE_FROM_PICKUP * stale_s else ():
            self._riders.board(duty, name, min(now, self._rides[name].met_at or now), now)
            duty.presumed_aboard.add(name)
