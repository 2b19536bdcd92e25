"""Lists every route of a bus whose reduced cost is small enough to matter, by a search that the tails guide."""

from firstmile.solver.certificates.kernels.arrays import (
    LATEST,
    METRES,
    PRIZE,
    SCALE,
    SECONDS,
    VISITED,
    Ints,
    Memory,
    Prices,
    Tails,
    Trips,
)
from firstmile.solver.jit import entry, kernel

# The fields of a step of the search: the rider on trial, and the state on arrival there, before they board.
# ALLOWANCE is what the rest of the route may add to its reduced cost.
STOP, CLOCK, SPARE_M, LOAD, DUE, WAITED, ALLOWANCE = range(7)
STEP_FIELDS = 7


@entry
def list_routes(
    trips: Trips, prices: Prices, memory: Memory, tails: Tails, bus: int, below: int, steps: Ints, found: Ints
) -> int:
    """Fill rows of `found` with a route's cost and then its riders. Return how many, or -1 if they do not fit.

    `tails` must have been grown for the same `below`, with none lost. `steps` has a row more than there are seats.
    """
    seats = min(trips.seats[bus], len(tails.span) - 1)
    count, depth = 0, 0
    steps[0, STOP], steps[0, LOAD], steps[0, DUE] = -1, trips.onboard[bus], trips.onboard_due[bus]
    steps[0, WAITED] = trips.onboard_waited[bus]
    steps[0, ALLOWANCE] = below + prices.bus[bus] - SCALE * trips.onboard_waited[bus]
    while depth >= 0:
        rider = steps[depth, STOP] + 1
        if rider == len(trips.party):
            depth -= 1
            continue
        if depth == 0:
            clock, spare_m = trips.reach_s[bus, rider], trips.range_m[bus] - trips.reach_m[bus, rider]
        else:
            before = steps[depth - 1, STOP]
            clock = steps[depth - 1, CLOCK] + trips.leg_s[before, rider]
            spare_m = steps[depth - 1, SPARE_M] - trips.leg_m[before, rider]
        steps[depth, STOP], steps[depth, CLOCK], steps[depth, SPARE_M] = rider, clock, spare_m
        if not _can_finish(tails, memory, steps, depth, seats):
            continue
        load, due = steps[depth, LOAD] + trips.party[rider], min(steps[depth, DUE], trips.due[rider])
        waited = steps[depth, WAITED] + trips.waited[rider]
        allowance = steps[depth, ALLOWANCE] + prices.rider[rider] - SCALE * trips.waited[rider]
        arrival = clock + trips.home_s[rider]
        depth += 1
        if arrival <= due and trips.home_m[rider] <= spare_m and SCALE * load * arrival < allowance:
            if count == len(found):
                return -1
            found[count, 0] = load * arrival + waited
            for place in range(found.shape[1] - 1):
                found[count, place + 1] = steps[place, STOP] if place < depth else -1
            count += 1
        steps[depth, STOP], steps[depth, LOAD], steps[depth, DUE] = -1, load, due
        steps[depth, WAITED], steps[depth, ALLOWANCE] = waited, allowance
    return count


@kernel
def _can_finish(tails: Tails, memory: Memory, steps: Ints, depth: int, seats: int) -> bool:
    """Whether some tail from the rider on trial keeps the rules and the allowance."""
    rows, rider, visited = tails.rows, steps[depth, STOP], 0
    for place in range(depth):
        if steps[place, STOP] == rider:
            return False
        bit = memory.bit[rider, steps[place, STOP]]
        if bit >= 0:
            visited |= 1 << bit
    load, clock = steps[depth, LOAD], steps[depth, CLOCK]
    for final in range(load + 1, seats + 1):
        left = steps[depth, ALLOWANCE] - SCALE * final * clock
        if tails.least[final - load, rider, final] >= left:
            continue
        for row in range(tails.span[final - load, rider, 0], tails.span[final - load, rider, 1]):
            if (
                SCALE * final * rows[row, SECONDS] - rows[row, PRIZE] < left
                and not rows[row, VISITED] & visited
                and clock <= min(rows[row, LATEST], steps[depth, DUE] - rows[row, SECONDS])
                and rows[row, METRES] <= steps[depth, SPARE_M]
            ):
                return True
    return False
