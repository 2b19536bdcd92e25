"""One run of the optimiser."""

import math
import time
from dataclasses import dataclass
from typing import Literal

from firstmile.model.plan import Plan
from firstmile.model.snapshot import Snapshot
from firstmile.solver.budget import UNLIMITED, Budget
from firstmile.solver.genetic.mutation import mutate
from firstmile.solver.genetic.population import Member
from firstmile.solver.genetic.search import load_search, search
from firstmile.solver.genetic.tuning import Tuning
from firstmile.solver.jit import is_cached
from firstmile.solver.paper.evolution import breed_generation, evolve_as_in_paper, load_paper_ga
from firstmile.solver.paper.model import PaperSnapshot
from firstmile.solver.routing.complete import complete, load_insertion, seat_missing
from firstmile.solver.routing.encoding import Encoding

Method = Literal["ga", "paper", "insertion"]

STEPS_PER_ITERATION = 100  # of mutation, on each thread
DECODING_S = 3e-6  # for each ride, kept back from the time limit to write the plan


@dataclass(frozen=True, slots=True)
class SearchLimit:
    """The search ends at whichever limit comes first. Only a limit on iterations alone gives a repeatable plan."""

    time_limit_s: float | None = None
    iterations: int | None = None


@dataclass(frozen=True, slots=True)
class Result:
    plan: Plan
    generations: int
    solve_s: float


def solve(
    snapshot: Snapshot | PaperSnapshot,
    limit: SearchLimit,
    method: Method = "ga",
    seed: int = 0,
    threads: int = 2,
    warm_start: Plan | None = None,
    tuning: Tuning = Tuning(),  # noqa: B008 (immutable)
) -> Result:
    """The best plan found, in the snapshot's own notation. It is never worse than a feasible warm start.

    The warm start defaults to the snapshot's present plan. It may be stale or break rules, and is then mended. A
    first plan is always completed by insertion, however short the time. The result keeps all rules, unless no route
    was found that keeps them with a vehicle's locked stops.
    """
    if method == "ga" and limit == SearchLimit():
        raise ValueError("the search needs a time limit or a number of iterations")
    if method == "paper" and not isinstance(snapshot, PaperSnapshot):
        raise ValueError("the paper's algorithm needs the paper's model")
    compile_kernels(method)
    began = time.monotonic()
    paper = snapshot if isinstance(snapshot, PaperSnapshot) else None
    general = snapshot.general() if isinstance(snapshot, PaperSnapshot) else snapshot
    warm_start = paper.general_plan(warm_start) if paper and warm_start else warm_start or general.present
    deadline = math.inf if limit.time_limit_s is None else began + limit.time_limit_s - DECODING_S * len(general.rides)

    encoding = Encoding(general)
    problem, genes, generations = encoding.problem, encoding.encode(warm_start), 0
    rank = complete(problem, genes)
    if rank[0] and general.present and warm_start is not general.present:
        # No ride that is locked or on board can be taken out, so only the present plan may know their order.
        rank = complete(problem, genes := encoding.encode(general.present))
    if method == "paper" and general.rides and general.vehicles:
        warm = genes if warm_start else None
        genes, generations = evolve_as_in_paper(problem, encoding.encode(None), warm, limit.iterations, deadline, seed)
    elif method == "ga" and general.rides and general.vehicles:
        budget = Budget(UNLIMITED if limit.iterations is None else STEPS_PER_ITERATION * limit.iterations, deadline)
        genes, generations = search(problem, Member(rank, genes), budget, seed, threads, tuning)
    plan = encoding.decode(genes)
    return Result(paper.paper_plan(plan) if paper else plan, generations, time.monotonic() - began)


def compile_kernels(method: Method = "ga") -> None:
    """Load the method's kernels, compiling them first if they are not cached."""
    load_insertion()
    if method == "ga":
        load_search()
    elif method == "paper":
        load_paper_ga()


def kernels_are_cached(method: Method) -> bool:
    return is_cached(mutate if method == "ga" else breed_generation if method == "paper" else seat_missing)
