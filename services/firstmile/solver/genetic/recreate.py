"""Putting loose rides back into a plan."""

from firstmile.solver.jit import inlined, kernel
from firstmile.solver.routing.arrays import IMPOSSIBLE, LOOSE, NEVER, NONE, Fleet, Record, uniform
from firstmile.solver.routing.edit import added
from firstmile.solver.routing.insert import insert_cheapest


@kernel
def recreate(fleet: Fleet, unit: float, allowance: float, wide: float) -> bool:
    """Seat the loose rides in turn. Give up, with False, once the move looks set to cost more than `allowance`.

    A ride is left out, at the price of its urgency, if every seat is dearer than that. Each is offered all routes with
    the probability `wide`.
    """
    state, rides = fleet.state, fleet.rides
    _sort_loose(fleet)
    to_come = 0.0
    for index in range(state.loose):
        ride = rides[fleet.lists[LOOSE, index]]
        to_come += _hoped_price(ride, unit) * (ride.vehicle == NONE)
    for index in range(state.loose):
        number = fleet.lists[LOOSE, index]
        ride = rides[number]
        if ride.vehicle != NONE:
            continue
        to_come -= _hoped_price(ride, unit)
        spare = allowance - to_come - added(fleet)[1]
        if ride.bound != NONE:
            if not insert_cheapest(fleet, number, IMPOSSIBLE, False):
                return False
        elif not insert_cheapest(fleet, number, int(min(ride.urgency, spare, IMPOSSIBLE)) + 1, uniform(state) < wide):
            if ride.urgency > spare:
                return False
            allowance -= ride.urgency
    broken, cost = added(fleet)
    return broken < 0 or (broken == 0 and cost <= allowance)


@inlined
def _hoped_price(ride: Record, unit: float) -> float:
    return float(min(ride.least + unit / 10, ride.urgency))


@inlined
def _sort_loose(fleet: Fleet) -> None:
    """In one of a few orders, after the rides that are bound to a vehicle. By insertion, since there are few."""
    state, loose, rides, order = fleet.state, fleet.lists[LOOSE], fleet.rides, uniform(fleet.state)
    for index in range(state.loose):
        number, place, noise = loose[index], index, uniform(state)
        ride, pickup, dropoff = rides[number], fleet.nodes[2 * number], fleet.nodes[2 * number + 1]
        direct = fleet.legs[pickup.place, dropoff.place].seconds
        if ride.bound != NONE:
            ride.key = -NEVER * (1 + noise)
        elif order < 0.3:  # the tightest first
            ride.key = (min(pickup.latest, dropoff.latest - direct) - pickup.earliest) * (2 + noise)
        elif order < 0.45:  # the most urgent
            ride.key = (ride.least - ride.urgency) * (2 + noise)
        elif order < 0.65:  # the longest
            ride.key = -(2 + noise) * direct
        else:
            ride.key = noise
        while place > 0 and rides[loose[place - 1]].key > ride.key:
            loose[place], place = loose[place - 1], place - 1
        loose[place] = number
