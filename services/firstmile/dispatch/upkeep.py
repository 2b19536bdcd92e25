"""What each vehicle needs after news of it, and as time passes."""

from collections.abc import Container
from dataclasses import dataclass

from firstmile.dispatch.announce import Announcer
from firstmile.dispatch.experience import Experience
from firstmile.dispatch.fleet.charging import Charging
from firstmile.dispatch.fleet.duty import Duty
from firstmile.dispatch.fleet.fleet import ENOUGH, LOW, ZoneFleet
from firstmile.dispatch.fleet.relief import Relief
from firstmile.dispatch.fleet.riders import Riders
from firstmile.dispatch.fleet.standby import plan_standby
from firstmile.dispatch.fleet.tracking import Tracking
from firstmile.dispatch.jobs import Job, Jobs
from firstmile.dispatch.routes.charges import ChargePlanner
from firstmile.dispatch.routes.roster import Roster
from firstmile.dispatch.routes.run import LIVE_S
from firstmile.dispatch.routes.schedule import Schedule


@dataclass(slots=True)
class Upkeep:
    fleet: ZoneFleet
    schedule: Schedule
    roster: Roster
    riders: Riders
    relief: Relief
    tracking: Tracking
    charging: Charging
    charges: ChargePlanner
    announcer: Announcer
    experience: Experience
    jobs: Jobs
    _ticked_at: float | None = None
    _next_round: float = 0.0

    def after_news(self, duty: Duty, now: float) -> None:
        vehicle = duty.vehicle
        if vehicle.broken:
            self.riders.set_walk_ons(duty, 0, now)
            self.charging.release_plug(duty)
        if vehicle.broken or vehicle.withdrawn:
            self.charging.call_off_errand(duty)
        if self.roster.advance(duty.itinerary, now):
            self.fleet.touch(duty)
        self.fleet.report(duty, now)
        if self.relief.is_needed(duty, now):
            self.relieve(duty)
        if (vehicle.stalled or vehicle.off_map) and duty.id in self.fleet.touched:
            self._relieve_unreliable(duty)
        self.announcer.review(duty, now)
        if duty.run and duty.id in self.fleet.touched:
            self.announcer.estimate(duty.run, now)

    def relieve(self, duty: Duty) -> None:
        self.jobs.add("relieve", duty, self.relief.relieve(duty))

    def _relieve_unreliable(self, duty: Duty) -> None:
        self.jobs.add("unreliable", duty, self.relief.relieve_unreliable(duty))

    def tick(self, now: float, listening: Container[str]) -> None:
        rules = self.schedule.rules
        # While we were frozen, or our clock jumped, we could hear nobody.
        elapsed_s = 0.0 if self._ticked_at is None else min(max(0.0, now - self._ticked_at), rules.stale_s / 3)
        self._ticked_at = now
        for duty in self.tracking.count_silence(elapsed_s, listening):
            self._relieve_unreliable(duty)
        self.announcer.mark_overdue(now)
        for duty in self.fleet.duties.values():
            if duty.next_due_at <= now and not duty.vehicle.stops:
                self.announcer.review(duty, now)
        self.charging.plan(now)
        if not 0 < self._next_round - now <= rules.interval_s:
            self._next_round = now + rules.interval_s
            self.experience.fade(now)
            self.begin_round()

    def begin_round(self) -> None:
        """Unless one is under way: on a slow machine, starting afresh would never reach the last vehicles."""
        if ("round", None) not in self.jobs:
            self.jobs.add("round", None, self._round())

    def _round(self) -> Job:
        jobs = self.jobs
        self.roster.cover(jobs.now, jobs.now)
        for duty in list(self.fleet.duties.values()):
            self._look_after(duty, jobs.now)
            yield
        yield from plan_standby(self.fleet, self.schedule, self.experience, jobs.now)

    def _look_after(self, duty: Duty, now: float) -> None:
        fleet, itinerary = self.fleet, duty.itinerary
        while self.roster.advance(itinerary, now):
            fleet.touch(duty)
        for soon in itinerary.runs[:2]:
            if soon.stops and soon.start < now + LIVE_S:
                self.schedule.retime(soon, now)
        self.charges.move_from_dead_charger(itinerary, now)
        fleet.report(duty, now)
        if (run := duty.run) and any(each.stops for each in itinerary.runs):
            if self.tracking.is_lost(duty) or duty.vehicle.stalled or duty.vehicle.off_map:
                self._relieve_unreliable(duty)
            if run.spare_m < 0 or not fleet.is_in_service(duty) or self.relief.is_needed(duty, now):
                self.relieve(duty)
            elif fleet.in_touch(duty, now):
                self.jobs.add("hasten", duty, self.relief.hasten(duty))
                if run.spare_m < fleet.level_m(duty, LOW) and self._has_provisional_stops(duty, now):
                    self.charges.provide(run, fleet.level_m(duty, LOW), now)
        self.charges.drop_needless(itinerary, fleet.level_m(duty, ENOUGH), now)
        self.announcer.review(duty, now)

    def _has_provisional_stops(self, duty: Duty, now: float) -> bool:
        runs = duty.itinerary.on_one_battery(duty.itinerary.runs[0])
        return any(self.schedule.terms[run.ride_ids[-1]].earliest >= now + LIVE_S for run in runs if run.stops)
