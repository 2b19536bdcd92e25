"""The geometry of streets: from a position to the streets near it, and back."""

import functools
import math
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from firstmile.roads.graph.network import RoadNetwork

CLOSE_M = 40  # asking within this distance is quickest
_CELL_M = 40
_CELLS_KEPT = 10_000  # vehicles pass the same places again and again

# The nearest place on one straight piece of a street: metres from the position, the street, millimetres along it,
# and its forward heading in degrees.
Nearby = tuple[float, int, float, float]


class StreetGeometry:
    def __init__(self, network: RoadNetwork) -> None:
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
        self._around_cell = functools.lru_cache(_CELLS_KEPT)(
            lambda column, row: self._in_square((column + 0.5) * _CELL_M, (row + 0.5) * _CELL_M, _CELL_M / 2 + CLOSE_M)
        )

    def near(self, x: float, y: float, radius_m: float) -> list[Nearby]:
        """The nearest first. In plain Python, which for a dozen pieces is quicker than numpy."""
        if radius_m <= CLOSE_M:
            pieces = self._around_cell(x // _CELL_M, y // _CELL_M)
        else:
            pieces = self._in_square(x, y, radius_m)
        nearby = []
        for start_x, start_y, east, north, street, along_mm, extent_mm, heading_deg in pieces:
            share = ((x - start_x) * east + (y - start_y) * north) / (east * east + north * north)
            share = 0.0 if share < 0 else 1.0 if share > 1 else share
            distance_m = math.hypot(x - start_x - share * east, y - start_y - share * north)
            if distance_m <= radius_m:
                nearby.append((distance_m, int(street), along_mm + share * extent_mm, heading_deg))
        nearby.sort()
        return nearby

    def nearest_first(self, x: float, y: float, radius_m: float, among: NDArray[np.bool_]) -> Iterator[Nearby]:
        """Places on these streets."""
        passed_m = -1.0
        for reach_m in (CLOSE_M, radius_m / 3, radius_m):
            places = [near for near in self.near(x, y, reach_m) if among[near[1]] and near[0] > passed_m]
            # Rounded, so that of two streets that overlap the same one wins every time.
            yield from sorted(places, key=lambda near: (round(near[0], 3), *near[1:3]))
            passed_m = reach_m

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

    def _in_square(self, x: float, y: float, half_m: float) -> list[list[float]]:
        diagonal = shapely.linestrings(((x - half_m, y - half_m), (x + half_m, y + half_m)))
        pieces: list[list[float]] = self._pieces.take(self._tree.query(diagonal), axis=0).tolist()
        return pieces
