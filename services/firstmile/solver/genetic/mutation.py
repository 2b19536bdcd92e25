"""Mutation: a walk of ruin and recreate steps under simulated annealing, which stocks the gene pool on its way."""

import math

from firstmile.solver.genetic.chance import below, uniform
from firstmile.solver.genetic.clock import kernel_now
from firstmile.solver.genetic.draft import keep, load, rank_of, retry, save, undo
from firstmile.solver.genetic.jit import inlined, kernel
from firstmile.solver.genetic.model import NEVER, NONE, Draft, Genes, Problem, Rank, Record
from firstmile.solver.genetic.pool import Pool, harvest
from firstmile.solver.genetic.recreate import HEAVIEST, RANDOM, TIGHTEST, recreate, sort_loose
from firstmile.solver.genetic.ruin import cut_string, cut_strings, force_loose, move_hub_visit
from firstmile.solver.genetic.tails import swap_tails

STEPS_PER_CLOCK_READ = 16
PROMISE_WEIGHT = 4
LAST_STRETCH = 0.9  # of a walk


@kernel
def mutate(
    problem: Problem, draft: Draft, pool: Pool, genes: Genes, heat: float, steps: int, deadline: float
) -> tuple[Rank, int]:
    """Cool from `heat` over `steps`, or faster to end by the deadline. `genes` become the best plan of the walk.

    If none beats the parent it is the best of the last stretch, so that the child is something new. Return its rank
    and the steps taken.
    """
    tuning = problem.tuning
    load(problem, draft, genes)
    best, began, temperature, done = rank_of(draft), kernel_now(), heat, 0
    _calm_down(problem, draft)
    parent = best
    while done < steps:
        if done % STEPS_PER_CLOCK_READ == 0:
            clock = kernel_now()
            if clock >= deadline:
                break
            progress = max(done / steps, (clock - began) / (deadline - began))
            temperature = heat * math.exp(math.log(tuning.end / heat) * progress)
            if progress > LAST_STRETCH and best == parent and rank_of(draft) != parent:
                best = rank_of(draft)
                save(draft, genes)
        _step(problem, draft, pool, temperature)
        done += 1
        if rank_of(draft) < best:
            best = rank_of(draft)
            save(draft, genes)
    return best, done


@inlined
def weight(rider: Record) -> int:
    """How much it matters to serve them."""
    return int(rider.party * (1 if rider.latest_pickup == NEVER else PROMISE_WEIGHT))


@inlined
def _calm_down(problem: Problem, draft: Draft) -> None:
    """Let each rider's urgency fall part of the way back to where it began."""
    for node in range(problem.vehicles, problem.hub):
        usual = weight(problem.nodes[node]) * problem.tuning.urgency * problem.unit
        draft.urgency[node] = usual + problem.tuning.memory * max(draft.urgency[node] - usual, 0)


@inlined
def _press(problem: Problem, draft: Draft, node: int) -> float:
    """Make a rider who is still left out more urgent.

    Where there can be no seat for everyone, all reach the limit and count alike, but for the time that they have
    waited: that is part of the cost only for those who are served.
    """
    rider = problem.nodes[node]
    limit = weight(rider) * problem.dearest - rider.party * min(rider.elapsed, problem.dearest / 4)
    draft.urgency[node] = min(draft.urgency[node] * (1 + problem.tuning.impatience), limit)
    return float(draft.urgency[node])


@inlined
def _step(problem: Problem, draft: Draft, pool: Pool, temperature: float) -> None:
    """Take part of the plan apart and rebuild it. Keep the result if it is better, or by chance if a little worse."""
    tally, tuning = draft.tally[0], problem.tuning
    allowance = -temperature * problem.unit * math.log(1 - uniform(tally))
    seed, choice, wide = problem.vehicles + below(tally, problem.hub - problem.vehicles), uniform(tally), tuning.wide
    if choice < tuning.tails and draft.owner[seed] != NONE:
        if not swap_tails(problem, draft, seed):
            return
    elif (
        choice < tuning.tails + tuning.hub_visit
        and draft.owner[seed] != NONE
        and problem.nodes[draft.owner[seed]].trips > 1
    ):
        move_hub_visit(problem, draft, seed)
        if uniform(tally) < 0.5:
            cut_string(problem, draft, seed)
    else:
        for turn in range(min(tally.left_out, 1 + below(tally, 4))):
            node = retry(problem, draft, below(tally, tally.left_out))
            allowance += _press(problem, draft, node)
            if turn == 0 and uniform(tally) < 0.5:
                seed, wide = node, 3 * tuning.wide
        cut_strings(problem, draft, seed)
        if choice > 1 - tuning.force:
            force_loose(problem, draft)
    choice = uniform(tally)
    sort_loose(problem, draft, TIGHTEST if choice < 0.7 else HEAVIEST if choice < 0.85 else RANDOM)
    accepted = recreate(problem, draft, allowance, wide)
    if temperature < tuning.harvest_below and (accepted or (tuning.salvage and pool.ledger[0].priced)):
        for vehicle in draft.touched[: tally.touched]:
            if draft.routes[vehicle].cost != draft.routes[problem.vehicles + vehicle].cost:
                harvest(draft, pool, vehicle)
    if accepted:
        keep(problem, draft)
    else:
        undo(problem, draft)
