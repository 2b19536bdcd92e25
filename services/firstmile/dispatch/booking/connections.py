"""Keeping riders and their trains together, as the trains run late, are cancelled, or get a new timetable."""

import math
from dataclasses import dataclass, replace

from firstmile.dispatch.booking.bookings import Bookings
from firstmile.dispatch.booking.desk import BookingDesk
from firstmile.dispatch.fleet.relief import GRACES_S
from firstmile.dispatch.fleet.riders import Riders
from firstmile.dispatch.fleet.seating import Seating
from firstmile.dispatch.jobs import Job, Jobs
from firstmile.dispatch.ride import Reason, Ride, RideState
from firstmile.dispatch.ride_book import RideBook
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.routes.terms import terms_of
from firstmile.timetable.calls import TrainCall

FOLLOWED_S = 4 * 3600  # trip updates say nothing of later trains

_WORTH_TELLING_S = 30
_WORTH_HASTENING_S = 120
_NOTICE_S = 900  # a rider who is due sooner may be at the kerb already


@dataclass(frozen=True, slots=True)
class TrainRiders:
    rides: RideBook
    schedule: Schedule
    bookings: Bookings
    desk: BookingDesk
    seating: Seating
    riders: Riders
    jobs: Jobs

    def follow(self, within_s: float) -> Job:
        for old in self.rides.wished_between(-math.inf, self.jobs.now + within_s):
            if old.train and (ride := self.rides.open.get(old.id)) and ride.train:
                # A train that a new feed lacks may still run, so its rider keeps the ride.
                if (call := self.schedule.trains.renamed(ride.train)) and _is_news(call, ride.train):
                    (self._catching if ride.request.catch_train else self._meeting)(ride, call, self.jobs.now)
                yield

    def _catching(self, ride: Ride, call: TrainCall, now: float) -> None:
        """A late departure moves nobody: the train may yet make the time good."""
        following = call.cancelled and self.schedule.trains.following(call, True, max(now, call.scheduled_departure))
        has_notice = ride.state is RideState.ASSIGNED and (ride.promised_pickup or now) > now + _NOTICE_S
        is_sooner = call.scheduled_departure < (ride.train or call).scheduled_departure
        if has_notice and (following or is_sooner):
            asked = replace(ride.request, catch_train=(following or call).id)
            if self.bookings.book_afresh(asked, now) is None:
                self.rides.revise(ride.id, request=ride.request)
                return
        self.rides.revise(ride.id, train=following or call)

    def _meeting(self, ride: Ride, call: TrainCall, now: float) -> None:
        if ride.picked_up_at is not None:
            return
        if call.cancelled:
            if (following := self.schedule.trains.following(call, False, call.scheduled_arrival)) is None:
                self.rides.revise(ride.id, train=call)
                self.riders.end(ride.id, RideState.FAILED, now, now, Reason.TRAIN_CANCELLED)
                return
            call = following
        ready, opens = call.arrival + call.transfer_s, ride.promised_pickup or now
        if ready > opens:
            self._move_pickup(ride, call, now, must=True)
        elif not (max(ready, now) < ride.since - _WORTH_HASTENING_S and self._move_pickup(ride, call, now, must=False)):
            self.rides.revise(ride.id, train=call)

    def _move_pickup(self, ride: Ride, call: TrainCall, now: float, must: bool) -> bool:
        """With new promises, and within everybody else's. Service hours do not count: the rider booked in time."""
        schedule, old, wished_at = self.schedule, self.schedule.terms[ride.id], max(now, call.arrival + call.transfer_s)
        limit = (ride.latest_arrival or ride.since) + wished_at - ride.since
        moved = replace(ride, train=call, wished_at=wished_at, promised_pickup=None, first_pickup=None, overdue=False)
        with schedule.trial(now) as trial:
            schedule.take_off(ride.id, now)
            unpinned = [(grace_s, False) for grace_s in GRACES_S[not ride.pinned :] if must]
            for grace_s, pinned in [(0, ride.pinned), *unpinned]:
                moved = replace(moved, latest_arrival=limit + grace_s, pinned=pinned)
                terms = terms_of(moved, old.pickup, old.dropoff, schedule.rules, schedule.places.roads.hub)
                latest = terms.latest_pickup + grace_s if must else min(terms.latest_pickup, old.earliest)
                if self.seating.seat(replace(terms, latest_pickup=latest, is_promised=True), now):
                    trial.keep()
                    break
        if trial.kept:
            self.riders.leave_waiting(ride.id, now)
            moved = replace(moved, state=RideState.ASSIGNED, vehicle_arrived_at=None)
            self.rides.enter(self.desk.promise(moved, now))
            self.bookings.tell_the_driver(ride.id)
        elif must:
            self.rides.revise(ride.id, train=call)
            self.riders.end(ride.id, RideState.FAILED, now, now, Reason.NO_VEHICLE)
        return trial.kept


def _is_news(call: TrainCall, known: TrainCall) -> bool:
    """An update that has only gone missing takes back no delay, unless the timetable itself has changed."""
    if (call.id, call.scheduled_departure) != (known.id, known.scheduled_departure):
        return True
    moved_s = max(abs(call.arrival - known.arrival), abs(call.departure - known.departure))
    return call.is_live and (call.cancelled != known.cancelled or moved_s >= _WORTH_TELLING_S)
