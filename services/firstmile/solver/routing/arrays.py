"""The arrays that kernels work on.

With R rides and V vehicles, ride r has the nodes 2r (its pickup) and 2r + 1 (its drop-off). Vehicle v starts at the
node 2R + v, and ends at 2R + V + v.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firstmile.solver.jit import inlined, spliced

Records = NDArray[Any]
Record = Any
Numbers = NDArray[np.intp]  # of rides or vehicles
Rank = tuple[int, int, int, int]
"""Broken routes, dropped promises, unserved people, cost."""

NONE = -1
NEVER = 2**52  # later than any time
IMPOSSIBLE = 2**62  # dearer than any price


def record(*names: str, **others: type) -> np.dtype[Any]:
    return np.dtype([*others.items(), *((name, np.int64) for name in names)], align=True)


# A leg includes the dwell at its origin, and is zero within one place. Each vehicle's start has a row of its own,
# without the dwell, and each end a column of its own. So a route is a plain sum of legs.
LEG = record(seconds=np.uint32, metres=np.uint32)

NODE = record(
    "earliest",
    "latest",
    "service",
    "seats",  # taken here; negative at a drop-off
    "wheelchairs",
    "alighting",  # people
    "since",
    "usual",  # roughly when it is served
    "home",  # for a pickup, the `label` of its vehicle in the present plan; else NONE
    "needs",  # for a pickup, a bit for each feature
    place=np.uint32,  # unsigned, or numba checks each look-up for a negative index
)

RIDE = record(
    "party",
    "accepted",
    "bound",  # to this vehicle, since it is on board or its pickup is locked; or NONE
    "turn",  # if on board, its place in the order of alighting; else NONE
    "fixed",  # 1 if its drop-off is locked too
    "least",  # roughly the least that it can cost
    "vehicle",  # that carries it now, or NONE
    # For a search:
    urgency=np.float64,  # what it would pay to serve the ride
    pressure=np.float64,  # how far that has risen while the ride was left out, in weights
    weight=np.float64,
    penalty=np.float64,  # for leaving it out, in set partitioning
    key=np.float64,  # for sorting
)

ROUTE = record(
    # The vehicle:
    "label",  # its number in the whole snapshot
    "kind",  # the label of the first vehicle that is like it in every way
    "seats",
    "wheelchair_places",
    "range",
    "limited",  # the place that it may visit only so often, or NONE
    "most_visits",
    "excused",  # 1 if no drop-off before its first pickup counts as late
    "features",
    "locked",  # how many stops
    # Its route:
    "size",  # stops, without the start and the end
    "cost",
    "metres",
    "visits",
    "fault",  # the first position that is over a limit, or 0
    "broken",  # 1 if it has a fault, and does more than deliver those on board
    "windows",  # 1 if any stop has an earliest time
    "last_run",  # the position from which all its stops are at one place
    row=np.uint32,  # in Fleet.stops
)

STOP = record(
    "node",
    "earliest",
    "arrive",
    "start",
    "leave",
    "metres",  # so far
    "slack",  # how much later the vehicle could arrive here, without being late here or further on
    "alighting",  # people, here and further on
    "aboard",  # people, on leaving
    "seats",  # free, on leaving
    "wheelchair_places",
    place=np.uint32,
)

STATE = record(
    "per_second",  # the weights
    "per_metre",
    "per_switch",
    "longest",  # stops in a route
    "broken",  # the rank, before the move
    "dropped",
    "unserved",
    "cost",
    "left_out",  # the lengths of the lists
    "loose",
    "touched",
    random=np.uint64,
)

LEFT_OUT, LOOSE, TOUCHED = range(3)

GENE = record(next=np.int32, vehicle=np.int32)
Genes = NDArray[Any]
"""A plan, as a GENE for each node up to the last start: the node that follows it, and its vehicle.

A route's last stop is followed by NONE, and a node on no route has the vehicle NONE.
"""


class Fleet(NamedTuple):
    """A problem, and the plan that one thread is editing.

    Each vehicle has two rows of stops and two route records. The first edit of a move switches to the other row, so
    undoing the move is only switching back.
    """

    legs: Records  # of LEG
    nodes: Records  # of NODE
    rides: Records  # of RIDE
    routes: Records  # of ROUTE: the vehicles' routes, then as they were before the move
    stops: Records  # of STOP. Position 0 is a route's start, and `size` + 1 its end
    lists: NDArray[np.int64]  # rides LEFT_OUT before the move, rides that it has made LOOSE, vehicles it has TOUCHED
    state: Record  # one STATE


@inlined
def vehicle_count(fleet: Fleet) -> int:
    return len(fleet.routes) // 2


@spliced
def stops_of(fleet: Fleet, vehicle: int) -> Records:
    stops: Records = fleet.stops[fleet.routes[vehicle].row]
    return stops


@inlined
def uniform(state: Record) -> float:
    """From 0 up to, but not, 1, by SplitMix64. Each fleet has its own state, so threads do not disturb each other."""
    state.random += np.uint64(0x9E3779B97F4A7C15)
    return int(np.int64(scramble(state.random) >> np.uint64(12))) * 2.0**-52


@inlined
def below(state: Record, count: int) -> int:
    return int(uniform(state) * count)


@inlined
def scramble(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
