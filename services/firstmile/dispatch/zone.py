"""A zone's commands. Each takes the time, and leaves what it announced for `drain`.

Commands are short. What takes longer is left as jobs, which `work` does a slice at a time.
"""

import math
from collections.abc import Container, Iterable, Mapping
from itertools import pairwise

from firstmile.dispatch.announce import Announcer, Changes
from firstmile.dispatch.booking.bookings import Batch, Bookings
from firstmile.dispatch.booking.connections import FOLLOWED_S, TrainRiders
from firstmile.dispatch.booking.desk import BookingDesk
from firstmile.dispatch.booking.refusals import Refusal
from firstmile.dispatch.experience import Experience
from firstmile.dispatch.fleet.charging import Charging
from firstmile.dispatch.fleet.driver_events import DriverEvents, time_of
from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.fleet.progress import Progress
from firstmile.dispatch.fleet.relief import Relief
from firstmile.dispatch.fleet.riders import Riders
from firstmile.dispatch.fleet.seating import Seating
from firstmile.dispatch.fleet.tracking import Mileage, Tracking
from firstmile.dispatch.fleet.visits import Visits
from firstmile.dispatch.jobs import Jobs
from firstmile.dispatch.places import Places
from firstmile.dispatch.replanning.adoption import Adopter, Adoption
from firstmile.dispatch.replanning.draft import Draft
from firstmile.dispatch.replanning.drafting import Drafter
from firstmile.dispatch.reports import DriverEvent, EventType, Fix, Verdict
from firstmile.dispatch.restore import Restorer
from firstmile.dispatch.ride import Request, Ride, RideState
from firstmile.dispatch.ride_book import RideBook
from firstmile.dispatch.routes.charges import ChargePlanner
from firstmile.dispatch.routes.plugs import Plugs
from firstmile.dispatch.routes.roster import Roster
from firstmile.dispatch.routes.run import LIVE_S, StoredRun
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.rules import Charger, Rules
from firstmile.dispatch.shift_plans import ShiftPlan, ShiftPlans
from firstmile.dispatch.upkeep import Upkeep
from firstmile.dispatch.vehicle import Vehicle
from firstmile.geo import Point
from firstmile.model.plan import Plan
from firstmile.roads.graph.roads import Roads
from firstmile.roads.graph.spot import Spot
from firstmile.roads.graph.times import RoadTimes
from firstmile.timetable.calls import Timetable


class Zone:
    def __init__(
        self,
        rules: Rules,
        roads: Roads,
        times: RoadTimes,
        now: float,
        rides: Iterable[Ride] = (),
        vehicles: Iterable[Vehicle] = (),
        runs: Iterable[StoredRun] = (),
        experience: Experience | None = None,
    ) -> None:
        self.places, self.experience = Places(rules, roads), experience or Experience()
        self.plugs = Plugs(self.places.chargers, self.experience.dead_plugs)
        book, schedule, jobs = RideBook(rides), Schedule(rules, self.places, times, self.plugs), Jobs(now)
        roster, seen = Roster(schedule), self.experience
        fleet, charges = ZoneFleet(schedule, roster, book), ChargePlanner(schedule, roster)
        riders, seating = Riders(fleet, book, schedule, roster), Seating(fleet, schedule, charges)
        charging, relief = Charging(fleet, schedule), Relief(fleet, book, schedule, riders, seating, charges, jobs)
        self._rides, self._schedule, self._jobs, self._fleet, self._riders = book, schedule, jobs, fleet, riders
        visits, self._progress = Visits(fleet, book, schedule, riders), Progress(fleet, schedule, charging)
        self._tracking = Tracking(fleet, book, schedule, riders, charging, visits, self._progress, seen)
        self._events = DriverEvents(fleet, book, schedule, riders, charging, visits, seen)
        self._drafter, self._adopter = Drafter(fleet, book, schedule), Adopter(fleet, schedule, seating, riders)
        desk = BookingDesk(fleet, schedule, seating, seen)
        self._bookings = Bookings(fleet, book, schedule, desk, self._adopter, seen)
        self._connections = TrainRiders(book, schedule, self._bookings, desk, seating, riders, jobs)
        self._announcer = announcer = Announcer(fleet, book, schedule, charging, jobs)
        self._upkeep = Upkeep(
            fleet, schedule, roster, riders, relief, self._tracking, charging, charges, announcer, seen, jobs
        )
        self._relief, self._shift_plans = relief, ShiftPlans(fleet, book, schedule, roster)
        restorer = Restorer(fleet, book, schedule, roster, now)
        jobs.add("restarted", None, relief.after_restart(restorer.restore(vehicles, runs)))
        self.notices = restorer.notices  # for the operator

    # Riders

    def quote(self, request: Request, now: float) -> Ride:
        """What insertion would offer. A booking searches harder, so it may succeed where a quote does not."""
        return self._bookings.quote(request, now)

    def book(self, request: Request, now: float, may_search: bool = True) -> Ride | Draft:
        """A draft means that insertion found no seat: search its snapshot, then call `book_after_search`."""
        return self._bookings.book(request, now, may_search) or self._announcer.announce(now)[request.id]

    def book_after_search(self, request: Request, draft: Draft, plan: Plan | None, now: float) -> Ride:
        self._bookings.book_after_search(request, draft, plan, now)
        return self._announcer.announce(now)[request.id]

    def batch_draft(self, batch: Batch, now: float) -> Draft:
        """The whole fleet with several new riders, as the paper plans them."""
        return self._bookings.batch_draft(batch, now)

    def book_batch(self, batch: Batch, draft: Draft, plan: Plan, now: float) -> None:
        self._bookings.book_batch(batch, draft, plan, now)
        self._announcer.announce(now)

    def change(self, request: Request, now: float) -> Ride:
        """Give a waiting ride another request. If the answer is a refusal, the ride stays as it was."""
        refusal = self._bookings.change(request, now)
        self._announcer.announce(now)
        return refusal or self.rides[request.id]

    def cancel(self, ride_id: str, now: float) -> Ride:
        self._riders.end(ride_id, RideState.CANCELLED, now, now)
        return self._announcer.announce(now)[ride_id]

    def pin(self, ride_id: str, vehicle_id: str, allow_late: bool, now: float) -> Refusal | None:
        """Put a waiting ride on that vehicle, and keep it there. If that is refused, the ride stays as it was."""
        refusal = self._relief.pin(ride_id, vehicle_id, allow_late, now)
        self._announcer.announce(now)
        return refusal

    def unpin(self, ride_id: str, now: float) -> None:
        self._riders.pin(ride_id, False)
        self._announcer.announce(now)

    # Vehicles

    def report_fix(self, fix: Fix, now: float) -> bool:
        duty = self._fleet.duty_of(fix.vehicle_id, now)
        taken = self._tracking.take_fix(duty, fix, now)
        self._upkeep.after_news(duty, now)
        self._announcer.announce(now)
        return taken

    def report_event(self, event: DriverEvent, now: float) -> Verdict:
        duty = self._fleet.duty_of(event.vehicle_id, now)
        if not self._events.is_new(duty, event):
            return Verdict.NO_NEWS
        at = time_of(event, now)
        ride = self.rides.get(event.ride_id or "") if event.type is EventType.DROPPED_OFF else None
        # A drop-off implies its pickup, at the time we expected it, and watchers see both.
        if ride and self._events.apply(duty, EventType.PICKED_UP, ride.id, min(at, ride.estimated_pickup or at), now):
            self._announcer.announce(now)
        if verdict := self._events.apply(duty, event.type, event.ride_id, at, now):
            self._progress.resume(duty)
        self._upkeep.after_news(duty, now)
        self._announcer.announce(now)
        return verdict

    def report_offline(self, vehicle_id: str, now: float) -> None:
        """It gets no new work until its next fix, but keeps its riders: a last will often means a tunnel."""
        if (duty := self._fleet.duties.get(vehicle_id)) and not duty.vehicle.offline:
            duty.vehicle.offline = True
            self._fleet.touch(duty)
            self._announcer.announce(now)

    def withdraw(self, vehicle_id: str, withdrawn: bool, now: float) -> None:
        """A withdrawn vehicle delivers those on board, and its waiting riders get another."""
        duty = self._fleet.duties[vehicle_id]
        duty.vehicle.withdrawn = withdrawn
        self._progress.resume(duty)
        self._fleet.touch(duty)
        self._upkeep.relieve(duty)
        self._upkeep.after_news(duty, now)
        self._announcer.announce(now)

    # The passing of time

    def tick(self, now: float, listening: Container[str]) -> None:
        """`listening` holds the gateways through which we could hear a vehicle now."""
        self._upkeep.tick(now, listening)
        self._announcer.announce(now)

    def switch_times(self, times: RoadTimes) -> None:
        self._schedule.times = times
        self._upkeep.begin_round()

    def switch_timetable(self, timetable: Timetable, is_new_feed: bool = False) -> None:
        self._schedule.trains = timetable
        self._jobs.add("trains", is_new_feed, self._connections.follow(math.inf if is_new_feed else FOLLOWED_S))

    @property
    def has_work(self) -> bool:
        return bool(self._jobs)

    def work(self, now: float) -> None:
        """One slice of one job."""
        self._jobs.run_slice(now)
        self._announcer.announce(now)

    def finish_work(self, now: float) -> None:
        while self._jobs:
            self.work(now)

    # Re-planning

    def draft(self, now: float, vehicle_ids: Container[str] | None = None) -> Draft:
        """The live stops of the whole fleet, or of these vehicles."""
        return self._drafter.live(now, vehicle_ids)

    def provisional_draft(self, now: float) -> Draft | None:
        """The next piece of the provisional routes that has several rides."""
        return self._drafter.provisional(now)

    def adopt(self, draft: Draft, plan: Plan, now: float) -> Adoption:
        adoption = self._adopter.adopt(draft, plan, now)
        self._announcer.announce(now)
        return adoption

    # Reading

    def drain(self) -> Changes:
        return self._announcer.drain()

    def drain_mileage(self) -> Mileage:
        mileage, self._tracking.mileage = self._tracking.mileage, Mileage()
        return mileage

    def shifts(self, vehicle_id: str, start: float, end: float, now: float) -> list[ShiftPlan]:
        return self._shift_plans.between(vehicle_id, start, end, now)

    @property
    def vehicle_ids(self) -> Iterable[str]:
        """Also of those that are listed and have never been heard."""
        return self._fleet.duties.keys()

    def last_stop(self, vehicle_id: str) -> Point | None:
        return self._fleet.duties[vehicle_id].last_stop

    @property
    def rides(self) -> Mapping[str, Ride]:
        """The open ones."""
        return self._rides.open

    def live_rides(self, now: float) -> list[Ride]:
        """The open ones that are not far ahead."""
        return self._rides.wished_between(-math.inf, now + LIVE_S)

    @property
    def timetable(self) -> Timetable:
        return self._schedule.trains

    def wished_for(self, request: Request) -> float | None:
        call = self.timetable.call(request.catch_train or request.meet_train or "")
        return call.arrival if call else request.wished_for

    def count_ahead(self, now: float) -> int:
        return len(self.rides) - self._rides.count_before(now + LIVE_S)

    @property
    def vehicles(self) -> Mapping[str, Vehicle]:
        return self._fleet.vehicles

    @property
    def awaits_fleet(self) -> bool:
        """Whether it has restarted, and not yet heard most of the vehicles that were at work."""
        return self._fleet.awaits_most()

    @property
    def chargers(self) -> list[Charger]:
        return [charger for charger, _ in self.places.chargers.values()]

    def load(self, vehicle_id: str) -> int:
        vehicle = self.vehicles[vehicle_id]
        return self._fleet.people(vehicle.onboard) + vehicle.walk_ons

    def is_driving(self, vehicle_id: str, now: float) -> bool:
        """Whether a standstill would be the traffic's doing."""
        return self._tracking.is_driving(self._fleet.duties[vehicle_id], now)

    def targets(self, now: float) -> list[Spot]:
        """Everywhere that a vehicle may soon be sent."""
        places, live = self.places, [self._schedule.terms[ride.id] for ride in self.live_rides(now)]
        fixed = [places.depot, *(hub.spot for hub in places.at_hub.values()), *(s for _, s in places.chargers.values())]
        return [*fixed, *(spot for each in live for spot in (each.pickup, each.dropoff))]

    def path(self, vehicle_id: str) -> list[Point]:
        """Its route along the streets."""
        duty = self._fleet.duties[vehicle_id]
        if duty.spot is None:
            return []
        spots = duty.run.visited[: duty.announced] if duty.run else []
        legs = pairwise([duty.spot, *spots, *([duty.errand.spot] if duty.errand else [])])
        return [point for here, there in legs for point in self._schedule.times.drive(here, there).points]
