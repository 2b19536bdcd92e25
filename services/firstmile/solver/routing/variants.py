"""The routes that lie one small change from those of a plan, for the fallback to choose from."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firstmile.solver.jit import entry, inlined
from firstmile.solver.routing.arrays import IMPOSSIBLE, NONE, Fleet, Genes, Numbers, stops_of
from firstmile.solver.routing.edit import load, loosen, tidy, undo
from firstmile.solver.routing.insert import cheapest_in_route, seat


class Variant(NamedTuple):
    vehicle: int
    cost: int
    nodes: list[int]


def variants(fleet: Fleet, genes: Genes, vehicles: Numbers, rides: Numbers) -> list[Variant]:
    """The vehicles' routes as they are, and then with one of `rides` added, removed, moved or exchanged for another."""
    rides = np.append(NONE, rides)
    rows = np.empty(((len(vehicles) + len(rides)) * len(rides), 3 + fleet.stops.shape[1]), np.int64)
    count = _list_variants(fleet, genes, vehicles, rides, rows)
    longest = rows[:count, 2].max()
    return [
        Variant(vehicle, cost, nodes[:size]) for vehicle, cost, size, *nodes in rows[:count, : 3 + longest].tolist()
    ]


@entry
def _list_variants(fleet: Fleet, genes: Genes, vehicles: Numbers, rides: Numbers, rows: NDArray[np.int64]) -> int:
    load(fleet, genes)
    count = 0
    for vehicle in vehicles:
        _write_down(fleet, vehicle, rows[count])
        count += 1
    for vehicle in vehicles:
        for leaver in rides:
            for newcomer in rides if leaver == NONE or fleet.rides[leaver].vehicle == vehicle else rides[:0]:
                if _may_swap(fleet, vehicle, leaver, newcomer):
                    count += _try_swap(fleet, vehicle, leaver, newcomer, rows[count])
    return count


@inlined
def _may_swap(fleet: Fleet, vehicle: int, leaver: int, newcomer: int) -> bool:
    if leaver == newcomer:
        return leaver != NONE
    if leaver != NONE and fleet.rides[leaver].bound != NONE:
        return False
    return bool(newcomer == NONE or (fleet.rides[newcomer].bound == NONE and fleet.rides[newcomer].vehicle != vehicle))


@inlined
def _try_swap(fleet: Fleet, vehicle: int, leaver: int, newcomer: int, row: NDArray[np.int64]) -> bool:
    """Write down the route that results, if it keeps the rules. The fleet ends as it was."""
    seated = newcomer == NONE
    owner = NONE if seated else fleet.rides[newcomer].vehicle
    if leaver != NONE:
        loosen(fleet, leaver)
        tidy(fleet, vehicle)
    if newcomer != NONE and (leaver != newcomer or fleet.rides[leaver].vehicle == NONE):
        _, pickup_after, dropoff_after = cheapest_in_route(fleet, newcomer, vehicle, IMPOSSIBLE)
        seated = pickup_after != NONE
        if seated:
            seat(fleet, newcomer, vehicle, pickup_after, dropoff_after)
    valid = seated and not fleet.routes[vehicle].broken
    if valid:
        _write_down(fleet, vehicle, row)
    if newcomer != NONE:
        fleet.rides[newcomer].vehicle = owner
    undo(fleet)
    return valid


@inlined
def _write_down(fleet: Fleet, vehicle: int, row: NDArray[np.int64]) -> None:
    route, stops = fleet.routes[vehicle], stops_of(fleet, vehicle)
    row[0], row[1], row[2] = vehicle, route.cost, route.size
    for position in range(route.size):
        row[3 + position] = stops[position + 1].node
