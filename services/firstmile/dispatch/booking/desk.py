"""Answering a request: a seat and its promises, or a refusal with the nearest time that would work."""

from dataclasses import dataclass, replace

from firstmile.dispatch.booking.admission import Admitted, admit, refused, wishes
from firstmile.dispatch.booking.refusals import Refusal, why_not
from firstmile.dispatch.experience import Experience
from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.fleet.seating import Seating
from firstmile.dispatch.ride import Reason, Request, Ride
from firstmile.dispatch.routes.run import LIVE_S
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.routes.seats import SeatFinder
from firstmile.dispatch.routes.terms import Feature, RideTerms, last_planned_pickup, terms_of
from firstmile.dispatch.rules import FURTHEST_AHEAD_S
from firstmile.model.plan import dropoff, pickup

_OTHER_TIMES_S = [sign * minutes * 60 for minutes in (5, 10, 15, 20, 30, 40, 50, 60) for sign in (1, -1)]
_LONGEST_MARGIN_WAIT_S = 900  # a longer wait adds no more doubt: a ride ahead of time is planned with room to spare


@dataclass(frozen=True, slots=True)
class Unseated:
    """A ride that insertion could not seat."""

    admitted: Admitted
    ride: Ride  # with the last of its wishes
    terms: RideTerms
    refusal: Refusal


class BookingDesk:
    def __init__(self, fleet: ZoneFleet, schedule: Schedule, seating: Seating, experience: Experience) -> None:
        self._fleet, self._schedule, self._seating, self._experience = fleet, schedule, seating, experience
        self._rules = schedule.rules

    def answer(self, request: Request, now: float) -> Ride:
        """By insertion alone."""
        found = self.seat(admit(self._schedule, request, now), now)
        return self.refuse(found, now) if isinstance(found, Unseated) else found

    def seat(self, admitted: Admitted | Ride, now: float) -> Ride | Unseated:
        """A ride that is open has its place in the schedule."""
        if isinstance(admitted, Ride):
            return admitted
        if not (wished := wishes(self._schedule, admitted.ride, now)):
            return self._with_other_time(admitted, refused(admitted.ride, Reason.OUTSIDE_HOURS, now), now)
        for ride in wished:
            terms = self.terms(admitted, ride)
            if self._seating.seat(terms, now) or self._seat_on_a_held_vehicle(terms, now):
                return self.promise(ride, now)
        return Unseated(admitted, ride, terms, why_not(self._fleet, self._schedule, self._unheld(terms), now))

    def terms(self, admitted: Admitted, ride: Ride) -> RideTerms:
        terms = terms_of(ride, admitted.pickup, admitted.dropoff, self._rules, self._schedule.places.roads.hub)
        if self._fleet.holds_vehicles and not terms.wheelchairs:
            terms.needs |= Feature.UNHELD
        return terms

    @staticmethod
    def _unheld(terms: RideTerms) -> RideTerms:
        return replace(terms, needs=terms.needs & ~Feature.UNHELD)

    def _seat_on_a_held_vehicle(self, terms: RideTerms, now: float) -> bool:
        """Others may ride in one that is kept for wheelchairs, but only soon, so that its time stays free."""
        if Feature.UNHELD not in terms.needs or terms.earliest > now + LIVE_S / 4:
            return False
        soon = min(terms.latest_pickup, terms.earliest + (self._rules.max_wait_s or LIVE_S) // 2)
        return self._seating.seat(replace(self._unheld(terms), latest_pickup=soon), now)

    def promise(self, ride: Ride, now: float) -> Ride:
        """The ride with the window and the ETAs that its place in the schedule gives it, which is then held to them."""
        schedule, rules, run = self._schedule, self._rules, self._schedule.run_of[ride.id]
        starts = schedule.timetable(run, now)["start"]
        first, arrival = (starts.item(run.stops.index(stop) + 1) for stop in (pickup(ride.id), dropoff(ride.id)))
        margin_s = self._experience.margin_s(min(first - now, _LONGEST_MARGIN_WAIT_S), is_soon=first < now + LIVE_S)
        ride = replace(
            ride,
            vehicle_id=run.vehicle_id,
            promised_pickup=max(first - rules.eta_early_s, min(first, ride.wished_at or now)),
            first_pickup=first,
            promised_arrival=arrival,
            estimated_pickup=first,
            estimated_arrival=arrival,
        )
        ride = replace(ride, latest_pickup=last_planned_pickup(ride, rules) + margin_s)
        terms = schedule.terms[ride.id]
        schedule.set_terms(terms_of(ride, terms.pickup, terms.dropoff, rules, schedule.places.roads.hub))
        schedule.set_stops(run, run.stops, now)
        return ride

    def refuse(self, unseated: Unseated, now: float) -> Ride:
        reason, shortage, _ = unseated.refusal
        ride = replace(refused(unseated.ride, reason, now), shortage=shortage)
        return self._with_other_time(unseated.admitted, ride, now)

    def _with_other_time(self, admitted: Admitted, refusal: Ride, now: float) -> Ride:
        """The same request, moved by up to an hour. A time is offered only if insertion alone finds a seat then."""
        request, finders = refusal.request, dict[tuple[object, ...], SeatFinder]()
        for moved_s in () if refusal.train else _OTHER_TIMES_S:
            on_the_minute = 60 * ((max(request.depart_at or now, now) + moved_s) // 60)
            depart_at = None if request.just_in_time and request.depart_at is None else on_the_minute
            arrive_by = request.arrive_by and request.arrive_by + moved_s
            if not now < (depart_at or arrive_by or 0) <= now + FURTHEST_AHEAD_S:
                continue
            moved = replace(admitted.ride, request=replace(request, depart_at=depart_at, arrive_by=arrive_by))
            for ride in wishes(self._schedule, moved, now)[:2]:
                terms = self.terms(admitted, ride)
                if runs := tuple(self._fleet.runs_for(terms, now)):
                    finder = finders[runs] = finders.get(runs) or SeatFinder(self._schedule, runs, terms, now)
                    if finder.cheapest(terms):
                        return replace(refusal, offered_depart_at=depart_at, offered_arrive_by=arrive_by)
        return refusal
