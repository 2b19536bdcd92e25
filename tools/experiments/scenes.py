"""Snapshots like those of the paper's section V, drawn from a seed on any map."""

import random
from dataclasses import replace

import numpy as np

from firstmile.model.checker import drive
from firstmile.model.plan import pickup
from firstmile.roads.graph.times import RoadTimes
from firstmile.solver.paper.model import PaperSnapshot, PaperVehicle, Passenger, Rider
from firstmile.solver.solve import SearchLimit, solve

# The paper's Table II, its interval of five minutes, and our floor under the limit for those who live by the hub.
SEATS, RANGE_M, QOS_FACTOR, INTERVAL_S, MIN_SLACK_S = (8, 12), (25_000, 35_000), 4, 300, 900
PROMISING = SearchLimit(iterations=100)


class Town:
    def __init__(self, roads):
        self.roads, self.times = roads, RoadTimes(roads)
        self.fixed_buses = None

    def draw(self, seed, vehicles, onboard, riders, ratio=0.25):
        """The paper's v, p1, p2 + p3 and R. Other ratios give the same vehicles and people."""
        rng = random.Random(f"{seed} {vehicles} {onboard} {riders}")
        spots = [self._spot(rng) for _ in range(vehicles + riders)] + [self.roads.hub]
        time_s, distance_m = self.times.matrix(spots, spots)

        def person(name, place):
            direct_s = int(time_s[place, -1])
            return name, 1, rng.randrange(INTERVAL_S), max(QOS_FACTOR * direct_s, direct_s + MIN_SLACK_S)

        fleet = [
            PaperVehicle(f"ev-{k}", spots[k].point, rng.randint(*SEATS), rng.randint(*RANGE_M)) for k in range(vehicles)
        ]
        for k in range(onboard):
            place = rng.randrange(vehicles)
            fleet[place].onboard += (Passenger(*person(f"p-{k}", place)),)
        waiting = [Rider(*person(f"r-{k}", k), spots[k].point) for k in range(vehicles, vehicles + riders)]
        snapshot = PaperSnapshot(self.roads.hub.point, tuple(fleet), tuple(waiting), time_s, distance_m)
        _promise(snapshot, round(ratio * riders))
        return snapshot

    def _spot(self, rng):
        return self.roads.snap(self.roads.random_point(rng))


def _promise(snapshot, count):
    """The first riders hold the pickup times of a plan that knew only them, as the last interval's did."""
    known = np.r_[: len(snapshot.vehicles) + count, -1]
    cells = np.ix_(known, known)
    earlier = replace(
        snapshot, riders=snapshot.riders[:count], time_s=snapshot.time_s[cells], distance_m=snapshot.distance_m[cells]
    )
    plan = solve(earlier, PROMISING, threads=1).plan
    routes = drive(earlier.general(), earlier.general_plan(plan))
    pickup_s = {each.stop: each.start_s for route in routes for each in route.stops}
    for rider in earlier.riders:
        rider.promised_pickup_s = pickup_s.get(pickup(rider.id))


def direct_drive_s(snapshot):
    """The total travel time if each had a car waiting at the door, and no bus made a detour."""
    to_hub_s = snapshot.time_s[:, -1].tolist()
    people = [*(vehicle.onboard for vehicle in snapshot.vehicles), *((rider,) for rider in snapshot.riders)]
    return sum(p.party * (p.elapsed_s + to_hub_s[place]) for place, here in enumerate(people) for p in here)
