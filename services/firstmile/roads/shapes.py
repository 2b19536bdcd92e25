"""The geometry of streets: from a position to the streets near it, and back."""

import math
from bisect import bisect_left

import numpy as np
import shapely
from numpy.typing import NDArray

from firstmile.roads.network import Network

# The nearest place on one straight piece of a street: metres from the position, the street, millimetres along it,
# and its forward heading in degrees.
Nearby = tuple[float, int, float, float]


class Shapes:
    def __init__(self, network: Network) -> None:
        self._first_point: list[int] = network.first_point.tolist()
        self._along_mm: list[int] = network.along_mm.tolist()
        self._x, self._y = network.xy.T.tolist()
        street = np.repeat(np.arange(len(network.road_class), dtype=np.int32), np.diff(network.first_point))
        steps = np.diff(network.xy, axis=0)
        starts = np.flatnonzero((street[1:] == street[:-1]) & steps.any(axis=1))
        (x, y), (east, north) = network.xy[starts].T, steps[starts].T
        along, extent = network.along_mm[starts], np.diff(network.along_mm)[starts]
        heading = np.degrees(np.arctan2(east, north))
        self._pieces = np.stack([x, y, east, north, street[starts], along, extent, heading], axis=1)
        self._tree = shapely.STRtree(shapely.linestrings(np.stack([network.xy[starts], network.xy[starts + 1]], 1)))

    def near(self, x: float, y: float, radius_m: float) -> list[Nearby]:
        """In plain Python, which for a dozen pieces is quicker than numpy."""
        diagonal = shapely.linestrings(((x - radius_m, y - radius_m), (x + radius_m, y + radius_m)))
        pieces = self._pieces.take(self._tree.query(diagonal), axis=0).tolist()
        nearby = []
        for start_x, start_y, east, north, street, along_mm, extent_mm, heading_deg in pieces:
            share = ((x - start_x) * east + (y - start_y) * north) / (east * east + north * north)
            share = 0.0 if share < 0 else 1.0 if share > 1 else share
            distance_m = math.hypot(x - start_x - share * east, y - start_y - share * north)
            if distance_m <= radius_m:
                nearby.append((distance_m, int(street), along_mm + share * extent_mm, heading_deg))
        return nearby

    def nearest(self, x: float, y: float, radius_m: float, among: NDArray[np.bool_]) -> tuple[int, float] | None:
        """The nearest of these streets, and the millimetres along it."""
        for reach_m in (radius_m / 10, radius_m / 3, radius_m):
            # Rounded, so that of two streets that overlap the same one wins every time.
            places = [(round(near[0], 3), *near[1:3]) for near in self.near(x, y, reach_m) if among[near[1]]]
            if places:
                return min(places)[1:]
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
