"""A snapshot of any ride as one of the paper's model, where its rides allow that."""

import numpy as np

from firstmile.model.plan import Plan, is_pickup, ride_of
from firstmile.model.snapshot import Snapshot, SnapshotRide, SnapshotVehicle
from firstmile.solver.paper.model import HUB, PaperSnapshot, PaperVehicle, Passenger, Rider

_NO_LIMIT = 2**30  # seconds or metres
_MOST_TRIPS = 100
_HUB_PLACE = 0  # a zone's snapshots list the first hub first


class NotThePapersModelError(ValueError):
    """A ride goes elsewhere than the hub."""


def as_paper(snapshot: Snapshot, eta_flex_s: int = 0) -> PaperSnapshot:
    """Earliest times, wheelchairs, shifts and the price of distance are lost. Riders at one place each take a dwell."""
    if stray := next((ride for ride in snapshot.rides if ride.dropoff.place != _HUB_PLACE), None):
        raise NotThePapersModelError(f"the ride {stray.id} goes elsewhere than the first hub")
    rides = {ride.id: ride for ride in snapshot.rides}

    def party(ride: SnapshotRide) -> tuple[str, int, int, int]:
        elapsed_s, latest_s = max(0, -ride.since_s), ride.dropoff.latest_s
        return ride.id, ride.party, elapsed_s, _NO_LIMIT if latest_s is None else max(0, elapsed_s + latest_s)

    def vehicle(each: SnapshotVehicle) -> PaperVehicle:
        locked = [ride_of(stop) if is_pickup(stop) else HUB for stop in each.locked]
        return PaperVehicle(
            each.id,
            snapshot.places[each.place],
            each.seats + each.wheelchair_places,
            _NO_LIMIT if each.range_m is None else max(0, each.range_m),
            each.ready_s,
            tuple(Passenger(*party(rides[name])) for name in each.onboard),
            tuple(stop for index, stop in enumerate(locked) if not (index and stop == locked[index - 1])),
            max(1, each.visit_limit.visits) if each.visit_limit else _MOST_TRIPS,
        )

    riders, places = [], [each.place for each in snapshot.vehicles]
    for ride in snapshot.rides:
        if start := ride.pickup:
            promised_s = start.latest_s - eta_flex_s if ride.accepted and start.latest_s is not None else None
            riders.append(Rider(*party(ride), snapshot.places[start.place], promised_s))
            places.append(start.place)
    cells, vehicles = np.ix_([*places, _HUB_PLACE], [*places, _HUB_PLACE]), tuple(map(vehicle, snapshot.vehicles))
    paper = PaperSnapshot(
        hub=snapshot.places[_HUB_PLACE],
        vehicles=vehicles,
        riders=tuple(riders),
        time_s=snapshot.time_s[cells],
        distance_m=snapshot.distance_m[cells],
        name=snapshot.name,
        dwell_s=snapshot.dwell_s,
        eta_flex_s=eta_flex_s,
        max_trips=max((each.max_trips or 1 for each in vehicles), default=1),
        switch_penalty_s=snapshot.weights.switch // max(1, snapshot.weights.travel_s),
    )
    paper.present = paper.paper_plan(snapshot.present or Plan(unserved=tuple(rider.id for rider in riders)))
    return paper
