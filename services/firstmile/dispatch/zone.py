"""A zone's commands. Each takes the time, changes the ledger, and leaves what it announced for `drain`."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from firstmile.dispatch import booking, driver_events, tracking
from firstmile.dispatch.adoption import Adoption, bring_up_to_date
from firstmile.dispatch.announce import Changes, announce, has_drifted
from firstmile.dispatch.charging import plan_charging
from firstmile.dispatch.experience import Experience
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.recovery import relieve_silent, settle, take_route
from firstmile.dispatch.reports import DriverEvent, EventType, Fix
from firstmile.dispatch.restore import restore
from firstmile.dispatch.ride import Reason, Request, Ride, RideState
from firstmile.dispatch.rules import Charger, Rules
from firstmile.dispatch.seating import cheapest_seat
from firstmile.dispatch.snapshots import available, build_snapshot, rider_of
from firstmile.dispatch.standby import plan_standby
from firstmile.dispatch.timetable import timetable
from firstmile.dispatch.vehicle import Vehicle
from firstmile.geo import Point
from firstmile.model.plan import Plan
from firstmile.roads.graph.roads import Roads
from firstmile.roads.graph.spot import Spot
from firstmile.roads.graph.times import TravelTimes
from firstmile.solver.paper.model import HUB, PaperSnapshot

_CAUTION_S = 5  # vehicles drive on while the solver works, and a plan at the very limit would not survive that

Batch = Sequence[tuple[Request, float]]
"""Requests, each with the time when it was made."""


class Zone:
    def __init__(
        self,
        rules: Rules,
        roads: Roads,
        times: TravelTimes,
        rides: Iterable[Ride] = (),
        vehicles: Iterable[Vehicle] = (),
        experience: Experience | None = None,
    ) -> None:
        self._ledger = Ledger(rules, roads, times, experience or Experience())
        self._off_map = restore(self._ledger, rides, vehicles)
        self._new_rides: list[Ride] = []
        self._new_routes: dict[str, Vehicle] = {}
        self._ticked_at: float | None = None
        self._next_round = 0.0

    # Riders

    def quote(self, request: Request, now: float) -> Ride:
        """What insertion would offer. A booking searches harder, so it may succeed where a quote does not."""
        ledger = self._ledger
        with booking.considering(ledger, [(replace(request, id="@quote"), now)]) as (ride,):
            if ride.state.is_open:
                if seat := cheapest_seat(ledger, available(ledger, now), rider_of(ledger, ride, now), now):
                    ride = replace(booking.promised(ledger, ride, *seat, now), vehicle_id=seat[0].id)
                else:
                    ride = booking.refused(ride, booking.why_not(ledger, ride, now), now)
        return replace(ride, request=request)

    def book(self, request: Request, now: float) -> Ride | PaperSnapshot:
        """A snapshot means that insertion found no seat: search it, then call `book_after_search`."""
        ledger = self._ledger
        with booking.considering(ledger, [(request, now)]) as (ride,):
            if ride.state.is_open:
                rider = rider_of(ledger, ride, now)
                if seat := cheapest_seat(ledger, available(ledger, now), rider, now):
                    take_route(ledger, *seat)
                elif duties := booking.worth_searching(ledger, ride, now):
                    return build_snapshot(ledger, duties, now, [rider])
            return self._answer([ride], now)[0]

    def book_after_search(self, request: Request, snapshot: PaperSnapshot, plan: Plan | None, now: float) -> Ride:
        return self.book_batch([(request, now)], snapshot, plan, now)[0]

    def batch_snapshot(self, batch: Batch, now: float) -> PaperSnapshot:
        """The whole fleet with several new riders, as the paper's operation plans them."""
        ledger = self._ledger
        with booking.considering(ledger, batch) as rides:
            newcomers = [rider_of(ledger, ride, now) for ride in rides if ride.state.is_open]
            return build_snapshot(ledger, available(ledger, now), now, newcomers)

    def book_batch(self, batch: Batch, snapshot: PaperSnapshot, plan: Plan | None, now: float) -> list[Ride]:
        with booking.considering(self._ledger, batch) as rides:
            newcomers = [ride for ride in rides if ride.state.is_open]
            if plan and any(ride.id not in plan.unserved for ride in newcomers):
                self._take_plan(snapshot, plan, newcomers, now)
            return self._answer(rides, now)

    def cancel(self, ride_id: str, now: float) -> Ride:
        duty = self._ledger.duties[self.rides[ride_id].vehicle_id or ""]
        self._ledger.end(ride_id, RideState.CANCELLED, now)
        settle(self._ledger, duty, now)
        return self._announce(now)[ride_id]

    # Vehicles

    def report_fix(self, fix: Fix, now: float) -> bool:
        taken = tracking.take_fix(self._ledger, fix, now)
        self._announce(now)
        return taken

    def report_event(self, event: DriverEvent, now: float) -> bool:
        ledger = self._ledger
        duty = tracking.duty_of(ledger, event.vehicle_id)
        if not driver_events.is_new(ledger, duty, event):
            return False
        at = driver_events.time_of(event, now)
        if event.type is EventType.DROPPED_OFF and (ride := self.rides.get(event.ride_id or "")):
            # A drop-off implies its pickup, at the time we expected it, and watchers see both.
            expected = min(at, ride.estimated_pickup or at)
            if driver_events.apply_event(ledger, duty, EventType.PICKED_UP, ride.id, expected):
                self._announce(now)
        accepted = driver_events.apply_event(ledger, duty, event.type, event.ride_id, at)
        for touched in [duty, *(other for other in ledger.touched.values() if other is not duty)]:
            settle(ledger, touched, now)
        self._announce(now)
        return accepted

    def report_offline(self, vehicle_id: str, now: float) -> None:
        """It gets no new work until its next fix, but keeps its riders: a last will often means a tunnel."""
        if duty := self._ledger.duties.get(vehicle_id):
            duty.offline = True

    def withdraw(self, vehicle_id: str, withdrawn: bool, now: float) -> None:
        """A withdrawn vehicle delivers those on board, and its waiting riders get another."""
        duty = self._ledger.duties[vehicle_id]
        duty.vehicle.withdrawn = withdrawn
        self._ledger.touch(duty)
        settle(self._ledger, duty, now)
        self._announce(now)

    # The passing of time

    def tick(self, now: float, listening: Container[str]) -> None:
        """`listening` holds the gateways through which we could hear a vehicle now."""
        ledger, rules = self._ledger, self._ledger.rules
        # While we were frozen, or our clock jumped, we could hear nobody.
        elapsed_s = 0.0 if self._ticked_at is None else min(max(0.0, now - self._ticked_at), rules.stale_s / 3)
        self._ticked_at = now
        while self._off_map:
            if (ride_id := self._off_map.pop()) in self.rides:
                ledger.end(ride_id, RideState.FAILED, now, Reason.NO_ROAD_NEARBY)

        fallen = tracking.count_silence(ledger, elapsed_s, listening)
        new_round = not 0 < self._next_round - now <= rules.interval_s
        for duty in ledger.duties.values() if new_round else fallen:
            if duty.has_riders and tracking.is_lost(ledger, duty):
                relieve_silent(ledger, duty, now)
        plan_charging(ledger, now)
        if new_round:
            self._next_round = now + rules.interval_s
            ledger.experience.fade(now)
            plan_standby(ledger, now)
        self._announce(now)

    def switch_times(self, times: TravelTimes, now: float) -> None:
        self._ledger.times = times
        for duty in self._ledger.duties.values():
            duty.onward = None
        for duty in self._ledger.duties.values():
            settle(self._ledger, duty, now)
            if has_drifted(self._ledger, duty, now):
                self._ledger.touch(duty)
        self._announce(now)

    # Re-planning

    def snapshot(self, now: float, vehicle_ids: Container[str] | None = None) -> PaperSnapshot:
        """Of the whole fleet, or of these vehicles and their riders."""
        duties = [duty for duty in available(self._ledger, now) if vehicle_ids is None or duty.id in vehicle_ids]
        return build_snapshot(self._ledger, duties, now, caution_s=_CAUTION_S)

    def adopt(self, snapshot: PaperSnapshot, plan: Plan, now: float) -> Adoption:
        """Bring the plan up to date, and put it in force if it still beats the present one."""
        found_s = snapshot.check(snapshot.present or Plan()).total_travel_s - snapshot.check(plan).total_travel_s
        kept_s = self._take_plan(snapshot, plan, [], now)
        self._announce(now)
        return Adoption(kept_s is not None, found_s, kept_s or 0)

    # Reading

    def drain(self) -> Changes:
        changes = Changes(self._new_rides, list(self._new_routes.values()))
        self._new_rides, self._new_routes = [], {}
        return changes

    @property
    def rides(self) -> Mapping[str, Ride]:
        """The open ones."""
        return self._ledger.rides

    @property
    def vehicles(self) -> Mapping[str, Vehicle]:
        return self._ledger.vehicles

    @property
    def chargers(self) -> list[Charger]:
        return [charger for charger, _ in self._ledger.chargers.values()]

    @property
    def experience(self) -> Experience:
        return self._ledger.experience

    def load(self, vehicle_id: str) -> int:
        vehicle = self._ledger.duties[vehicle_id].vehicle
        return self._ledger.people(vehicle.onboard) + vehicle.walk_ons

    def targets(self) -> list[Spot]:
        """Everywhere that a vehicle may be sent."""
        ledger = self._ledger
        return [ledger.roads.hub, *(spot for _, spot in ledger.chargers.values()), *ledger.pickups.values()]

    def path(self, vehicle_id: str) -> list[Point]:
        """Its route along the streets."""
        ledger, duty = self._ledger, self._ledger.duties[vehicle_id]
        if duty.spot is None:
            return []
        stops = timetable(ledger, duty, duty.vehicle.heard_at).stops
        spots = [ledger.roads.hub if stop == HUB else ledger.pickups[stop] for stop in stops]
        legs = pairwise([duty.spot, *spots, *([duty.errand.spot] if duty.errand else [])])
        return [point for here, there in legs for point in ledger.times.drive(here, there).points]

    def _take_plan(self, snapshot: PaperSnapshot, plan: Plan, newcomers: Sequence[Ride], now: float) -> int | None:
        """Returns the travel time saved, or none if the present plan stays."""
        ledger, planned = self._ledger, {vehicle.id for vehicle in snapshot.vehicles}
        duties = [duty for duty in available(ledger, now) if duty.id in planned]
        fresh = build_snapshot(ledger, duties, now, [rider_of(ledger, ride, now) for ride in newcomers])
        candidate = bring_up_to_date(snapshot, plan, fresh)
        if candidate is None:
            return None
        before, after = fresh.check(fresh.present or Plan()), fresh.check(candidate)
        if after.rank >= before.rank:
            return None
        for duty in duties:
            if (route := candidate.routes.get(duty.id, ())) != duty.route:
                take_route(ledger, duty, route)
        return before.total_travel_s - after.total_travel_s

    def _answer(self, rides: Sequence[Ride], now: float) -> list[Ride]:
        """Promise those that now have a seat, and refuse the others."""
        ledger = self._ledger
        for ride in rides:
            if not ride.state.is_open:
                ledger.revised[ride.id] = ride
                continue
            ledger.experience.note_request(ledger.pickups[ride.id].point, ride.request.party)
            if duty := ledger.duties.get(self.rides[ride.id].vehicle_id or ""):
                ledger.revised[ride.id] = booking.promised(ledger, self.rides[ride.id], duty, duty.route, now)
                ledger.rides[ride.id] = ledger.revised[ride.id]
            else:
                ledger.revised[ride.id] = booking.refused(ride, booking.why_not(ledger, ride, now), now)
        told = self._announce(now)
        return [told[ride.id] for ride in rides]

    def _announce(self, now: float) -> dict[str, Ride]:
        changes = announce(self._ledger, now)
        self._new_rides += changes.rides
        self._new_routes.update((vehicle.id, vehicle) for vehicle in changes.vehicles)
        return {ride.id: ride for ride in changes.rides}
