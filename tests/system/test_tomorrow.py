"""A whole zone that is killed between a booking and its day."""

import asyncio
import os
import signal
import time
from datetime import UTC, datetime, timedelta

from firstmile.cli.simulated.scenario import build_world
from firstmile.client import AsyncClient, Client, Ride
from firstmile.local.zone import LocalZone
from firstmile.simulation.live_fleet import LiveFleet
from firstmile.simulation.scenario import draw_fleet
from tests.services import local_settings

HOME = (48.004, 11.006)
MORNING = datetime(2027, 3, 2, 8, tzinfo=UTC)


def test_tomorrows_rides_to_the_hub_and_home_outlast_the_death_of_every_process(tmp_path):
    (tmp_path / "shifts.csv").write_text("vehicle,start,end\nbus-1,07:00,12:00")
    settings = local_settings(tmp_path, shifts={"file": tmp_path / "shifts.csv"})

    def zone_at(moment, speed):
        clock = {"origin": moment.timestamp(), "wall_origin": time.time(), "speed": speed}
        return LocalZone(settings.changed(clock=clock), print, console=False)

    with zone_at(MORNING - timedelta(hours=14), 1) as zone, Client.from_config(zone.settings) as client:
        zone.wait_until_ready()
        out = client.book("out", HOME, arrive_by=MORNING + timedelta(minutes=10), just_in_time=True)
        back = client.book("back", "hub", destination=HOME, depart_at=MORNING + timedelta(minutes=15))
        assert (out.state, back.state) == (Ride.ASSIGNED, Ride.ASSIGNED)
        for part in ("broker", "scheduler", "gateway", "notifier"):
            os.kill(zone.children.pid(part), signal.SIGKILL)

    async def ride_them(settings):
        world = build_world(settings, print)
        driving = asyncio.create_task(LiveFleet(settings, world, draw_fleet(world.roads, world.rules, 1, 0)).run())
        async with AsyncClient.from_config(settings) as client, asyncio.timeout(200):
            ends = [[ride async for ride in client.watch(name)][-1] for name in ("out", "back")]
        driving.cancel()
        return ends

    with zone_at(MORNING - timedelta(minutes=5), 60) as zone:
        zone.wait_until_ready()
        ends = asyncio.run(ride_them(zone.settings))
    assert [ride.state for ride in ends] == [Ride.COMPLETED] * 2
    assert [ride.promised_pickup_time for ride in ends] == [out.promised_pickup_time, back.promised_pickup_time]
