"""The memetic algorithm on a whole problem or, if that is large, district by district."""

import dataclasses
import functools
import math
import time
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from firstmile.solver.budget import Budget, side_by_side
from firstmile.solver.genetic.crossover import exchange_routes
from firstmile.solver.genetic.districts import District, divide
from firstmile.solver.genetic.evolution import Evolution
from firstmile.solver.genetic.mutation import Walk, mutate
from firstmile.solver.genetic.pool import Pool, new_pool
from firstmile.solver.genetic.population import Member
from firstmile.solver.genetic.tuning import Moves, Tuning
from firstmile.solver.genetic.urgency import PROMISE, is_overloaded, set_urgencies, unit_of, with_weights
from firstmile.solver.jit import load_kernels
from firstmile.solver.routing.arrays import Fleet, Genes, Numbers
from firstmile.solver.routing.complete import complete, least_snapshot, rank
from firstmile.solver.routing.encoding import Encoding, Problem

FEWEST_VEHICLES = 8  # in a district

# The whole plan is annealed before it is bred, since no district alone can mend its outline. Steps are for each ride.
ANNEALING_SHARE = 0.75  # of the search, or more where that gives fewer steps than
ANNEALING_STEPS = 1000
ROUND_STEPS = 16  # between two redrawings of the borders
HOTTEST = 1.5
URGENCIES = 2.5, 25  # at first, and at the end of
SEATING_SHARE = 0.8  # of the annealing
LONG_ROUTE = 15  # rides. Such routes seldom fit together in a new way, so they are annealed to the end

DISTRICT_GENERATIONS = 4
DISTRICT_HEAT = 0.25

Improve = Callable[[District, Budget, np.random.Generator], None]


def search(
    problem: Problem, start: Member, budget: Budget, seed: int, threads: int, tuning: Tuning
) -> tuple[Genes, int]:
    """The best plan, and the generations that were bred."""
    rng, unit = np.random.default_rng(seed % 2**64), unit_of(problem, start)
    problem = with_weights(problem, unit)
    districts = min(len(problem.rides) / tuning.district, len(problem.vehicles) / FEWEST_VEHICLES)
    with ThreadPoolExecutor(max(1, threads - 1), thread_name_prefix="search") as executor:
        if districts < 1.5:
            evolution = Evolution(problem, tuning, unit, start, threads, rng)
            evolution.run(budget, executor)
            return evolution.fittest.genes, evolution.generations
        threads = min(threads, 2 * round(districts))
        whole = _ByDistrict(problem, tuning, unit, start, budget, rng, executor, threads, districts)
        whole.anneal()
        whole.breed()
        return whole.best.genes, whole.generations


@functools.cache
def load_search() -> None:
    encoding = Encoding(least_snapshot())
    problem, genes = encoding.problem, encoding.encode(None)

    def call_each() -> None:
        search(problem, Member(complete(problem, genes), genes), Budget(1, math.inf), 0, 2, Tuning())
        exchange_routes(problem.new_fleet(), 1.0, genes, genes, 1)
        District(problem, genes, *divide(problem, genes, 1, np.random.default_rng(0))[0])

    load_kernels(call_each, __file__)


@dataclasses.dataclass(slots=True)
class _ByDistrict:
    problem: Problem
    tuning: Tuning
    unit: float
    best: Member
    budget: Budget
    rng: np.random.Generator
    executor: Executor
    threads: int
    districts: float  # of the usual size
    generations: int = 0
    fleet: Fleet = dataclasses.field(init=False)
    no_pool: Pool = dataclasses.field(init=False)

    def __post_init__(self) -> None:
        self.fleet, self.no_pool = self.problem.new_fleet(), new_pool(self.problem)

    def anneal(self) -> None:
        """At one falling temperature for all districts. The fewer steps there are for it, the cooler it starts."""
        budget, rides, chill = self.budget, len(self.problem.rides), self.tuning.chill
        genes, began, steps = self.best.genes.copy(), time.monotonic(), budget.steps
        seconds, (lowest, highest) = budget.deadline - began, URGENCIES
        hottest, moves = HOTTEST, self.tuning.moves._replace(harvest_below=0.0, impatience=0.03)
        if has_long_routes := rides > LONG_ROUTE * len(self.problem.vehicles):
            hottest, moves = 2.5, moves._replace(string=11, wide=0.3)  # it takes bolder steps to change them
        while not budget.is_spent:
            plenty = min(steps, seconds / budget.step_s) * self.threads / (ANNEALING_STEPS * rides)
            share = 1 if has_long_routes else max(ANNEALING_SHARE, 1 / max(plenty, 1))
            progress = max(1 - budget.steps / steps, (time.monotonic() - began) / seconds) / share
            unserved = self.best.rank[2]
            if progress >= 1 and (not unserved or is_overloaded(self.problem.rides, unserved)):
                return
            progress = min(progress, 1)  # the last few seats are worth more than any gain from breeding
            heat = chill + (hottest - chill) * min(1, plenty / 2)
            urgency = highest * (lowest / highest) ** (min(1, 2 * plenty) * max(0, 1 - progress / SEATING_SHARE))
            walk = functools.partial(self._walk, moves, heat * (chill / heat) ** progress, urgency)
            self._round(genes, self.districts / 2, ROUND_STEPS, walk)  # larger districts seat people sooner

    def breed(self) -> None:
        while not self.budget.is_spent:
            self._round(self.best.genes.copy(), self.districts, DISTRICT_GENERATIONS * self.tuning.walk, self._evolve)

    def _round(self, genes: Genes, districts: float, steps_per_ride: int, improve: Improve) -> None:
        """Draw new borders, and improve each district."""

        def run(part: tuple[Numbers, Numbers], budget: Budget, rng: np.random.Generator) -> float:
            district = District(self.problem, genes, *part)
            improve(district, budget, rng)
            district.paste(genes)
            return budget.step_s

        count = self.threads * max(round(districts / self.threads), 1)
        parts = [part for part in divide(self.problem, genes, count, self.rng) if all(map(len, part))]
        if not parts:  # the rides fell on one side of the border, and the vehicles on the other
            parts = divide(self.problem, genes, 1, self.rng)
        while parts and not self.budget.is_spent:
            batch, parts = parts[: self.threads], parts[self.threads :]
            share = self.budget.take(steps_per_ride * len(self.problem.rides) / count)
            jobs = [functools.partial(run, part, dataclasses.replace(share), *self.rng.spawn(1)) for part in batch]
            self.budget.step_s = side_by_side(self.executor, jobs)[0]
        if (found := rank(self.fleet, genes)) < self.best.rank:
            self.best = Member(found, genes.copy())

    def _walk(
        self, moves: Moves, heat: float, urgency: float, district: District, budget: Budget, rng: np.random.Generator
    ) -> None:
        fleet, began = district.problem.new_fleet(int(rng.integers(2**63))), time.monotonic()
        # The aim is a seat for every ride, and a small party is no easier to seat for being cheap to leave out.
        fleet.rides["weight"] = self.unit * np.where(fleet.rides["accepted"], PROMISE, 1)
        set_urgencies(fleet.rides, urgency)
        walk = Walk(self.unit, heat, heat, budget.steps, budget.deadline)
        _, steps = mutate(fleet, self.no_pool, moves, walk, district.genes)
        budget.note(steps, time.monotonic() - began)
        self.problem.rides["pressure"][district.rides] = fleet.rides["pressure"]

    def _evolve(self, district: District, budget: Budget, rng: np.random.Generator) -> None:
        tuning = self.tuning._replace(heat=DISTRICT_HEAT, population=1)
        start = Member(rank(district.problem.new_fleet(), district.genes), district.genes)
        evolution = Evolution(district.problem, tuning, self.unit, start, 1, rng)
        evolution.run(budget, self.executor, founders=0)
        district.genes = evolution.fittest.genes
        self.generations += evolution.generations
