"""One of Li and Lim's instances, for PyVRP.

With the least known fleet, no one setting is best. These two did best of nine that were tried: in one every ride is
required and penalties start low, and in the other each ride earns a prize.
"""

import argparse
import warnings
from pathlib import Path

import pyvrp
import pyvrp.exceptions
from pyvrp.stop import MaxRuntime

from tools.benchmarks.solver.lilim import SCALE, read_instance
from tools.benchmarks.solver.peers import print_plan

PRIZE = 1000 * SCALE
MOST_PENALTY = 50


def solve(snapshot, seconds, required):
    bus, per_seat = snapshot.vehicles[0], SCALE if required else 1

    def shipment(ride):
        ends = ride.pickup, ride.dropoff
        windows = [value for end in ends for value in (end.earliest_s, end.latest_s, end.service_s)]
        prize = 0 if required else PRIZE
        return pyvrp.Shipment(*(end.place for end in ends), *windows, [per_seat * ride.party], prize, required)

    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(place.lon, place.lat) for place in snapshot.places],
        clients=[],
        depots=[pyvrp.Depot(bus.place)],
        vehicle_types=[pyvrp.VehicleType(len(snapshot.vehicles), [per_seat * bus.seats], tw_late=bus.end_by_s)],
        distance_matrices=[snapshot.distance_m.astype("int64")],
        duration_matrices=[snapshot.time_s.astype("int64")],
        shipments=list(map(shipment, snapshot.rides)),
    )
    penalty = pyvrp.PenaltyParams(max_penalty=MOST_PENALTY) if required else pyvrp.PenaltyParams()
    best = pyvrp.solve(data, MaxRuntime(seconds), collect_stats=False, params=pyvrp.SolveParams(penalty=penalty)).best
    return {
        vehicle.id: ["-+"[stop.is_pickup()] + snapshot.rides[stop.idx].id for stop in route if stop.is_shipment()]
        for vehicle, route in zip(snapshot.vehicles, best.routes(), strict=False)
        if route.is_feasible()
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", type=float)
    parser.add_argument("instance", type=Path)
    parser.add_argument("vehicles", type=int)
    parser.add_argument("--model", choices=("required", "prizes"), default="required")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pyvrp.exceptions.PenaltyBoundWarning)
    snapshot = read_instance(options.instance, options.vehicles)
    print_plan(snapshot.rides, solve(snapshot, options.seconds, options.model == "required"))


if __name__ == "__main__":
    main()
