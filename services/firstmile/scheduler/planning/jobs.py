"""What the workers run. A job imports its own solver, so neither worker loads, or is broken by, the other's."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from firstmile.solver.plan import Plan, Route
from firstmile.solver.snapshot import Snapshot

SeenRoutes = tuple[tuple[str, Route], ...]
"""Routes that the GA found good, each with its vehicle's id."""


@dataclass(frozen=True, slots=True)
class Search:
    plan: Plan
    generations: int
    seen: SeenRoutes


def load_ga() -> None:
    from firstmile.solver.solve import compile_kernels

    compile_kernels()


def search(snapshot: Snapshot, time_limit_s: float, seed: int, threads: int) -> Search:
    from firstmile.solver.solve import SearchLimit, solve

    result = solve(snapshot, SearchLimit(time_limit_s=time_limit_s), seed=seed, threads=threads)
    return Search(result.plan, result.generations, result.seen)


def load_scip() -> None:
    from firstmile.solver.exact import fallback, verifier  # noqa: F401


def verify(snapshot: Snapshot, plan: Plan) -> list[str]:
    from firstmile.solver.exact.verifier import broken_rules

    return broken_rules(snapshot, plan)


def fall_back(snapshot: Snapshot, seen: SeenRoutes, until: float, seed: int) -> Iterator[Plan]:
    """`until` is on the monotonic clock, which the processes of a machine share."""
    from firstmile.solver.exact.fallback import better_plans

    return better_plans(snapshot, seen, until - time.monotonic(), seed)
