"""The arrays that kernels work on. Nodes are numbered as in the matrices: vehicles, riders, hub."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firstmile.solver.tuning import Tuning

Records = NDArray[Any]
Record = Any
Genes = NDArray[np.int32]
"""A chromosome: a row for each vehicle with the nodes of its route, padded with NONE. The last hub visit is implied."""
Rank = tuple[int, int, int, int]
"""Broken routes, dropped promises, unserved people, cost."""

NONE = -1
NEVER = 2**48  # later than any time
IMPOSSIBLE = 2**62  # the price of a move that breaks a rule
BROKEN = 2**54  # the price of a route that breaks one


def record(*names: str, **others: type) -> np.dtype[Any]:
    return np.dtype([*others.items(), *((name, np.int64) for name in names)], align=True)


NODE = record(
    "party",  # for a vehicle, all on board
    "latest_hub",  # for a vehicle, the earliest such limit on board: the paper's rtt
    "latest_pickup",  # the promise plus F, or NEVER
    "home",  # a rider's vehicle in the present plan, or NONE; a vehicle's own number
    "elapsed",  # a rider's time since the request
    "seats",  # this and the rest are for vehicles
    "range",
    "ready",
    "trips",  # at most
    "locked",  # how many stops
)

STOP = record(
    # The head of the route, up to and including this stop:
    "leave",
    "aboard",  # people, on leaving
    "limit",  # when these must be at the hub; negative if the head is late already
    "metres",
    "trips",  # hub visits
    "cost",  # of the finished trips, and of the switches
    # The tail, from this stop on:
    "arrive",
    "trip_end",  # the next arrival at the hub
    "boarding",  # people picked up before that
    "waiting",  # people picked up on this trip or a later one
    "slack",  # the delay that all of these can bear
    node=np.uint32,  # unsigned, or numba checks each look-up for a negative index
)

ROUTE = record(
    "size",  # stops after the vehicle's position, the last hub visit included
    "cost",
    "broken",  # 1 if it breaks a rule
    "room",  # the largest party that some trip, or a new one, has seats for
    "soonest",  # its first arrival at the hub
    row=np.uint32,  # in Draft.stops
)

TALLY = record("broken", "dropped", "unserved", "cost", "left_out", "loose", "touched", random=np.uint64)


class Problem(NamedTuple):
    time: NDArray[np.int32]
    distance: NDArray[np.int32]
    nodes: Records  # of NODE
    vehicles: int
    hub: int
    dwell: int
    switch_penalty: int
    unit: float  # the size of a typical move, in person-seconds
    dearest: float  # more than it can cost to serve one more person
    tuning: Tuning


class Draft(NamedTuple):
    """The plan that a thread is editing.

    Each vehicle has two rows of stops and two route records. The first edit of a move switches to the other row, so
    undoing the move is only switching back.
    """

    stops: Records  # of STOP
    routes: Records  # of ROUTE: the vehicles' routes, then as they were before the move
    owner: NDArray[np.int32]  # by node: the rider's vehicle, or NONE
    left_out: NDArray[np.int32]  # the riders who were unserved before the move
    loose: NDArray[np.int32]  # the riders whom the move is placing
    touched: NDArray[np.int32]  # the vehicles that it has edited
    urgency: NDArray[np.float64]  # by node: the penalty for leaving the rider out
    keys: NDArray[np.float64]  # scratch for sorting
    tally: Records  # one TALLY: the rank, the lengths of the three lists, and the random state


def new_draft(problem: Problem, width: int, seed: int) -> Draft:
    """For routes of up to `width` genes."""
    tally = np.zeros(1, TALLY)
    tally["random"] = seed % 2**64
    return Draft(
        stops=np.empty((2 * problem.vehicles, width + 2), STOP),
        routes=np.zeros(2 * problem.vehicles, ROUTE),
        owner=np.empty(problem.hub + 1, np.int32),
        left_out=np.empty(problem.hub, np.int32),
        loose=np.empty(problem.hub, np.int32),
        touched=np.empty(problem.vehicles, np.int32),
        urgency=np.zeros(problem.hub),
        keys=np.empty(problem.hub),
        tally=tally,
    )
