"""Booking: once for each id, within the limits, and stored before it is answered."""

import asyncio
import logging
from dataclasses import replace

from firstmile.dispatch.ride import Request, Ride
from firstmile.scheduler.limits import LimitError, RateLimit
from firstmile.scheduler.short_search import ShortSearch
from firstmile.scheduler.store.records import NOWHERE
from firstmile.scheduler.term import Term
from firstmile.solver.snapshot import Snapshot

log = logging.getLogger(__name__)

SEARCH_S = 0.04  # when insertion finds no seat


class IdTakenError(Exception):
    """The id belongs to another request."""


class Bookings:
    def __init__(self, max_open_rides: int) -> None:
        self._max_open_rides = max_open_rides
        self._booking_rate, self._quote_rate = RateLimit("bookings"), RateLimit("quotes")
        self._under_way: dict[str, asyncio.Task[Ride]] = {}
        self._search = ShortSearch(SEARCH_S)

    def quote(self, term: Term, request: Request) -> Ride:
        self._quote_rate.take()
        with term.changing() as now:
            return term.zone.quote(request, now)

    async def create(self, term: Term, request: Request) -> Ride:
        """Calls with one id share one booking, which goes on if its caller hangs up."""
        if request.id not in self._under_way:
            self._booking_rate.take()
            self._under_way[request.id] = asyncio.create_task(self._first_answer(term, request))
            self._under_way[request.id].add_done_callback(lambda task: self._finish(request.id, task))
        ride = await asyncio.shield(self._under_way[request.id])
        if ride.request not in (request, replace(request, point=NOWHERE)):  # an old ride's origin is forgotten
            raise IdTakenError(f"ride_id: {request.id} was used for another origin, party or arrive_by")
        return ride

    def _finish(self, ride_id: str, task: asyncio.Task[Ride]) -> None:
        del self._under_way[ride_id]
        if not task.cancelled():
            task.exception()  # or asyncio would log it whenever the caller has gone

    async def _first_answer(self, term: Term, request: Request) -> Ride:
        if stored := await term.id_reader.call(lambda reader: reader.first_answer(request.id)):
            return stored
        self._check_room(term)
        with term.changing() as now:
            answer = term.zone.book(request, now)
        if isinstance(answer, Snapshot):
            log.info("ride %s: no seat by insertion, so searching", request.id)
            plan = await self._search.run(answer)
            self._check_room(term)
            with term.changing() as now:
                answer = term.zone.book_after_search(request, answer, plan, now)
        await term.journal.commit()
        return answer

    def _check_room(self, term: Term) -> None:
        if len(term.zone.rides) >= self._max_open_rides:
            raise LimitError(f"the zone has {self._max_open_rides} open rides, which is scheduler.max_open_rides")
