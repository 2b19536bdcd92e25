"""A zone's roads as arrays: the form that is searched and cached."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# The delay of a turn is spent on the last metres before it, so that a vehicle's position tells how much of it is
# left. No stop lies there, so stopping never makes a turn cheaper.
_CORNER_MM = 10_000


class RoadClass(IntEnum):
    MOTORWAY = 0
    TRUNK = 1
    PRIMARY = 2
    SECONDARY = 3
    TERTIARY = 4
    RESIDENTIAL = 5
    SERVICE = 6


class RoadNetwork(NamedTuple):
    """A street runs from one junction to the next, an edge is one direction of it, and a turn joins two edges."""

    # By point of a street's shape.
    xy: NDArray[np.float64]
    along_mm: NDArray[np.int32]  # from the street's start
    # By street.
    first_point: NDArray[np.int32]  # and one past the last street
    road_class: NDArray[np.int8]
    may_stop: NDArray[np.bool_]
    # By edge. A restriction that spans several streets adds copies of its edges, after the originals.
    street: NDArray[np.int32]
    backward: NDArray[np.bool_]
    is_local: NDArray[np.bool_]  # closed to through traffic
    length_mm: NDArray[np.int32]
    drive_s: NDArray[np.float32]
    # By turn, in the order of `turn_from`.
    turn_from: NDArray[np.int32]
    turn_to: NDArray[np.int32]
    turn_s: NDArray[np.float32]

    def first_turn(self) -> NDArray[np.int32]:
        """The turns out of edge e are first_turn[e] up to first_turn[e + 1]."""
        return np.searchsorted(self.turn_from, np.arange(len(self.street) + 1)).astype(np.int32)

    def street_mm(self) -> NDArray[np.int32]:
        return self.along_mm[self.first_point[1:] - 1]

    def keep(self, edges: NDArray[np.bool_]) -> "RoadNetwork":
        """The network of these edges alone."""
        streets = np.zeros(len(self.road_class), bool)
        streets[self.street[edges]] = True
        sizes = np.diff(self.first_point)
        points = np.repeat(streets, sizes)
        turns = edges[self.turn_from] & edges[self.turn_to]
        new_street, new_edge = (np.cumsum(kept).astype(np.int32) - 1 for kept in (streets, edges))
        return RoadNetwork(
            xy=self.xy[points],
            along_mm=self.along_mm[points],
            first_point=np.append(0, np.cumsum(sizes[streets])).astype(np.int32),
            road_class=self.road_class[streets],
            may_stop=self.may_stop[streets],
            street=new_street[self.street[edges]],
            backward=self.backward[edges],
            is_local=self.is_local[edges],
            length_mm=self.length_mm[edges],
            drive_s=self.drive_s[edges],
            turn_from=new_edge[self.turn_from[turns]],
            turn_to=new_edge[self.turn_to[turns]],
            turn_s=self.turn_s[turns],
        )


def corner_mm(length_mm: NDArray[np.int32] | int) -> NDArray[np.int32]:
    """How much of an edge is its corner: at most a third."""
    return np.asarray(np.minimum(np.maximum(length_mm // 3, 1), _CORNER_MM), np.int32)
