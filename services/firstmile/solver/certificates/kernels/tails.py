"""Pricing over ng-routes (Baldacci, Mingozzi and Roberti), by labels that grow backwards from the hub.

All buses share the hub, so one search backwards serves the whole fleet. Nothing assumes the triangle inequality.
"""

from firstmile.solver.certificates.kernels.arrays import (
    LATEST,
    METRES,
    NEVER,
    PRIZE,
    REST,
    RIDER,
    SCALE,
    SECONDS,
    VISITED,
    Heads,
    Ints,
    Memory,
    Prices,
    Tails,
    Trips,
)
from firstmile.solver.jit import entry, inlined, kernel


@entry
def grow_tails(trips: Trips, prices: Prices, memory: Memory, heads: Heads, tails: Tails, below: int, width: int) -> int:
    """For every end of a route whose reduced cost is under `below`, make a tail that is at least as good.

    Only the `width` most promising are kept for each load and rider. No route that is lost by this has a reduced cost
    under the result, which is `below` if none is lost. `tails.least` comes filled with NEVER.
    """
    rows, most = tails.rows, len(tails.span) - 1
    count, floor = 0, below
    for load in range(1, most + 1):
        for rider in range(len(trips.party)):
            first, prize = count, prices.rider[rider] - SCALE * trips.waited[rider]
            waiting = _queue_candidates(trips, memory, heads, tails, count, load, rider, prize, below)
            for place in range(waiting // 2 - 1, -1, -1):
                _sift(tails.queue, place, waiting)
            while waiting:  # the most promising first, so that a tail comes after any that beats it
                if count - first == width or count == len(rows) - 1:
                    floor = min(floor, tails.queue[0, 0])
                    break
                rest = tails.queue[0, 1]
                waiting -= 1
                tails.queue[0, 0], tails.queue[0, 1] = tails.queue[waiting, 0], tails.queue[waiting, 1]
                _sift(tails.queue, 0, waiting)
                _prepend(trips, rows, count, rider, rest, prize)
                rows[count, VISITED] = _remembered(memory, rows, rider, rest)
                if not _beaten(rows, first, count, load):
                    for final in range(load, most + 1):
                        cost = SCALE * final * rows[count, SECONDS] - rows[count, PRIZE]
                        tails.least[load, rider, final] = min(tails.least[load, rider, final], cost)
                    count += 1
            tails.span[load, rider, 0], tails.span[load, rider, 1] = first, count
    return floor


@kernel
def _queue_candidates(
    trips: Trips, memory: Memory, heads: Heads, tails: Tails, row: int, load: int, rider: int, prize: int, below: int
) -> int:
    """Try the rider in front of each tail that makes up the load, and return how many are worth keeping."""
    rows, rest_load, waiting = tails.rows, load - trips.party[rider], 0
    if rest_load == 0:
        _prepend(trips, rows, row, rider, -1, prize)
        tails.queue[0, 0], tails.queue[0, 1] = _hope(heads, rows, row, load), -1
        return 1 if tails.queue[0, 0] < below else 0
    for leg in range(heads.onward.shape[1] if rest_load > 0 else 0):
        then, lowest = heads.onward[rider, leg], NEVER
        for final in range(load, len(tails.span)):
            ends = heads.cheapest[final - load, rider, final] + tails.least[rest_load, then, final]
            lowest = min(lowest, ends + SCALE * final * trips.leg_s[rider, then])
        if then == rider or lowest - prize >= below:
            continue
        bit = memory.bit[then, rider]
        for rest in range(tails.span[rest_load, then, 0], tails.span[rest_load, then, 1]):
            if bit < 0 or not rows[rest, VISITED] >> bit & 1:
                _prepend(trips, rows, row, rider, rest, prize)
                hope = _hope(heads, rows, row, load)
                if hope < below:
                    tails.queue[waiting, 0], tails.queue[waiting, 1] = hope, rest
                    waiting += 1
    return waiting


@kernel
def _sift(heap: Ints, place: int, size: int) -> None:
    key, value = heap[place, 0], heap[place, 1]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and heap[child + 1, 0] < heap[child, 0]:
            child += 1
        if key <= heap[child, 0]:
            break
        heap[place, 0], heap[place, 1] = heap[child, 0], heap[child, 1]
        place = child
    heap[place, 0], heap[place, 1] = key, value


@inlined
def _prepend(trips: Trips, rows: Ints, row: int, rider: int, rest: int, prize: int) -> None:
    seconds, metres, latest = trips.home_s[rider], trips.home_m[rider], trips.promise[rider]
    if rest >= 0:
        then = rows[rest, RIDER]
        seconds = trips.leg_s[rider, then] + rows[rest, SECONDS]
        metres = trips.leg_m[rider, then] + rows[rest, METRES]
        latest = min(latest, rows[rest, LATEST] - trips.leg_s[rider, then])
        prize += rows[rest, PRIZE]
    rows[row, RIDER], rows[row, REST], rows[row, PRIZE] = rider, rest, prize
    rows[row, SECONDS], rows[row, METRES] = seconds, metres
    rows[row, LATEST] = min(latest, trips.due[rider] - seconds)


@inlined
def _hope(heads: Heads, rows: Ints, row: int, load: int) -> int:
    """No route that ends with this tail has a smaller reduced cost."""
    rider, hope = rows[row, RIDER], NEVER
    for final in range(load, len(heads.earliest)):
        if heads.earliest[final - load, rider] <= rows[row, LATEST]:
            hope = min(hope, heads.cheapest[final - load, rider, final] + SCALE * final * rows[row, SECONDS])
    return int(hope - rows[row, PRIZE])


@kernel
def _remembered(memory: Memory, rows: Ints, rider: int, rest: int) -> int:
    if rest < 0:
        return 0
    then, theirs = rows[rest, RIDER], rows[rest, VISITED]
    ours, bit = 0, memory.bit[rider, then]
    if bit >= 0:
        ours = 1 << bit
    for place in range(memory.neighbours.shape[1]):
        if theirs >> place & 1:
            bit = memory.bit[rider, memory.neighbours[then, place]]
            if bit >= 0:
                ours |= 1 << bit
    return ours


@kernel
def _beaten(rows: Ints, first: int, row: int, load: int) -> bool:
    """A shorter tail that is cheaper at the present load is cheaper at any final load too."""
    cost = SCALE * load * rows[row, SECONDS] - rows[row, PRIZE]
    for other in range(first, row):
        if (
            not rows[other, VISITED] & ~rows[row, VISITED]
            and rows[other, SECONDS] <= rows[row, SECONDS]
            and rows[other, LATEST] >= rows[row, LATEST]
            and rows[other, METRES] <= rows[row, METRES]
            and SCALE * load * rows[other, SECONDS] - rows[other, PRIZE] <= cost
        ):
            return True
    return False


@entry
def best_routes(trips: Trips, prices: Prices, tails: Tails, reduced: Ints, chosen: Ints) -> None:
    """For each bus and first rider, lower `reduced` to the best route's reduced cost, and note its tail's row."""
    rows, buses, riders = tails.rows, len(trips.seats), len(trips.party)
    for bus in range(buses):
        for load in range(1, min(trips.seats[bus], tails.span.shape[0] - 1) - trips.onboard[bus] + 1):
            final = load + trips.onboard[bus]
            for rider in range(riders):
                clock = trips.reach_s[bus, rider]
                head = SCALE * (final * clock + trips.onboard_waited[bus]) - prices.bus[bus]
                if head + tails.least[load, rider, final] >= reduced[bus, rider]:
                    continue
                for row in range(tails.span[load, rider, 0], tails.span[load, rider, 1]):
                    cost = head + SCALE * final * rows[row, SECONDS] - rows[row, PRIZE]
                    if (
                        cost < reduced[bus, rider]
                        and clock <= min(rows[row, LATEST], trips.onboard_due[bus] - rows[row, SECONDS])
                        and trips.reach_m[bus, rider] + rows[row, METRES] <= trips.range_m[bus]
                    ):
                        reduced[bus, rider], chosen[bus, rider] = cost, row
