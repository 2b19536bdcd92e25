"""A whole zone at a chosen time, and a simulated bus that serves it."""

import asyncio
import time

from firstmile.cli.simulated.scenario import build_world
from firstmile.client import AsyncClient
from firstmile.local.zone import LocalZone
from firstmile.simulation.live_fleet import LiveFleet
from firstmile.simulation.scenario import draw_fleet


def zone_at(settings, moment, speed):
    clock = {"origin": moment.timestamp(), "wall_origin": time.time(), "speed": speed}
    return LocalZone(settings.changed(clock=clock), print, console=False)


async def ride_them(settings, *ride_ids):
    """The last version of each."""
    world = build_world(settings, print)
    driving = asyncio.create_task(LiveFleet(settings, world, draw_fleet(world.roads, world.rules, 1, 0)).run())
    async with AsyncClient.from_config(settings) as client, asyncio.timeout(200):
        ends = [[ride async for ride in client.watch(ride_id)][-1] for ride_id in ride_ids]
    driving.cancel()
    return ends
