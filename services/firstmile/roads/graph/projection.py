"""A flat map of a zone, in metres east and north of its hub."""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from firstmile.geo import METRES_PER_DEGREE, Point

Coordinate = TypeVar("Coordinate", float, NDArray[np.float64])


class LocalProjection:
    def __init__(self, origin: Point) -> None:
        self.origin = origin
        self._metres_per_lon = METRES_PER_DEGREE * math.cos(math.radians(origin.lat))

    def xy(self, lat: Coordinate, lon: Coordinate) -> tuple[Coordinate, Coordinate]:
        east = (lon - self.origin.lon + 180) % 360 - 180
        return east * self._metres_per_lon, (lat - self.origin.lat) * METRES_PER_DEGREE

    def lat_lon(self, x: Coordinate, y: Coordinate) -> tuple[Coordinate, Coordinate]:
        lon = self.origin.lon + x / self._metres_per_lon
        return self.origin.lat + y / METRES_PER_DEGREE, (lon + 180) % 360 - 180

    def point(self, x: float, y: float) -> Point:
        return Point(*self.lat_lon(x, y))
