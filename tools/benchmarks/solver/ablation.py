"""What each part of the GA adds: the same snapshots and the same processor time, with one part left out.

    python -m tools.benchmarks.solver.ablation SNAPSHOTS [--seconds S] [--seeds N] [--only PREFIX ...] [--trips N]

Each variant's iterations are set so that a run takes about S seconds of one thread. So a part has to earn the time
that it takes, and other work on the machine disturbs the result little.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from statistics import mean

from firstmile.solver.solve import SearchLimit, compile_kernels, solve
from firstmile.solver.tuning import Tuning
from tools.benchmarks.solver.cases import print_table, read_cases, summary

VARIANTS = {
    "everything": {},
    "no crossover": {"effort": 0.0},
    "one long annealing run, and no more": {"effort": 0.0, "population": 1, "walk": 10**6, "district": 10**6},
    "no routes from rejected steps": {"salvage": False},
    "a population of one": {"population": 1},
    "no annealing": {"coolest_start": 0.001, "hottest_start": 0.001, "end": 0.001},
    "no exchange of tails": {"tails": 0.0},
    "strings from one route only": {"routes": 1},
    "no rising urgency": {"impatience": 0.0},
    "no blinks": {"blink": 0.0},
}
FOR_NEXT_TRIPS = {"no moving of hub visits": {"hub_visit": 0.0}}
FOR_LARGE_CASES = {"no districts": {"district": 10**6}}


def run(case, tuning, seconds, seeds):
    """The score and processor time of each run. The first run only measures the pace."""
    iterations, runs = max(1, round(seconds * 400)), []
    for seed in range(seeds + 1):
        fitted = tuning._replace(walk=max(1, min(tuning.walk, 100 * iterations // max(1, len(case.snapshot.riders)))))
        began = time.process_time()
        plan = solve(case.snapshot, SearchLimit(iterations=iterations), seed=seed, threads=1, tuning=fitted).plan
        spent = time.process_time() - began
        runs.append((case.score(plan), spent))
        iterations = max(1, round(iterations * seconds / spent))
    return runs[1:]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("snapshots", type=Path)
    parser.add_argument("--only", nargs="+", metavar="PREFIX", help="just the cases whose names begin so")
    parser.add_argument("--seconds", type=float, default=0.3)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--trips", type=int, default=1, help="allow next trips; gaps are then to the run's best")
    options = parser.parse_args()
    cases, variants = read_cases(options.snapshots, options.only), dict(VARIANTS)
    if options.trips > 1:
        variants |= FOR_NEXT_TRIPS
        for case in cases:
            case.snapshot, case.best, case.has_reference = replace(case.snapshot, max_trips=options.trips), None, False
    if not all(case.is_core for case in cases):
        variants |= FOR_LARGE_CASES
    compile_kernels()
    results = {
        label: [
            (case, *each) for case in cases for each in run(case, Tuning(**changes), options.seconds, options.seeds)
        ]
        for label, changes in variants.items()
    }
    rows = [
        [label, f"{mean(spent for *_, spent in runs):.2f} s", *summary([case.gap(score) for case, score, _ in runs])]
        for label, runs in results.items()
    ]
    print_table(["Variant", "Mean time", "Short", "Mean gap", "Worst gap"], rows)


if __name__ == "__main__":
    main()
