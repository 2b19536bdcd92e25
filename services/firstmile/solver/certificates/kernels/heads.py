"""Lower bounds on how a route can begin, which let the pricing drop most tails as soon as it makes them."""

from firstmile.solver.certificates.kernels.arrays import NEVER, SCALE, Heads, Ints, Prices, Trips
from firstmile.solver.jit import entry

BEST, SECOND, CAME_FROM = range(3)


@entry
def fill_earliest(trips: Trips, earliest: Ints) -> None:
    """`earliest` comes filled with NEVER."""
    riders = len(trips.party)
    for load in range(len(earliest) - 1):
        for rider in range(riders):
            soonest = NEVER
            for bus in range(len(trips.seats)):
                if trips.onboard[bus] == load:
                    soonest = min(soonest, trips.reach_s[bus, rider])
            for before in range(riders):
                if before != rider and trips.party[before] <= load:
                    soonest = min(soonest, earliest[load - trips.party[before], before] + trips.leg_s[before, rider])
            if soonest <= min(trips.promise[rider], trips.due[rider]):
                earliest[load, rider] = soonest


@entry
def fill_cheapest(trips: Trips, prices: Prices, heads: Heads, final: int, ways: Ints) -> None:
    """Put in `ways[on board, rider, BEST]`, which comes filled with NEVER, the cheapest heads for one final load.

    Every second delays everyone who ends up on the bus, so once the final load is fixed, costs add up along a route.
    A head may visit a rider twice, though never with just one other between: hence the second best is kept too.
    """
    riders = len(trips.party)
    for bus in range(len(trips.seats)):
        load = trips.onboard[bus]
        if load < final <= trips.seats[bus]:
            for rider in range(riders):
                cost = SCALE * (final * trips.reach_s[bus, rider] + trips.onboard_waited[bus]) - prices.bus[bus]
                ways[load, rider, BEST] = min(ways[load, rider, BEST], cost)
    for load in range(final):
        for here in range(riders):
            after = load + trips.party[here]
            if after > final or heads.earliest[load, here] == NEVER:
                ways[load, here, BEST] = NEVER
            if after >= final or ways[load, here, BEST] == NEVER:
                continue
            prize = prices.rider[here] - SCALE * trips.waited[here]
            for leg in range(heads.onward.shape[1]):
                there = heads.onward[here, leg]
                so_far = ways[load, here, SECOND if ways[load, here, CAME_FROM] == there else BEST]
                cost = so_far - prize + SCALE * final * trips.leg_s[here, there]
                if cost >= ways[after, there, SECOND] or there == here or so_far == NEVER:
                    continue
                ways[after, there, SECOND] = max(cost, ways[after, there, BEST])
                if cost < ways[after, there, BEST]:
                    ways[after, there, BEST], ways[after, there, CAME_FROM] = cost, here
