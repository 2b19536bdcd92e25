"""Points on the earth, for distances of a few kilometres."""

import math
from typing import NamedTuple

METRES_PER_DEGREE = 111_195.0


class Point(NamedTuple):
    lat: float
    lon: float


TOWN_HUB = Point(48.0, 11.0)  # of the generated town


def metres_between(a: Point, b: Point) -> float:
    """As the crow flies."""
    east = ((b.lon - a.lon + 180) % 360 - 180) * math.cos(math.radians((a.lat + b.lat) / 2))
    return METRES_PER_DEGREE * math.hypot(b.lat - a.lat, east)
