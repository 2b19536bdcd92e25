"""The demo's scenario, played against a zone that is up."""

import asyncio
import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from firstmile.client import AsyncClient
from firstmile.dispatch.ride import Ride
from firstmile.errors import RunError
from firstmile.processes.clock import Clock
from firstmile.processes.lifecycle import run_together
from firstmile.settings.schema import Settings
from firstmile.simulation.bus import SimulatedBus
from firstmile.simulation.live_fleet import LiveFleet
from firstmile.simulation.live_riders import LiveRiders
from firstmile.simulation.record import summarise
from firstmile.simulation.scenario import BusStart, Demand
from firstmile.simulation.world import World
from firstmile.v1.vehicle_pb2 import Vehicle

_PATIENCE_S = 120  # real time, for a service that is being restarted
_LOOK_EVERY_S = 0.25


@dataclass(frozen=True, slots=True)
class DemoState:
    now: float
    requests_end: float
    buses: Sequence[SimulatedBus]
    rides: Sequence[Ride]
    rider_link: str = ""


async def play(
    settings: Settings, world: World, buses: Sequence[BusStart], demand: Demand, show: Callable[[DemoState], None]
) -> dict[str, Any]:
    """Returns the figures of the run. `show` is called a few times a second, and ends the run if it raises."""
    clock = Clock(**settings.clock.model_dump())
    fleet = LiveFleet(settings, world, buses)
    async with AsyncClient.from_config(settings, timeout_s=_PATIENCE_S) as client:
        riders = LiveRiders(client, clock, id_prefix=secrets.token_hex(2) + "-")

        async def service() -> None:
            nonlocal demand
            await _fleet_heard(client, fleet)
            demand = demand.delayed(max(0.0, clock.now() - demand.start))  # however long the start took
            await riders.run(demand)
            while await _has_map_rides(client):
                await asyncio.sleep(1)

        async def watching() -> None:
            while True:
                show(DemoState(clock.now(), demand.end, fleet.buses, list(riders.rides.values()), riders.newest_link))
                await asyncio.sleep(_LOOK_EVERY_S)

        await run_together(service(), fleet.run(), watching())
    return summarise(list(riders.rides.values()), [bus.finish() for bus in fleet.buses])


async def _fleet_heard(client: AsyncClient, fleet: LiveFleet) -> None:
    missing = {bus.id for bus in fleet.buses}
    with suppress(TimeoutError):
        async with asyncio.timeout(_PATIENCE_S):
            while missing := missing - {v.vehicle_id async for v in client.vehicles() if v.state != Vehicle.SILENT}:
                await asyncio.sleep(0.05)
    if missing:
        raise RunError(f"the scheduler has not heard {min(missing)}: are the broker and the gateway up?")


async def _has_map_rides(client: AsyncClient) -> bool:
    """Rides that a visitor booked by a click."""
    return any([ride.ride_id.startswith("map-") async for ride in client.rides(open_only=True)])
