"""Crossover of two parents: the mother, with her routes in one neighbourhood exchanged for the father's."""

from collections import Counter

import numpy as np

from firstmile.solver.genetic.recreate import recreate
from firstmile.solver.jit import entry, inlined
from firstmile.solver.routing.arrays import IMPOSSIBLE, LOOSE, NONE, Fleet, Genes, below, stops_of, vehicle_count
from firstmile.solver.routing.edit import copy_route, keep, load, loosen, mend, retry, save, tidy
from firstmile.solver.routing.encoding import Problem


@entry
def exchange_routes(fleet: Fleet, unit: float, genes: Genes, father: Genes, most: int) -> None:
    """Give up to `most` vehicles the father's routes, and seat anew the rides that this leaves loose.

    Each next vehicle is the one on which he has such a ride, so that few remain.
    """
    load(fleet, genes)
    rides, vehicle = len(fleet.rides), NONE
    while fleet.state.left_out:
        retry(fleet, 0)
    first = below(fleet.state, rides)
    for turn in range(rides):
        dropoff = 2 * ((first + turn) % rides) + 1
        if NONE != father[dropoff].vehicle != genes[dropoff].vehicle:
            vehicle = father[dropoff].vehicle
            break
    while most and vehicle != NONE:
        for stop in stops_of(fleet, vehicle)[1 : fleet.routes[vehicle].size + 1]:
            if fleet.rides[stop.node >> 1].vehicle == vehicle:
                loosen(fleet, stop.node >> 1)
        copy_route(fleet, vehicle, father)
        most, vehicle = most - 1, _next_vehicle(fleet, father)
    _forget_seated(fleet)
    for vehicle in range(vehicle_count(fleet)):
        tidy(fleet, vehicle)
        mend(fleet, vehicle)
    recreate(fleet, unit, IMPOSSIBLE / 2, 1.0)
    keep(fleet)
    save(fleet, genes)


@inlined
def _next_vehicle(fleet: Fleet, father: Genes) -> int:
    chosen, seen = NONE, 0
    for ride in fleet.lists[LOOSE, : fleet.state.loose]:
        if fleet.rides[ride].vehicle == NONE != father[2 * ride + 1].vehicle:
            seen += 1
            if below(fleet.state, seen) == 0:
                chosen = father[2 * ride + 1].vehicle
    return chosen


@inlined
def _forget_seated(fleet: Fleet) -> None:
    """A ride must not be listed twice, should it come loose again."""
    loose, count, fleet.state.loose = fleet.lists[LOOSE], fleet.state.loose, 0
    for ride in loose[:count]:
        loose[fleet.state.loose] = ride
        fleet.state.loose += fleet.rides[ride].vehicle == NONE


def align_twins(problem: Problem, genes: Genes, model: Genes) -> None:
    """Among vehicles that are alike in every way, give each route to the one whose route in `model` is most like it."""
    kinds, starts = problem.vehicles["kind"].tolist(), 2 * len(problem.rides)
    if len(set(kinds)) == len(kinds):
        return
    pairs = Counter(zip(problem.carriers(genes).tolist(), problem.carriers(model).tolist(), strict=True))
    renamed, free = {NONE: NONE}, dict.fromkeys(range(len(kinds)))
    for (ours, theirs), _ in pairs.most_common():
        if ours not in renamed and theirs in free and kinds[ours] == kinds[theirs]:
            renamed[ours] = theirs
            del free[theirs]
    for ours, kind in enumerate(kinds):
        if ours not in renamed:
            renamed[ours] = next(theirs for theirs in free if kinds[theirs] == kind)
            del free[renamed[ours]]
    number = np.array([renamed[vehicle] for vehicle in (*range(len(kinds)), NONE)])
    genes["vehicle"][:starts] = number[genes["vehicle"][:starts]]
    genes["next"][starts + number[:-1]] = genes["next"][starts:].copy()
