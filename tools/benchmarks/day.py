"""Whole service days in the simulator: the GA beside insertion at the peak, batteries over 16 hours, and traffic.

python -m tools.benchmarks.day peak MAP REQUESTS --hub 40.7527,-73.9772 --vehicles 82
python -m tools.benchmarks.day batteries
python -m tools.benchmarks.day traffic

Riders are at the kerb from the moment they book, which favours the GA: it moves pickups ahead of their windows.
"""

import argparse
import time
from itertools import accumulate
from pathlib import Path
from statistics import fmean

from firstmile.dispatch.rules import Rules, VehicleModel
from firstmile.files.requests import read_requests
from firstmile.files.values import parse_point
from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.load import load_roads
from firstmile.simulation.day import DaySimulation
from firstmile.simulation.record import summarise
from firstmile.simulation.scenario import draw_demand, draw_fleet, replay_demand
from firstmile.simulation.world import TrafficConditions, World
from firstmile.solver.solve import compile_kernels

MORNING = 1_767_592_800  # 06:00 UTC


def run(roads, demand, vehicles, seed, policy="ga", rules=None, traffic=None):
    began, cpu = time.monotonic(), time.process_time()
    world = World(roads, RoadTimes(roads), rules or Rules(), traffic or TrafficConditions())
    record = DaySimulation(world, draw_fleet(roads, world.rules, vehicles, seed), demand, policy, seed).run()
    summary = summarise(record.rides, record.tracks)
    print(f"{policy}: {summary}\n  {time.monotonic() - began:.0f} s, {time.process_time() - cpu:.0f} CPU s", flush=True)
    return record, summary


def peak(options):
    roads = load_roads(options.map, parse_point(options.hub))
    demand = replay_demand(read_requests(options.requests), 60)
    base, ga = (run(roads, demand, options.vehicles, options.seed, name)[1] for name in ("insertion", "ga"))
    print(f"insertion accepts {base['accepted'] / base['requested']:.1%}")
    print(f"ga: people {ga['people_carried'] / base['people_carried'] - 1:+.1%}", end=", ")
    print(f"mean travel {ga['mean_travel_s'] / base['mean_travel_s'] - 1:+.1%}")


def batteries(options):
    roads, rules = load_roads(None, None), Rules(default_vehicle=VehicleModel(full_range_m=60_000))
    record, _ = run(roads, draw_demand(roads, MORNING, 16 * 60, 70, options.seed), 8, options.seed, rules=rules)
    print("charges of each bus:", [len(track.charges) for track in record.tracks])
    changes = [change for t in record.tracks for c in t.charges for change in ((c.start, 1), (c.end, -1))]
    print(f"most buses plugged in at once: {max(accumulate(step for _, step in sorted(changes)))}", end=", ")
    print(f"of {record.chargers[0].plugs} plugs")
    print(f"least range: {min(sample.range_m for track in record.tracks for sample in track.samples):.0f} m")


def traffic(options):
    roads, rules = load_roads(None, None), Rules()
    jam = TrafficConditions(0.2, (MORNING + 2 * 3600, MORNING + 2.5 * 3600))
    record, _ = run(roads, draw_demand(roads, MORNING, 6 * 60, 120, options.seed), 14, options.seed, traffic=jam)
    met = [ride for ride in record.rides if ride.met_at]
    print(f"of {len(met)} pickups, {fmean(not ride.late_pickup for ride in met):.1%} by the end of the window")
    for early_s in (0, 60):
        share = fmean(ride.met_at < ride.promised_pickup - early_s for ride in met)
        print(f"{share:.1%} more than {early_s} s before its start")
    print(f"mean margin {fmean(ride.latest_pickup - ride.promised_pickup - rules.eta_flex_s for ride in met):.0f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(required=True)
    for benchmark in (batteries, traffic, peak):
        command = commands.add_parser(benchmark.__name__)
        command.add_argument("--seed", type=int, default=0)
        command.set_defaults(benchmark=benchmark)
    command.add_argument("map", type=Path)
    command.add_argument("requests", type=Path)
    command.add_argument("--hub", required=True)
    command.add_argument("--vehicles", type=int, required=True)
    options = parser.parse_args()
    compile_kernels()
    options.benchmark(options)


if __name__ == "__main__":
    main()
