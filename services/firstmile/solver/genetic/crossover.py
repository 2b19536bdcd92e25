"""Crossover that passes on whole routes."""

from firstmile.solver.genetic.chance import below
from firstmile.solver.genetic.draft import copy_route, load, rank_of, save
from firstmile.solver.genetic.jit import entry, inlined
from firstmile.solver.genetic.model import NONE, Draft, Genes, Problem, Rank
from firstmile.solver.genetic.recreate import mend, seat_everyone
from firstmile.solver.genetic.route import is_touched, loosen, stops_of, tidy


@inlined
def _carrier(genes: Genes, node: int) -> int:
    for vehicle in range(len(genes)):
        for gene in genes[vehicle]:
            if gene == node:
                return vehicle
    return NONE


@entry
def crossover(problem: Problem, draft: Draft, mother: Genes, father: Genes, child: Genes, count: int) -> Rank:
    """The mother's plan with up to `count` routes of the father's."""
    load(problem, draft, mother)
    tally = draft.tally[0]
    for _ in range(count):
        vehicle = NONE
        for _ in range(tally.loose):
            node = draft.loose[below(tally, tally.loose)]
            if draft.owner[node] == NONE:
                vehicle = _carrier(father, node)
                break
        if vehicle == NONE:
            if tally.touched and draft.tune[11] > 0:
                break
            start = below(tally, problem.vehicles)
            for turn in range(problem.vehicles):
                other = (start + turn) % problem.vehicles
                if not is_touched(draft, other):
                    for position in range(mother.shape[1]):
                        if mother[other, position] != father[other, position]:
                            vehicle = other
        if vehicle == NONE:
            break
        for stop in stops_of(draft, vehicle)[1 : draft.routes[vehicle].size]:
            if stop.node != problem.hub and draft.owner[stop.node] == vehicle:
                loosen(draft, stop.node)
        copy_route(problem, draft, vehicle, father)
    for vehicle in range(problem.vehicles):
        tidy(problem, draft, vehicle)
    save(draft, child)
    load(problem, draft, child)
    mend(problem, draft)
    seat_everyone(problem, draft, 1 + below(tally, 5), 0.01)
    save(draft, child)
    return rank_of(draft)
