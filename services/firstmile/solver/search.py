"""The memetic algorithm on several threads: islands that trade routes, or for a large problem, districts.

Threads meet only between rounds, and a round is a number of steps, so no result depends on which thread is quicker.
"""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from firstmile.solver.districts import District, Nodes, divide
from firstmile.solver.genetic.clock import now
from firstmile.solver.genetic.evolution import SECONDS_PER_STEP, generation_steps
from firstmile.solver.genetic.model import Genes, Problem, Rank, new_draft
from firstmile.solver.genetic.population import members
from firstmile.solver.genetic.recreate import complete
from firstmile.solver.island import Island
from firstmile.solver.tuning import Tuning

SPARE_S = 0.0005  # not worth starting a round for
PATIENCE = 400  # steps without a gain, for each pair of riders, after which a thread has nothing left to find
ROUND_RIDERS = 60  # with fewer, a round is several generations
OVERLOAD = 0.05  # people left out, for each rider
FEWEST_VEHICLES = 6  # in a district

# With districts, the first plan is annealed as a whole before it is bred: no district alone can mend its outline.
FOUNDING_SHARE = 0.6  # of the search
FOUNDING_WALK = 15  # steps for each rider between two redrawings of the borders
FOUNDING_HEAT = 2.1
FOUNDING_END = 0.28
DISTRICT_HEAT = 0.5  # of the usual, since the outline is settled by then
DISTRICT_GENERATIONS = 2


@dataclass(frozen=True, slots=True)
class Found:
    plans: list[Genes]  # the fittest first
    generations: int


def search(problem: Problem, start: Genes, steps: int, deadline: float, seed: int, threads: int) -> Found:
    """Improve on `start` for `steps` on each thread, or until the deadline."""
    with ThreadPoolExecutor(max(1, threads - 1), thread_name_prefix="search") as executor:
        run = _Search(problem, steps, deadline, np.random.default_rng(seed % 2**64), threads, executor)
        districts = min(run.riders / problem.tuning.district, problem.vehicles / FEWEST_VEHICLES)
        plans = run.on_islands(start) if districts < 1.5 else [run.by_district(start, districts)]
        return Found(plans, run.generations)


@dataclass(slots=True)
class _Search:
    problem: Problem
    steps: int  # left for each thread
    deadline: float
    rng: np.random.Generator
    threads: int
    executor: ThreadPoolExecutor
    generations: int = 0

    @property
    def riders(self) -> int:
        return self.problem.hub - self.problem.vehicles

    def on_islands(self, start: Genes) -> list[Genes]:
        islands = [Island(self.problem, start, self._seed()) for _ in range(self.threads)]
        patience = PATIENCE * (self.riders + 2) ** 2
        length = min(
            generation_steps(self.problem.tuning, self.riders) * math.ceil(ROUND_RIDERS / self.riders), patience
        )
        idle, best = 0, _fittest_first(islands)[0][0]
        while self._goes_on() and idle < patience:
            self._side_by_side([partial(island.evolve, min(length, self.steps), self.deadline) for island in islands])
            self.steps -= length
            rank = _fittest_first(islands)[0][0]
            idle, best = 0 if rank < best else idle + length, rank
            for island in islands:
                island.problem = self.problem._replace(tuning=self._tuning_for(best))
            for number, island in enumerate(islands if self.threads > 1 and self._goes_on() else ()):
                island.welcome(islands[number - 1])
        return [genes for _, genes in _fittest_first(islands)]

    def _tuning_for(self, best: Rank) -> Tuning:
        """Where many must stay behind, whom to take is mostly a matter of cost, which rising urgencies would drown."""
        tuning, (_, dropped, unserved, _) = self.problem.tuning, best
        if dropped or unserved < max(3, OVERLOAD * self.riders) or self.rng.random() < 0.3:
            return tuning
        return tuning._replace(impatience=0.0, memory=0.0, urgency=tuning.urgency * self.rng.uniform(0.8, 1.6))

    def by_district(self, start: Genes, districts: float) -> Genes:
        self.threads = min(self.threads, 2 * round(districts))
        turns = max(1, round(districts / self.threads))  # districts for each thread in a round
        genes, tuning = self._found(start, turns), self.problem.tuning
        tuning = tuning._replace(
            coolest_start=DISTRICT_HEAT * tuning.coolest_start, hottest_start=DISTRICT_HEAT * tuning.hottest_start
        )
        length = DISTRICT_GENERATIONS * generation_steps(tuning, self.riders // (turns * self.threads))
        while self._goes_on():
            self._round(genes, turns, length, tuning)
        return genes

    def _found(self, start: Genes, turns: int) -> Genes:
        """Anneal the whole plan, district by district. The fewer steps there are for it, the cooler it starts."""
        genes, began, steps, tuning = start.copy(), now(), self.steps, self.problem.tuning
        seconds, length = self.deadline - began, FOUNDING_WALK * self.riders // (turns * self.threads)
        rounds = FOUNDING_SHARE * min(steps, seconds / SECONDS_PER_STEP) / (length * turns)
        if rounds < 2 or tuning.hottest_start < FOUNDING_END:
            return genes
        heat = FOUNDING_END + (FOUNDING_HEAT - FOUNDING_END) * min(1, rounds / 20)
        while (progress := max(1 - self.steps / steps, (now() - began) / seconds) / FOUNDING_SHARE) < 1:
            level = heat * (FOUNDING_END / heat) ** progress
            walk = tuning._replace(coolest_start=level, hottest_start=level, end=level, effort=0.0, likeness=0.0)
            self._round(genes, turns, length, walk, keep_fittest=False)
        return min(start.copy(), genes, key=self._rank)

    def _round(self, genes: Genes, turns: int, length: int, tuning: Tuning, keep_fittest: bool = True) -> None:
        """Draw new borders, and evolve each district for `length` steps."""
        problem, length = self.problem._replace(tuning=tuning), min(length, math.ceil(self.steps / turns))

        def improve(share: list[Nodes], seed: int) -> int:
            generations = 0
            for turn, nodes in enumerate(share):
                if nodes.size and nodes[0] < problem.vehicles <= nodes[-1] and self._goes_on():
                    district = District.cut(problem, genes, nodes)
                    island = Island(district.problem, district.genes, seed + turn)
                    generations += island.evolve(length, now() + (self.deadline - now()) / (len(share) - turn))
                    district.paste(members(island.population)[0][1] if keep_fittest else island.newest(), genes)
            return generations

        parts = divide(problem, genes, turns * self.threads, self.rng)
        self._side_by_side([partial(improve, parts[k :: self.threads], self._seed()) for k in range(self.threads)])
        self.steps -= length * turns

    def _rank(self, genes: Genes) -> Rank:
        return complete(self.problem, new_draft(self.problem, genes.shape[1], 0), genes, False)

    def _side_by_side(self, jobs: list[Callable[[], int]]) -> None:
        others = [self.executor.submit(job) for job in jobs[1:]]
        self.generations += jobs[0]() + sum(other.result() for other in others)

    def _goes_on(self) -> bool:
        return self.steps > 0 and now() + SPARE_S < self.deadline

    def _seed(self) -> int:
        return int(self.rng.integers(2**63))


def _fittest_first(islands: Iterable[Island]) -> list[tuple[Rank, Genes]]:
    return sorted((member for island in islands for member in members(island.population)), key=lambda member: member[0])
