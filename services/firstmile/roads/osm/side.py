"""Which side of the road a map's traffic keeps to. Its dual carriageways and roundabouts show that."""

import math

import numpy as np

from firstmile.roads.graph.geometry import StreetGeometry
from firstmile.roads.graph.network import RoadClass, RoadNetwork

_ACROSS_M = 30
_SAMPLE = 600  # streets
_OPPOSED_DEG = 150
_LEAST_LEAD = 3  # votes


def keeps_left(network: RoadNetwork, geometry: StreetGeometry) -> bool:
    """Where traffic keeps left, the one-way street that runs against a main road's lane lies on that lane's right."""
    directions = np.zeros((len(network.road_class), 2), bool)
    directions[network.street, network.backward.astype(int)] = True
    is_lane = (directions.sum(axis=1) == 1) & (network.road_class <= RoadClass.TERTIARY)
    lanes, lengths_mm, votes = np.flatnonzero(is_lane), network.street_mm(), 0
    for street in lanes[:: 1 + len(lanes) // _SAMPLE].tolist():
        x, y, heading_deg = geometry.at(street, int(lengths_mm[street]) // 2)
        heading_deg += 180 * directions[street, 1]
        for _, other, along_mm, other_deg in geometry.near(x, y, _ACROSS_M):
            angle = abs((other_deg + 180 * directions[other, 1] - heading_deg + 180) % 360 - 180)
            if is_lane[other] and angle >= _OPPOSED_DEG:
                other_x, other_y, _ = geometry.at(other, round(along_mm))
                heading = math.radians(heading_deg)
                votes += 1 if (other_x - x) * math.cos(heading) - (other_y - y) * math.sin(heading) > 0 else -1
                break
    return votes >= _LEAST_LEAD
