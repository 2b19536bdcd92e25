"""One run of the optimiser."""

import functools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Literal

import numpy as np

from firstmile.geo import Point
from firstmile.solver.checker import check
from firstmile.solver.encoding import Encoding
from firstmile.solver.genetic.clock import now
from firstmile.solver.genetic.jit import compiling, kernel_folder
from firstmile.solver.genetic.model import Genes, Rank, new_draft
from firstmile.solver.genetic.mutation import mutate
from firstmile.solver.genetic.recreate import complete
from firstmile.solver.plan import Plan, Route
from firstmile.solver.snapshot import Rider, Snapshot, Vehicle

Method = Literal["ga", "paper", "insertion"]


@dataclass(frozen=True, slots=True)
class Stop:
    """The search ends at whichever limit comes first. Only a limit on iterations alone gives a repeatable plan."""

    time_limit_s: float | None = None
    iterations: int | None = None


@dataclass(frozen=True, slots=True)
class Result:
    plan: Plan
    total_travel_s: int
    generations: int
    solve_s: float
    seen: tuple[tuple[str, Route], ...] = ()  # vehicle id and route, from other good plans


def solve(
    snapshot: Snapshot,
    stop: Stop,
    method: Method = "ga",
    seed: int = 0,
    threads: int = 2,
    warm_start: Plan | None = None,
) -> Result:
    compile_kernels()
    return _solve(snapshot, stop, method, seed, threads, warm_start)


def _solve(snapshot: Snapshot, stop: Stop, method: Method, seed: int, threads: int, warm_start: Plan | None) -> Result:
    began = now()
    encoding = Encoding(snapshot)
    problem, genes = encoding.problem, encoding.encode(warm_start or snapshot.present)
    complete(problem, new_draft(problem, genes.shape[1], 0), genes, True, 0)
    steps = 2**60 if stop.iterations is None else 100 * stop.iterations
    deadline = math.inf if stop.time_limit_s is None else began + stop.time_limit_s

    def island(number: int) -> tuple[Rank, int, Genes]:
        draft, best = new_draft(problem, genes.shape[1], seed * 1000 + number), genes.copy()
        return *mutate(problem, draft, best, genes.copy(), steps, deadline, 100.0, 10.0, 5000.0, 5.0), best

    done = 0
    if method != "insertion" and snapshot.riders and snapshot.vehicles:
        with ThreadPoolExecutor(threads) as pool:
            _, done, genes = min(pool.map(island, range(threads)), key=lambda found: found[0])
    plan = encoding.decode(genes)
    return Result(plan, check(snapshot, plan).total_travel_s, done // 100, now() - began)


@functools.cache
def compile_kernels() -> None:
    """Load the kernels, compiling them first if they are not cached."""
    here, matrix = Point(0, 0), np.zeros((3, 3), np.int32)
    snapshot = Snapshot(here, (Vehicle("v", here, 1, 1),), (Rider("r", 1, 0, 1, here),), matrix, matrix)
    with compiling():
        _solve(snapshot, Stop(iterations=1), "ga", 0, 1, None)


def kernels_are_cached() -> bool:
    return any(kernel_folder().glob("*.nbc"))
