"""Draws snapshots for the benchmarks, on any map or on the generated town.

    python -m tools.benchmarks.solver.generate FOLDER [--map FILE --hub LAT,LON]

FOLDER/paper gets version 1 snapshots, and FOLDER/any-ride version 2.
"""

import argparse
import gzip
import random
from pathlib import Path

from firstmile.files.values import parse_point
from firstmile.model.snapshot import RideEnd, Snapshot, SnapshotRide, SnapshotVehicle, Weights
from firstmile.roads.load import load_roads
from firstmile.solver.formats.version1 import version1_json
from firstmile.solver.formats.version2 import version2_json
from tools.experiments.scenes import Town

PAPER = {"small": (5, 5, 20), "paper1": (20, 20, 150), "paper3": (11, 15, 70), "large": (60, 60, 450)}
ANY_RIDE = {"small": (4, 16), "mixed": (14, 90), "overload": (6, 100), "large": (60, 450), "huge": (200, 1500)}
SPAN_S, WAIT_S, BOARDING_S = 1200, 900, 120


def draw_any_ride(town, vehicles, rides):
    """Two in five rides go to the hub, as many from it, and the rest between other places."""
    rng, roads = random.Random(f"{vehicles} {rides}"), town.roads
    spots = [roads.hub, *(roads.snap(roads.random_point(rng)) for _ in range(vehicles + rides))]
    time_s, distance_m = town.times.matrix(spots, spots)

    def ride(home):
        other = rng.randrange(1, len(spots))
        here, there = rng.choices([(home, 0), (0, home), (home, other)], [2, 2, 1])[0]
        wished_s, wheelchairs = rng.randrange(SPAN_S), int(rng.random() < 0.04)
        due_s = wished_s + WAIT_S + 2 * int(time_s[here, there])
        pickup = RideEnd(here, wished_s, wished_s + WAIT_S, wheelchairs * BOARDING_S)
        dropoff = RideEnd(there, 0, due_s, wheelchairs * BOARDING_S)
        return SnapshotRide(f"r-{home}", rng.choice([1, 1, 1, 2]), pickup, dropoff, wheelchairs, since_s=wished_s)

    return Snapshot(
        places=tuple(spot.point for spot in spots),
        vehicles=tuple(SnapshotVehicle(f"ev-{k}", k, rng.randint(8, 12), k % 2) for k in range(1, vehicles + 1)),
        rides=tuple(map(ride, range(vehicles + 1, len(spots)))),
        time_s=time_s,
        distance_m=distance_m,
        dwell_s=20,
        weights=Weights(travel_s=10, distance_m=1),
    )


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(text.encode(), compresslevel=1))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--map", type=Path)
    parser.add_argument("--hub", metavar="LAT,LON")
    options = parser.parse_args()
    town = Town(load_roads(options.map, options.hub and parse_point(options.hub), radius_m=2500))
    for name, sizes in PAPER.items():
        write(options.folder / "paper" / f"{name}.json.gz", version1_json(town.draw(0, *sizes)))
    for name, sizes in ANY_RIDE.items():
        write(options.folder / "any-ride" / f"{name}.json.gz", version2_json(draw_any_ride(town, *sizes)))


if __name__ == "__main__":
    main()
