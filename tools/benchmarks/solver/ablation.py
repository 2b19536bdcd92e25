"""What each part of the GA adds: the same cases, seeds, threads and time, with one part left out.

    python -m tools.benchmarks.solver.ablation FOLDER [FOLDER ...] [--only PREFIX ...] [--seeds N] [--share X]

Variants take turns, so that a slow spell of the machine falls on all alike. A run that is short counts as the worst gap
that any run had on its case, so that serving fewer people never pays.
"""

import argparse
import math
from pathlib import Path
from statistics import mean, variance

from firstmile.solver.genetic.tuning import Moves, Tuning
from firstmile.solver.solve import SearchLimit, solve
from tools.benchmarks.solver.cases import print_table, read_cases

WHOLE = "everything"
VARIANTS = {
    WHOLE: Tuning(),
    "population of one": Tuning(population=1),
    "no exchange of routes": Tuning(crossing=0.0),
    "no set partitioning": Tuning(effort=0.0),
    "no exchange of tails": Tuning(moves=Moves(tails=0.0)),
    "no districts": Tuning(district=math.inf),
}


def gaps_of(case, ranks):
    """By variant."""
    gaps = {label: [case.gap(rank) for rank in runs] for label, runs in ranks.items()}
    worst = max((gap for runs in gaps.values() for gap in runs if gap is not None), default=0.0)
    return {label: [worst if gap is None else gap for gap in runs] for label, runs in gaps.items()}


def row(label, results):
    gaps = [gaps_of(case, ranks) for case, ranks in results]
    runs = [case.gap(rank) for case, ranks in results for rank in ranks[label]]
    cells = [label, f"{runs.count(None)} of {len(runs)}", f"{mean(mean(each[label]) for each in gaps):.2%}"]
    loss = mean(mean(each[label]) - mean(each[WHOLE]) for each in gaps)
    spread = sum(variance(each[name]) / len(each[name]) for each in gaps for name in (label, WHOLE))
    return [*cells, "" if label == WHOLE else f"{100 * loss:+.2f} ± {100 * math.sqrt(spread) / len(gaps):.2f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--only", nargs="+", metavar="PREFIX", help="just the cases whose names begin so")
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS), metavar="NAME")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--share", type=float, default=1, help="of the benchmark's time for each case")
    options = parser.parse_args()
    labels, results = list(dict.fromkeys([WHOLE, *options.variants])), []
    for case in read_cases(options.folders, options.only):
        ranks, limit = {label: [] for label in labels}, SearchLimit(options.share * case.seconds)
        for seed in range(options.seeds):
            for label in labels:
                ranks[label].append(case.rank(solve(case.snapshot, limit, seed=seed, tuning=VARIANTS[label]).plan))
        results.append((case, ranks))
    header = ["Variant", "Short", "Mean gap", "Points lost, ± standard error"]
    print_table(header, [row(label, results) for label in labels])


if __name__ == "__main__":
    main()
