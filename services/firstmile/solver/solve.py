"""One run of the optimiser."""

import functools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from firstmile.geo import Point
from firstmile.solver.checker import check
from firstmile.solver.encoding import Encoding
from firstmile.solver.genetic import paper
from firstmile.solver.genetic.clock import now
from firstmile.solver.genetic.jit import compiling, kernel_folder
from firstmile.solver.genetic.model import Genes, Problem, Rank, new_draft
from firstmile.solver.genetic.population import members, new_population, settle
from firstmile.solver.genetic.recreate import complete
from firstmile.solver.island import Island
from firstmile.solver.plan import Plan, Route
from firstmile.solver.search import Found, search
from firstmile.solver.snapshot import Rider, Snapshot, SnapshotVehicle
from firstmile.solver.tuning import Tuning

Method = Literal["ga", "paper", "insertion"]

STEPS_PER_ITERATION = 100  # of mutation, on each thread
DECODING_S = 6e-6  # for each rider, kept back from the time limit to write and score the plan


@dataclass(frozen=True, slots=True)
class SearchLimit:
    """The search ends at whichever limit comes first. Only a limit on iterations alone gives a repeatable plan."""

    time_limit_s: float | None = None
    iterations: int | None = None


@dataclass(frozen=True, slots=True)
class Result:
    plan: Plan
    total_travel_s: int
    generations: int
    solve_s: float
    seen: tuple[tuple[str, Route], ...] = ()  # the other routes of the last population, each with its vehicle's id


def solve(
    snapshot: Snapshot,
    stop: SearchLimit,
    method: Method = "ga",
    seed: int = 0,
    threads: int = 2,
    warm_start: Plan | None = None,
    tuning: Tuning = Tuning(),  # noqa: B008 (immutable)
) -> Result:
    """The best plan found, which is never worse than a feasible warm start.

    The warm start defaults to the snapshot's present plan. It may be stale or break rules, and is then mended. A
    first plan is always completed by insertion, however short the time. The result keeps all rules, unless no route
    was found that keeps them with a vehicle's locked stops.
    """
    if method == "ga" and stop == SearchLimit():
        raise ValueError("the search needs a time limit or a number of iterations")
    _load_kernels(method)
    began = now()
    deadline = math.inf if stop.time_limit_s is None else began + stop.time_limit_s - DECODING_S * len(snapshot.riders)
    encoding = Encoding(snapshot, tuning)
    problem, start = encoding.problem, encoding.encode(warm_start or snapshot.present)
    first = start.copy()
    rank = complete(problem, new_draft(problem, start.shape[1], 0), first, True)
    if method == "insertion" or not snapshot.riders or not snapshot.vehicles:
        found = Found([first], 0)
    elif method == "paper":
        warm = (first, rank) if warm_start or snapshot.present else None
        found = _as_in_paper(problem, encoding.encode(None), first, warm, stop.iterations, deadline, seed)
    else:
        steps = 2**60 if stop.iterations is None else STEPS_PER_ITERATION * stop.iterations
        found = search(problem, first, steps, deadline, seed, threads)
    plan = encoding.decode(found.plans[0])
    total_travel_s, seen = check(snapshot, plan).total_travel_s, encoding.other_routes(found.plans)
    return Result(plan, total_travel_s, found.generations, now() - began, seen)


def _as_in_paper(
    problem: Problem,
    locked: Genes,
    shape: Genes,
    warm: tuple[Genes, Rank] | None,
    iterations: int | None,
    deadline: float,
    seed: int,
) -> Found:
    population, parents = new_population(paper.POPULATION, shape), new_population(paper.POPULATION, shape)
    if warm:
        settle(population, warm[1])
    draft, iterations = new_draft(problem, shape.shape[1], seed), paper.ITERATIONS if iterations is None else iterations
    done = paper.evolve_as_in_paper(problem, draft, population, parents, locked, iterations, deadline)
    return Found([members(population)[0][1]], done)


def compile_kernels() -> None:
    """Load the kernels of insertion and of the GA, compiling them first if they are not cached."""
    _load_kernels("ga")


def kernels_are_cached(method: Method) -> bool:
    module = {"ga": "evolution", "paper": "paper", "insertion": "recreate"}[method]
    return any(kernel_folder().glob(f"{module}.*.nbc"))


@functools.cache
def _load_kernels(method: Method) -> None:
    """Call each once, so that no time limit has to pay for it."""
    here, matrix = Point(0, 0), np.zeros((3, 3), np.int32)
    encoding = Encoding(
        Snapshot(here, (SnapshotVehicle("v", here, 1, 1),), (Rider("r", 1, 0, 1, here),), matrix, matrix)
    )
    problem, genes = encoding.problem, encoding.encode(None)
    with compiling():
        island = Island(problem, genes, 0)
        if method == "ga":
            island.welcome(Island(problem, genes, 0))
            search(problem, genes, 1, math.inf, 0, 2)
        elif method == "paper":
            _as_in_paper(problem, genes, genes, None, 0, math.inf, 0)
