"""Late and cancelled trains, through the real services and a feed server."""

import asyncio
from datetime import UTC, datetime, timedelta

from firstmile.client import Client, Ride
from tests.services import local_settings
from tests.support import page_at, wait_for
from tests.system.zones import ride_them, zone_at
from tests.timetable.feeds import HALF_HOURLY, cancelled, feed_server, late, updates, write_feed

HOME = (48.004, 11.006)
EIGHT = datetime(2027, 3, 2, 8, tzinfo=UTC)


def test_the_riders_of_a_late_train_and_a_cancelled_one_get_home(tmp_path):
    (tmp_path / "fleet.csv").write_text("id\nbus-1")
    with feed_server("open sesame") as feed:
        timetable = {"gtfs": write_feed(tmp_path / "rail.zip", frequencies=HALF_HOURLY), "poll_s": 0.2}
        timetable |= {"realtime_url": feed.url, "realtime_header": "x-api-key: open sesame"}
        settings = local_settings(tmp_path, timetable=timetable, fleet={"file": tmp_path / "fleet.csv"})

        with zone_at(settings, EIGHT - timedelta(hours=1), 1) as zone, Client.from_config(zone.settings) as client:
            zone.wait_until_ready()
            trains = client.trains(start=EIGHT)
            for name, train in zip(("late", "cancelled"), trains, strict=True):
                assert client.book(name, destination=HOME, meet_train=train.id).state == Ride.ASSIGNED

            def opens(name):
                return (client.ride(name).promised_pickup_time.ToDatetime(UTC) - EIGHT).total_seconds() / 60

            metrics = f"http://{zone.settings.scheduler.metrics}/metrics"
            for feed.body, reason in (
                (b"<html>", "garbled"),
                (None, "down"),
                (updates(sent=1).SerializeToString(), "stale"),
            ):
                wait_for(lambda reason=reason: f'reason="{reason}",zone="town"}} 0.0' not in page_at(metrics, 5))
            assert (opens("late"), opens("cancelled")) == (12, 42)
            feed.body = updates(late("08:00:00", 600)).SerializeToString()
            wait_for(lambda: opens("late") == 22)
            feed.body = updates(late("08:00:00", 600), cancelled("08:30:00")).SerializeToString()
            wait_for(lambda: opens("cancelled") == 72)

        with zone_at(settings, EIGHT - timedelta(minutes=10), 150) as zone:
            zone.wait_until_ready()
            ends = asyncio.run(ride_them(zone.settings, "late", "cancelled"))
    assert [ride.state for ride in ends] == [Ride.COMPLETED] * 2
    assert all(ride.pickup_time.seconds >= ride.train.arrival.seconds + 120 for ride in ends)
