"""Finding riders another seat when their vehicle can no longer carry them, or would be late for them."""

import math
from collections.abc import Mapping
from dataclasses import replace

from firstmile.dispatch.booking.refusals import Refusal, why_not
from firstmile.dispatch.fleet.duty import Duty
from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.fleet.riders import Riders
from firstmile.dispatch.fleet.seating import Seating
from firstmile.dispatch.jobs import Job, Jobs
from firstmile.dispatch.ride import Reason, RideState
from firstmile.dispatch.ride_book import RideBook
from firstmile.dispatch.routes.charges import ChargePlanner
from firstmile.dispatch.routes.run import LIVE_S, Run
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.routes.terms import RideTerms
from firstmile.model.plan import dropoff, is_pickup, pickup, ride_of

GRACES_S = (0, 600, 3600)  # late is better than not at all
RANGE_TOLERANCE_M = 750  # of the reserve, so that a wavering gauge moves nobody
_BEARABLE_S = 120  # for a provisional stop to be past its limit: the padding of its drives will make that good
HEARD_BY_S = 1200  # so long before a pickup, its vehicle must be heard

# In `stale_s`: how long an unreliable vehicle keeps riders whom no other can take.
_KEEPS_WAITING = 30  # if it is silent
_KEEPS_ONBOARD = 120


class Relief:
    """A rider stays on their run until the step that moves or fails them, so a restart in between loses nobody."""

    def __init__(
        self,
        fleet: ZoneFleet,
        rides: RideBook,
        schedule: Schedule,
        riders: Riders,
        seating: Seating,
        charges: ChargePlanner,
        jobs: Jobs,
    ) -> None:
        self._fleet, self._rides, self._schedule = fleet, rides, schedule
        self._riders, self._seating, self._charges, self._jobs = riders, seating, charges, jobs

    @property
    def now(self) -> float:
        return self._jobs.now

    def is_needed(self, duty: Duty, now: float) -> bool:
        """After news of the vehicle."""
        run = duty.run
        if not (run and run.stops):
            return False
        if not self._fleet.is_in_service(duty) or duty.spot is None:
            return any(self._schedule.terms[name].earliest < now + LIVE_S for name in self._movable(duty, run))
        return self._one_too_many(run, now) is not None

    def relieve(self, duty: Duty) -> Job:
        """Leave a vehicle only the work that it can do."""
        for run in list(duty.itinerary.runs):
            for ride_id in self._movable(duty, run):
                if self._schedule.run_of.get(ride_id) is run and self._is_stranded(duty, run, ride_id):
                    self._rescue(duty, run, ride_id)
                    yield
            while self._schedule.is_live(run) and (extra := self._one_too_many(run, self.now)):
                is_mended = run.spare_m < 0 and self._charges.provide(run, 0, self.now)
                if not (is_mended or self._take_elsewhere(extra, GRACES_S, run if run.spare_m < 0 else None)):
                    self._fail(extra)
                yield

    def after_restart(self, lost: Mapping[str, Reason]) -> Job:
        """Fail the rides that the map or the hours no longer allow, and move those that the roster no longer fits."""
        for ride_id, reason in lost.items():
            if ride_id in self._rides.open:
                self._fail(ride_id, reason)
                yield
        for duty in list(self._fleet.duties.values()):
            yield from self.relieve(duty)
            yield from self._refit(duty)

    def _refit(self, duty: Duty) -> Job:
        """A shift may have become shorter, or its vehicle lost a feature. Live rides are left to `hasten`."""
        for run in list(duty.itinerary.runs):
            tried: set[str] = set()
            while self._schedule.is_live(run) and (misfits := self._misfits(duty, run, tried)):
                ride_id, late_s = misfits[-1]
                tried.add(ride_id)
                if not self._take_elsewhere(ride_id, GRACES_S[:1], run) and late_s > _BEARABLE_S:
                    self._fail(ride_id)
                yield

    def _misfits(self, duty: Duty, run: Run, tried: set[str]) -> list[tuple[str, float]]:
        """Each with how late it is, or makes the run's end."""
        if not run.stops:
            return []
        late_s = dict(
            zip(run.stops, (timed := self._schedule.timetable(run, self.now))["late"][1:-1].tolist(), strict=True)
        )
        found: list[tuple[str, float]] = []
        for name in (ride_of(stop) for stop in run.stops if is_pickup(stop) and ride_of(stop) not in tried):
            if self._schedule.terms[name].needs not in duty.itinerary.features:
                found.append((name, math.inf))
            elif not self._is_soon(name):
                allowed_s = GRACES_S[-1] * self._rides[name].pinned  # an operator's move may have made it late
                own_s = max(late_s[pickup(name)], late_s[dropoff(name)]) - allowed_s
                if most_s := max(own_s, timed["late"][-1]):
                    found.append((name, most_s))
        return found

    def _is_stranded(self, duty: Duty, run: Run, ride_id: str) -> bool:
        if ride_id in duty.vehicle.onboard:
            return duty.vehicle.broken
        if run.is_void or not self._fleet.is_in_service(duty):
            # A vehicle that has broken down is back before its later shifts.
            return run is duty.run or not duty.vehicle.broken
        return duty.spot is None and duty.is_known and not duty.vehicle.silent and self._is_soon(ride_id)

    def _rescue(self, duty: Duty, run: Run, ride_id: str) -> None:
        if ride_id in duty.vehicle.onboard:
            self._riders.put_off(duty, ride_id)
        if not (run.is_void or self._is_soon(ride_id)):
            self._take_elsewhere(ride_id, GRACES_S[:1])  # its vehicle may yet return to service
        elif not self._take_elsewhere(ride_id, GRACES_S if self._is_soon(ride_id) else GRACES_S[:1]):
            self._fail(ride_id, Reason.VEHICLE_LOST if duty.vehicle.broken else None)

    def relieve_unreliable(self, duty: Duty) -> Job:
        """Of a vehicle that is silent, stalled or off the map. It may yet come, so its riders move only for a gain."""
        stale_s = self._schedule.rules.stale_s
        for run in [each for each in duty.itinerary.runs if each.start <= self.now + HEARD_BY_S]:
            for ride_id in run.ride_ids:
                terms = self._schedule.terms.get(ride_id)
                if not (terms and ride_id in self._rides.open and self._schedule.run_of[ride_id] is run):
                    continue
                if self._fleet.in_touch(duty, self.now) or terms.earliest > self.now + HEARD_BY_S:
                    continue
                hopeless = self._fleet.unreliable_s(duty, self.now) > _KEEPS_ONBOARD * stale_s
                if ride_id not in duty.vehicle.onboard:
                    hopeless = hopeless or duty.silent_s > _KEEPS_WAITING * stale_s
                    if hopeless:
                        self._riders.pin(ride_id, False)
                    hopeless = not self._move_for_a_gain(duty, run, terms, hopeless) and hopeless
                if hopeless and terms.latest_pickup < self.now:
                    self._fail(ride_id, Reason.VEHICLE_LOST)
                yield

    def _move_for_a_gain(self, duty: Duty, run: Run, terms: RideTerms, is_hopeless: bool) -> bool:
        """A vehicle that keeps the promise is a gain, unless this one is there already. So is one that comes sooner,
        supposing that this one's trouble lasts as long again.
        """
        now, heard_s, stop = self.now, self._schedule.rules.stale_s / 2, pickup(terms.id)
        is_there = stop not in run.stops or stop in duty.visits
        if not is_there and self._move(terms.id, GRACES_S[:1], heard_s):
            return True
        starts = self._schedule.timetable(run, now)["start"]
        pickup_at = starts.item(run.stops.index(stop) + 1) if stop in run.stops else now
        before = math.inf if is_hopeless else pickup_at + self._fleet.unreliable_s(duty, now)
        return self._move(terms.id, GRACES_S if terms.earliest <= now else GRACES_S[:1], heard_s, before=before)

    def hasten(self, duty: Duty) -> Job:
        """Give the riders for whom traffic has made it too late to a vehicle that can keep their window."""
        tried: set[str] = set()
        while run := duty.run:
            starts = self._schedule.timetable(run, self.now)["start"][1:-1].tolist()
            late = [
                name
                for stop, start in zip(run.stops, starts, strict=True)
                if is_pickup(stop) and (name := ride_of(stop)) not in tried and self._is_soon(name)
                if start > (self._rides[name].latest_pickup or start)
            ]
            if not late:
                return
            tried.add(late[0])
            self._move(late[0], GRACES_S[:1])
            yield

    def _movable(self, duty: Duty, run: Run) -> list[str]:
        """Those on board come first, since they stand in the street."""
        waiting = [ride_of(stop) for stop in run.stops if is_pickup(stop)]
        if run is duty.run and duty.vehicle.broken:
            return [*duty.vehicle.onboard, *duty.boarding, *waiting]
        return waiting

    def _is_soon(self, ride_id: str) -> bool:
        return self._schedule.terms[ride_id].earliest < self.now + LIVE_S

    def _one_too_many(self, run: Run, now: float) -> str | None:
        """A waiting rider for whom the vehicle has no seat, or no range."""
        pickups = [(position, stop) for position, stop in enumerate(run.stops, 1) if is_pickup(stop)]
        if not pickups:
            return None
        itinerary = self._schedule.itineraries[run.vehicle_id]
        if run.spare_m < -RANGE_TOLERANCE_M:
            runs = itinerary.on_one_battery(run)
            for each, (range_m, _) in zip(runs, itinerary.ranges(runs, self._schedule.places, now), strict=True):
                if each is run and range_m - run.metres - self._schedule.least_reserve_m < -RANGE_TOLERANCE_M:
                    return ride_of(pickups[-1][1])
        over = self._schedule.timetable(run, now)["over_seats"]
        return next((ride_of(stop) for position, stop in pickups if over[position]), None) if over.any() else None

    def pin(self, ride_id: str, vehicle_id: str, allow_late: bool, now: float) -> Refusal | None:
        """An operator's move. The ride stays as it was if that vehicle cannot take it."""
        terms = self._schedule.terms[ride_id]
        if self._rides[ride_id].vehicle_id != vehicle_id:
            self._schedule.set_terms(wanted := replace(terms, pinned_to=vehicle_id))
            if not self._move(ride_id, GRACES_S if allow_late else GRACES_S[:1], now=now):
                self._schedule.set_terms(terms)
                return why_not(self._fleet, self._schedule, _with_grace(wanted, GRACES_S[-1] * allow_late), now)
        self._riders.pin(ride_id, True)
        return None

    def _take_elsewhere(self, ride_id: str, graces_s: tuple[int, ...], barred: Run | None = None) -> bool:
        """Its vehicle cannot carry it, so a pin gives way."""
        self._riders.pin(ride_id, False)
        return self._move(ride_id, graces_s, barred=barred)

    def _move(
        self,
        ride_id: str,
        graces_s: tuple[int, ...],
        heard_s: float | None = None,
        barred: Run | None = None,
        before: float = math.inf,
        now: float | None = None,
    ) -> bool:
        schedule, now, terms = self._schedule, now or self.now, self._schedule.terms[ride_id]
        overdue_s = max(0, int(now) - terms.earliest)
        with schedule.trial(now) as trial:
            schedule.take_off(ride_id, now)
            for grace_s in graces_s:
                eased = _with_grace(terms, grace_s and grace_s + overdue_s)
                if before < eased.latest_pickup:
                    eased = replace(eased, latest_pickup=max(eased.earliest, int(before)))
                if self._seating.seat(eased, now, heard_s, barred):
                    run = schedule.run_of[ride_id]
                    schedule.set_terms(terms)
                    schedule.set_stops(run, run.stops, now)
                    trial.keep()
                    break
        if trial.kept:
            self._riders.assign(ride_id)
        return trial.kept

    def _fail(self, ride_id: str, reason: Reason | None = None) -> None:
        terms = self._schedule.terms[ride_id]
        self._schedule.take_off(ride_id, self.now)
        reason = reason or why_not(self._fleet, self._schedule, terms, self.now).reason
        self._riders.end(ride_id, RideState.FAILED, self.now, self.now, reason)


def _with_grace(terms: RideTerms, grace_s: int) -> RideTerms:
    """Nor does the limit on trips bind a rider who is late already."""
    return replace(terms.with_grace(grace_s), is_plain=False) if grace_s else terms
