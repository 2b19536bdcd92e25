"""The paper's model, which version 1 snapshots hold, and its translation to and from the general one.

Its routes name only pickups, with `HUB` between trips. The last drive to the hub is implied.
"""

from dataclasses import dataclass

from firstmile.geo import Point
from firstmile.model import checker
from firstmile.model.plan import Plan, Route, dropoff, is_pickup, pickup, ride_of
from firstmile.model.snapshot import Matrix, RideEnd, Snapshot, SnapshotRide, SnapshotVehicle, VisitLimit, Weights

HUB = "@hub"
"""The stop between two trips: everyone alights, the vehicle dwells, and its seats are free again."""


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
class PaperVehicle:
    id: str
    point: Point
    seats: int  # all of them, taken or not
    range_m: int  # for the whole route
    ready_s: int = 0  # until it can leave its position
    onboard: tuple[Passenger, ...] = ()
    locked: Route = ()  # how its route must begin; a last `HUB` may be the route's implied one
    max_trips: int | None = None  # fewer than the snapshot allows

    @property
    def goes_empty_to_hub(self) -> bool:
        return self.locked[:1] == (HUB,) and not self.onboard


@dataclass(slots=True, eq=False)
class PaperSnapshot:
    """The matrices run row to column in the order vehicles, riders, hub. Nothing reads the column of a vehicle."""

    hub: Point
    vehicles: tuple[PaperVehicle, ...]
    riders: tuple[Rider, ...]
    time_s: Matrix
    distance_m: Matrix
    name: str = ""
    dwell_s: int = 0  # at each pickup, and at the hub between trips
    eta_flex_s: int = 0  # the paper's F
    max_trips: int = 1  # hub visits in a route, the last one included
    present: Plan | None = None  # the plan in force, which leaves new riders unserved
    switch_penalty_s: int = 0  # added to a plan's cost for each rider on another vehicle than in `present`

    def trips_of(self, vehicle: PaperVehicle) -> int:
        """How many hub visits its route may have."""
        return self.max_trips if vehicle.max_trips is None else min(vehicle.max_trips, self.max_trips)

    def general(self) -> Snapshot:
        """The same problem, with the same valid plans at the same cost."""
        hub = len(self.vehicles) + len(self.riders)

        def ride(party: Passenger | Rider, start: RideEnd | None, accepted: bool) -> SnapshotRide:
            end = RideEnd(hub, 0, party.max_travel_s - party.elapsed_s)
            return SnapshotRide(party.id, party.party, start, end, 0, accepted, -party.elapsed_s)

        rides = [ride(passenger, None, True) for vehicle in self.vehicles for passenger in vehicle.onboard]
        for place, rider in enumerate(self.riders, len(self.vehicles)):
            latest_s = None if rider.promised_pickup_s is None else rider.promised_pickup_s + self.eta_flex_s
            rides.append(ride(rider, RideEnd(place, 0, latest_s), latest_s is not None))
        return Snapshot(
            places=(*(each.point for each in self.vehicles), *(each.point for each in self.riders), self.hub),
            vehicles=tuple(self._general_vehicle(vehicle, place, hub) for place, vehicle in enumerate(self.vehicles)),
            rides=tuple(rides),
            time_s=self.time_s,
            distance_m=self.distance_m,
            name=self.name,
            dwell_s=self.dwell_s,
            weights=Weights(switch=self.switch_penalty_s),
            present=self.present and self.general_plan(self.present),
        )

    def _general_vehicle(self, vehicle: PaperVehicle, place: int, hub: int) -> SnapshotVehicle:
        ready_s, range_m, trips = vehicle.ready_s, vehicle.range_m, self.trips_of(vehicle)
        if vehicle.goes_empty_to_hub:  # no stop stands for that drive, so it is counted as made
            ready_s += self.time_s.item(place, hub) + self.dwell_s
            range_m -= self.distance_m.item(place, hub)
            place, trips = hub, trips - 1
        return SnapshotVehicle(
            vehicle.id,
            place,
            vehicle.seats,
            ready_s=ready_s,
            range_m=range_m,
            onboard=tuple(passenger.id for passenger in vehicle.onboard),
            locked=_with_dropoffs(vehicle.locked, vehicle.onboard),
            visit_limit=VisitLimit(hub, trips),
            excuse_onboard=True,
        )

    def general_plan(self, plan: Plan) -> Plan:
        onboard = {vehicle.id: vehicle.onboard for vehicle in self.vehicles}
        names = {**onboard, **plan.routes}
        routes = {name: _with_dropoffs((*plan.routes.get(name, ()), HUB), onboard.get(name, ())) for name in names}
        return Plan({name: route for name, route in routes.items() if route}, plan.unserved)

    def paper_plan(self, plan: Plan) -> Plan:
        """Whoever would have stayed on board through a visit to the hub alights there, which can only be better."""
        routes = {}
        for vehicle in self.vehicles:
            route = [HUB] * vehicle.goes_empty_to_hub
            for stop in plan.routes.get(vehicle.id, ()):
                if is_pickup(stop) or route[-1:] != [HUB]:
                    route.append(ride_of(stop) if is_pickup(stop) else HUB)
            if route[:-1]:
                routes[vehicle.id] = tuple(route[:-1])
        return Plan(routes, plan.unserved)

    def check(self, plan: Plan) -> checker.Score:
        return checker.check(self.general(), self.general_plan(plan))


def _with_dropoffs(route: Route, onboard: tuple[Passenger, ...]) -> Route:
    stops, aboard = list[str](), [passenger.id for passenger in onboard]
    for stop in route:
        if stop == HUB:
            stops += map(dropoff, aboard)
            aboard = []
        else:
            stops.append(pickup(stop))
            aboard.append(stop)
    return tuple(stops)
