"""A tracker as real ones are: its fixes wander, now and then one jumps, and its gauges send a false reading."""

import math
import random
from dataclasses import replace

from firstmile.dispatch.reports import Fix
from firstmile.geo import METRES_PER_DEGREE, Point

_WANDER_M = 5  # the standard deviation, east and north
_HEADING_DEG = 10
_WITHOUT_COURSE = 0.5  # of the trackers: they always send 0
_JUMPS = 0.004  # of the fixes
_JUMP_M = 100, 3000
_FALSE_READINGS = 0.004


class NoisyTracker:
    def __init__(self, seed: object) -> None:
        self._rng = random.Random(f"tracker {seed}")
        self._has_course = self._rng.random() >= _WITHOUT_COURSE

    def distort(self, fix: Fix) -> Fix:
        rng = self._rng
        east_m, north_m = rng.gauss(0, _WANDER_M), rng.gauss(0, _WANDER_M)
        if rng.random() < _JUMPS:
            metres, angle = _JUMP_M[0] * math.pow(_JUMP_M[1] / _JUMP_M[0], rng.random()), rng.uniform(0, math.tau)
            east_m, north_m = metres * math.cos(angle), metres * math.sin(angle)
        lat, lon = fix.point
        point = Point(lat + north_m / METRES_PER_DEGREE, lon + east_m / METRES_PER_DEGREE / math.cos(math.radians(lat)))
        heading_deg = rng.gauss(fix.heading_deg or 0, _HEADING_DEG) % 360 if self._has_course else 0.0
        fix = replace(fix, point=point, heading_deg=heading_deg)
        if rng.random() < _FALSE_READINGS:
            fix = replace(fix, range_m=rng.choice((0.0, 0.0, 655_350.0)))
        if rng.random() < _FALSE_READINGS:
            fix = replace(fix, seats_free=rng.choice((0, 255)))
        return fix
