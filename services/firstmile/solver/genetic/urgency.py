"""What a search would pay to serve a ride. The price rises while the ride is left out, until it pushes its way in."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from firstmile.solver.genetic.population import Member
from firstmile.solver.genetic.tuning import Moves
from firstmile.solver.routing.arrays import NONE, Rank, Records
from firstmile.solver.routing.encoding import Problem

GOLDEN = (5**0.5 - 1) / 2
PROMISE = 2  # how much more an accepted ride weighs
PENALTY = 6  # for leaving a person out, in set partitioning
OVERLOAD = 0.05  # the share of people left out

# The price at which a walk begins, and the share of its rise that lasts into the next walk.
RELAXED = 1.7, 0.5  # low enough to walk through plans that serve fewer people
PRESSING = 15, 0.8  # while the best plan leaves someone out
AT_ANY_COST = 1e5, 0.8  # for one who is far dearer to serve than all the rest
SELDOM, MOSTLY = 0.1, 0.7  # the other walks are relaxed all the same, since it may be that nobody can serve that ride


def unit_of(problem: Problem, plan: Member) -> float:
    """What a ride typically adds to a plan, beyond the least that it could."""
    served = problem.carriers(plan.genes) != NONE
    excess = plan.rank[3] - problem.rides["least"][served].sum() if served.any() else problem.rides["least"].mean()
    return max(float(excess) / max(int(served.sum()), 1), 1.0)


def with_weights(problem: Problem, unit: float) -> Problem:
    rides = problem.rides.copy()
    rides["weight"] = unit * rides["party"] / np.median(rides["party"]) * np.where(rides["accepted"], PROMISE, 1)
    rides["penalty"] = rides["weight"] * (PENALTY + max(np.median(rides["least"]), 0) / unit)
    return dataclasses.replace(problem, rides=rides)


def set_urgencies(rides: Records, price: ArrayLike) -> None:
    rides["urgency"] = rides["least"] + rides["weight"] * (price + rides["pressure"])


def is_overloaded(rides: Records, unserved: int) -> bool:
    return bool(unserved >= max(3, OVERLOAD * rides["party"].sum()))


def prepare_walk(rides: Records, moves: Moves, best: Rank, number: int) -> Moves:
    """Set the urgencies that suit the best plan so far and the walk's number. Return the moves to go with them."""
    _, dropped, unserved, _ = best
    chance = number * GOLDEN % 1 if unserved else 1  # by turns, so that a short search has walks of each kind
    if not dropped and is_overloaded(rides, unserved) and chance >= SELDOM:
        # Where many must stay behind, whom to take is mostly a matter of cost, which rising urgencies would drown.
        # Low levels find cheap plans, and high ones full plans.
        rides["urgency"] = rides["penalty"] * 10 ** (1 - chance) / 2
        return moves._replace(impatience=0.0)
    price, memory = AT_ANY_COST if chance < SELDOM else PRESSING if chance < MOSTLY else RELAXED
    rides["pressure"] *= memory
    if dropped:  # or the many who only hope for a seat would keep out the few who were promised one
        rides["pressure"] *= rides["accepted"]
    set_urgencies(rides, np.where(rides["accepted"], price, RELAXED[0]) if dropped else price)
    return moves
