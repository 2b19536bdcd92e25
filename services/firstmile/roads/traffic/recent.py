"""Today's traffic: how the last few minutes differ from what is usual at this hour."""

import numpy as np
from numpy.typing import NDArray

from firstmile.roads.graph.roads import Roads
from firstmile.roads.traffic.speeds import ByEdge, ratio
from firstmile.roads.traffic.totals import Pairs

_HALF_LIFE_S = 300
_ZONE_S = 900  # of driving, before the zone as a whole is believed by half
_EDGE_PASSES = 5  # and of passes, for one edge


class RecentTraffic:
    def __init__(self, roads: Roads) -> None:
        self._pairs = np.zeros((len(roads.network.street), 2))
        self._edge_prior_s = _EDGE_PASSES * (roads.network.drive_s.astype(float) + 2)
        self._time = 0.0

    def fade(self, now: float) -> None:
        self._pairs *= 0.5 ** (abs(now - self._time) / _HALF_LIFE_S)
        self._time = now

    def add(self, edges: NDArray[np.int64], pairs: Pairs) -> None:
        """Seconds taken, and seconds at the default speeds."""
        np.add.at(self._pairs, edges, pairs)

    def slowdown(self, usual: ByEdge) -> ByEdge:
        taken, default = self._pairs.T
        zone = usual * ratio(taken.sum(), (default * usual).sum(), _ZONE_S)
        return zone * ratio(taken, default * zone, self._edge_prior_s)
