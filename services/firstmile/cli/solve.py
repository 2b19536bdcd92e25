"""`firstmile solve`: plan one snapshot."""

import json
import math
import sys
import time
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstmile.cli.calling import AsJson
from firstmile.errors import InputError

if TYPE_CHECKING:
    from firstmile.model.snapshot import Snapshot
    from firstmile.solver.formats.answer import Answer
    from firstmile.solver.paper.model import PaperSnapshot

SEARCH_S = 2.0
EXACT_S = 30.0
MAX_SECONDS = 86_400


class Method(StrEnum):
    GA = "ga"
    PAPER = "paper"
    INSERTION = "insertion"
    EXACT = "exact"


def register(app: typer.Typer) -> None:
    app.command()(solve)


def solve(
    snapshot: Annotated[Path, typer.Argument(help="A snapshot as JSON, plain or gzipped.", show_default=False)],
    method: Annotated[
        Method, typer.Option(help="Our genetic algorithm, the paper's, cheapest insertion, or a proof of the optimum.")
    ] = Method.GA,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds to search. Without --iterations the default is 2, or 30 for exact."),
    ] = None,
    iterations: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=10**12, help="Stop after N iterations. Alone, it gives a repeatable plan."
        ),
    ] = None,
    threads: Annotated[int, typer.Option(metavar="N", min=1, max=64, help="Threads for the search.")] = 2,
    certify: Annotated[
        float | None, typer.Option(metavar="S", help="Then spend up to S seconds on a lower bound.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="For the random choices.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Plan one snapshot, and print the routes.

    Example: firstmile solve snapshot.json.gz --time-limit 1 --certify 10
    """
    for flag, seconds in (("--time-limit", time_limit), ("--certify", certify)):
        if seconds is not None and not (math.isfinite(seconds) and 0 <= seconds <= MAX_SECONDS):
            raise InputError(f"{flag} must be from 0 to {MAX_SECONDS} seconds, not {seconds:g}")
    if time_limit is None and method is Method.EXACT:
        time_limit = EXACT_S
    elif time_limit is None and iterations is None:
        time_limit = SEARCH_S

    from firstmile.model.snapshot import Snapshot
    from firstmile.solver.formats.read import read_snapshot

    zone = read_snapshot(snapshot)
    if isinstance(zone, Snapshot) and method in (Method.EXACT, Method.PAPER):
        raise InputError(
            f"--method {method} knows only the paper's model, in which every ride starts now and ends at one hub. "
            f"{snapshot} is a version 2 snapshot: use ga or insertion"
        )
    answer = _search(zone, method, time_limit, iterations, seed, threads)
    if answer.score.violations:  # only locked stops can force a route to break a rule
        raise InputError(f"{snapshot}: found no plan that keeps the locked stops ({answer.score.violations[0]})")
    if method is Method.EXACT and time_limit is not None:
        answer = _certify(answer, max(0.0, time_limit - answer.solve_s) + (certify or 0.0), prove=True)
    elif certify is not None:
        answer = _certify(answer, certify, prove=False)
    print(json.dumps(answer.as_json()) if as_json else answer.as_text())


def _search(
    snapshot: "Snapshot | PaperSnapshot",
    method: Method,
    time_limit: float | None,
    iterations: int | None,
    seed: int,
    threads: int,
) -> "Answer":
    from firstmile.solver import solve as solver
    from firstmile.solver.formats.answer import Answer

    if method is Method.EXACT and time_limit is not None:
        time_limit = min(time_limit / 10, SEARCH_S)  # the proof starts from the GA's plan
    search: solver.Method = "paper" if method is Method.PAPER else "insertion" if method is Method.INSERTION else "ga"
    if not solver.kernels_are_cached(search):
        print("Compiling the optimiser. This takes under a minute, once.", file=sys.stderr)
    result = solver.solve(snapshot, solver.SearchLimit(time_limit, iterations), search, seed, threads)
    return Answer(snapshot, result.plan, method.value, result.solve_s, result.generations)


def _certify(answer: "Answer", time_limit_s: float, prove: bool) -> "Answer":
    from dataclasses import replace

    from firstmile.solver.certificates.certify import certify
    from firstmile.solver.paper.model import PaperSnapshot

    if not isinstance(answer.snapshot, PaperSnapshot):
        return replace(answer, certify_s=0.0)
    began = time.monotonic()
    found = certify(answer.snapshot, answer.plan, time_limit_s, prove)
    spent = time.monotonic() - began
    return replace(
        answer,
        plan=found.plan,
        lower_bound_s=found.lower_bound_s,
        optimal=found.optimal,
        solve_s=answer.solve_s + spent * prove,
        certify_s=spent,
    )
