"""Turning the schedule into what drivers and riders are told."""

import math
from dataclasses import dataclass, field, replace
from itertools import groupby

from firstmile.dispatch.fleet.charging import Charging
from firstmile.dispatch.fleet.duty import Duty, Errand
from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.fleet.riders import AT_STOP_M
from firstmile.dispatch.jobs import Job, Jobs
from firstmile.dispatch.ride import Ride, RideState
from firstmile.dispatch.ride_book import RideBook
from firstmile.dispatch.routes.itinerary import LEAVING_S
from firstmile.dispatch.routes.run import LIVE_S, Run, StoredRun
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.routes.terms import Feature
from firstmile.dispatch.vehicle import LATELY_S, Stop, StopKind, Vehicle
from firstmile.geo import metres_between
from firstmile.model.plan import is_pickup, ride_of
from firstmile.roads.graph.spot import Spot
from firstmile.solver.routing.arrays import Records

# An empty vehicle is told of its next stop once it would wait there no longer than this, plus a share of the drive.
LEAD_S, LEAD_SHARE = 60, 0.25
HOMEWARD_LEAD_S = 120  # more, for the end of a run
KEPT_S = 120  # a stop that it has been told of stays until it would wait this much longer
FAR_STEP_S = 120  # the ETA of a provisional stop is announced again once it has moved this far


@dataclass(slots=True)
class Changes:
    rides: list[Ride] = field(default_factory=list)  # every new version, in order
    vehicles: list[Vehicle] = field(default_factory=list)  # those whose route has a new version
    runs: dict[str, StoredRun | None] = field(default_factory=dict)  # by key; none: delete it


class Announcer:
    def __init__(self, fleet: ZoneFleet, rides: RideBook, schedule: Schedule, charging: Charging, jobs: Jobs) -> None:
        self._fleet, self._rides, self._schedule, self._charging, self._jobs = fleet, rides, schedule, charging, jobs
        self._hubs = {hub.spot for hub in schedule.places.at_hub.values()}
        self._changes, self._new_routes = Changes(), dict[str, Vehicle]()

    def announce(self, now: float) -> dict[str, Ride]:
        """Ends each command. Rides with a new version get their ETAs at once, and others from a job."""
        fleet, (runs, stored) = self._fleet, self._schedule.drain()
        self._changes.runs.update(stored)
        for duty in {**fleet.touched, **{run.vehicle_id: fleet.duties[run.vehicle_id] for run in runs}}.values():
            self.review(duty, now)
        for run in runs:
            self.estimate(run, now, only_revised=True)
            self._jobs.add("estimates", run, self._estimate_later(run))
        for duty in fleet.touched.values():
            if duty.is_known:
                duty.vehicle.route_version += 1
                self._new_routes[duty.id] = duty.vehicle
        fleet.touched.clear()
        self._judge_connections()
        self._changes.rides += (told := self._rides.publish(now))
        return {ride.id: ride for ride in told}

    def drain(self) -> Changes:
        changes, self._changes = self._changes, Changes()
        changes.vehicles, self._new_routes = list(self._new_routes.values()), {}
        return changes

    def review(self, duty: Duty, now: float) -> None:
        """Work out the vehicle's route, and touch it if what it was told is off by enough to matter."""
        vehicle, told, step_s = duty.vehicle, duty.vehicle.stops, self._schedule.rules.eta_step_s
        stops = self._route(duty, now)
        off_shift = bool(self._schedule.rules.shifts) and not _is_on_shift(duty.run, now)
        if (
            duty.id in self._fleet.touched
            or off_shift != vehicle.off_shift
            or len(stops) != len(told)
            or any(_differs(new, old, step_s, now) for new, old in zip(stops, told, strict=True))
        ):
            self._note_lost_rides(vehicle, stops, now)
            vehicle.stops, vehicle.off_shift = stops, off_shift
            self._fleet.touch(duty)

    def _note_lost_rides(self, vehicle: Vehicle, stops: list[Stop], now: float) -> None:
        lost = {name for stop in vehicle.stops for name in stop.ride_ids}.difference(*(stop.ride_ids for stop in stops))
        lately = {name: at for name, at in vehicle.lost_rides.items() if now - at < LATELY_S} | dict.fromkeys(
            sorted(lost), now
        )
        vehicle.lost_rides = {name: at for name, at in lately.items() if name in self._rides.open}

    def estimate(self, run: Run, now: float, only_revised: bool = False) -> None:
        """Give its rides new ETAs, where those have moved or the ride has a new version anyway."""
        rides, rules = self._rides, self._schedule.rules
        starts = dict(zip(run.stops, self._schedule.timetable(run, now)["start"][1:-1].tolist(), strict=True))
        for ride_id in run.ride_ids:
            if (ride := rides.open.get(ride_id)) is None or (only_revised and not rides.is_revised(ride_id)):
                continue
            pickup, arrival = starts.get(f"+{ride_id}"), starts[f"-{ride_id}"]
            if pickup is None and ride_id in self._fleet.duties[run.vehicle_id].boarding:
                pickup = ride.vehicle_arrived_at
            step_s = rules.eta_step_s if (pickup or now) < now + LIVE_S else max(rules.eta_step_s, FAR_STEP_S)
            if (
                rides.is_revised(ride_id)
                or _has_moved(ride.estimated_pickup, pickup, step_s)
                or _has_moved(ride.estimated_arrival, arrival, step_s)
            ):
                rides.revise(ride_id, estimated_pickup=pickup, estimated_arrival=arrival)

    def mark_overdue(self, now: float) -> None:
        for ride in self._rides.wished_between(-math.inf, now):
            if now > (ride.latest_pickup or now) and ride.state is RideState.ASSIGNED and not ride.overdue:
                self._rides.revise(ride.id, overdue=True)

    def _judge_connections(self) -> None:
        """Each new version says whether its rider will miss their train, and which is the next."""
        for ride in self._rides.revised:
            if ride.train and (spare_s := ride.platform_s) is not None:
                misses, there_at = spare_s < 0 or ride.train.cancelled, ride.train.departure - spare_s
                following = self._schedule.trains.following(ride.train, True, there_at) if misses else None
                if (misses, following) != (ride.misses_train, ride.next_train):
                    self._rides.amend(replace(ride, misses_train=misses, next_train=following))

    def _estimate_later(self, run: Run) -> Job:
        if self._schedule.is_live(run):
            self.estimate(run, self._jobs.now)
        yield from ()

    def _route(self, duty: Duty, now: float) -> list[Stop]:
        run, vehicle = duty.run, duty.vehicle
        if run is None or vehicle.broken:
            duty.announced, duty.next_due_at = 0, math.inf
            return self._errand(duty, now)
        timed = self._schedule.timetable(run, now)
        self._set_due(duty, run, timed, now)
        if duty.is_serving:
            self._charging.call_off_errand(duty)
        elif not run.stops and now >= duty.next_due_at:
            self._send_home(duty, run)
        stops = [self._pickup(self._rides[ride_id], None, now) for ride_id in duty.boarding]
        starts = timed["start"][1 : duty.announced + 1].tolist()
        visits = zip(run.stops, run.visited, starts, strict=False)
        for (picks_up, spot), together in groupby(visits, lambda visit: (is_pickup(visit[0]), visit[1])):
            timed_rides = [(self._rides.open.get(ride_of(stop)), start) for stop, _, start in together]
            rides = [ride for ride, _ in timed_rides if ride]  # the rest are people without a booking
            if picks_up:
                stops += [self._pickup(ride, start, now) for ride, start in timed_rides if ride]
            else:
                stops.append(self._dropoff(spot, rides, timed_rides[0][1]))
        return stops or self._errand(duty, now)

    def _set_due(self, duty: Duty, run: Run, timed: Records, now: float) -> None:
        """A vehicle is told its stops as far as the first ride booked ahead for which it need not set out yet."""
        if now < run.start - LEAVING_S and not duty.carries_people:
            duty.announced, duty.next_due_at = 0, run.start - LEAVING_S
            return
        told = {ride_id for stop in duty.vehicle.stops for ride_id in stop.ride_ids}
        rows = timed[["arrive", "start", "aboard"]].tolist()
        for index, stop in enumerate(run.stops):
            arrive, start, _ = rows[index + 1]
            shares_a_dwell = index and run.visited[index] == run.visited[index - 1] and start == arrive
            if rows[index][2] == 0 and not shares_a_dwell and self._is_booked_ahead(stop):
                lead_s = LEAD_S + LEAD_SHARE * run.legs[index][0] + KEPT_S * (ride_of(stop) in told)
                spare_s = start - arrive - lead_s
                if spare_s > 0:
                    duty.announced, duty.next_due_at = index, now + spare_s
                    return
        duty.announced, duty.next_due_at = len(run.stops), math.inf
        if run.is_due_at_end:
            lead_s = LEAD_S + HOMEWARD_LEAD_S + LEAD_SHARE * run.legs[-1][0]
            duty.next_due_at = now + run.end - rows[-1][0] - lead_s

    def _is_booked_ahead(self, stop: str) -> bool:
        ride = self._rides.open.get(ride_of(stop))
        return ride is not None and ride.wished_at is not None

    def _send_home(self, duty: Duty, run: Run) -> None:
        following = duty.itinerary.runs[1:2]
        if (following and following[0].charge) or duty.vehicle.point is None:
            return  # it is sent to its plug
        is_there = metres_between(duty.vehicle.point, run.destination.point) <= AT_STOP_M
        if not is_there and not (duty.errand and duty.errand.kind is StopKind.DEPOT):
            self._charging.call_off_errand(duty)
            duty.errand = Errand(StopKind.DEPOT, run.destination)

    def _errand(self, duty: Duty, now: float) -> list[Stop]:
        if duty.errand is None or duty.spot is None:
            return []
        kind, spot = duty.errand.kind, duty.errand.spot
        if kind is StopKind.DEPOT and Feature.ANY_STOP not in duty.itinerary.features:
            kind = StopKind.STANDBY
        eta = max(now, duty.itinerary.leaves_at) + self._schedule.times.leg(duty.spot, spot)[0]
        return [Stop(kind, spot.point, eta, name=duty.vehicle.charger_id if kind is StopKind.CHARGER else None)]

    def _dropoff(self, spot: Spot, rides: list[Ride], eta: float) -> Stop:
        return Stop(
            StopKind.HUB if spot in self._hubs else StopKind.DROPOFF,
            spot.point,
            eta,
            tuple([ride.id for ride in rides]),
            sum([ride.request.party for ride in rides]),
            rides[0].dropoff_name if rides else None,
            wheelchairs=sum([ride.request.wheelchairs for ride in rides]),
            label=", ".join([ride.request.label for ride in rides if ride.request.label]),
        )

    def _pickup(self, ride: Ride, eta: float | None, now: float) -> Stop:
        """Without an ETA, the vehicle is there."""
        request = ride.request
        return Stop(
            StopKind.PICKUP,
            self._schedule.terms[ride.id].pickup.point,
            eta or ride.vehicle_arrived_at or now,
            (ride.id,),
            request.party,
            ride.stop_name,
            wait_until=None if eta else self._fleet.no_show_at(ride),
            not_before=ride.promised_pickup,
            wheelchairs=request.wheelchairs,
            label=request.label,
            note=request.note,
        )


def _is_on_shift(run: Run | None, now: float) -> bool:
    return bool(run and run.shift and run.shift.start <= now < run.shift.end and not run.is_void)


def _differs(new: Stop, old: Stop, step_s: float, now: float) -> bool:
    if (new.kind, new.point, new.ride_ids, new.wait_until) != (old.kind, old.point, old.ride_ids, old.wait_until):
        return True
    is_there = not new.ride_ids and new.eta <= now  # a vehicle that stands at its charger needs no news of that
    return abs(new.eta - old.eta) >= step_s and not is_there


def _has_moved(told: float | None, eta: float | None, step_s: float) -> bool:
    return eta is not None and (told is None or abs(eta - told) >= step_s)
