"""The one-trip model for OR-Tools' routing solver.

The cost of a route is its load times its length, which no arc cost can express. But a trip's end is the same for
everyone on it, so the `finish` model counts time twice. `clock` runs forwards and holds promises. `finish` has the
same value at every node of a route, tied to the clock at the route's end; each rider pays for it and is bounded by
it. The `pairs` model is the usual one instead: a pickup and a delivery at the hub for each rider, who pays for the
delivery's time.
"""

import argparse
from pathlib import Path

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from firstmile.solver.formats.read import read_snapshot
from tools.benchmarks.solver.peers import print_plan

UNSERVED = 10**6  # for each person
PROMISED = 100  # times as much


class Model:
    def __init__(self, snapshot, pairs):
        self.snapshot = snapshot
        self.vehicles, self.riders = len(snapshot.vehicles), len(snapshot.riders)
        hub = self.vehicles + self.riders
        self.places = np.array([*range(hub + 1), *[hub] * (self.riders if pairs else 0)])  # by node
        self.manager = pywrapcp.RoutingIndexManager(
            len(self.places), self.vehicles, list(range(self.vehicles)), [hub] * self.vehicles
        )
        self.routing = pywrapcp.RoutingModel(self.manager)
        self.horizon = max(rider.max_travel_s for rider in snapshot.riders) + 10**5
        self._add_clock()
        self._add_vehicle_limits()
        for number, rider in enumerate(snapshot.riders):
            pickup = self.manager.NodeToIndex(self.vehicles + number)
            if rider.promised_pickup_s is not None:
                self.clock.CumulVar(pickup).SetMax(max(0, rider.promised_pickup_s + snapshot.eta_flex_s))
            weight = 1 if rider.promised_pickup_s is None else PROMISED
            self.routing.AddDisjunction([pickup], rider.party * (weight * UNSERVED - rider.elapsed_s))
        (self._add_deliveries if pairs else self._add_finish)()

    def _dimension(self, matrix, most, name):
        self.routing.AddDimension(self.routing.RegisterTransitMatrix(matrix.tolist()), 0, most, True, name)
        return self.routing.GetDimensionOrDie(name)

    def _add_clock(self):
        time = self.snapshot.time_s[np.ix_(self.places, self.places)].astype(int)
        time[self.vehicles : self.vehicles + self.riders] += self.snapshot.dwell_s
        time[: self.vehicles] += np.array([[vehicle.ready_s] for vehicle in self.snapshot.vehicles])
        self.time = time
        self.clock = self._dimension(time, self.horizon, "clock")
        # Guided local search penalises arcs, so it needs them to cost something.
        self.routing.SetArcCostEvaluatorOfAllVehicles(self.routing.RegisterTransitMatrix(time.tolist()))

    def _add_vehicle_limits(self):
        snapshot, hub = self.snapshot, self.vehicles + self.riders
        distance = snapshot.distance_m[np.ix_(self.places, self.places)]
        metres = self._dimension(distance, 2**40, "metres")
        parties = [0] * self.vehicles + [rider.party for rider in snapshot.riders]
        free = [max(0, bus.seats - sum(each.party for each in bus.onboard)) for bus in snapshot.vehicles]
        load = self.routing.RegisterUnaryTransitVector(parties + [0] * (len(self.places) - hub))
        self.routing.AddDimensionWithVehicleCapacity(load, 0, free, True, "load")
        for number, bus in enumerate(snapshot.vehicles):
            end = self.routing.End(number)
            limit = min((each.max_travel_s - each.elapsed_s for each in bus.onboard), default=self.horizon)
            if self.time[number, hub] > limit or distance[number, hub] > bus.range_m:
                self.routing.NextVar(self.routing.Start(number)).SetValue(end)  # straight to the hub
                continue
            self.clock.CumulVar(end).SetMax(limit)
            metres.CumulVar(end).SetMax(bus.range_m)
            if bus.onboard:
                self.routing.SetVehicleUsedWhenEmpty(True, number)
                self.clock.SetCumulVarSoftUpperBound(end, 0, sum(each.party for each in bus.onboard))

    def _add_deliveries(self):
        solver, hub = self.routing.solver(), self.vehicles + self.riders
        pickups = [self.manager.NodeToIndex(node) for node in range(self.vehicles, hub)]
        for number, (rider, pickup) in enumerate(zip(self.snapshot.riders, pickups, strict=True)):
            delivery = self.manager.NodeToIndex(hub + 1 + number)
            self.routing.AddPickupAndDelivery(pickup, delivery)
            self.routing.AddDisjunction([delivery], 0)
            solver.Add(self.routing.VehicleVar(pickup) == self.routing.VehicleVar(delivery))
            self.routing.NextVar(delivery).RemoveValues(pickups)  # one trip
            self._charge(self.clock, delivery, rider)

    def _add_finish(self):
        self.routing.AddConstantDimension(0, self.horizon, False, "finish")
        finish = self.routing.GetDimensionOrDie("finish")
        for end in map(self.routing.End, range(self.vehicles)):
            self.routing.solver().Add(finish.CumulVar(end) == self.clock.CumulVar(end))
        for node, rider in enumerate(self.snapshot.riders, self.vehicles):
            self._charge(finish, self.manager.NodeToIndex(node), rider)

    def _charge(self, dimension, index, rider):
        dimension.CumulVar(index).SetMax(max(0, rider.max_travel_s - rider.elapsed_s))
        dimension.SetCumulVarSoftUpperBound(index, 0, rider.party)

    def solve(self, seconds):
        parameters = pywrapcp.DefaultRoutingSearchParameters()
        parameters.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.LOCAL_CHEAPEST_INSERTION
        parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
        parameters.time_limit.FromMilliseconds(round(1000 * seconds))
        solution = self.routing.SolveWithParameters(parameters)
        if solution is None:
            return {}
        return {bus.id: list(self._pickups(solution, number)) for number, bus in enumerate(self.snapshot.vehicles)}

    def _pickups(self, solution, vehicle):
        index = self.routing.Start(vehicle)
        while not self.routing.IsEnd(index):
            if 0 <= (number := self.manager.IndexToNode(index) - self.vehicles) < self.riders:
                yield self.snapshot.riders[number].id
            index = solution.Value(self.routing.NextVar(index))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", type=float)
    parser.add_argument("snapshot", type=Path)
    parser.add_argument("--model", choices=("finish", "pairs"), default="finish")
    options = parser.parse_args()
    snapshot = read_snapshot(options.snapshot)
    print_plan(snapshot.riders, Model(snapshot, options.model == "pairs").solve(options.seconds))


if __name__ == "__main__":
    main()
