"""The geometry of streets: from a position to the streets near it, and back."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from firstmile.roads.network import Network


class Nearby(NamedTuple):
    """The nearest place on each straight piece of street around a position."""

    street: NDArray[np.int32]
    along_mm: NDArray[np.float64]
    distance_m: NDArray[np.float64]
    heading_deg: NDArray[np.float64]  # in the street's forward direction


class Shapes:
    def __init__(self, network: Network) -> None:
        self._first_point: list[int] = network.first_point.tolist()
        self._along_mm: list[int] = network.along_mm.tolist()
        self._x, self._y = network.xy.T.tolist()
        street = np.repeat(np.arange(len(network.road_class), dtype=np.int32), np.diff(network.first_point))
        steps = np.diff(network.xy, axis=0)
        starts = np.flatnonzero((street[1:] == street[:-1]) & steps.any(axis=1))
        self._street = street[starts]
        (x, y), (east, north) = network.xy[starts].T, steps[starts].T
        along, extent = network.along_mm[starts], np.diff(network.along_mm)[starts]
        heading = np.degrees(np.arctan2(east, north))
        self._pieces = np.stack([x, y, east, north, east**2 + north**2, along, extent, heading], axis=1)
        self._tree = shapely.STRtree(shapely.linestrings(np.stack([network.xy[starts], network.xy[starts + 1]], 1)))

    def near(self, x: float, y: float, radius_m: float) -> Nearby:
        """Every piece within the radius, and some beyond it."""
        found = self._tree.query(shapely.linestrings([[x - radius_m, y - radius_m], [x + radius_m, y + radius_m]]))
        found.sort()
        start_x, start_y, east, north, squared, along, extent, heading = self._pieces[found].T
        dx, dy = x - start_x, y - start_y
        share = np.minimum(np.maximum((dx * east + dy * north) / squared, 0.0), 1.0)
        distance_m = np.hypot(dx - share * east, dy - share * north)
        return Nearby(self._street[found], along + share * extent, distance_m, heading)

    def nearest(self, x: float, y: float, radius_m: float, among: NDArray[np.bool_]) -> tuple[int, float] | None:
        """The nearest of these streets, and the millimetres along it."""
        for reach_m in (radius_m / 6, radius_m):
            nearby = self.near(x, y, reach_m)
            # Rounded, so that of two streets that overlap the same one wins every time.
            distance_m = np.where(among[nearby.street], nearby.distance_m.round(3), np.inf)
            if distance_m.min(initial=np.inf) <= reach_m:
                best = distance_m.argmin()
                return int(nearby.street[best]), float(nearby.along_mm[best])
        return None

    def at(self, street: int, along_mm: int) -> tuple[float, float, float]:
        """Metres east, metres north and the forward heading."""
        end = bisect_left(self._along_mm, along_mm, self._first_point[street] + 1, self._first_point[street + 1] - 1)
        start = end - 1
        share = (along_mm - self._along_mm[start]) / max(1, self._along_mm[end] - self._along_mm[start])
        east, north = self._x[end] - self._x[start], self._y[end] - self._y[start]
        return self._x[start] + share * east, self._y[start] + share * north, math.degrees(math.atan2(east, north))

    def bends(self, street: int, low_mm: float, high_mm: float) -> list[tuple[float, float]]:
        """The points of the street's shape from `low_mm` to `high_mm`."""
        points = range(self._first_point[street], self._first_point[street + 1])
        return [(self._x[point], self._y[point]) for point in points if low_mm <= self._along_mm[point] <= high_mm]
