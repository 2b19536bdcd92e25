"""Booking: once for each id, within the limits, and stored before it is answered."""

import asyncio
import logging
from dataclasses import replace

from firstmile.dispatch.ride import Request, Ride
from firstmile.scheduler.leadership.leader import Leader
from firstmile.scheduler.limits import LimitError, RateLimit
from firstmile.scheduler.planning.short_search import ShortSearch
from firstmile.scheduler.store.records import NOWHERE
from firstmile.solver.paper.model import PaperSnapshot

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
        with leader.changing() as now:
            return leader.zone.quote(request, now)

    async def create(self, leader: Leader, request: Request) -> Ride:
        """Calls with one id share one booking, which goes on if its caller hangs up."""
        if request.id not in self._under_way:
            self._booking_rate.take()
            self._under_way[request.id] = asyncio.create_task(self._first_answer(leader, request))
            self._under_way[request.id].add_done_callback(lambda task: self._finish(request.id, task))
        ride = await asyncio.shield(self._under_way[request.id])
        if ride.request not in (request, replace(request, point=NOWHERE)):  # an old ride's origin is forgotten
            raise IdTakenError(f"ride_id: {request.id} was used for another origin, party or arrive_by")
        return ride

    def _finish(self, ride_id: str, task: asyncio.Task[Ride]) -> None:
        del self._under_way[ride_id]
        if not task.cancelled():
            task.exception()  # or asyncio would log it whenever the caller has gone

    async def _first_answer(self, leader: Leader, request: Request) -> Ride:
        if stored := await leader.id_reader.call(lambda reader: reader.first_answer(request.id)):
            return stored
        self._check_room(leader)
        with leader.changing() as now:
            answer = leader.zone.book(request, now)
        if isinstance(answer, PaperSnapshot):
            log.info("ride %s: no seat by insertion, so searching", request.id)
            plan = await self._search.run(answer)
            self._check_room(leader)
            with leader.changing() as now:
                answer = leader.zone.book_after_search(request, answer, plan, now)
        await leader.committer.commit()
        return answer

    def _check_room(self, leader: Leader) -> None:
        if len(leader.zone.rides) >= self._max_open_rides:
            raise LimitError(f"the zone has {self._max_open_rides} open rides, which is scheduler.max_open_rides")
