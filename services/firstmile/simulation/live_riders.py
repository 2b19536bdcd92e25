"""Simulated riders that talk only gRPC, and keep their own record of what they were told."""

import asyncio
from datetime import UTC, datetime

from firstmile.client import AsyncClient
from firstmile.dispatch.ride import Reason, Request, Ride, RideState
from firstmile.processes.clock import Clock
from firstmile.simulation.scenario import Demand
from firstmile.v1 import ride_pb2


class LiveRiders:
    def __init__(self, client: AsyncClient, clock: Clock, id_prefix: str = "") -> None:
        """`id_prefix` keeps ride ids apart from those of an earlier run against the same zone."""
        self.rides: dict[str, Ride] = {}  # the latest version heard of each
        self._client, self._clock, self._prefix = client, clock, id_prefix

    async def run(self, demand: Demand) -> None:
        """Returns when every ride has ended. Requests go out on schedule, whatever the replies do."""
        async with asyncio.TaskGroup() as riders:
            for request, time in demand.requests:
                await asyncio.sleep((time - self._clock.now()) / self._clock.speed)
                riders.create_task(self._ride(request))

    async def _ride(self, request: Request) -> None:
        ride_id = self._prefix + request.id
        arrive_by = None if request.arrive_by is None else datetime.fromtimestamp(request.arrive_by, UTC)
        answer = await self._client.book(ride_id, request.point, party=request.party, arrive_by=arrive_by)
        self.rides[ride_id] = _heard(request, answer)
        if self.rides[ride_id].state.is_open:
            async for news in self._client.watch(ride_id):
                self.rides[ride_id] = _heard(request, news)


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
    )
