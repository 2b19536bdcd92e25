"""SCIP's three jobs on a folder of snapshots that has a reference.json: bound, proof, verification and fallback.

    python -m tools.benchmarks.certificates SNAPSHOTS

Bounds and proofs come from `firstmile solve`, as a user gets them. The rest runs in the scheduler's kind of worker,
and the time includes sending it the snapshot. The run fails if a bound is above a known plan's cost.
"""

import argparse
import json
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from statistics import mean, median

from firstmile.scheduler.planning import jobs
from firstmile.scheduler.planning.planner import FALLBACK_S
from firstmile.solver.checker import check
from firstmile.solver.exact.proof import compile_kernels
from firstmile.solver.exact.worker import Worker
from firstmile.solver.insertion import insert
from firstmile.solver.snapshot_file import read_snapshot


def solve(path, *flags):
    command = [sys.executable, "-m", "firstmile", "solve", path, "--json", *map(str, flags)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def bounds(cases, seconds):
    header("Case", "Reference", "Its bound, below", "Our bound", "Below the reference", "Whole command")
    gaps = []
    for name, (path, reference) in cases.items():
        if reference["unserved_people"]:
            continue
        began = time.monotonic()
        answer = solve(path, "--time-limit", 1, "--certify", seconds)
        best, theirs, ours = reference["total_travel_s"], reference["lower_bound_s"], answer["lower_bound_s"] or 0
        if ours > min(best, answer["total_travel_s"]):
            raise SystemExit(f"{name}: the bound {ours} is above a feasible plan")
        gaps.append(1 - ours / best)
        below = f"{1 - theirs / best:.2%}" if theirs else "none"
        row(name, f"{best:,}", below, f"{ours:,}", f"{gaps[-1]:.2%}", f"{time.monotonic() - began:.0f} s")
    row("mean", "", "", "", f"{mean(gaps):.2%}" if gaps else "", "")


def proofs(cases, seconds):
    header("Case", "Reference", "Our plan", "Proved optimal", "Time")
    for name, (path, reference) in cases.items():
        answer = solve(path, "--method", "exact", "--time-limit", seconds)
        totals = (f"{found['total_travel_s']:,}" for found in (reference, answer))
        row(name, *totals, "yes" if answer["optimal"] else "no", f"{answer['solve_s']:.1f} s")


def safety_net(cases, _):
    header("Case", "Verification", "Insertion", "First better plan after", f"Fallback after {FALLBACK_S:g} s")
    with closing(Worker()) as worker:
        list(worker.run(f"{jobs.__name__}:load_scip"))
        for name, (path, _) in cases.items():
            snapshot = read_snapshot(path)
            snapshot = replace(snapshot, present=insert(snapshot))
            verification_s = median(time_verification(worker, snapshot) for _ in range(11))
            began, first_s = time.monotonic(), None
            before = after = check(snapshot, snapshot.present)
            for plan in worker.run(f"{jobs.__name__}:fall_back", snapshot, (), began + 0.9 * FALLBACK_S, 0):
                if time.monotonic() - began < FALLBACK_S and (after := check(snapshot, plan)).rank < before.rank:
                    first_s = first_s or time.monotonic() - began
            if after.violations:
                raise SystemExit(f"{name}: the fallback's plan is invalid: {after.violations[0]}")
            first = f"{first_s:.2f} s" if first_s else "never"
            row(name, f"{1000 * verification_s:.0f} ms", describe(before), first, describe(after))


def time_verification(worker, snapshot):
    began = time.monotonic()
    [broken] = worker.run(f"{jobs.__name__}:verify", snapshot, snapshot.present)
    if broken or check(snapshot, snapshot.present).violations:
        raise SystemExit(f"{snapshot.name}: the plan by insertion was rejected: {broken}")
    return time.monotonic() - began


def describe(score):
    return f"{score.dropped_promises} / {score.unserved_people} / {score.total_travel_s:,}"


def header(*names):
    print()
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


PARTS = {  # each with the cases that it takes unless told otherwise
    "bounds": (bounds, ("small", "paper", "flex", "lowrange", "parties")),
    "proofs": (proofs, ("small",)),
    "safety-net": (safety_net, ("paper1", "large", "huge")),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=PARTS)
    parser.add_argument("--cases", nargs="+", metavar="PREFIX", help="those whose names begin so")
    parser.add_argument("--seconds", type=float, default=30, help="for each bound or proof (%(default)s)")
    options = parser.parse_args()
    references = json.loads((options.folder / "reference.json").read_text())
    compile_kernels()
    for part, usual in [PARTS[options.only]] if options.only else PARTS.values():
        names = [name for name in references if name.startswith(tuple(options.cases or usual))]
        part({name: (options.folder / f"{name}.json.gz", references[name]) for name in names}, options.seconds)


if __name__ == "__main__":
    main()
