"""Names for pieces of road that outlive a map's ids: a cell of the earth, a heading and a road class."""

import numpy as np
from numpy.typing import NDArray

from firstmile.roads.graph.roads import Roads

Keys = NDArray[np.int64]

# A key packs row (18 bits), column (19), heading (3) and class (3). Keys are stored, so this must never change.
_CELLS_PER_DEGREE = 1000
_ROW, _COLUMN, _HEADING = 25, 6, 3
_CLASS_BITS = 0b111
_WITHIN_DISTRICT_BITS = 0b111 << _ROW | 0b111 << _COLUMN | 0b111 << _HEADING  # a district is 8 cells square

_SAMPLE_MM = 60_000


class RoadCells:
    """The places that each edge passes. Splitting, joining or renumbering ways leaves them nearly the same."""

    def __init__(self, roads: Roads) -> None:
        network = roads.network
        self._count = -(-network.length_mm // _SAMPLE_MM)
        self._edge = np.repeat(np.arange(len(self._count)), self._count)
        nth = np.arange(len(self._edge)) - (np.cumsum(self._count) - self._count)[self._edge]
        # All streets laid end to end, a metre apart, so that one interpolation serves them all.
        spans_mm = network.street_mm().astype(np.int64) + 1000
        starts_mm = np.cumsum(spans_mm) - spans_mm
        shape_mm = network.along_mm + np.repeat(starts_mm, np.diff(network.first_point))
        street, step_mm = network.street[self._edge], (network.length_mm / self._count)[self._edge]
        low, middle, high = (
            np.array([np.interp(starts_mm[street] + (nth + share) * step_mm, shape_mm, axis) for axis in network.xy.T])
            for share in (0, 0.5, 1)
        )
        heading_deg = np.degrees(np.arctan2(*(high - low))) + 180 * network.backward[self._edge]
        lat, lon = roads.projection.lat_lon(middle[0], middle[1])
        self.keys, self._place = np.unique(
            _keys(lat, lon, heading_deg, network.road_class[street]), return_inverse=True
        )

    def spread(self, by_edge: NDArray[np.float64]) -> NDArray[np.float64]:
        """Share each edge's amount among its places."""
        return np.bincount(self._place, (by_edge / self._count)[self._edge], len(self.keys)).astype(float)

    def average(self, by_place: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each edge, the mean of its places."""
        return np.asarray(np.bincount(self._edge, by_place[self._place]) / self._count)


def road_classes(keys: Keys) -> Keys:
    return keys & _CLASS_BITS


def districts(keys: Keys) -> Keys:
    """The same for roads of one class in a square of about 900 m, whatever their heading."""
    return keys & ~_WITHIN_DISTRICT_BITS


def _keys(
    lat: NDArray[np.float64], lon: NDArray[np.float64], heading_deg: NDArray[np.float64], road_class: NDArray[np.int8]
) -> Keys:
    row = np.floor((lat + 90) * _CELLS_PER_DEGREE).astype(np.int64)
    narrowing = np.cos(np.radians(np.round(lat)))  # by whole degrees, so that columns line up across a town
    column = np.floor((lon + 180) * _CELLS_PER_DEGREE * narrowing).astype(np.int64)
    heading = np.rint(heading_deg / 45).astype(np.int64) % 8
    return np.asarray(row << _ROW | column << _COLUMN | heading << _HEADING | road_class)
