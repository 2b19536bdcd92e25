"""Mutation: a walk of ruin and recreate steps under simulated annealing, which stocks the gene pool on its way."""

import math
from typing import NamedTuple

from firstmile.solver.genetic.pool import Pool, harvest
from firstmile.solver.genetic.recreate import recreate
from firstmile.solver.genetic.ruin import cut_strings, force_loose
from firstmile.solver.genetic.tails import swap_tails
from firstmile.solver.genetic.tuning import Moves
from firstmile.solver.jit import entry, inlined, kernel_now
from firstmile.solver.routing.arrays import NONE, TOUCHED, Fleet, Genes, Rank, Record, below, uniform, vehicle_count
from firstmile.solver.routing.edit import keep, load, rank_of, retry, save, undo

STEPS_PER_CLOCK_READ = 16
MOST_PRESSURE = 1000  # in units
LAST_STRETCH = 0.9  # of a walk


class Walk(NamedTuple):
    """It cools from `heat` to `chill` over its steps, or faster so as to end by the deadline."""

    unit: float
    heat: float
    chill: float
    steps: int
    deadline: float


@entry
def mutate(fleet: Fleet, pool: Pool, moves: Moves, walk: Walk, genes: Genes) -> tuple[Rank, int]:
    """Turn `genes` into the best plan of the walk, and return its rank and the steps taken.

    If none beats the parent it is the best of the last stretch, so that the child is something new. A walk at one
    temperature is part of a longer one, so it gives the plan where it ends, unless that serves fewer people.
    """
    load(fleet, genes)
    best = parent = rank_of(fleet)
    began, temperature, done = kernel_now(), walk.heat, 0
    while done < walk.steps:
        if done % STEPS_PER_CLOCK_READ == 0:
            clock = kernel_now()
            if clock >= walk.deadline:
                break
            progress = max(done / walk.steps, (clock - began) / (walk.deadline - began))
            temperature = walk.heat * math.exp(math.log(walk.chill / walk.heat) * progress)
            if progress > LAST_STRETCH and best == parent and rank_of(fleet) != parent:
                best = rank_of(fleet)
                save(fleet, genes)
        _step(fleet, pool, moves, walk.unit, temperature)
        done += 1
        if rank_of(fleet) < best:
            best = rank_of(fleet)
            save(fleet, genes)
    if walk.heat == walk.chill and rank_of(fleet)[:3] <= best[:3]:
        best = rank_of(fleet)
        save(fleet, genes)
    return best, done


@inlined
def _step(fleet: Fleet, pool: Pool, moves: Moves, unit: float, temperature: float) -> None:
    """Take part of the plan apart and rebuild it. Keep the result if it is better, or by chance if a little worse."""
    state = fleet.state
    allowance = -temperature * unit * math.log(1 - uniform(state))
    seed, choice, wide = below(state, 2 * len(fleet.rides)), uniform(state), moves.wide
    if fleet.rides[seed >> 1].turn != NONE:
        seed |= 1
    if choice < moves.tails and fleet.rides[seed >> 1].vehicle != NONE:
        if not swap_tails(fleet, moves, seed):
            return
    else:
        for turn in range(min(state.left_out, 1 + below(state, moves.retries))):
            ride = retry(fleet, below(state, state.left_out))
            allowance += _press(fleet.rides[ride], moves)
            if turn == 0 and uniform(state) < 0.5:
                seed, wide = 2 * ride + (seed & 1), 3 * moves.wide
        cut_strings(fleet, moves, seed)
        if choice > 1 - moves.force:
            force_loose(fleet)
    accepted = recreate(fleet, unit, allowance, wide)
    if temperature < moves.harvest_below and (accepted or pool.ledger.priced):
        for vehicle in fleet.lists[TOUCHED, : state.touched]:
            if fleet.routes[vehicle].cost != fleet.routes[vehicle_count(fleet) + vehicle].cost:
                harvest(fleet, pool, vehicle)
    if accepted:
        keep(fleet)
    else:
        undo(fleet)


@inlined
def _press(ride: Record, moves: Moves) -> float:
    """Make a ride that is still left out more urgent. Return its urgency."""
    if ride.pressure < MOST_PRESSURE:
        ride.pressure += moves.impatience
        ride.urgency += moves.impatience * ride.weight
    return float(ride.urgency)
