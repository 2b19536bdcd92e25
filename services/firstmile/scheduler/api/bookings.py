"""Booking: once for each id, within the limits, and stored before it is answered."""

import asyncio
import logging

from firstmile.dispatch.booking.admission import check_request
from firstmile.dispatch.replanning.draft import Draft
from firstmile.dispatch.ride import Request, Ride
from firstmile.dispatch.routes.run import LIVE_S
from firstmile.errors import InputError
from firstmile.scheduler.leadership.leader import Leader
from firstmile.scheduler.limits import MOST_RIDES_AHEAD, LimitError, RateLimit
from firstmile.scheduler.pace import right_of_way
from firstmile.scheduler.planning.short_search import ShortSearch
from firstmile.scheduler.store.records import scrubbed_request

log = logging.getLogger(__name__)


class IdTakenError(Exception):
    """The id belongs to another request."""


class BookingHandler:
    def __init__(self, max_open_rides: int, search: ShortSearch) -> None:
        self._max_open_rides = max_open_rides
        self._booking_rate, self._quote_rate = RateLimit("bookings"), RateLimit("quotes")
        self._under_way: dict[str, asyncio.Task[Ride]] = {}
        self._search = search

    def quote(self, leader: Leader, request: Request) -> Ride:
        self._quote_rate.take()
        _check(leader, request)
        with leader.changing() as now:
            return leader.zone.quote(request, now)

    async def create(self, leader: Leader, request: Request) -> Ride:
        """Calls with one id share one booking, which goes on if its caller hangs up."""
        if request.id not in self._under_way:
            self._booking_rate.take()
            self._under_way[request.id] = asyncio.create_task(self._first_answer(leader, request))
            self._under_way[request.id].add_done_callback(lambda task: self._finish(request.id, task))
        with right_of_way():
            ride = await asyncio.shield(self._under_way[request.id])
        if ride.request not in (request, scrubbed_request(request)):  # an old one has lost places and texts
            raise IdTakenError(f"ride_id: {request.id} was used for another request")
        return ride

    async def change(self, leader: Leader, request: Request) -> Ride:
        """Of a ride that is assigned."""
        self._booking_rate.take()
        old = leader.zone.rides[request.id]
        if not request.differs_only_in_text(old.request):  # its time may have passed meanwhile
            _check(leader, request)
            if _is_ahead(leader, request) != _is_ahead(leader, old.request):
                self._check_room(leader, request)
        with leader.changing() as now:
            answer = leader.zone.change(request, now)
        await leader.committer.commit()
        return answer

    def _finish(self, ride_id: str, task: asyncio.Task[Ride]) -> None:
        del self._under_way[ride_id]
        if not task.cancelled():
            task.exception()  # or asyncio would log it whenever the caller has gone

    async def _first_answer(self, leader: Leader, request: Request) -> Ride:
        if stored := await leader.id_reader.call(lambda reader: reader.first_answer(request.id)):
            return stored
        await leader.hear_the_fleet()
        _check(leader, request)
        self._check_room(leader, request)
        with leader.changing() as now:
            answer = leader.zone.book(request, now)
        if isinstance(answer, Draft):
            log.info("ride %s: no seat by insertion, so searching", request.id)
            plan = await self._search.run(answer.snapshot)
            self._check_room(leader, request)
            with leader.changing() as now:
                answer = leader.zone.book_after_search(request, answer, plan, now)
        await leader.committer.commit()
        return answer

    def _check_room(self, leader: Leader, request: Request) -> None:
        ahead = leader.zone.count_ahead(leader.clock.now())
        if _is_ahead(leader, request):
            if ahead >= MOST_RIDES_AHEAD:
                raise LimitError(f"the zone holds {MOST_RIDES_AHEAD:,} rides booked ahead, which is the limit")
        elif len(leader.zone.rides) - ahead >= self._max_open_rides:
            raise LimitError(f"the zone has {self._max_open_rides} open rides, which is scheduler.max_open_rides")


def _check(leader: Leader, request: Request) -> None:
    try:
        check_request(request, leader.zone.places.at_hub, leader.clock.now())
    except InputError as error:
        raise InputError(f"ride.{error}") from None


def _is_ahead(leader: Leader, request: Request) -> bool:
    return (leader.zone.wished_for(request) or 0) >= leader.clock.now() + LIVE_S
