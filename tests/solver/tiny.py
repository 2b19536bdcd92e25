"""Snapshots of any ride, small enough to work on paper or to solve by trying every plan."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
from hypothesis import strategies as st

from firstmile.model.checker import check
from firstmile.model.plan import Plan, dropoff, is_pickup, pickup, ride_of
from firstmile.model.snapshot import RideEnd, Snapshot, SnapshotRide, SnapshotVehicle, VisitLimit, Weights
from firstmile.solver.formats.read import parse_snapshot
from tests.solver.paper.tiny import HERE, matrices

_APART = np.abs(np.array([0, 100, 300])[:, None] - [0, 100, 300])

# station(0) near(100) far(300), on one straight road that is driven at 10 m/s. The best route, with its times:
# -p at 100; a wait for the train; +a and +b at 300, and b takes 60 s to board; -a at 470; -b at 680; the end at 1020.
EVENING = {
    "version": 2,
    "dwell_s": 10,
    "weights": {"travel_s": 10, "distance_m": 1},
    "places": [{"lat": 48.0, "lon": 16.0}] * 3,
    "vehicles": [
        {
            "id": "bus",
            "place": 1,
            "seats": 2,
            "wheelchair_places": 1,
            "range_m": 7000,
            "end_place": 0,
            "end_by_s": 1020,
            "onboard": ["p"],
        }
    ],
    "rides": [
        {"id": "p", "party": 1, "accepted": True, "since_s": -60, "dropoff": {"place": 0, "latest_s": 100}},
        {
            "id": "a",
            "party": 1,
            "accepted": True,
            "since_s": 300,
            "pickup": {"place": 0, "earliest_s": 300, "latest_s": 300},
            "dropoff": {"place": 1},
        },
        {
            "id": "b",
            "party": 2,
            "wheelchairs": 1,
            "since_s": 300,
            "pickup": {"place": 0, "earliest_s": 300, "service_s": 60},
            "dropoff": {"place": 2, "latest_s": 680, "service_s": 30},
        },
    ],
    "time_s": _APART.tolist(),
    "distance_m": (10 * _APART).tolist(),
}
BEST = ("-p", "+a", "+b", "-a", "-b")


def evening():
    """Its best plan has not a seat, a metre or a second to spare."""
    return parse_snapshot(EVENING)


@st.composite
def tiny_snapshots(draw, max_rides=3, max_vehicles=2, short_cuts=0.4):
    """With windows, shared places, wheelchairs, shifts, locks and a valid present plan.

    The share `short_cuts` of them has matrices without the triangle inequality.
    """
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    vehicles, rides = (most - (rng.random() < 0.2) * int(rng.integers(most + 1)) for most in (max_vehicles, max_rides))
    return random_snapshot(rng, vehicles, rides, short_cuts)


def random_snapshot(rng, vehicle_count, ride_count, short_cuts=0.4):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def between(low, high):
        return int(rng.integers(low, high + 1))

    places = between(2, 3 + ride_count)

    def end(soonest):
        earliest = pick(0, 0, between(0, soonest))
        return RideEnd(between(0, places - 1), earliest, pick(None, earliest + between(0, 2 * soonest)), pick(0, 0, 45))

    def ride(name, start):
        party = pick(1, 1, 1, 2, 3)
        return SnapshotRide(name, party, start, end(900), pick(0, 0, 0, 1), pick(False, True), between(-200, 200))

    rides, vehicles = [ride(f"r{k}", end(500)) for k in range(ride_count)], []
    for each in rides:
        each.needs = pick((), (), (), (), ("ramp",), ("rack", "ramp"))
    for k in range(vehicle_count):
        onboard = [ride(f"p{k}-{n}", None) for n in range(pick(0, 0, 1, 2))]
        rides += onboard
        vehicle = SnapshotVehicle(f"v{k}", between(0, places - 1), between(1, 6), pick(0, 1, 2), pick(0, 40))
        vehicle.range_m, vehicle.end_by_s = pick(None, None, between(0, 15_000)), pick(None, between(0, 3000))
        vehicle.end_place, vehicle.onboard = pick(None, 0, places - 1), tuple(each.id for each in onboard)
        vehicle.visit_limit, vehicle.excuse_onboard = pick(None, None, VisitLimit(0, between(1, 2))), pick(False, True)
        vehicle.features = pick((), ("ramp",), ("ramp", "rack"))
        vehicles.append(vehicle)
    snapshot = Snapshot((HERE,) * places, tuple(vehicles), tuple(rides), *matrices(rng, places, short_cuts))
    snapshot.dwell_s, snapshot.weights = pick(0, 20), Weights(pick(0, 1, 10), pick(0, 1, 1), pick(0, 0, 500))
    snapshot.present = random_plan(rng, snapshot)
    for vehicle in vehicles:
        vehicle.locked = snapshot.present.routes[vehicle.id][: pick(0, 0, 0, 1, 2)]
    return snapshot


def busy_snapshot(vehicle_count, ride_count, seed=0):
    """Too large for brute force: an hour in a grid town, with vehicles that are all alike and windows that bind."""
    rng = np.random.default_rng(seed)
    spots = rng.integers(-300, 300, (ride_count, 2))
    time_s = np.abs(spots[:, None] - spots).sum(axis=2).astype(np.int32)
    rides = []
    for k in range(ride_count):
        start, (here, there) = int(rng.integers(300, 3000)), rng.permutation([k, rng.choice([0, k // 2])]).tolist()
        ends = RideEnd(here, start, start + 600), RideEnd(there, 0, start + 900 + int(time_s[here, there]))
        rides.append(SnapshotRide(f"r{k}", 1, *ends, since_s=start))
    vehicles = tuple(SnapshotVehicle(f"v{k}", 0, 6, end_place=0) for k in range(vehicle_count))
    return Snapshot((HERE,) * ride_count, vehicles, tuple(rides), time_s, time_s * 8, "", 20, Weights(10, 1))


def plan_of(snapshot, routes):
    """The plan with these routes. Other vehicles deliver those on board, and everyone else is unserved."""
    routes = {vehicle.id: vehicle.deliveries for vehicle in snapshot.vehicles} | dict(routes)
    served = {ride_of(stop) for route in routes.values() for stop in route}
    return Plan(routes, tuple(ride.id for ride in snapshot.waiting if ride.id not in served))


def with_ride(route, name):
    """Every way to add the ride to the route."""
    for first in range(len(route) + 1):
        for second in range(first, len(route) + 1):
            yield (*route[:first], pickup(name), *route[first:second], dropoff(name), *route[second:])


def random_plan(rng, snapshot, valid=True):
    plan = plan_of(snapshot, {})
    for ride in snapshot.waiting if snapshot.vehicles else ():
        name = snapshot.vehicles[rng.integers(len(snapshot.vehicles))].id
        options = list(with_ride(plan.routes[name], ride.id))
        longer = plan_of(snapshot, plan.routes | {name: options[rng.integers(len(options))]})
        if not valid or not check(snapshot, longer).violations:
            plan = longer
    return plan


def brute_force(snapshot):
    """The best rank of any valid plan."""
    names = [ride.id for ride in snapshot.waiting]
    options = [_best_routes(snapshot, vehicle, names) for vehicle in snapshot.vehicles]
    ranks = []
    for owners in product(range(len(options) + 1), repeat=len(names)):
        shares = [tuple(n for n, owner in zip(names, owners, strict=True) if owner == k) for k in range(len(options))]
        if all(share in routes for share, routes in zip(shares, options, strict=True)):
            chosen = zip(snapshot.vehicles, options, shares, strict=True)
            ranks.append(
                check(snapshot, plan_of(snapshot, {bus.id: routes[share] for bus, routes, share in chosen})).rank
            )
    return min(ranks)


def _best_routes(snapshot, vehicle, names):
    """For each set of rides that this vehicle can carry, its cheapest route."""
    rides = tuple(ride for ride in snapshot.rides if ride.pickup or ride.id in vehicle.onboard)
    alone, best = replace(snapshot, vehicles=(vehicle,), rides=rides), {}
    for share in (share for size in range(len(names) + 1) for share in combinations(names, size)):
        routes = _orders(frozenset([*vehicle.deliveries, *map(pickup, share)]))
        scored = [(check(alone, plan_of(alone, {vehicle.id: route})), route) for route in routes]
        if valid := [(score.cost, route) for score, route in scored if not score.violations]:
            best[share] = min(valid)[1]
    return best


def _orders(due):
    if not due:
        yield ()
    for stop in due:
        for rest in _orders(due - {stop} | ({dropoff(ride_of(stop))} if is_pickup(stop) else set())):
            yield (stop, *rest)
