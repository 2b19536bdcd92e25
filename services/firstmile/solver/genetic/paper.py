"""The genetic algorithm of the paper's section IV-B and Fig. 2. docs/optimiser.md lists the choices it leaves open."""

from firstmile.solver.genetic.chance import uniform
from firstmile.solver.genetic.clock import kernel_now
from firstmile.solver.genetic.draft import keep, load, rank_of, retry, save
from firstmile.solver.genetic.jit import entry, kernel
from firstmile.solver.genetic.model import IMPOSSIBLE, NONE, Draft, Genes, Problem, Rank
from firstmile.solver.genetic.paper_operators import (
    ANY,
    PROMISED,
    SLOWEST,
    exchange_mutation,
    heuristic_crossover,
    insertion_mutation,
    pick_gene,
    reinsertion_crossover,
)
from firstmile.solver.genetic.population import Population, admit, copy_population, fittest, member_rank
from firstmile.solver.genetic.recreate import PROMISES_FIRST, cheapest_in_route, seat, sort_loose
from firstmile.solver.genetic.reference import refer
from firstmile.solver.genetic.route import stops_of

POPULATION = 40
ITERATIONS = 80
PATIENCE = 20  # iterations in a row without a better plan
OFFSPRING = 8  # of each pair of parents: two from each operator
NEAREST, QUICKEST, MOST_RANGE, LEAST_RANGE, MOST_SEATS, FEWEST_SEATS, RANDOM = range(7)


@entry
def evolve_as_in_paper(
    problem: Problem,
    draft: Draft,
    population: Population,
    parents: Population,
    start: Genes,
    iterations: int,
    deadline: float,
) -> int:
    """Evolve a population that may hold a warm start, from plans that extend `start`. Return the iterations made."""
    problem, draft, population, parents = refer(problem), refer(draft), refer(population), refer(parents)
    for member in range(POPULATION):
        if member == 0 or kernel_now() < deadline:
            load(problem, draft, start)
            _allocate(problem, draft, (member + QUICKEST) % (RANDOM + 1))
            save(draft, population.child)
            admit(population, rank_of(draft), 0)
    done = stalled = 0
    while done < iterations and stalled < PATIENCE and kernel_now() < deadline:
        best = member_rank(population, fittest(population))
        copy_population(population, parents)
        for _ in range(POPULATION):
            mother, father = _spin_roulette(draft, parents), _spin_roulette(draft, parents)
            for child in range(OFFSPRING if kernel_now() < deadline else 0):
                load(problem, draft, parents.genes[mother])
                _breed(problem, draft, parents.genes[father], child)
                if _is_valid(rank_of(draft), member_rank(parents, mother)):
                    save(draft, population.child)
                    admit(population, rank_of(draft), 0)
        done += 1
        stalled = 0 if member_rank(population, fittest(population)) < best else stalled + 1
    return done


@kernel
def _allocate(problem: Problem, draft: Draft, feature: int) -> None:
    """An initial plan: each rider gets the vehicle that leads in one feature, among those that can take them."""
    tally = draft.tally[0]
    while tally.left_out:
        retry(problem, draft, tally.left_out - 1)
    sort_loose(problem, draft, PROMISES_FIRST)
    for node in draft.loose[: tally.loose]:
        best, chosen, after, alone = float(IMPOSSIBLE), NONE, NONE, False
        for vehicle in range(problem.vehicles):
            measure = _measure(problem, draft, node, vehicle, feature)
            if measure < best:
                _, position, own_trip = cheapest_in_route(problem, draft, node, vehicle, IMPOSSIBLE, False)
                if position != NONE:
                    best, chosen, after, alone = measure, vehicle, position, own_trip
        if chosen != NONE:
            seat(problem, draft, node, chosen, after, alone)
    keep(problem, draft)


@kernel
def _measure(problem: Problem, draft: Draft, node: int, vehicle: int, feature: int) -> float:
    """The less, the better."""
    route, stops = draft.routes[vehicle], stops_of(draft, vehicle)
    if feature <= QUICKEST:
        matrix = problem.distance if feature == NEAREST else problem.time
        nearest = IMPOSSIBLE
        for stop in stops[: route.size]:
            nearest = min(nearest, matrix[stop.node, node])
        return float(nearest)
    if feature <= LEAST_RANGE:
        left = problem.nodes[vehicle].range - stops[route.size].metres
        return float(-left if feature == MOST_RANGE else left)
    if feature <= FEWEST_SEATS:
        return float(-route.room if feature == MOST_SEATS else route.room)
    return uniform(draft.tally[0])


@kernel
def _spin_roulette(draft: Draft, population: Population) -> int:
    """A member, with a probability in proportion to the inverse of its travel time."""
    chosen, total = 0, 0.0
    for member in range(population.size[0]):
        _, _, unserved, cost = member_rank(population, member)
        fitness = 1 / ((1.0 + cost) * (1 + unserved))
        total += fitness
        if uniform(draft.tally[0]) * total < fitness:
            chosen = member
    return chosen


@kernel
def _is_valid(child: Rank, parent: Rank) -> bool:
    """It breaks no rule and loses no rider."""
    return (child[0], child[1], child[2]) <= (parent[0], parent[1], parent[2])


@kernel
def _breed(problem: Problem, draft: Draft, mate: Genes, child: int) -> None:
    """Each mutation serves travel time and then the ETA; each crossover takes any gene and then the least fit."""
    second = child % 2 == 1
    node = pick_gene(problem, draft, ANY if not second else PROMISED if child < 4 else SLOWEST)
    if node == NONE:
        return
    if child < 2:
        insertion_mutation(problem, draft, node, second)
    elif child < 4:
        exchange_mutation(problem, draft, node, second)
    elif child < 6:
        heuristic_crossover(problem, draft, node, mate)
    else:
        reinsertion_crossover(problem, draft, node, mate)
    keep(problem, draft)
