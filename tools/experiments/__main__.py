"""The five experiments of the paper's section V, with its GA and with ours.

    python -m tools.experiments --map datasets/punggol.osm.pbf --hub 1.40526,103.90235

Each prints a table and draws a plot. Without a map they run on the generated town. Every plan is checked. Searches
stop by iterations, so the same seed gives the same figures, but for the times and the optima proved in time.
"""

import argparse
import time
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import product
from pathlib import Path
from statistics import fmean

from firstmile.errors import InputError
from firstmile.files.values import parse_point
from firstmile.roads.load import load_roads
from firstmile.solver.certificates import proof
from firstmile.solver.solve import SearchLimit, solve
from tools.experiments import plots
from tools.experiments.scenes import Town, direct_drive_s
from tools.experiments.transit import FixedBuses, walk_s

ITERATIONS = {"paper": 80, "ga": 400}  # where an experiment does not vary them
SWEEP = (5, 10, 20, 40, 80, 160, 320)
TABLE_III = {1: (20, 20, 150), 2: (20, 15, 70), 3: (11, 15, 70), 4: (12, 5, 55)}  # v, p1, p2 + p3
SIZES = ((3, 10), (4, 15), (5, 20), (7, 30), (9, 40), (12, 55))  # v, p2 + p3
PROOF_S = 8


@dataclass(frozen=True)
class Run:
    total_s: int
    mean_travel_min: float  # of those who are carried
    unserved: int
    cpu_ms: float


def run(snapshot, method, seed, iterations=None):
    began = time.process_time()
    plan = solve(snapshot, SearchLimit(iterations=iterations or ITERATIONS[method]), method, seed, threads=1).plan
    return measure(snapshot, plan, 1000 * (time.process_time() - began))


def measure(snapshot, plan, cpu_ms=0.0):
    score = snapshot.check(plan)
    if score.violations:
        raise SystemExit(f"an invalid plan: {score.violations[0]}")
    carried = len(snapshot.riders) + sum(len(v.onboard) for v in snapshot.vehicles) - score.unserved_people
    return Run(score.total_travel_s, score.total_travel_s / carried / 60, score.unserved_people, cpu_ms)


def optimum(snapshot, seed):
    """The best plan's run, and whether it is proved to be."""
    start = solve(snapshot, SearchLimit(iterations=ITERATIONS["ga"]), seed=seed, threads=1).plan
    *_, certificate = proof.certificates(snapshot, start, PROOF_S, prove=True)
    return measure(snapshot, certificate.plan), certificate.optimal


def excess(runs, optima):
    """The mean excess over the optimum in per cent, where as many are served, and on how many snapshots fewer are."""
    pairs = [(run, best) for run, best in zip(runs, optima, strict=True) if run.unserved == best.unserved]
    percent = fmean(100 * (run.total_s / best.total_s - 1) for run, best in pairs) if pairs else float("nan")
    return {"excess_%": percent, "short": len(runs) - len(pairs)}


def outcome(runs):
    return {
        "travel_min": fmean(run.mean_travel_min for run in runs),
        "unserved": fmean(run.unserved for run in runs),
        "short": sum(run.unserved > 0 for run in runs),
    }


def computation_time(town, seeds):
    """Fig. 5"""
    for riders in (40, 80, 120, 160):
        snapshots = {seed: town.draw(seed, 20, 10, riders) for seed in seeds}
        for method, iterations in product(ITERATIONS, SWEEP):
            cpu_ms = fmean(run(snapshot, method, seed, iterations).cpu_ms for seed, snapshot in snapshots.items())
            yield {"method": method, "riders": riders, "iterations": iterations, "cpu_ms": cpu_ms}


def quality(town, seeds):
    """Fig. 6"""
    snapshots = {seed: town.draw(seed, 20, 10, 80) for seed in seeds}
    optima, proved = zip(*(optimum(snapshot, seed) for seed, snapshot in snapshots.items()), strict=True)
    for method, iterations in product(ITERATIONS, SWEEP):
        runs = [run(snapshot, method, seed, iterations) for seed, snapshot in snapshots.items()]
        row = {"method": method, "iterations": iterations, "cpu_ms": fmean(run.cpu_ms for run in runs)}
        yield row | excess(runs, optima) | {"proved": sum(proved)}


def accuracy(town, seeds):
    """Fig. 7"""
    for vehicles, riders in SIZES:
        snapshots = {seed: town.draw(seed, vehicles, 5, riders) for seed in seeds}
        optima, proved = zip(*(optimum(snapshot, seed) for seed, snapshot in snapshots.items()), strict=True)
        floors = {
            "direct_min": fmean(map(direct_drive_s, snapshots.values())) / (riders + 5) / 60,
            "optimum_min": outcome(optima)["travel_min"],
            "proved": sum(proved),
        }
        for method in ITERATIONS:
            runs = [run(snapshot, method, seed) for seed, snapshot in snapshots.items()]
            yield {"method": method, "vehicles": vehicles, "riders": riders} | floors | excess(runs, optima)


def transit(town, seeds):
    """Fig. 7's other ways to the hub, for the same people. Whoever the feeder leaves out takes the fixed bus."""
    for vehicles, riders in SIZES:
        snapshots = {seed: town.draw(seed, vehicles, 0, riders) for seed in seeds}
        homes = [rider.point for snapshot in snapshots.values() for rider in snapshot.riders]
        others = {
            "walk_min": fmean(walk_s(home, town.roads.hub.point) for home in homes) / 60,
            "fixed_bus_min": fmean(map(town.fixed_buses.travel_s, homes)) / 60,
        }
        for method in ITERATIONS:
            total_s = 0
            for seed, snapshot in snapshots.items():
                plan = solve(snapshot, SearchLimit(iterations=ITERATIONS[method]), method, seed, threads=1).plan
                left = [rider.point for rider in snapshot.riders if rider.id in plan.unserved]
                total_s += measure(snapshot, plan).total_s + sum(map(town.fixed_buses.travel_s, left))
            yield {
                "method": method,
                "vehicles": vehicles,
                "riders": riders,
                "travel_min": total_s / len(homes) / 60,
            } | others


def rescheduling(town, seeds):
    """Fig. 8"""
    for scenario, ratio in product(TABLE_III, (0.0, 0.1, 0.25, 0.4, 0.55, 0.7)):
        snapshots = {seed: town.draw(seed, *TABLE_III[scenario], ratio) for seed in seeds}
        for method in ITERATIONS:
            runs = [run(snapshot, method, seed) for seed, snapshot in snapshots.items()]
            yield {"method": method, "scenario": scenario, "R": ratio} | outcome(runs)


def flexibility(town, seeds):
    """Fig. 9"""
    for vehicles, ratio in product((8, 24), (0.25, 0.4)):
        snapshots = {seed: town.draw(seed, vehicles, 5, 55, ratio) for seed in seeds}
        for method, minutes in product(ITERATIONS, (0, 2, 5, 10)):
            runs = [run(replace(each, eta_flex_s=60 * minutes), method, seed) for seed, each in snapshots.items()]
            yield {"method": method, "vehicles": vehicles, "R": ratio, "F_min": minutes} | outcome(runs)


EXPERIMENTS = {
    "time": (computation_time, plots.computation_time),
    "quality": (quality, plots.quality),
    "accuracy": (accuracy, plots.accuracy),
    "transit": (transit, plots.transit),
    "rescheduling": (rescheduling, plots.rescheduling),
    "flexibility": (flexibility, plots.flexibility),
}


def print_table(name, rows):
    print(f"\n## {name}\n\n| {' | '.join(rows[0])} |\n{'|---' * len(rows[0])}|")
    for row in sorted(rows, key=lambda row: row["method"]):
        cells = (f"{value:.2f}" if isinstance(value, float) else str(value) for value in row.values())
        print(f"| {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--map", type=Path)
    parser.add_argument("--hub", metavar="LAT,LON")
    parser.add_argument("--radius", type=float, default=2500, metavar="M", help="of the neighbourhood (%(default)s)")
    parser.add_argument("--gtfs", type=Path, help="the fixed buses, for `transit`")
    parser.add_argument("--start", type=datetime.fromisoformat, metavar="TIME", help="when people set out for those")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--draws", type=int, default=5, help="snapshots for each point (%(default)s)")
    parser.add_argument("--only", choices=EXPERIMENTS, action="append", help="one experiment; may be repeated")
    parser.add_argument("--out", type=Path, default=Path("docs/figures/paper"), help="for the plots (%(default)s)")
    options = parser.parse_args()
    if options.draws < 1:
        parser.error("--draws must be at least 1")
    try:
        town = Town(load_roads(options.map, options.hub and parse_point(options.hub), radius_m=options.radius))
        if options.gtfs and options.start:
            town.fixed_buses = FixedBuses(options.gtfs, town.roads.hub.point, options.start)
        elif "transit" in (options.only or ()):
            parser.error("transit needs --gtfs and --start")
    except InputError as error:
        parser.error(str(error))
    for method in ITERATIONS:  # so that no run pays for loading its kernels
        run(town.draw(0, 3, 0, 5), method, 0)
    proof.compile_kernels()
    options.out.mkdir(parents=True, exist_ok=True)
    for name in options.only or [name for name in EXPERIMENTS if name != "transit" or town.fixed_buses]:
        experiment, plot = EXPERIMENTS[name]
        rows = list(experiment(town, range(options.seed, options.seed + options.draws)))
        print_table(name, rows)
        plot(rows).savefig(options.out / f"{name}.png", dpi=100)


if __name__ == "__main__":
    main()
