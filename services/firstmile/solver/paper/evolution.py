"""The genetic algorithm of the paper's section IV-B and Fig. 2. docs/optimiser.md lists the choices it leaves open."""

import functools
import math
import time

import numpy as np
from numpy.typing import NDArray

from firstmile.solver.jit import entry, inlined, kernel, kernel_now, load_kernels
from firstmile.solver.paper.operators import (
    ANY,
    PROMISED,
    SLOWEST,
    exchange_mutation,
    heuristic_crossover,
    insertion_mutation,
    pick_gene,
    reinsertion_crossover,
    seat_on,
)
from firstmile.solver.routing.arrays import (
    IMPOSSIBLE,
    NONE,
    Fleet,
    Genes,
    Rank,
    Record,
    stops_of,
    uniform,
    vehicle_count,
)
from firstmile.solver.routing.complete import least_snapshot, rank
from firstmile.solver.routing.edit import keep, load, rank_of, retry, save
from firstmile.solver.routing.encoding import Encoding, Problem
from firstmile.solver.routing.insert import cheapest_in_route

POPULATION = 40
GENERATIONS = 80  # when nothing else limits them
PATIENCE = 20  # generations in a row without a better plan
OFFSPRING = 8  # of each pair of parents: two from each operator
NEAREST, QUICKEST, MOST_RANGE, LEAST_RANGE, MOST_SEATS, FEWEST_SEATS, RANDOM = range(7)

Ranks = NDArray[np.int64]
"""A row for each member. A place that is free has the rank IMPOSSIBLE."""


def evolve_as_in_paper(
    problem: Problem, locked: Genes, warm: Genes | None, generations: int | None, deadline: float, seed: int
) -> tuple[Genes, int]:
    """The best plan, and the generations bred. The first one extends `locked`, and may hold a `warm` start."""
    if generations is None:
        generations = GENERATIONS if deadline == math.inf else IMPOSSIBLE
    fleet, rng = problem.new_fleet(seed), np.random.default_rng(seed % 2**64)
    members, ranks = np.empty((POPULATION, len(locked)), locked.dtype), np.full((POPULATION, 4), IMPOSSIBLE)
    if warm is not None:
        members[0], ranks[0] = warm, rank(fleet, warm)
    latest = problem.nodes["latest"][: 2 * len(problem.rides) : 2]
    for member in range(POPULATION):
        if member == 0 or time.monotonic() < deadline:
            order = np.argsort(latest + rng.uniform(0, 240, len(latest)))  # promises first
            _allocate(fleet, locked, order, (member + QUICKEST) % (RANDOM + 1), members, ranks)
    done = stalled = 0
    while done < generations and stalled < PATIENCE and time.monotonic() < deadline:
        best = min(ranks.tolist())
        breed_generation(fleet, members.copy(), ranks.copy(), members, ranks, deadline)
        done, stalled = done + 1, 0 if min(ranks.tolist()) < best else stalled + 1
    return members[np.lexsort(ranks.T[::-1])[0]], done


@functools.cache
def load_paper_ga() -> None:
    encoding = Encoding(least_snapshot())
    load_kernels(lambda: evolve_as_in_paper(encoding.problem, encoding.encode(None), None, 1, math.inf, 0), __file__)


@entry
def _allocate(fleet: Fleet, locked: Genes, order: NDArray[np.intp], feature: int, members: Genes, ranks: Ranks) -> None:
    """An initial plan: each rider gets the vehicle that leads in one feature, among those that can take them."""
    load(fleet, locked)
    while fleet.state.left_out:
        retry(fleet, 0)
    for ride in order:
        best, chosen = float(IMPOSSIBLE), NONE
        for vehicle in range(vehicle_count(fleet) * (fleet.rides[ride].vehicle == NONE)):
            measure = _measure(fleet, ride, vehicle, feature)
            if measure < best and cheapest_in_route(fleet, ride, vehicle, IMPOSSIBLE)[1] != NONE:
                best, chosen = measure, vehicle
        if chosen != NONE:
            seat_on(fleet, ride, chosen)
    keep(fleet)
    _admit(fleet, members, ranks)


@inlined
def _measure(fleet: Fleet, ride: int, vehicle: int, feature: int) -> float:
    """The less, the better."""
    route, stops = fleet.routes[vehicle], stops_of(fleet, vehicle)
    if feature <= QUICKEST:
        nearest = IMPOSSIBLE
        for stop in stops[: max(route.last_run, 1)]:
            leg = fleet.legs[stop.place, fleet.nodes[2 * ride].place]
            nearest = min(nearest, leg.metres if feature == NEAREST else leg.seconds)
        return float(nearest)
    if feature <= LEAST_RANGE:
        left = route.range - route.metres
        return float(-left if feature == MOST_RANGE else left)
    if feature <= FEWEST_SEATS:
        free = route.seats * route.most_visits - stops[0].alighting
        return float(-free if feature == MOST_SEATS else free)
    return uniform(fleet.state)


@entry
def breed_generation(
    fleet: Fleet, parents: Genes, parent_ranks: Ranks, members: Genes, ranks: Ranks, deadline: float
) -> None:
    for _ in range(POPULATION):
        mother, father = _spin_roulette(fleet.state, parent_ranks), _spin_roulette(fleet.state, parent_ranks)
        for child in range(OFFSPRING if kernel_now() < deadline else 0):
            load(fleet, parents[mother])
            _breed(fleet, parents[father], child)
            if rank_of(fleet)[:3] <= _rank(parent_ranks, mother)[:3]:  # it breaks no rule and loses no rider
                _admit(fleet, members, ranks)


@inlined
def _rank(ranks: Ranks, member: int) -> Rank:
    return ranks[member, 0], ranks[member, 1], ranks[member, 2], ranks[member, 3]


@kernel
def _admit(fleet: Fleet, members: Genes, ranks: Ranks) -> None:
    """Let the fleet's plan take the place of the least fit member, if it is fitter and no member's equal."""
    worst, child = 0, rank_of(fleet)
    for member in range(POPULATION):
        if _rank(ranks, member) == child:
            return
        if _rank(ranks, member) > _rank(ranks, worst):
            worst = member
    if child < _rank(ranks, worst):
        save(fleet, members[worst])
        ranks[worst, 0], ranks[worst, 1], ranks[worst, 2], ranks[worst, 3] = child


@inlined
def _spin_roulette(state: Record, ranks: Ranks) -> int:
    """A member, with a probability in proportion to the inverse of its travel time."""
    chosen, total = 0, 0.0
    for member in range(POPULATION):
        broken, _, unserved, cost = _rank(ranks, member)
        fitness = (broken != IMPOSSIBLE) / ((1.0 + cost) * (1 + unserved))
        total += fitness
        if uniform(state) * total < fitness:
            chosen = member
    return chosen


@inlined
def _breed(fleet: Fleet, mate: Genes, child: int) -> None:
    """Each mutation serves travel time and then the ETA; each crossover takes any gene and then the least fit."""
    second = child % 2 == 1
    ride = pick_gene(fleet, ANY if not second else PROMISED if child < 4 else SLOWEST)
    if ride == NONE:
        return
    if child < 2:
        insertion_mutation(fleet, ride, second)
    elif child < 4:
        exchange_mutation(fleet, ride, second)
    elif child < 6:
        heuristic_crossover(fleet, ride, mate)
    else:
        reinsertion_crossover(fleet, ride, mate)
    keep(fleet)
