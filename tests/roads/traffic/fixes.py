"""Fixes of vehicles that drive at speeds which the test knows."""

import random
from datetime import UTC, datetime

from firstmile.files.traces import Trace

MONDAY = datetime(2026, 3, 2, tzinfo=UTC).timestamp()
HOUR = 3600


def trace_of(roads, drive, start, every_s=10, noise_m=4, seed=0):
    rng = random.Random(seed)
    elapsed = range(0, drive.time_s, every_s)
    exact = [roads.projection.xy(*drive.at(seconds)[0].point) for seconds in elapsed]
    points = [roads.projection.point(rng.gauss(x, noise_m), rng.gauss(y, noise_m)) for x, y in exact]
    return Trace("bus-1", str(seed), [start + seconds for seconds in elapsed], points)


def traces_of(roads, drive, start, count=30):
    return [trace_of(roads, drive, start + 20 * seed, seed=seed) for seed in range(count)]
