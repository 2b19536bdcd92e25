"""What the workers run. A job imports its own solver, so no worker is broken by one that it does not need."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from firstmile.model.plan import Plan
from firstmile.model.snapshot import Snapshot


@dataclass(frozen=True, slots=True)
class Search:
    plan: Plan
    generations: int


def load_ga() -> None:
    from firstmile.solver.solve import compile_kernels

    compile_kernels()


def search(snapshot: Snapshot, time_limit_s: float, seed: int, threads: int, warm_start: Plan | None) -> Search:
    from firstmile.solver.solve import SearchLimit, solve

    result = solve(snapshot, SearchLimit(time_limit_s), seed=seed, threads=threads, warm_start=warm_start)
    return Search(result.plan, result.generations)


def load_scip() -> None:
    from firstmile.solver.exact import fallback, verifier  # noqa: F401

    fallback.load_fallback()


def verify(snapshot: Snapshot, plan: Plan) -> list[str]:
    from firstmile.solver.exact.verifier import broken_rules

    return broken_rules(snapshot, plan)


def fall_back(snapshot: Snapshot, until: float, seed: int) -> Iterator[Plan]:
    """`until` is on the monotonic clock, which the processes of a machine share."""
    from firstmile.solver.exact.fallback import better_plans

    return better_plans(snapshot, until - time.monotonic(), seed)


def load_both() -> None:
    load_ga()
    with suppress(Exception):  # it will raise again on each plan, and be counted then
        from firstmile.solver.exact import verifier  # noqa: F401


def search_and_verify(snapshot: Snapshot, time_limit_s: float, seed: int) -> Iterator[tuple[Plan, list[str] | None]]:
    """The plan comes first without a verdict, so that it outlasts a failure in SCIP."""
    plan = search(snapshot, time_limit_s, seed, 1, None).plan
    yield plan, None
    yield plan, verify(snapshot, plan)
