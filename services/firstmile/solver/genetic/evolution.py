"""The memetic algorithm's loop: select, mutate, cross, and keep the fittest. One thread runs it on one island."""

from firstmile.solver.genetic.chance import uniform
from firstmile.solver.genetic.clock import kernel_now
from firstmile.solver.genetic.cover import Cover
from firstmile.solver.genetic.crossover import crossover
from firstmile.solver.genetic.jit import entry, kernel
from firstmile.solver.genetic.model import Draft, Problem
from firstmile.solver.genetic.mutation import mutate
from firstmile.solver.genetic.pool import Pool, absorb
from firstmile.solver.genetic.population import Population, admit, copy_genes, fittest, member_rank, tournament
from firstmile.solver.genetic.reference import refer
from firstmile.solver.tuning import Tuning

SHORTEST_WALK = 1000  # steps
SECONDS_PER_STEP = 6e-6  # roughly; it only decides how bold the last walk before a deadline may be
CROSSOVER_SECONDS_PER_RIDER = 7e-5  # as roughly
LEAST_EFFORT = 100


@entry
def evolve(
    problem: Problem, draft: Draft, population: Population, pool: Pool, cover: Cover, steps: int, deadline: float
) -> int:
    """Breed for so many steps of mutation, or until the deadline. Return the number of generations."""
    problem, draft, population, pool, cover = refer(problem), refer(draft), refer(population), refer(pool), refer(cover)
    tuning, child, generations = problem.tuning, population.child, 0
    while steps > 0 and kernel_now() < deadline:
        walked, until = 0, _mutation_deadline(problem, deadline)
        for _ in range(tuning.brood):
            copy_genes(population.genes[tournament(draft, population)], child)  # selection
            walk = min(_full_walk(problem), steps - walked)
            rank, done = mutate(problem, draft, pool, child, _heat(problem, draft, walk, until), walk, until)
            admit(population, rank, _likeness(problem))  # survival
            walked += done

        copy_genes(population.genes[fittest(population)], child)
        effort = int(walked * tuning.effort)
        if effort >= LEAST_EFFORT and crossover(problem, draft, pool, cover, child, effort, deadline):
            rank, _ = mutate(problem, draft, pool, child, tuning.end, walked // 40, deadline)  # local search
            admit(population, rank, _likeness(problem))
        steps, generations = steps - walked, generations + 1
    return generations


def generation_steps(tuning: Tuning, riders: int) -> int:
    return tuning.brood * max(tuning.walk * riders, SHORTEST_WALK)


@kernel
def _full_walk(problem: Problem) -> int:
    return max(problem.tuning.walk * (problem.hub - problem.vehicles), SHORTEST_WALK)


@kernel
def _likeness(problem: Problem) -> int:
    return int(problem.tuning.likeness * problem.vehicles)


@kernel
def _mutation_deadline(problem: Problem, deadline: float) -> float:
    """Crossover needs some time to use what the last mutants found, unless there is too little for either."""
    needed = CROSSOVER_SECONDS_PER_RIDER * (problem.hub - problem.vehicles)
    return deadline - needed if deadline - kernel_now() > 1.5 * needed else deadline


@kernel
def _heat(problem: Problem, draft: Draft, walk: int, deadline: float) -> float:
    """The temperature to start from. A walk that is cut short would not find its way back from a high one."""
    tuning = problem.tuning
    heat = tuning.coolest_start + uniform(draft.tally[0]) * (tuning.hottest_start - tuning.coolest_start)
    share = min(walk, max(deadline - kernel_now(), 0) / SECONDS_PER_STEP) / _full_walk(problem)
    return tuning.end + (heat - tuning.end) * share


@entry
def migrate(problem: Problem, population: Population, pool: Pool, source: Population, source_pool: Pool) -> None:
    """Take in the fittest member and the pooled routes of another island."""
    population, pool, source, source_pool = refer(population), refer(pool), refer(source), refer(source_pool)
    copy_genes(source.genes[fittest(source)], population.child)
    admit(population, member_rank(source, fittest(source)), _likeness(problem))
    absorb(pool, source_pool, source_pool.ledger[0].size, source_pool.ledger[0].bar)
