"""How long after a train's delay is in the feed its rider's watch has the new pickup, through the real services.

python -m tools.benchmarks.delays
"""

import random
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from firstmile.client import Client
from firstmile.local.zone import LocalZone
from tests.services import local_settings
from tests.timetable.feeds import HALF_HOURLY, feed_server, late, updates, write_feed

POLL_S = 2
DELAYS = 20
EIGHT = datetime(2027, 3, 2, 8, tzinfo=UTC)


def measure(folder, feed):
    (folder / "fleet.csv").write_text("id\nbus-1")
    timetable = {"gtfs": write_feed(folder / "rail.zip", frequencies=HALF_HOURLY), "poll_s": POLL_S}
    timetable |= {"realtime_url": feed.url, "realtime_header": "x-api-key: key"}
    clock = {"origin": (EIGHT - timedelta(hours=1)).timestamp(), "wall_origin": time.time()}
    settings = local_settings(folder, timetable=timetable, fleet={"file": folder / "fleet.csv"}, clock=clock)
    with LocalZone(settings, console=False) as zone, Client.from_config(zone.settings) as client:
        zone.wait_until_ready()
        client.book("ride", destination=(48.004, 11.006), meet_train=client.trains(start=EIGHT)[0].id)
        versions, rng = client.watch("ride"), random.Random(0)
        told = next(versions).estimated_pickup_time.seconds
        for minutes in range(1, DELAYS + 1):
            time.sleep(rng.uniform(0, POLL_S))  # so that the news comes at any moment of the polling cycle
            feed.body, began = updates(late("08:00:00", 60 * minutes)).SerializeToString(), time.perf_counter()
            next(ride for ride in versions if ride.estimated_pickup_time.seconds >= told + 60 * minutes)
            yield time.perf_counter() - began


def main():
    with tempfile.TemporaryDirectory() as folder, feed_server("key") as feed:
        lags_s = sorted(measure(Path(folder), feed))
    print(f"polling every {POLL_S} s: {lags_s[0]:.2f} s to {lags_s[-1]:.2f} s, median {lags_s[DELAYS // 2]:.2f} s")


if __name__ == "__main__":
    main()
