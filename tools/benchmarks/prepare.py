"""Turn public data sets into the tables that the benchmarks read. docs/figures/data.md names the sources.

python -m tools.benchmarks.prepare midtown nyc_2013-03-01_8-12.csv datasets/midtown-peak.csv
python -m tools.benchmarks.prepare both-ends nyc_2013-03-01_8-12.csv datasets/midtown-both-ends.csv
python -m tools.benchmarks.prepare porto train.csv datasets/porto-taxis.csv
"""

import argparse
import csv
import json
from itertools import islice
from pathlib import Path

MIDTOWN_LAT, MIDTOWN_LON = (40.7365, 40.7585), (-74.0088, -73.9640)
PORTO_TRIPS, PORTO_FIX_S = 1315, 15


def midtown(trips, ends=("pickup",)):
    yield "pickup_time", *(f"{end}_{axis}" for end in ends for axis in ("lat", "lon"))
    for trip in trips:
        points = [(float(trip[f"{end}_lat"]), float(trip[f"{end}_lon"])) for end in ends]
        inside = all(
            MIDTOWN_LAT[0] <= lat <= MIDTOWN_LAT[1] and MIDTOWN_LON[0] <= lon <= MIDTOWN_LON[1] for lat, lon in points
        )
        if inside and "2013-03-01 08" <= trip["pickup_time"] < "2013-03-01 10":
            yield trip["pickup_time"], *(round(degrees, 6) for point in points for degrees in point)


def porto(trips):
    """Two of every three trips that have a start and an end, from the top of the file."""
    yield "trip", "vehicle", "time", "lat", "lon"
    driven = ((trip, fixes) for trip in trips if len(fixes := json.loads(trip["POLYLINE"])) > 1)
    sample = (each for number, each in enumerate(driven) if number % 3 < 2)
    for trip, fixes in islice(sample, PORTO_TRIPS):
        for number, (lon, lat) in enumerate(fixes):
            yield trip["TRIP_ID"], trip["TAXI_ID"], int(trip["TIMESTAMP"]) + number * PORTO_FIX_S, lat, lon


def main():
    tables = {"midtown": midtown, "both-ends": lambda trips: midtown(trips, ("pickup", "dropoff")), "porto": porto}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=tables)
    parser.add_argument("source", type=Path)
    parser.add_argument("target", type=Path)
    options = parser.parse_args()
    with options.source.open(newline="") as source:
        rows = list(tables[options.table](csv.DictReader(source)))
    options.target.parent.mkdir(parents=True, exist_ok=True)
    with options.target.open("w", newline="") as target:
        csv.writer(target).writerows(rows)
    print(f"Wrote {len(rows) - 1:,} rows to {options.target}")


if __name__ == "__main__":
    main()
