"""Service days in the simulator: re-planning beside insertion, each a mean of several seeds.

    python -m tools.benchmarks.day --rate 170 --from-hub 40 --between 20 --ahead 50
    python -m tools.benchmarks.day --policies insertion --seeds 11 12 13 --set km_cost_s=0,200 max_wait_s=420,900

Riders come when their window opens. Searches count iterations, so a busy machine changes no figure. `--set` tries each
combination of some rules. `--long-day` is 16 hours in shifts of four, with breaks between them and 80 km batteries.
"""

import argparse
import functools
import itertools
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import time as clock
from pathlib import Path
from statistics import fmean

from firstmile.cli.simulated.scenario import build_demand, build_world, zone_settings
from firstmile.dispatch.calendar import Period, ServiceHours, Shift
from firstmile.dispatch.ride import RideState
from firstmile.dispatch.rules import Charger, VehicleModel
from firstmile.simulation.day import DaySimulation
from firstmile.simulation.record import summarise
from firstmile.simulation.scenario import Mix, draw_fleet
from firstmile.simulation.world import TrafficConditions
from tools.benchmarks.solver.cases import print_table

SHARES = ("from_hub", "between", "ahead", "just_in_time", "wheelchairs")
MEANS = ("people_carried", "mean_wait_s", "mean_travel_s", "vehicle_km")
FAULTS = (
    "late_pickups",
    "late_arrivals",
    "slipped_arrivals",
    "eta_jumped",
    "failed",
    "left_open",
    "stranded_vehicles",
    "late_at_depot",
)


def long_day(rules, vehicles):
    """Service from 06:00 to 22:00. Breaks of half an hour are staggered, and every fourth bus takes wheelchairs."""
    fleet, shifts = {}, []
    for number in range(vehicles):
        fleet[name := f"bus-{number + 1}"] = VehicleModel(10, 80_000, wheelchair_places=int(number % 4 == 0))
        breaks = [60 * hour + 30 * (number % 4) for hour in (9, 13, 17)]
        for start, end in zip([350, *(minute + 30 for minute in breaks)], [*breaks, 1350], strict=True):
            shifts.append(Shift(name, Period(clock(*divmod(start, 60)), clock(*divmod(end, 60)))))
    return replace(rules, fleet=fleet, shifts=tuple(shifts), hours=ServiceHours((Period(clock(6), clock(22)),)))


class WatchedDay(DaySimulation):
    """Keeps each pickup ETA that a rider was told, with the time of the telling."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.etas = defaultdict(list)

    def step(self):
        for ride in (changes := super().step()).rides:
            if ride.state is RideState.ASSIGNED:
                self.etas[ride.id].append((ride.changed_at, ride.estimated_pickup))
        return changes


def jumps_and_returns(etas):
    """Whether the ETA moved by a minute, and within a minute was back within 20 s."""
    return any(
        abs(jumped - before) >= 60 and any(at - when <= 60 and abs(eta - before) <= 20 for at, eta in etas[index + 2 :])
        for index, ((_, before), (when, jumped)) in enumerate(itertools.pairwise(etas))
    )


@functools.cache
def world_of(map, hub, has_wheelchairs, gtfs):
    return build_world(zone_settings(None, map, hub, has_wheelchairs, gtfs and [gtfs]), lambda _: None)


def run(options, policy, changes, seed):
    began, world = time.process_time(), world_of(options.map, options.hub, bool(options.wheelchairs), options.gtfs)
    rules = replace(world.rules, **changes)
    if options.charged:
        rules = replace(rules, fleet={f"bus-{n}": rules.default_vehicle for n in range(1, options.vehicles + 1)})
    if options.second_charger:
        around = (world.roads.projection.point(x, y) for x in (700, -700) for y in (-700, 700))
        place = next(filter(None, map(world.roads.snap, around))).point
        rules = replace(rules, chargers=(Charger("hub", world.roads.hub.point), Charger("second", place)))
    world = replace(world, has_noisy_sensors=options.noise)
    world = replace(world, rules=long_day(rules, options.vehicles) if options.long_day else rules, absent=set())
    mix = Mix(**{name: getattr(options, name) / 100 for name in SHARES})
    minutes = options.minutes or (960 if options.long_day else None if options.requests else 180)
    demand = build_demand(world, options.requests, minutes, options.rate, options.start, mix, seed)
    if options.traffic:
        world = replace(world, traffic=TrafficConditions.between(demand.start, demand.end))
    fleet = draw_fleet(world.roads, world.rules, options.vehicles, seed)
    record = (day := WatchedDay(world, fleet, demand, policy, seed, options.incidents)).run()
    more = {"eta_jumped": sum(map(jumps_and_returns, day.etas.values())), "left_open": len(day.zone.rides)}
    return summarise(record.rides, record.tracks) | more | {"cpu_s": time.process_time() - began}


def row(policy, changes, days):
    def total(key):
        return sum(day[key] or 0 for day in days)

    chairs = total("wheelchair_requested") and f"{total('wheelchair_accepted') / total('wheelchair_requested'):.1%}"
    return [
        " ".join([policy, *(f"{name}={value:g}" for name, value in changes.items())]),
        f"{total('accepted') / total('requested'):.1%}",
        *(f"{total(key) / len(days):.0f}" for key in MEANS),
        *(f"{total(key) / total('completed'):.1%}" if total(key) else 0 for key in FAULTS[:4]),
        *map(total, FAULTS[4:]),
        chairs or "",
        _connections(days) if total("train_riders") else "",
        f"{fmean(day['cpu_s'] for day in days):.0f}",
    ]


def _connections(days):
    caught = sum(day["trains_caught"] for day in days) / sum(day["train_riders"] for day in days)
    platform_s, home_s = (fmean(day[f"train_mean_{key}_s"] or 0 for day in days) for key in ("platform", "wait_home"))
    return f"{caught:.1%}; {platform_s:.0f} s; {home_s:.0f} s"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, kind in {
        "map": Path,
        "hub": str,
        "gtfs": Path,
        "start": str,
        "requests": Path,
        "minutes": float,
        "rate": float,
    }.items():
        parser.add_argument(f"--{name}", type=kind, help="as for `firstmile simulate`")
    for name in SHARES:
        parser.add_argument(f"--{name.replace('_', '-')}", type=float, default=0, metavar="PERCENT")
    parser.add_argument("--vehicles", type=int, default=8)
    parser.add_argument("--charged", action="store_true", help="full batteries, and not the paper's 25 to 35 km")
    for name in ("traffic", "noise", "incidents"):
        parser.add_argument(f"--{name}", action="store_true", help="as for `firstmile simulate`")
    parser.add_argument("--second-charger", action="store_true", help="about a kilometre from the hub")
    parser.add_argument("--long-day", action="store_true")
    parser.add_argument("--policies", nargs="+", default=["insertion", "ga"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--set", nargs="+", default=[], metavar="RULE=VALUE,...")
    options = parser.parse_args()
    tried = {
        name: [*map(_number, values.split(","))] for name, _, values in (each.partition("=") for each in options.set)
    }
    combinations = [dict(zip(tried, values, strict=True)) for values in itertools.product(*tried.values())]
    with ProcessPoolExecutor(2) as pool:
        runs = [
            (policy, changes, [pool.submit(run, options, policy, changes, seed) for seed in options.seeds])
            for policy in options.policies
            for changes in combinations
        ]
        rows = [row(policy, changes, [day.result() for day in days]) for policy, changes, days in runs]
    print_table(
        ["policy", "accepted", *MEANS, *FAULTS, "wheelchairs accepted", "trains caught; platform; wait home", "CPU s"],
        rows,
    )


def _number(text):
    return float(text) if "." in text else int(text)


if __name__ == "__main__":
    main()
