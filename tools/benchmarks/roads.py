"""How long a map takes to import, to load from the cache, and to search.

    python -m tools.benchmarks.roads datasets/krems.osm.gz=48.40894,15.60488 datasets/porto.osm.pbf=41.1487,-8.5853

Importing and loading are timed in a new process each, Python's start included. A search is timed beside SciPy's.
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from firstmile.files.values import parse_point
from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.load import load_roads

LOAD = """
import pathlib, sys
from firstmile.files.values import parse_point
from firstmile.roads.load import load_roads
load_roads(pathlib.Path(sys.argv[1]), parse_point(sys.argv[2]))
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("zones", nargs="+", metavar="MAP=LAT,LON")
    zones = [zone.rpartition("=")[::2] for zone in parser.parse_args().zones]
    print("| Map | Road | Cut off | Edges | Import | From cache | Search | SciPy's | 1,500 stops | Their matrix |")
    print("|---|---|---|---|---|---|---|---|---|---|")
    for path, hub in zones:
        with tempfile.TemporaryDirectory() as cache:
            import_s, cached_s = load_seconds(path, hub, cache), load_seconds(path, hub, cache)
        roads = load_roads(Path(path), parse_point(hub))
        ours_ms, scipy_ms, warm_s, matrix_ms = search_times(roads)
        print(
            f"| {Path(path).name} | {roads.summary.road_km:,.0f} km | {roads.summary.cut_off_share:.0%} "
            f"| {len(roads.network.street):,} | {import_s:.1f} s | {cached_s:.2f} s | {ours_ms:.2f} ms "
            f"| {scipy_ms:.2f} ms | {warm_s:.2f} s | {matrix_ms:.0f} ms |",
            flush=True,
        )


def load_seconds(path, hub, cache):
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", LOAD, path, hub], env=os.environ | {"FIRSTMILE_CACHE_DIR": cache}, check=True)
    return time.perf_counter() - began


def search_times(roads):
    rng, network = random.Random(0), roads.network
    stops = [roads.snap(roads.random_point(rng)) for _ in range(1500)]
    seconds = network.drive_s[network.turn_from].astype(np.float64) + network.turn_s
    backward = csr_array((seconds, (network.turn_to, network.turn_from)), shape=(len(network.street),) * 2)
    forgetful, times = RoadTimes(roads, cache_bytes=0), RoadTimes(roads)
    ours_s = quickest(lambda: [forgetful.leg(roads.hub, stop) for stop in stops[:20]]) / 20
    scipy_s = quickest(lambda: [dijkstra(backward, indices=stop.edge) for stop in stops[:20]]) / 20
    warm_s = timeit.timeit(lambda: times.warm(stops), number=1)
    return ours_s * 1000, scipy_s * 1000, warm_s, quickest(lambda: times.matrix(stops, stops)) * 1000


def quickest(action):
    return min(timeit.repeat(action, number=1, repeat=3))


if __name__ == "__main__":
    main()
