"""Quoting, booking and changing a ride. What is entered in the ride book is yet to be announced."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from firstmile.dispatch.booking.admission import Admitted, admit, refused, wishes
from firstmile.dispatch.booking.desk import BookingDesk, Unseated
from firstmile.dispatch.booking.refusals import why_not
from firstmile.dispatch.experience import Experience
from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.replanning.adoption import Adopter
from firstmile.dispatch.replanning.draft import Draft, take_down
from firstmile.dispatch.ride import Reason, Request, Ride
from firstmile.dispatch.ride_book import RideBook
from firstmile.dispatch.routes.run import LIVE_S
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.model.plan import Plan

SEARCHED_S = 1200  # before and after a ride ahead of time

Batch = Sequence[tuple[Request, float]]  # each request with its time


@dataclass(frozen=True, slots=True)
class Bookings:
    fleet: ZoneFleet
    rides: RideBook
    schedule: Schedule
    desk: BookingDesk
    adopter: Adopter
    experience: Experience

    def quote(self, request: Request, now: float) -> Ride:
        with self.schedule.trial(now):
            return replace(self.desk.answer(replace(request, id="@ quote"), now), request=request)

    def book(self, request: Request, now: float, may_search: bool) -> Draft | None:
        """Enters the answer, or returns the draft in which a search may find a seat."""
        self._note_demand(admitted := admit(self.schedule, request, now), now)
        found = self.desk.seat(admitted, now)
        if may_search and isinstance(found, Unseated) and found.refusal.hopeful:
            terms, runs = found.terms, found.refusal.hopeful
            start = now if terms.earliest < now + LIVE_S else max(terms.earliest - SEARCHED_S, now + LIVE_S)
            span = start, max(terms.earliest + SEARCHED_S, now + LIVE_S)
            return take_down(self.fleet, self.schedule, runs, span, now, [terms])
        self.rides.enter(self.desk.refuse(found, now) if isinstance(found, Unseated) else found)
        return None

    def book_after_search(self, request: Request, draft: Draft, plan: Plan | None, now: float) -> None:
        """Without a seat from the plan, insertion is tried again, since the zone has moved on."""
        self._adopt(draft, plan, now)
        admitted = admit(self.schedule, request, draft.taken_at)
        if isinstance(admitted, Admitted) and request.id in self.schedule.run_of:
            self.rides.enter(self.desk.promise(wishes(self.schedule, admitted.ride, draft.taken_at)[-1], now))
        else:
            self.rides.enter(self.desk.answer(request, now))

    def batch_draft(self, batch: Batch, now: float) -> Draft:
        admitted = (admit(self.schedule, request, at) for request, at in batch)
        newcomers = [
            self.desk.terms(each, wished[-1])
            for each in admitted
            if isinstance(each, Admitted) and (wished := wishes(self.schedule, each.ride, each.ride.requested_at))
        ]
        runs = self.fleet.runs_between(now, now + LIVE_S, now)
        return take_down(self.fleet, self.schedule, runs, (now, now + LIVE_S), now, newcomers)

    def book_batch(self, batch: Batch, draft: Draft, plan: Plan, now: float) -> None:
        """Those whom the plan does not seat are refused."""
        self._adopt(draft, plan, now)
        for request, at in batch:
            self._note_demand(admitted := admit(self.schedule, request, at), at)
            if isinstance(admitted, Ride):
                ride = admitted
            elif not (wished := wishes(self.schedule, admitted.ride, at)):
                ride = refused(admitted.ride, Reason.OUTSIDE_HOURS, now)
            elif request.id in self.schedule.run_of:
                ride = self.desk.promise(wished[-1], now)
            else:
                refusal = why_not(self.fleet, self.schedule, self.desk.terms(admitted, wished[-1]), now)
                ride = replace(refused(wished[-1], refusal.reason, now), shortage=refusal.shortage)
            self.rides.enter(ride)

    def change(self, request: Request, now: float) -> Ride | None:
        """Enters the changed ride, or returns the refusal."""
        old = self.rides[request.id]
        if request.differs_only_in_text(old.request):
            if request != old.request:
                self.rides.revise(request.id, request=request)
                self.tell_the_driver(request.id)
            return None
        return self.book_afresh(request, now)

    def book_afresh(self, request: Request, now: float) -> Ride | None:
        """Of a ride that is assigned. If the answer is a refusal, it is returned, and the ride stays as it was."""
        old = self.rides[request.id]
        with self.schedule.trial(now) as trial:
            self.schedule.take_off(request.id, now)
            if (ride := self._seat_pinned(request, old, now) or self.desk.answer(request, now)).state.is_open:
                trial.keep()
                self.tell_the_driver(ride.id)
                self.rides.enter(
                    replace(ride, requested_at=old.requested_at, wished_at=ride.since, version=old.version)
                )
        return None if trial.kept else ride

    def tell_the_driver(self, ride_id: str) -> None:
        """Its stops may be where they were, for other people."""
        self.fleet.touch(self.fleet.duties[self.schedule.run_of[ride_id].vehicle_id])

    def _seat_pinned(self, request: Request, old: Ride, now: float) -> Ride | None:
        """On the vehicle that an operator chose, if that can take the new request."""
        if not (old.pinned and isinstance(admitted := admit(self.schedule, request, now), Admitted)):
            return None
        pinned = replace(admitted.ride, pinned=True, vehicle_id=old.vehicle_id)
        found = self.desk.seat(admitted._replace(ride=pinned), now)
        return found if isinstance(found, Ride) and found.state.is_open else None

    def _adopt(self, draft: Draft, plan: Plan | None, now: float) -> None:
        if plan and any(terms.id not in plan.unserved for terms in draft.newcomers):
            self.adopter.adopt(draft, plan, now)
        for terms in draft.newcomers:
            if terms.id in self.schedule.terms and terms.id not in self.schedule.run_of:
                self.schedule.forget(terms.id, now)

    def _note_demand(self, admitted: Admitted | Ride, now: float) -> None:
        """Requests for now tell where the next will come from, whether they get a seat or not."""
        wished = wishes(self.schedule, admitted.ride, now) if isinstance(admitted, Admitted) else []
        if isinstance(admitted, Admitted) and wished and wished[0].wished_at is None:
            self.experience.note_request(admitted.pickup.point, admitted.ride.request.party)
