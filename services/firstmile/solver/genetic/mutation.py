"""Mutation: a walk of ruin and recreate steps under simulated annealing."""

import math

from firstmile.solver.genetic.chance import below, uniform
from firstmile.solver.genetic.clock import kernel_now
from firstmile.solver.genetic.draft import keep, load, rank_of, retry, save, undo
from firstmile.solver.genetic.jit import entry, inlined
from firstmile.solver.genetic.model import NEVER, NONE, Draft, Genes, Problem, Rank
from firstmile.solver.genetic.recreate import recreate, sort_loose
from firstmile.solver.genetic.ruin import cut_string, cut_strings, force_loose, move_hub_visit, neighbour, position_of
from firstmile.solver.genetic.tails import swap_tails


@inlined
def step(problem: Problem, draft: Draft, temperature: float, rise: float) -> None:
    tally, tune = draft.tally[0], draft.tune
    allowance = -temperature * math.log(1 - uniform(tally))
    seed = problem.vehicles + below(tally, problem.hub - problem.vehicles)
    choice = uniform(tally)
    if choice < tune[3] and draft.owner[seed] != NONE:
        vehicle = draft.owner[seed]
        near = neighbour(problem, draft, seed)
        if near == NONE or draft.owner[near] == vehicle:
            return
        cut = position_of(draft, seed) - below(tally, 2) if uniform(tally) > tune[10] else 0
        cut = max(cut, problem.nodes[vehicle].locked)
        if cut >= draft.routes[vehicle].size or not swap_tails(problem, draft, vehicle, cut, draft.owner[near]):
            return
        if uniform(tally) < tune[9]:
            cut_string(problem, draft, seed)
            if draft.owner[near] != NONE:
                cut_string(problem, draft, near)
    elif choice < tune[3] + tune[7] and problem.max_trips > 1 and draft.owner[seed] != NONE:
        move_hub_visit(problem, draft, seed)
        if uniform(tally) < 0.5:
            cut_string(problem, draft, seed)
    else:
        for turn in range(min(tally.left_out, 1 + below(tally, 4))):
            node = retry(problem, draft, below(tally, tally.left_out))
            draft.urgency[node] += rise
            allowance += draft.urgency[node]
            if turn == 0 and uniform(tally) < 0.5:
                seed = node
        cut_strings(problem, draft, seed)
        if choice > 1 - tune[8]:
            force_loose(problem, draft)
    sort_loose(problem, draft, 1 + below(tally, 5))
    if recreate(problem, draft, allowance, tune[2]):
        keep(problem, draft)
    else:
        undo(problem, draft)


@entry
def mutate(
    problem: Problem,
    draft: Draft,
    genes: Genes,
    last: Genes,
    steps: int,
    deadline: float,
    hot: float,
    cold: float,
    penalty: float,
    rise: float,
) -> tuple[Rank, int]:
    load(problem, draft, last)
    if penalty > 0:
        for node in range(problem.vehicles, problem.hub):
            rider = problem.nodes[node]
            draft.urgency[node] = rider.party * (penalty * (1 if rider.latest_pickup == NEVER else 4) - rider.elapsed)
    best, began, temperature, done = rank_of(draft), kernel_now(), hot, 0
    save(draft, genes)
    while done < steps:
        if done % 16 == 0:
            clock = kernel_now()
            if clock >= deadline:
                break
            temperature = hot * (cold / hot) ** max(done / steps, (clock - began) / (deadline - began))
        step(problem, draft, temperature, rise)
        done += 1
        if rank_of(draft) < best:
            best = rank_of(draft)
            save(draft, genes)
    save(draft, last)
    return best, done
