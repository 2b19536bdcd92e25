"""Snapshots of the paper's model, small enough to work on paper or to solve by trying every plan."""

from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np
from hypothesis import strategies as st

from firstmile.geo import Point
from firstmile.model.checker import check
from firstmile.model.plan import Plan
from firstmile.solver.paper.model import HUB, PaperSnapshot, PaperVehicle, Passenger, Rider
from firstmile.solver.routing import complete

HERE = Point(48.0, 16.0)


def on_a_line(vehicles, riders, **rules):
    """Vehicles and riders as (object, seconds from the hub) on one straight road, driven at 10 m/s."""
    places = np.array([place for _, place in [*vehicles, *riders]] + [0])
    time_s = np.abs(places[:, None] - places).astype(np.int32)
    return PaperSnapshot(HERE, tuple(v for v, _ in vehicles), tuple(r for r, _ in riders), time_s, time_s * 10, **rules)


def four_riders(**rules):
    """c(-200) east(-100) hub(0) d(100) b(200) a(300) west(400), with one person on board `west`.

    The best plan is west: a, b, d, at the hub at 430 s, and east: c, at 310 s. With the 50 s that the one on board
    has spent already, that makes 4 * 430 + 50 + 2 * 310 = 2390 s.
    """
    vehicles = [
        (PaperVehicle("west", HERE, 4, 9000, onboard=(Passenger("p", 1, 50, 900),)), 400),
        (PaperVehicle("east", HERE, 2, 9000), -100),
    ]
    riders = [
        (Rider("a", 1, 0, 900, HERE, promised_pickup_s=100), 300),
        (Rider("b", 1, 0, 900, HERE), 200),
        (Rider("c", 2, 0, 900, HERE), -200),
        (Rider("d", 1, 0, 900, HERE), 100),
    ]
    return on_a_line(vehicles, riders, **{"dwell_s": 10} | rules)


@st.composite
def tiny_snapshots(draw, max_riders=5, max_vehicles=3, extended=False, short_cuts=0.4):
    """The paper's one-trip model, or if `extended` also next trips, locked stops, a present plan and switches.

    They include no riders, no vehicles, a party larger than any bus, a rider at the hub, a vehicle already late or
    short of range, and matrices that break the triangle inequality. Some plan is always feasible.
    """
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    vehicles, riders = (most - draw(st.integers(0, most)) for most in (max_vehicles, max_riders))
    return random_snapshot(rng, vehicles, riders, extended, short_cuts)


def random_snapshot(rng, vehicle_count, rider_count, extended=False, short_cuts=0.4):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def between(low, high):
        return int(rng.integers(low, high + 1))

    def vehicle(k):
        onboard = [
            Passenger(f"p{k}-{n}", pick(1, 2), between(0, 300), between(200, 1500)) for n in range(pick(0, 0, 1, 2))
        ]
        return PaperVehicle(
            f"v{k}", HERE, between(1, 5), pick(0, 3000, 6000, 50_000, 50_000), pick(0, 40), tuple(onboard)
        )

    def rider(k):
        promise = pick(None, None, between(-30, 500))
        return Rider(f"r{k}", pick(1, 1, 1, 1, 2, 3, 9), between(0, 200), between(300, 1800), HERE, promise)

    snapshot = PaperSnapshot(
        HERE,
        tuple(map(vehicle, range(vehicle_count))),
        tuple(map(rider, range(rider_count))),
        *matrices(rng, vehicle_count + rider_count + 1, short_cuts),
        dwell_s=pick(0, 20),
        eta_flex_s=pick(0, 120),
    )
    if not extended:
        return snapshot
    snapshot = replace(snapshot, max_trips=pick(1, 2, 3, 3), switch_penalty_s=pick(0, 30, 300))
    for each in snapshot.vehicles:
        each.max_trips = pick(None, None, 1, 2)
    snapshot.present = _random_plan(rng, snapshot)
    for each in snapshot.vehicles:
        each.locked = (*snapshot.present.routes.get(each.id, ()), HUB)[: pick(0, 0, 1, 2)]
    return snapshot


def busy_snapshot(vehicle_count, rider_count, seed=0, **rules):
    """Too large for brute force: a grid town around the hub, with ten seats a vehicle and limits that bind."""
    places = np.random.default_rng(seed).integers(-300, 300, (vehicle_count + rider_count + 1, 2))
    places[-1] = 0
    time_s = np.abs(places[:, None] - places).sum(axis=2).astype(np.int32)
    vehicles = tuple(PaperVehicle(f"v{k}", HERE, 10, 30_000) for k in range(vehicle_count))
    riders = tuple(
        Rider(f"r{k}", 1, 0, 1500 + 2 * int(direct), HERE) for k, direct in enumerate(time_s[vehicle_count:-1, -1])
    )
    return PaperSnapshot(HERE, vehicles, riders, time_s, time_s * 8, dwell_s=20, **rules)


def matrices(rng, size, short_cuts):
    if rng.random() < short_cuts:  # no triangle inequality
        time_s, distance_m = rng.integers(0, 400, (size, size)), rng.integers(0, 4000, (size, size))
    else:
        places = rng.integers(-150, 150, (size, 2))
        if size > 1 and rng.random() < 0.3:
            places[-2] = places[-1]  # someone at the hub
        time_s = np.abs(places[:, None] - places).sum(axis=2)
        distance_m = time_s * 8
    np.fill_diagonal(time_s, 0)
    np.fill_diagonal(distance_m, 0)
    return time_s.astype(np.int32), distance_m.astype(np.int32)


def _random_plan(rng, snapshot):
    """A feasible plan."""
    routes = {}
    for rider in snapshot.riders if snapshot.vehicles else ():
        name = snapshot.vehicles[rng.integers(len(snapshot.vehicles))].id
        begun = name in routes or any(each.onboard for each in snapshot.vehicles if each.id == name)
        longer = (*routes.get(name, ()), *([HUB] if begun and rng.random() < 0.3 else []), rider.id)
        if not snapshot.check(plan_of(snapshot, routes | {name: longer})).violations:
            routes[name] = longer
    return plan_of(snapshot, routes)


def plan_of(snapshot, routes):
    """The plan with these routes, and everyone else unserved."""
    served = {stop for route in routes.values() for stop in route}
    return Plan(routes, tuple(rider.id for rider in snapshot.riders if rider.id not in served))


def brute_force(snapshot):
    """The best plan and its score by the checker, or None if there is no feasible plan."""
    options = [_best_routes(snapshot, vehicle) for vehicle in snapshot.vehicles]
    names = [rider.id for rider in snapshot.riders]
    best = None
    for owners in product(range(len(options) + 1), repeat=len(names)):
        shares = [tuple(n for n, owner in zip(names, owners, strict=True) if owner == k) for k in range(len(options))]
        if all(share in routes for share, routes in zip(shares, options, strict=True)):
            chosen = zip(snapshot.vehicles, options, shares, strict=True)
            plan = plan_of(snapshot, {vehicle.id: routes[share] for vehicle, routes, share in chosen if share})
            score = snapshot.check(plan)
            if best is None or score.rank < best[1].rank:
                best = plan, score
    return best


def _best_routes(snapshot, vehicle):
    """For each set of riders that this vehicle can carry, its cheapest route."""
    keep = [snapshot.vehicles.index(vehicle), *range(len(snapshot.vehicles), len(snapshot.time_s))]
    cells = np.ix_(keep, keep)
    alone = replace(snapshot, vehicles=(vehicle,), time_s=snapshot.time_s[cells], distance_m=snapshot.distance_m[cells])
    names = [rider.id for rider in snapshot.riders]
    best, general = {}, alone.general()
    for share in (share for size in range(len(names) + 1) for share in combinations(names, size)):
        scored = [
            (check(general, alone.general_plan(plan_of(alone, {vehicle.id: r}))), r)
            for r in _routes_over(share, snapshot.max_trips)
        ]
        if feasible := [(score.cost, route) for score, route in scored if not score.violations]:
            best[share] = min(feasible)[1]
    return best


def _routes_over(share, max_trips):
    for order in permutations(share):
        for hubs in (hubs for count in range(max_trips) for hubs in combinations(range(len(order)), count)):
            yield tuple(stop for k, name in enumerate(order) for stop in ([HUB, name] if k in hubs else [name]))


def insert(snapshot, start=None):
    """Cheapest insertion, in the paper's notation."""
    return snapshot.paper_plan(complete.insert(snapshot.general(), start and snapshot.general_plan(start)))
