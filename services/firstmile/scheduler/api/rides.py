"""RideService."""

import heapq
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from grpc import StatusCode

from firstmile.dispatch.ride import Ride, RideState
from firstmile.errors import InputError
from firstmile.ids import check_id
from firstmile.scheduler.api.bookings import BookingHandler
from firstmile.scheduler.api.leader_guard import CallError, Context, LeaderGuard
from firstmile.scheduler.api.requests import id_in, page_position, page_size, page_token, ride_request, time_in
from firstmile.scheduler.leadership.leader import Leader
from firstmile.scheduler.limits import LONGEST_SEARCH
from firstmile.scheduler.messages import ride_message, train_message
from firstmile.scheduler.pace import paced
from firstmile.v1 import ride_pb2
from firstmile.v1 import ride_service_pb2 as api
from firstmile.v1.ride_service_pb2_grpc import RideServiceServicer


class RideServicer(RideServiceServicer):
    def __init__(self, guard: LeaderGuard, bookings: BookingHandler) -> None:
        self._guard, self._bookings = guard, bookings

    async def QuoteRide(self, request: api.QuoteRideRequest, context: Context) -> ride_pb2.Ride:
        async with self._guard.enter(context) as leader:
            return ride_message(self._bookings.quote(leader, ride_request("", request.ride)), leader.links)

    async def CreateRide(self, request: api.CreateRideRequest, context: Context) -> ride_pb2.Ride:
        async with self._guard.enter(context) as leader:
            asked = ride_request(check_id(request.ride_id, "ride_id"), request.ride)
            return ride_message(await self._bookings.create(leader, asked), leader.links)

    async def ChangeRide(self, request: api.ChangeRideRequest, context: Context) -> ride_pb2.Ride:
        async with self._guard.enter(context) as leader:
            asked = ride_request(id_in(request.name, "rides"), request.ride)
            ride = leader.zone.rides.get(asked.id)
            if ride is None or ride.state is not RideState.ASSIGNED:
                await leader.committer.commit()  # its state may not be stored yet
                ride = await stored_ride(leader, asked.id)
                if ride.request != asked:  # or else this repeats a change that was made
                    raise CallError(StatusCode.FAILED_PRECONDITION, f"{request.name} is {ride.state.name}")
            elif not (ride := await self._bookings.change(leader, asked)).state.is_open:
                ride = replace(ride, request=replace(asked, id=""))
            return ride_message(ride, leader.links)

    async def GetRide(self, request: api.GetRideRequest, context: Context) -> ride_pb2.Ride:
        async with self._guard.enter(context) as leader:
            return ride_message(await stored_ride(leader, id_in(request.name, "rides")), leader.links)

    async def CancelRide(self, request: api.CancelRideRequest, context: Context) -> ride_pb2.Ride:
        async with self._guard.enter(context) as leader:
            ride_id = id_in(request.name, "rides")
            if ride_id in leader.zone.rides:
                with leader.changing() as now:
                    leader.zone.cancel(ride_id, now)
            await leader.committer.commit()  # also if it was not open: its end may not be stored yet
            ride = await stored_ride(leader, ride_id)
            if ride.state is not RideState.CANCELLED:
                raise CallError(StatusCode.FAILED_PRECONDITION, f"{request.name} is {ride.state.name}")
            return ride_message(ride, leader.links)

    async def ListRides(self, request: api.ListRidesRequest, context: Context) -> api.ListRidesResponse:
        async with self._guard.enter(context) as leader:
            size, before = page_size(request.page_size, 100, 1000), page_position(request.page_token, float, str)
            if len(request.search) > LONGEST_SEARCH:
                raise InputError(f"search is longer than the limit of {LONGEST_SEARCH} characters")
            failed_since = time_in(request.failed_since, "failed_since") if request.HasField("failed_since") else None
            due_by = time_in(request.due_by, "due_by") if request.open_only and request.HasField("due_by") else math.inf

            def due(rides: Iterable[Ride]) -> list[Ride]:
                return [ride for ride in rides if (ride.promised_pickup or 0) <= due_by]

            if request.open_only and not request.search and failed_since is None:
                left = (
                    ride for ride in due(leader.committed.open_rides.values()) if not before or _position(ride) < before
                )
                rides = heapq.nlargest(size + 1, left, key=_position)
            else:
                wanted = request.search, failed_since, request.open_only
                rides = await leader.reader.call(lambda reader: reader.newest_rides(size + 1, before, *wanted))
            token = page_token(*_position(rides[size - 1])) if len(rides) > size else ""
            return api.ListRidesResponse(rides=await _messages(leader, due(rides[:size])), next_page_token=token)

    async def ListRideVersions(
        self, request: api.ListRideVersionsRequest, context: Context
    ) -> api.ListRideVersionsResponse:
        async with self._guard.enter(context) as leader:
            ride_id, size = id_in(request.name, "rides"), page_size(request.page_size, 100, 1000)
            (after,) = page_position(request.page_token, int) or (0,)
            await stored_ride(leader, ride_id)
            entries = await leader.reader.call(lambda reader: reader.entries(after, size + 1, ride_id))
            return api.ListRideVersionsResponse(
                rides=await _messages(leader, [entry.ride for entry in entries[:size]]),
                next_page_token=page_token(entries[size - 1].place) if len(entries) > size else "",
            )

    async def ListTrains(self, request: api.ListTrainsRequest, context: Context) -> api.ListTrainsResponse:
        async with self._guard.enter(context) as leader:
            zone, now = leader.zone, leader.clock.now()
            start = time_in(request.start_time, "start_time") if request.HasField("start_time") else now
            end = time_in(request.end_time, "end_time") if request.HasField("end_time") else start + 3600
            if not (abs(start - now) <= 31 * 86_400 and 0 <= end - start <= 86_400):
                raise InputError("start_time must be within 31 days of now, and end_time within 24 hours after it")
            if request.hub_id and request.hub_id not in zone.places.at_hub:
                raise InputError(f"hub_id: there is no hub {request.hub_id[:64]!r}")
            calls = zone.timetable.between(start, end, request.hub_id or None)
            return api.ListTrainsResponse(calls=[train_message(call) async for call in paced(calls)])


async def stored_ride(leader: Leader, ride_id: str) -> Ride:
    ride = leader.committed.open_rides.get(ride_id) or await leader.reader.call(lambda reader: reader.ride(ride_id))
    if ride is None:
        raise CallError(StatusCode.NOT_FOUND, f"there is no rides/{ride_id}")
    return ride


async def _messages(leader: Leader, rides: Sequence[Ride]) -> list[ride_pb2.Ride]:
    return [ride_message(ride, leader.links) async for ride in paced(rides)]


def _position(ride: Ride) -> tuple[float, str]:
    return float(ride.requested_at), ride.id
