"""The memetic algorithm on several threads: islands that trade routes, or for a large problem, districts.

Threads meet only between rounds, and a round is a number of steps, so no result depends on which thread is quicker.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from firstmile.solver.districts import District, Nodes, divide
from firstmile.solver.genetic.clock import now
from firstmile.solver.genetic.cover import new_cover
from firstmile.solver.genetic.evolution import evolve, generation_steps, migrate
from firstmile.solver.genetic.model import Genes, Problem, Rank, new_draft
from firstmile.solver.genetic.pool import new_pool
from firstmile.solver.genetic.population import members, new_population, settle
from firstmile.solver.genetic.recreate import complete

SPARE_S = 0.0005  # not worth starting a round for
PATIENCE = 400  # steps without a gain, for each pair of riders, after which a thread has nothing left to find
GENERATIONS_PER_DISTRICT = 2

Together = Callable[[list[Callable[[], Any]]], list[Any]]


@dataclass(frozen=True, slots=True)
class Found:
    plans: list[Genes]  # the fittest first
    generations: int


class Island:
    """A population with all that one thread needs to evolve it."""

    def __init__(self, problem: Problem, founder: Genes, seed: int) -> None:
        self.problem = problem
        self.draft = new_draft(problem, founder.shape[1], seed)
        self.population = new_population(problem.tuning.population, founder)
        self.pool = new_pool(problem, founder.shape[1])
        self.cover = new_cover(problem, self.pool)
        settle(self.population, complete(problem, self.draft, self.population.child, False))

    def evolve(self, steps: int, deadline: float) -> int:
        return evolve(self.problem, self.draft, self.population, self.pool, self.cover, steps, deadline)

    def welcome(self, other: "Island") -> None:
        migrate(self.problem, self.population, self.pool, other.population, other.pool)


def search(
    problem: Problem, start: Genes, steps: int, deadline: float, rng: np.random.Generator, threads: int
) -> Found:
    """Improve on `start` for `steps` on each thread, or until the deadline."""
    districts = min((problem.hub - problem.vehicles) / problem.tuning.district, problem.vehicles / 6)
    with _threads(threads) as together:
        if districts < 1.5:
            return _on_islands(problem, start, steps, deadline, rng, threads, together)
        return _by_district(problem, start, steps, deadline, rng, threads, together, districts)


def _on_islands(
    problem: Problem,
    start: Genes,
    steps: int,
    deadline: float,
    rng: np.random.Generator,
    threads: int,
    together: Together,
) -> Found:
    riders = problem.hub - problem.vehicles
    islands = [Island(problem, start, _seed(rng)) for _ in range(threads)]
    length = generation_steps(problem.tuning, riders) * math.ceil(60 / riders)
    generations, idle, best = 0, 0, _fittest_first(islands)[0][0]
    while steps > 0 and now() + SPARE_S < deadline and idle < PATIENCE * riders**2:
        generations += sum(together([partial(island.evolve, min(length, steps), deadline) for island in islands]))
        rank = _fittest_first(islands)[0][0]
        steps, idle, best = steps - length, 0 if rank < best else idle + length, rank
        if threads > 1 and steps > 0 and now() + SPARE_S < deadline:
            for number, island in enumerate(islands):
                island.welcome(islands[number - 1])
    return Found([genes for _, genes in _fittest_first(islands)], generations)


def _by_district(
    problem: Problem,
    start: Genes,
    steps: int,
    deadline: float,
    rng: np.random.Generator,
    threads: int,
    together: Together,
    districts: float,
) -> Found:
    genes, generations = start.copy(), 0
    threads = min(threads, 2 * round(districts))
    turns = max(1, round(districts / threads))  # districts for each thread
    length = generation_steps(problem.tuning, (problem.hub - problem.vehicles) // (turns * threads))

    def improve(share: list[Nodes], seed: int, steps: int) -> int:
        done = 0
        for turn, nodes in enumerate(share):
            if nodes.size and nodes[0] < problem.vehicles <= nodes[-1] and now() + SPARE_S < deadline:
                district = District.cut(problem, genes, nodes)
                island = Island(district.problem, district.genes, seed + turn)
                done += island.evolve(steps, now() + (deadline - now()) / (len(share) - turn))
                district.paste(members(island.population)[0][1], genes)
        return done

    while steps > 0 and now() + SPARE_S < deadline:
        each = min(GENERATIONS_PER_DISTRICT * length, math.ceil(steps / turns))
        parts = divide(problem, genes, turns * threads, rng)
        generations += sum(together([partial(improve, parts[k::threads], _seed(rng), each) for k in range(threads)]))
        steps -= each * turns
    return Found([genes], generations)


def _fittest_first(islands: Iterable[Island]) -> list[tuple[Rank, Genes]]:
    return sorted((member for island in islands for member in members(island.population)), key=lambda member: member[0])


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))


@contextmanager
def _threads(count: int) -> Iterator[Together]:
    """A function that runs jobs side by side, the first on the calling thread, and returns their results."""
    with ThreadPoolExecutor(max(1, count - 1), thread_name_prefix="search") as executor:

        def together(jobs: list[Callable[[], Any]]) -> list[Any]:
            others = [executor.submit(job) for job in jobs[1:]]
            return [jobs[0](), *(other.result() for other in others)]

        yield together
