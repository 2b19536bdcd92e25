"""A whole zone that is killed between a booking and its day."""

import asyncio
import os
import signal
from datetime import UTC, datetime, timedelta

from firstmile.client import Client, Ride
from tests.services import local_settings
from tests.system.zones import ride_them, zone_at

HOME = (48.004, 11.006)
MORNING = datetime(2027, 3, 2, 8, tzinfo=UTC)


def test_tomorrows_rides_to_the_hub_and_home_outlast_the_death_of_every_process(tmp_path):
    (tmp_path / "shifts.csv").write_text("vehicle,start,end\nbus-1,07:00,12:00")
    settings = local_settings(tmp_path, shifts={"file": tmp_path / "shifts.csv"})

    with zone_at(settings, MORNING - timedelta(hours=14), 1) as zone, Client.from_config(zone.settings) as client:
        zone.wait_until_ready()
        out = client.book("out", HOME, arrive_by=MORNING + timedelta(minutes=10), just_in_time=True)
        back = client.book("back", "hub", destination=HOME, depart_at=MORNING + timedelta(minutes=15))
        assert (out.state, back.state) == (Ride.ASSIGNED, Ride.ASSIGNED)
        for part in ("broker", "scheduler", "gateway", "notifier"):
            os.kill(zone.children.pid(part), signal.SIGKILL)

    with zone_at(settings, MORNING - timedelta(minutes=5), 60) as zone:
        zone.wait_until_ready()
        ends = asyncio.run(ride_them(zone.settings, "out", "back"))
    assert [ride.state for ride in ends] == [Ride.COMPLETED] * 2
    assert [ride.promised_pickup_time for ride in ends] == [out.promised_pickup_time, back.promised_pickup_time]
