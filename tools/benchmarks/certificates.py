"""SCIP's three jobs on a folder of snapshots: bound, proof, verification and fallback.

    python -m tools.benchmarks.certificates FOLDER

Bounds and proofs come from `firstmile solve`, as a user gets them, and are for version 1 snapshots. The best known plan
is that of the folder's reference.json, or else our own. The run fails if a bound is above it.
"""

import argparse
import json
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from statistics import mean, median

from firstmile.model.checker import check
from firstmile.scheduler.planning.planner import FALLBACK_S
from firstmile.solver.certificates.proof import compile_kernels
from firstmile.solver.exact.fallback import better_plans, load_fallback
from firstmile.solver.exact.verifier import broken_rules
from firstmile.solver.routing.complete import insert
from tools.benchmarks.solver.cases import CORE, print_table, read_cases


def solve(case, *flags):
    command = [sys.executable, "-m", "firstmile", "solve", case.path, "--json", *map(str, flags)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def bounds(cases, seconds):
    rows, gaps = [], []
    for case in (case for case in cases if case.is_paper and case.group == CORE):
        began = time.monotonic()
        answer = solve(case, "--time-limit", 1, "--certify", seconds)
        if (bound := answer["lower_bound_s"]) is None:
            continue  # it leaves someone out
        best = min(answer["total_travel_s"], case.best[2] if case.best else answer["total_travel_s"])
        if bound > best:
            raise SystemExit(f"{case.name}: the bound {bound} is above a feasible plan")
        gaps.append(1 - bound / best)
        rows.append([case.name, f"{best:,}", f"{bound:,}", f"{gaps[-1]:.2%}", f"{time.monotonic() - began:.0f} s"])
    if rows:
        rows.append(["mean", "", "", f"{mean(gaps):.2%}", ""])
        print_table(["Case", "Best known", "Our bound", "Below it by", "Whole command"], rows)


def proofs(cases, seconds):
    rows = []
    for case in (case for case in cases if case.is_paper and case.name.startswith("small")):
        answer = solve(case, "--method", "exact", "--time-limit", seconds)
        proved = "yes" if answer["optimal"] else "no"
        rows.append([case.name, f"{answer['total_travel_s']:,}", proved, f"{answer['solve_s']:.1f} s"])
    if rows:
        print_table(["Case", "Our plan", "Proved optimal", "Time"], rows)


def safety_net(cases, _):
    rows = []
    for case in cases:
        snapshot = case.snapshot.general() if case.is_paper else case.snapshot
        snapshot = replace(snapshot, present=insert(snapshot))
        verification_s = median(time_verification(snapshot) for _ in range(11))
        before, began = check(snapshot, snapshot.present), time.monotonic()
        plans = [(time.monotonic() - began, plan) for plan in better_plans(snapshot, 0.9 * FALLBACK_S)]
        if (after := check(snapshot, plans[-1][1])).violations:
            raise SystemExit(f"{case.name}: the fallback's plan is invalid: {after.violations[0]}")
        first = f"{plans[1][0]:.2f} s" if plans[1:] else "never"
        rides, verified = len(snapshot.rides), f"{1000 * verification_s:.0f} ms"
        rows.append([case.name, rides, verified, describe(before), first, describe(after)])
    print_table(["Case", "Rides", "Verification", "Insertion", "First better plan", "The fallback's last"], rows)


def time_verification(snapshot):
    began = time.monotonic()
    if broken := check(snapshot, snapshot.present).violations or broken_rules(snapshot, snapshot.present):
        raise SystemExit(f"{snapshot.name}: the plan by insertion was rejected: {broken}")
    return time.monotonic() - began


def describe(score):
    return f"{score.dropped_promises} / {score.unserved_people} / {score.cost:,}"


PARTS = {"bounds": bounds, "proofs": proofs, "safety-net": safety_net}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--only", nargs="+", metavar="PREFIX", help="just the cases whose names begin so")
    parser.add_argument("--seconds", type=float, default=30, help="for each bound or proof (%(default)s)")
    options = parser.parse_args()
    compile_kernels()
    load_fallback()
    for name in options.parts:
        PARTS[name](read_cases([options.folder], options.only), options.seconds)


if __name__ == "__main__":
    main()
