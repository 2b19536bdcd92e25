"""`firstmile trains` beside gtfs-kit: whether they list the same calls on some whole days, and what reading costs.

    pip install gtfs-kit
    python -m tools.benchmarks.timetable nyc-subway.zip --stops 631 723 901 --days 2018-07-10 2018-07-15

A day runs from midnight to midnight by the clock, so it begins with the late trips of the day before.
"""

import argparse
import json
import os
import resource
import subprocess
import tempfile
import time
from collections import Counter
from datetime import date, datetime, timedelta
from datetime import time as clock
from zoneinfo import ZoneInfo

import gtfs_kit


def ours(feed, stops, day, minutes, cache):
    command = ["firstmile", "trains", "--json", "--gtfs", feed, "--from", f"{day} 00:00", "--minutes", str(minutes)]
    command += [word for stop in stops for word in ("--stop", stop)]
    began = time.perf_counter()
    done = subprocess.run(command, env=os.environ | {"FIRSTMILE_CACHE_DIR": cache}, check=True, capture_output=True)
    return json.loads(done.stdout)["calls"], time.perf_counter() - began


def theirs(feed, stops, day, zone):
    """(trip, stop, departure). gtfs-kit leaves a blank time blank."""
    parents = feed.stops.get("parent_station", feed.stops.stop_id)
    platforms = feed.stops[feed.stops.stop_id.isin(stops) | parents.isin(stops)].stop_id
    for service_day in (day - timedelta(days=1), day, day + timedelta(days=1)):
        start = datetime.combine(service_day, clock(12), zone).timestamp() - 12 * 3600
        times = feed.get_stop_times(f"{service_day:%Y%m%d}")
        for row in times[times.stop_id.isin(platforms)].itertuples():
            is_timed = isinstance(row.departure_time, str)
            at = start + gtfs_kit.timestr_to_seconds(row.departure_time) if is_timed else None
            if (datetime.fromtimestamp(at, zone).date() if at else service_day) == day:
                yield row.trip_id.split("-freq-")[0], row.stop_id, at


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("feed")
    parser.add_argument("--stops", nargs="+", required=True)
    parser.add_argument("--days", nargs="+", type=date.fromisoformat, required=True)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as cache:
        first_s, cached_s = (ours(options.feed, options.stops, options.days[0], 60, cache)[1] for _ in range(2))
        megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        began = time.perf_counter()
        feed = gtfs_kit.read_feed(options.feed, dist_units="km")
        print(f"whole command: {first_s:.2f} s, then {cached_s:.2f} s from the cache; {megabytes:.0f} MB")
        peer_megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"gtfs-kit's read_feed: {time.perf_counter() - began:.2f} s; {peer_megabytes:.0f} MB")
        feed, zone, agree = feed.expand_frequencies(), ZoneInfo(feed.agency.agency_timezone.iloc[0]), True
        for day in options.days:
            start, end = (datetime.combine(day + timedelta(days=n), clock(), zone).timestamp() for n in (0, 1))
            expected = Counter(theirs(feed, options.stops, day, zone))
            found = Counter()
            for call in ours(options.feed, options.stops, day, (end - start) / 60, cache)[0]:
                where, at = (call["trip_id"], call["stop_id"]), datetime.fromisoformat(call["departure"]).timestamp()
                found[*where, None if (*where, None) in expected else at] += 1
            differences = [*(found - expected), *(expected - found)]
            blank = sum(count for call, count in expected.items() if call[2] is None)
            print(f"{day:%a %F}: {found.total()} calls ({blank} untimed), {len(differences)} differ", *differences[:4])
            agree = agree and not differences
    raise SystemExit(not agree)


if __name__ == "__main__":
    main()
