"""A snapshot: one zone at one moment, the input of one run of the optimiser."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firstmile.geo import Point
from firstmile.solver.plan import Plan, Route


@dataclass(slots=True)
class Passenger:
    """A party on board (the paper's Ω1)."""

    id: str
    party: int
    elapsed_s: int  # since the request
    max_travel_s: int  # from the request to the hub


@dataclass(slots=True)
class Rider:
    """A party to pick up: promised (Ω2) or new (Ω3)."""

    id: str
    party: int
    elapsed_s: int
    max_travel_s: int
    point: Point
    promised_pickup_s: int | None = None  # from now; negative once the promised time has passed


@dataclass(slots=True)
class SnapshotVehicle:
    id: str
    point: Point
    seats: int  # all of them, taken or not
    range_m: int  # for the whole route
    ready_s: int = 0  # until it can leave its position
    onboard: tuple[Passenger, ...] = ()
    locked: Route = ()  # how its route must begin; a last `HUB` may be the route's implied one
    max_trips: int | None = None  # fewer than the snapshot allows


@dataclass(slots=True, eq=False)
class Snapshot:
    """The matrices run row to column in the order vehicles, riders, hub.

    They need not be symmetric, nor keep the triangle inequality. Nothing reads the column of a vehicle.
    """

    hub: Point
    vehicles: tuple[SnapshotVehicle, ...]
    riders: tuple[Rider, ...]
    time_s: NDArray[np.int32]
    distance_m: NDArray[np.int32]
    name: str = ""
    dwell_s: int = 0  # at each pickup, and at the hub between trips
    eta_flex_s: int = 0  # the paper's F
    max_trips: int = 1  # hub visits in a route, the last one included
    present: Plan | None = None  # the plan in force, which leaves new riders unserved
    switch_penalty_s: int = 0  # added to a plan's cost for each rider on another vehicle than in `present`

    def trips_of(self, vehicle: SnapshotVehicle) -> int:
        """How many hub visits its route may have."""
        return self.max_trips if vehicle.max_trips is None else min(vehicle.max_trips, self.max_trips)
