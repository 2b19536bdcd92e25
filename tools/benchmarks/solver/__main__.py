"""Our GA, the paper's GA, insertion and OR-Tools on a folder of snapshots, in one run, with every plan checked.

    python -m tools.benchmarks.solver SNAPSHOTS [--seeds N] [--ortools-python PYTHON]

Gaps are against the folder's reference.json, or without one against the best plan of the run.
"""

import argparse
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean

import numpy as np

from firstmile.solver.plan import Plan
from firstmile.solver.solve import SearchLimit, solve
from tools.benchmarks.solver.cases import print_table, read_cases, summary

QUICK, THOROUGH, PAPER, INSERTION, PEER = "GA, 0.1 s", "GA", "paper's GA", "insertion", "OR-Tools"
METHODS = (QUICK, THOROUGH, PAPER, INSERTION, PEER)
ROOT = Path(__file__).parents[3]


def seconds_for(case):
    return 1 if case.is_core else 2 if len(case.snapshot.riders) < 1000 else 5


def run_case(case, options, overruns):
    """By method, the score and seconds of each run."""
    runs = {method: [] for method in METHODS}
    for seed in range(options.seeds):
        for label, method, limit in ((QUICK, "ga", 0.1), (THOROUGH, "ga", seconds_for(case)), (PAPER, "paper", None)):
            result = solve(case.snapshot, SearchLimit(limit), method, seed)
            runs[label].append((case.score(result.plan), result.solve_s))
            if limit:
                overruns.append(result.solve_s - limit)
        for limit in (0.005, 0.02, 0.05) if case.is_core else ():
            overruns.append(solve(case.snapshot, SearchLimit(limit), seed=seed).solve_s - limit)
    result = solve(case.snapshot, SearchLimit(), "insertion")
    runs[INSERTION].append((case.score(result.plan), result.solve_s))
    if options.ortools_seconds and case.snapshot.max_trips == 1 and not any(v.locked for v in case.snapshot.vehicles):
        with ThreadPoolExecutor() as threads:  # as we have two cores, so has it: one for each of its models
            plans = threads.map(lambda model: run_peer(case, model, options), ("finish", "pairs"))
        runs[PEER].append((min(map(case.score, plans), key=lambda score: score.rank), options.ortools_seconds))
    return runs


def run_peer(case, model, options):
    command = [options.ortools_python, "-m", "tools.benchmarks.solver.peer", case.path, str(options.ortools_seconds)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (ROOT, ROOT / "services")))}
    answer = json.loads(subprocess.check_output([*command, "--model", model], env=environment))
    return Plan({name: tuple(route) for name, route in answer["routes"].items()}, tuple(answer["unserved"]))


def cell(case, runs):
    gaps = [case.gap(score) for score, _ in runs]
    rest = [gap for gap in gaps if gap is not None]
    if runs and not rest:
        return f"{mean(score.unserved_people for score, _ in runs):.0f} unserved"
    return (f"{mean(rest):.2%}" if rest else "") + (f", {gaps.count(None)} short" if None in gaps else "")


def report(results, overruns):
    rows = [[case.name, len(case.snapshot.riders), *(cell(case, runs[m]) for m in METHODS)] for case, runs in results]
    print_table(["Case", "Riders", *METHODS], rows)
    core = [(case, runs) for case, runs in results if case.is_core]
    rows = []
    for method in METHODS:
        if done := [(case.gap(score), seconds) for case, runs in core for score, seconds in runs[method]]:
            rows.append([method, f"{mean(seconds for _, seconds in done):.3f} s", *summary([gap for gap, _ in done])])
    print_table(["Core set", "Mean time", "Short", "Mean gap", "Worst gap"], rows)
    duels = [ours.rank <= theirs.rank for _, runs in core for theirs, _ in runs[PEER] for ours, _ in runs[QUICK]]
    if duels:
        print(f"{QUICK} is as good as {PEER} in {sum(duels)} of {len(duels)} runs.")
    late = 1000 * np.maximum(overruns, 0)
    print(f"Past the deadline, in {len(late)} runs: {np.percentile(late, 99):.1f} ms at p99, {late.max():.1f} at most.")
    print(f"Load average: {os.getloadavg()[1]:.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("snapshots", type=Path)
    parser.add_argument("--only", nargs="+", metavar="PREFIX", help="just the cases whose names begin so")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--ortools-seconds", type=float, default=10, help="0 leaves it out")
    parser.add_argument("--ortools-python", default=sys.executable, help="one that has ortools and numpy")
    options = parser.parse_args()
    results, overruns = [], []
    for case in read_cases(options.snapshots, options.only):
        print(case.name, file=sys.stderr)
        results.append((case, run_case(case, options, overruns)))
    report(results, overruns)


if __name__ == "__main__":
    main()
