"""The memetic algorithm's loop: select, cross, mutate, and keep the fittest.

In a generation each thread breeds one child. Threads meet only between generations.
"""

import time
from concurrent.futures import Executor
from functools import partial

import numpy as np

from firstmile.solver.budget import Budget, side_by_side
from firstmile.solver.genetic.cover import new_cover
from firstmile.solver.genetic.crossover import align_twins, exchange_routes
from firstmile.solver.genetic.mutation import Walk, mutate
from firstmile.solver.genetic.partition import partition
from firstmile.solver.genetic.pool import gather, new_pool
from firstmile.solver.genetic.population import Member, Population
from firstmile.solver.genetic.tuning import Tuning
from firstmile.solver.genetic.urgency import prepare_walk
from firstmile.solver.routing.encoding import Problem

SHORTEST_WALK = 1000  # steps
GENERATIONS = 100  # beyond which more time goes into longer walks,
STRETCH = 10  # up to so many times as long
FOUNDERS = 2  # generations that start hot,
FOUNDER_SHARE = 0.125  # and the share of the search that each may take
EXCHANGED = 0.6  # the share of routes, at most, that come from the father
PARTITION_S = 7e-5  # for each ride, kept back for the last set partitioning
PATIENCE = 400  # steps without a gain, for each pair of rides, after which a thread has nothing left to find,
FEWEST_GENERATIONS = 6  # once it has had walks of each kind


class Evolution:
    def __init__(
        self, problem: Problem, tuning: Tuning, unit: float, start: Member, threads: int, rng: np.random.Generator
    ) -> None:
        self._problem, self._tuning, self._unit, self._rngs = problem, tuning, unit, rng.spawn(threads)
        self._fleets = [problem.new_fleet(int(rng.integers(2**63))) for _ in range(threads)]
        self._pools = [new_pool(problem) for _ in range(threads)]
        self._cover = new_cover(self._pools[0])
        self._length = max(tuning.walk * len(problem.rides), SHORTEST_WALK)
        self._population = Population(start, tuning.population, tuning.likeness * 2 * len(problem.rides))
        self.generations = 0

    @property
    def fittest(self) -> Member:
        return self._population.members[0]

    def run(self, budget: Budget, executor: Executor, founders: int = FOUNDERS) -> None:
        steps, rides, idle = budget.steps_left, len(self._problem.rides), 0.0
        while not budget.is_spent and (idle < PATIENCE * (rides + 2) ** 2 or self.generations < FEWEST_GENERATIONS):
            best, founding = self.fittest.rank, self.generations < founders
            wanted = steps * FOUNDER_SHARE if founding else steps / GENERATIONS
            length = min(max(wanted, self._length), STRETCH * self._length)
            self._generation(budget, length, founding, executor)
            idle = 0 if self.fittest.rank < best else idle + length

    def _generation(self, budget: Budget, length: float, founding: bool, executor: Executor) -> None:
        part, reserve_s = budget.take(length), PARTITION_S * len(self._problem.rides)
        closing = budget.is_spent and self._tuning.effort and part.deadline - time.monotonic() > 2 * reserve_s
        if closing:
            part.deadline -= reserve_s
        boldness = min(1, part.steps_left / self._length)  # a walk that is cut short would not find its way back
        jobs = [partial(self._breed, thread, part, founding, boldness) for thread in range(len(self._fleets))]
        for children in side_by_side(executor, jobs):
            for child in children:
                align_twins(self._problem, child.genes, self.fittest.genes)
                self._population.admit(child)
        for pool in self._pools[1:]:
            gather(self._pools[0], pool)
        if closing:
            self._population.admit(self._partition(budget.deadline))
        budget.step_s, self.generations = part.step_s, self.generations + 1

    def _breed(self, thread: int, budget: Budget, founding: bool, boldness: float) -> list[Member]:
        """The first thread also makes a child of the routes that all have pooled so far."""
        tuning, fleet, rng = self._tuning, self._fleets[thread], self._rngs[thread]
        children = [self._partition(budget.deadline)] if thread == 0 and self.generations and tuning.effort else []
        moves = prepare_walk(
            fleet.rides, tuning.moves, self.fittest.rank, 1 + thread + self.generations * len(self._fleets)
        )
        mother, father = self._population.select(rng)
        genes, heat = mother.genes.copy(), tuning.founder_heat if founding else tuning.heat
        if not founding and mother is not father and rng.random() < tuning.crossing:
            routes = 1 + int(rng.random() * EXCHANGED * len(self._problem.vehicles))
            exchange_routes(fleet, self._unit, genes, father.genes, routes)
            heat = tuning.crossed_heat
        heat = tuning.chill + (heat - tuning.chill) * max(boldness, 0)
        walk, began = Walk(self._unit, heat, tuning.chill, budget.steps, budget.deadline), time.monotonic()
        rank, steps = mutate(fleet, self._pools[thread], moves, walk, genes)
        budget.note(steps, time.monotonic() - began)
        return [*children, Member(rank, genes)]

    def _partition(self, deadline: float) -> Member:
        genes, nodes = self.fittest.genes.copy(), int(self._length * self._tuning.effort)
        rank = partition(self._fleets[0], self._pools[0], self._cover, self._unit, genes, nodes, deadline)
        return Member(rank, genes)
