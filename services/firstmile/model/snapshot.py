"""A snapshot: one zone at one moment, the input of one run of the optimiser.

Times are whole seconds from that moment, and distances whole metres. A place is an index into the matrices.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from firstmile.geo import Point
from firstmile.model.plan import Plan, Route, dropoff, is_pickup, pickup

Matrix = NDArray[np.int32]

MOST_NEEDS = 62  # different ones in a snapshot


@dataclass(slots=True)
class RideEnd:
    """A pickup or a drop-off. The window is for the start of the stop, and a vehicle that is early waits."""

    place: int
    earliest_s: int = 0
    latest_s: int | None = None
    service_s: int = 0


@dataclass(slots=True)
class SnapshotRide:
    id: str
    party: int
    pickup: RideEnd | None  # none once on board
    dropoff: RideEnd
    wheelchairs: int = 0  # those of the party who take a wheelchair place and no seat
    accepted: bool = False  # it holds a promise
    since_s: int = 0  # from when its travel time counts
    needs: tuple[str, ...] = ()  # features of the vehicle that picks it up


@dataclass(slots=True)
class VisitLimit:
    """Stops in a row at the place are one visit."""

    place: int
    visits: int


@dataclass(slots=True)
class SnapshotVehicle:
    id: str
    place: int
    seats: int  # all of them, taken or not
    wheelchair_places: int = 0
    ready_s: int = 0  # until it can leave its place
    range_m: int | None = None  # for the whole route
    end_place: int | None = None  # none: the route ends at its last stop
    end_by_s: int | None = None
    onboard: tuple[str, ...] = ()  # ride ids, in the order in which they are to alight
    locked: Route = ()  # how its route must begin
    visit_limit: VisitLimit | None = None
    excuse_onboard: bool = False  # no drop-off before its first pickup counts as late
    features: tuple[str, ...] = ()

    @property
    def deliveries(self) -> Route:
        """The route that is always allowed, whatever limit it breaks."""
        return tuple(map(dropoff, self.onboard))


@dataclass(frozen=True, slots=True)
class Weights:
    travel_s: int = 1  # the price of a second of one person's time
    distance_m: int = 0  # of a metre driven
    switch: int = 0  # of a ride on another vehicle than in the present plan


@dataclass(slots=True, eq=False)
class Snapshot:
    """The matrices run row to column. They need not be symmetric, nor keep the triangle inequality."""

    places: tuple[Point, ...]
    vehicles: tuple[SnapshotVehicle, ...]
    rides: tuple[SnapshotRide, ...]
    time_s: Matrix
    distance_m: Matrix
    name: str = ""
    dwell_s: int = 0  # lost on leaving a place where a stop was served, for another place
    weights: Weights = field(default_factory=Weights)
    present: Plan | None = None  # the plan in force, which leaves new rides unserved

    @property
    def waiting(self) -> list[SnapshotRide]:
        return [ride for ride in self.rides if ride.pickup is not None]

    def stops(self) -> dict[str, tuple[SnapshotRide, RideEnd]]:
        """Every stop that a plan can hold."""
        pickups = {pickup(ride.id): (ride, ride.pickup) for ride in self.rides if ride.pickup is not None}
        return pickups | {dropoff(ride.id): (ride, ride.dropoff) for ride in self.rides}

    def present_vehicles(self) -> dict[str, str]:
        """By pickup: its vehicle in the present plan."""
        routes = self.present.routes if self.present else {}
        return {stop: vehicle_id for vehicle_id, route in routes.items() for stop in route if is_pickup(stop)}
