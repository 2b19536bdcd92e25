"""Our GA beside other methods, in one run, with every plan checked.

    python -m tools.benchmarks.solver FOLDER [--seeds N] [--peers PYTHON]

The folder holds snapshots, or Li and Lim's instances with a best.csv. Gaps are against that file or reference.json, or
without one against the best plan of the run. Each peer gets ten times our time, on the cases that it can express.
"""

import argparse
import os
import sys
from collections import defaultdict
from pathlib import Path
from statistics import mean

import numpy as np

from firstmile.solver.solve import SearchLimit, solve
from tools.benchmarks.solver.cases import CORE, print_table, read_cases, summary
from tools.benchmarks.solver.peers import run_peer

PEER_FACTOR = 10
SHORT_LIMITS_S = (0.005, 0.02, 0.05)  # for the overruns


def run_case(case, options, overruns):
    """By method, the rank and seconds of each run."""
    runs = defaultdict(list)

    def run(label, method, limit, seed=0):
        result = solve(case.snapshot, SearchLimit(limit), method, seed)
        runs[label].append((case.rank(result.plan), result.solve_s))
        if method == "ga":
            overruns.append(result.solve_s - limit)

    for seed in range(options.seeds):
        run("GA", "ga", case.seconds, seed)
        run("GA, a tenth of the time", "ga", case.seconds / 10, seed)
        if case.is_paper:
            run("paper's GA", "paper", PEER_FACTOR * case.seconds, seed)
        for limit in SHORT_LIMITS_S if case.group == CORE else ():
            overruns.append(solve(case.snapshot, SearchLimit(limit), seed=seed).solve_s - limit)
    run("insertion", "insertion", None)
    for peer, arguments in peers_of(case) if options.peers else ():
        plans, seconds = run_peer(peer, options.peers, PEER_FACTOR * case.seconds, *arguments)
        runs[peer].append((min(map(case.rank, plans)), seconds))
    return runs


def peers_of(case):
    snapshot = case.snapshot
    if case.path.suffix == ".txt":
        return [(peer, (case.path, len(snapshot.vehicles))) for peer in ("VROOM", "PyVRP")]
    plain = case.is_paper and snapshot.max_trips == 1 and not any(vehicle.locked for vehicle in snapshot.vehicles)
    return [("OR-Tools", (case.path,))] if plain and case.group == CORE else []


def cell(case, runs):
    gaps = [case.gap(rank) for rank, _ in runs]
    rest = [gap for gap in gaps if gap is not None]
    if runs and not rest:
        return f"{mean(rank[1] for rank, _ in runs):.0f} unserved"
    return (f"{mean(rest):.2%}" if rest else "") + (f", {gaps.count(None)} short" if None in gaps else "")


def report(results, overruns):
    methods = list(dict.fromkeys(method for _, runs in results for method in runs))
    print_table(["Case", *methods], [[case.name, *(cell(case, runs[m]) for m in methods)] for case, runs in results])
    rows = []
    for group in dict.fromkeys(case.group for case, _ in results):
        for method in methods:
            done = [(case.gap(rank), s) for case, runs in results if case.group == group for rank, s in runs[method]]
            if done:
                rows.append([group, method, f"{mean(s for _, s in done):.2f} s", *summary([gap for gap, _ in done])])
    print_table(["Cases", "Method", "Mean time", "Short", "Mean gap", "Worst gap"], rows)
    late = 1000 * np.maximum(overruns, 0)
    print(f"Past the deadline, in {len(late)} runs: {np.percentile(late, 99):.1f} ms at p99, {late.max():.1f} at most.")
    print(f"Load average: {os.getloadavg()[1]:.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", metavar="PREFIX", help="just the cases whose names begin so")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--peers", metavar="PYTHON", help="one that has pyvroom, pyvrp, ortools and pydantic")
    options = parser.parse_args()
    results, overruns = [], []
    for case in read_cases([options.folder], options.only):
        results.append((case, runs := run_case(case, options, overruns)))
        print(case.name, *(f"{method}: {cell(case, each)}" for method, each in runs.items()), sep="; ", file=sys.stderr)
    report(results, overruns)


if __name__ == "__main__":
    main()
