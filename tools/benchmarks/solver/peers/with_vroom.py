"""One of Li and Lim's instances, for VROOM."""

import argparse
from datetime import timedelta
from pathlib import Path

import vroom

from tools.benchmarks.solver.lilim import read_instance
from tools.benchmarks.solver.peers import print_plan

EXPLORATION = 5  # its highest. A greater `depth` changed no result


def solve(snapshot, seconds):
    problem = vroom.Input()
    problem.set_durations_matrix("car", snapshot.time_s.astype("uint32"))
    problem.set_costs_matrix("car", snapshot.distance_m.astype("uint32"))
    for number, bus in enumerate(snapshot.vehicles):
        shift = vroom.TimeWindow(0, bus.end_by_s)
        problem.add_vehicle(vroom.Vehicle(number, bus.place, bus.end_place, capacity=[bus.seats], time_window=shift))

    def step(number, end):
        window = vroom.TimeWindow(end.earliest_s, end.latest_s)
        return vroom.ShipmentStep(number, end.place, default_service=end.service_s, time_windows=[window])

    for number, ride in enumerate(snapshot.rides):
        problem.add_shipment(step(number, ride.pickup), step(number, ride.dropoff), vroom.Amount([ride.party]))
    steps = problem.solve(EXPLORATION, nb_threads=2, timeout=timedelta(seconds=seconds)).routes
    routes = {}
    for vehicle, kind, number in zip(steps["vehicle_id"], steps["type"], steps["id"], strict=True):
        if sign := {"pickup": "+", "delivery": "-"}.get(kind):
            routes.setdefault(snapshot.vehicles[vehicle].id, []).append(sign + snapshot.rides[number].id)
    return routes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", type=float)
    parser.add_argument("instance", type=Path)
    parser.add_argument("vehicles", type=int)
    options = parser.parse_args()
    snapshot = read_instance(options.instance, options.vehicles)
    print_plan(snapshot.rides, solve(snapshot, options.seconds))


if __name__ == "__main__":
    main()
