"""A ride's steps from its vehicle's arrival to its end. Each changes the ride, the vehicle and its run together."""

from dataclasses import replace

from firstmile.dispatch.fleet.duty import Duty
from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.ride import Reason, Ride, RideState
from firstmile.dispatch.ride_book import RideBook
from firstmile.dispatch.routes.roster import Roster
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.routes.terms import walk_on_terms
from firstmile.geo import metres_between
from firstmile.model.plan import dropoff, pickup
from firstmile.roads.graph.spot import Spot

AT_STOP_M = 40


class Riders:
    def __init__(self, fleet: ZoneFleet, rides: RideBook, schedule: Schedule, roster: Roster) -> None:
        self._fleet, self._rides, self._schedule, self._roster = fleet, rides, schedule, roster

    def assign(self, ride_id: str) -> None:
        """After its stops have moved to another run."""
        ride, vehicle_id = self._rides[ride_id], self._schedule.run_of[ride_id].vehicle_id
        if ride.vehicle_id != vehicle_id or ride.state is not RideState.ASSIGNED:
            self._step_off(ride)
            self._rides.revise(ride_id, vehicle_id=vehicle_id, state=RideState.ASSIGNED, vehicle_arrived_at=None)

    def pin(self, ride_id: str, pinned: bool) -> None:
        """To the vehicle that has it now."""
        if (ride := self._rides[ride_id]).pinned != pinned:
            self._rides.revise(ride_id, pinned=pinned)
        if (terms := self._schedule.terms[ride_id]).pinned_to != (vehicle_id := ride.vehicle_id if pinned else None):
            self._schedule.set_terms(replace(terms, pinned_to=vehicle_id))

    def leave_waiting(self, ride_id: str, now: float) -> None:
        """A vehicle that stands at its pickup waits no longer."""
        if duty := self._step_off(self._rides[ride_id]):
            self._fleet.report(duty, now)

    def reach(self, duty: Duty, ride_id: str, at: float, now: float) -> None:
        duty.boarding.append(ride_id)
        self._rides.revise(ride_id, state=RideState.VEHICLE_ARRIVED, vehicle_arrived_at=at)
        self._carry(duty, ride_id, now)

    def board(self, duty: Duty, ride_id: str, at: float, now: float) -> Ride:
        ride, terms = self._rides[ride_id], self._schedule.terms[ride_id]
        arrived_at = ride.vehicle_arrived_at if ride.vehicle_id == duty.id else None
        self._step_off(ride)
        self.pin(ride_id, False)
        duty.vehicle.onboard.append(ride_id)
        # Some drivers say so as the rider steps in, and others as they drive off.
        began = min(at, max(arrived_at, terms.earliest)) if arrived_at else at - self._schedule.rules.dwell_s
        duty.served_until = max(duty.served_until, began) + terms.service_s
        self._carry(duty, ride_id, now)
        return self._rides.revise(
            ride_id,
            state=RideState.ON_BOARD,
            vehicle_id=duty.id,
            vehicle_arrived_at=arrived_at,
            picked_up_at=ride.picked_up_at or at,
        )

    def deliver(self, duty: Duty, ride_id: str, at: float, now: float) -> None:
        terms = self._schedule.terms[ride_id]
        self._step_off(self._rides[ride_id])
        self._rides.revise(ride_id, vehicle_id=duty.id)
        duty.served_until = max(duty.served_until, at) + terms.service_s
        self._stand_at(duty, terms.dropoff, now)
        self.end(ride_id, RideState.COMPLETED, at, now)
        if not duty.vehicle.onboard and terms.dropoff == self._schedule.places.roads.hub:
            self.set_walk_ons(duty, 0, now)

    def end(self, ride_id: str, state: RideState, at: float, now: float, reason: Reason | None = None) -> None:
        duty = self._step_off(self._rides[ride_id])
        self._schedule.forget(ride_id, now)
        self._rides.end(ride_id, state, at, reason)
        if duty:
            self._fleet.report(duty, now)

    def put_off(self, duty: Duty, ride_id: str) -> None:
        """Someone on board a broken vehicle is to be collected where it stands."""
        schedule = self._schedule
        here = (duty.spot and schedule.places.roads.snap(duty.spot.point)) or duty.spot or schedule.places.roads.hub
        schedule.set_terms(replace(schedule.terms[ride_id], pickup=here))
        self._rides.revise(ride_id, pickup=here.point, stop_name=None, pickup_hub=None)

    def set_walk_ons(self, duty: Duty, people: int, now: float) -> None:
        schedule, name, hub = self._schedule, duty.walk_ons_id, self._schedule.places.roads.hub
        if people == duty.vehicle.walk_ons and (name in schedule.terms) == bool(people):
            return
        if name in schedule.terms:
            schedule.forget(name, now)
        duty.vehicle.walk_ons = people
        if people:
            schedule.set_terms(walk_on_terms(name, people, hub, now))
            self._add_dropoff(duty, name, now)
        self._fleet.touch(duty)

    def _step_off(self, ride: Ride) -> Duty | None:
        if duty := self._fleet.duties.get(ride.vehicle_id or ""):
            duty.presumed_aboard.discard(ride.id)
            for held in (duty.boarding, duty.vehicle.onboard):
                if ride.id in held:
                    held.remove(ride.id)
                    self._fleet.touch(duty)
        return duty

    def _carry(self, duty: Duty, ride_id: str, now: float) -> None:
        schedule, run = self._schedule, self._roster.run_under_way(duty.itinerary, now)
        self._stand_at(duty, schedule.terms[ride_id].pickup, now)
        if schedule.run_of.get(ride_id) is run:
            schedule.set_stops(run, [stop for stop in run.stops if stop != pickup(ride_id)], now)
        else:
            schedule.take_off(ride_id, now)
            self._add_dropoff(duty, ride_id, now)

    def _add_dropoff(self, duty: Duty, ride_id: str, now: float) -> None:
        """For someone whom no plan put on board: where the vehicle goes there anyway, or else once it is empty."""
        schedule, run = self._schedule, self._roster.run_under_way(duty.itinerary, now)
        aboard, spot = schedule.timetable(run, now)["aboard"].tolist(), schedule.terms[ride_id].dropoff
        empty = aboard.index(0, min(1, len(run.stops)) * bool(duty.announced))
        after = next((index for index, there in enumerate(run.visited[:empty]) if there == spot), empty)
        schedule.set_stops(run, [*run.stops[:after], dropoff(ride_id), *run.stops[after:]], now)

    def _stand_at(self, duty: Duty, spot: Spot, now: float) -> None:
        """A fix a metre past the stop must not send the vehicle round the block for its next rider there."""
        duty.ahead, duty.way, duty.last_stop = None, None, spot.point
        if duty.vehicle.point and metres_between(duty.vehicle.point, spot.point) <= AT_STOP_M:
            duty.spot = duty.standing_at = spot
        self._fleet.report(duty, now)
