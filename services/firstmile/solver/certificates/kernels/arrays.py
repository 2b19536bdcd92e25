"""The arrays that the certificate's kernels work on. Everything is an integer, so no bound suffers from rounding."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]

SCALE = 1024  # prices are in 1/SCALE seconds
NEVER = 1 << 60


class Trips(NamedTuple):
    """A fleet in which each bus makes one trip. Riders and buses are numbered from 0, and times count from now."""

    party: Ints
    waited: Ints  # person-seconds so far
    promise: Ints  # latest pickup
    due: Ints  # latest arrival at the hub
    leg_s: Ints  # [rider, rider], with the dwell at the first
    leg_m: Ints
    home_s: Ints  # to the hub, with the dwell
    home_m: Ints
    reach_s: Ints  # [bus, rider]: when it gets there if it goes there first
    reach_m: Ints
    seats: Ints
    range_m: Ints
    onboard: Ints  # people
    onboard_waited: Ints
    onboard_due: Ints
    empty_cost: Ints  # of going straight to the hub


class Prices(NamedTuple):
    """A route's reduced cost is SCALE times its cost, less the prices of its riders and of its bus."""

    rider: Ints
    bus: Ints


class Memory(NamedTuple):
    """The ng-sets: on the way through a rider, a route remembers only the visits to that rider's neighbours."""

    neighbours: Ints  # [rider, bit]
    bit: NDArray[np.int8]  # [rider, neighbour], or -1


class Heads(NamedTuple):
    """The legs in play, and bounds on how a route can begin, up to the arrival at a rider."""

    onward: Ints  # [rider]: the riders who may come next: a few for a quick search, all for a valid bound
    earliest: Ints  # [on board, rider]: no bus gets there sooner, and in time for that rider
    cheapest: Ints  # [on board, rider, final load]: the least reduced cost so far


class Tails(NamedTuple):
    """Ends of routes, from the arrival at a rider to the hub, grouped by their load and that rider."""

    rows: Ints  # [tail, field]; the row after the last in use holds the tail on trial
    span: Ints  # [load, rider]: first row, and last row + 1
    least: Ints  # [load, rider, final load]: the least that one of them adds to a reduced cost
    queue: Ints  # room for a heap of candidates: the least reduced cost of a route that ends so, and the rest's row


# The fields of a tail: its first rider, the row of the rest of it, its length, the latest time at which it can be
# entered, the prices that it collects, and a bit for each neighbour of its first rider that it remembers.
RIDER, REST, SECONDS, METRES, LATEST, PRIZE, VISITED = range(7)
FIELDS = 7
