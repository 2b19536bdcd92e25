"""Rails, water and motorways: what a rider cannot cross on the way to a stop."""

import numpy as np
import shapely
from numpy.typing import NDArray

Place = tuple[float, float]  # metres east and north

# How much a crossing counts. One shore may be crossed, since a pier or a houseboat lies beyond it.
SHORE, UNCROSSABLE = 1, 2


class Obstacles:
    def __init__(self, pieces: NDArray[np.float64]) -> None:
        """A row for each straight piece: its two ends, and how much crossing it counts."""
        self._counts = pieces[:, 4]
        self._tree = shapely.STRtree(shapely.linestrings(pieces[:, :4].reshape(-1, 2, 2)))

    def lie_between(self, here: Place, there: Place) -> bool:
        crossed = self._tree.query(shapely.linestrings((here, there)), predicate="intersects")
        return bool(self._counts[crossed].sum() >= UNCROSSABLE)
