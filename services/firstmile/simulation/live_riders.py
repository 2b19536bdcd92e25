"""Simulated riders that talk only gRPC, and keep their own record of what they were told."""

import asyncio
from datetime import UTC, datetime

from grpc import StatusCode

from firstmile.client import ApiError, AsyncClient
from firstmile.dispatch.ride import Reason, Request, Ride, RideState
from firstmile.errors import RunError
from firstmile.processes.clock import Clock
from firstmile.simulation.scenario import Demand
from firstmile.timetable.calls import TrainCall
from firstmile.v1 import ride_pb2


class LiveRiders:
    def __init__(self, client: AsyncClient, clock: Clock, id_prefix: str) -> None:
        """`id_prefix` keeps ride ids apart from those of an earlier run against the same zone."""
        self.rides: dict[str, Ride] = {}  # the latest version heard of each
        self.newest_link = ""  # to the page of an accepted ride
        self._client, self._clock, self._prefix = client, clock, id_prefix

    async def run(self, demand: Demand) -> None:
        """Returns when every ride has ended. Requests go out on schedule, whatever the replies do."""
        try:
            async with asyncio.TaskGroup() as riders:
                for request, time in demand.requests:
                    await asyncio.sleep((time - self._clock.now()) / self._clock.speed)
                    riders.create_task(self._ride(request))
        except* ApiError as failures:
            raise RunError(f"a rider's call failed: {failures.exceptions[0]}") from None

    async def _ride(self, request: Request) -> None:
        ride_id = self._prefix + request.id
        try:
            answer = await self._client.book(
                ride_id,
                request.origin_hub or request.point,
                destination=request.destination_hub or request.destination,
                party=request.party,
                wheelchairs=request.wheelchairs,
                depart_at=_moment(request.depart_at),
                arrive_by=_moment(request.arrive_by),
                just_in_time=request.just_in_time,
                catch_train=request.catch_train,
                meet_train=request.meet_train,
            )
        except ApiError as error:
            if error.code is not StatusCode.INVALID_ARGUMENT:
                raise
            # A table may hold the point 0,0, and a fast clock may pass a time while its call is under way.
            reason = Reason.TOO_LATE if "depart_at" in error.details else Reason.OUTSIDE_AREA
            self.rides[ride_id] = Ride(request, self._clock.now(), RideState.REFUSED, reason=reason)
            return
        self.rides[ride_id] = _heard(request, answer)
        if self.rides[ride_id].state.is_open:
            self.newest_link = answer.link
            async for news in self._client.watch(ride_id):
                self.rides[ride_id] = _heard(request, news)


def _moment(time: float | None) -> datetime | None:
    return None if time is None else datetime.fromtimestamp(time, UTC)


def _heard(request: Request, ride: ride_pb2.Ride) -> Ride:
    def seconds(name: str) -> float | None:
        return getattr(ride, name).ToMicroseconds() / 1e6 if ride.HasField(name) else None  # type: ignore[arg-type]

    return Ride(
        request,
        seconds("create_time") or 0.0,
        RideState[ride.State.Name(ride.state)],
        ride.version,
        reason=Reason[ride.Reason.Name(ride.reason)] if ride.reason else None,
        vehicle_id=ride.vehicle_id or None,
        direct_s=ride.direct_s,
        promised_pickup=seconds("promised_pickup_time"),
        latest_pickup=seconds("latest_pickup_time"),
        latest_arrival=seconds("latest_arrival_time"),
        vehicle_arrived_at=seconds("vehicle_arrival_time"),
        picked_up_at=seconds("pickup_time"),
        ended_at=seconds("end_time"),
        wished_at=seconds("wished_time"),
        promised_arrival=seconds("promised_arrival_time"),
        train=_call(ride.train) if ride.HasField("train") else None,
    )


def _call(train: ride_pb2.Train) -> TrainCall:
    times = train.scheduled_arrival, train.scheduled_departure, train.arrival, train.departure
    what = train.id, train.trip_id, train.stop_id, train.hub_id, train.line, train.headsign, ""
    return TrainCall(*what, times[0].seconds, times[1].seconds, times[2].seconds, times[3].seconds, train.transfer_s)
