"""Takes locked pickups out of a snapshot, by counting them as made."""

from dataclasses import replace
from itertools import takewhile

import numpy as np

from firstmile.model.plan import Route
from firstmile.solver.paper.model import HUB, PaperSnapshot, PaperVehicle, Passenger


def locked_pickups(vehicle: PaperVehicle) -> Route:
    """Those of its first trip."""
    return tuple(takewhile(lambda stop: stop != HUB, vehicle.locked))


def after_locked_pickups(snapshot: PaperSnapshot) -> PaperSnapshot:
    """Each vehicle stands at its last locked pickup with those riders on board. The rest of a plan costs the same."""
    place = {rider.id: k for k, rider in enumerate(snapshot.riders, len(snapshot.vehicles))}
    vehicles, origins = [], []
    for here, vehicle in enumerate(snapshot.vehicles):
        for stop in locked_pickups(vehicle):
            there = place.pop(stop)
            rider = snapshot.riders[there - len(snapshot.vehicles)]
            vehicle = replace(
                vehicle,
                ready_s=vehicle.ready_s + snapshot.time_s.item(here, there) + snapshot.dwell_s,
                range_m=vehicle.range_m - snapshot.distance_m.item(here, there),
                onboard=(*vehicle.onboard, Passenger(rider.id, rider.party, rider.elapsed_s, rider.max_travel_s)),
                locked=vehicle.locked[1:],
            )
            here = there
        vehicles.append(vehicle)
        origins.append(here)
    places = [*origins, *place.values(), -1]
    cells = np.ix_(places, places)
    return replace(
        snapshot,
        vehicles=tuple(vehicles),
        riders=tuple(rider for rider in snapshot.riders if rider.id in place),
        time_s=snapshot.time_s[cells],
        distance_m=snapshot.distance_m[cells],
        present=None,
    )
