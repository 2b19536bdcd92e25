"""A zone's state, and the few ways in which it changes."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from firstmile.dispatch.duty import Duty, tidy
from firstmile.dispatch.experience import Experience
from firstmile.dispatch.ride import Reason, Ride, RideState
from firstmile.dispatch.rules import Charger, Rules
from firstmile.dispatch.vehicle import Vehicle
from firstmile.errors import InputError
from firstmile.geo import Point
from firstmile.roads.graph.roads import Roads
from firstmile.roads.graph.spot import Spot
from firstmile.roads.graph.times import TravelTimes

_SPARE_RANGE_M = 1500  # for a wrong turn, and for a gauge that reads high
_LONGEST_OUTAGE = 20  # in `stale_s`: after this a vehicle is silent even if we could not have heard it


@dataclass(slots=True)
class Ledger:
    rules: Rules
    roads: Roads
    times: TravelTimes
    experience: Experience
    rides: dict[str, Ride] = field(default_factory=dict)  # the open ones
    pickups: dict[str, Spot] = field(default_factory=dict)  # by ride id
    duties: dict[str, Duty] = field(default_factory=dict)
    vehicles: dict[str, Vehicle] = field(default_factory=dict)  # those of the duties
    chargers: dict[str, tuple[Charger, Spot]] = field(init=False)
    stops: dict[str, Spot] = field(init=False)
    reserve_m: int = field(init=False)  # range that no plan may spend

    # What the command under way has changed, and `announce` has yet to tell.
    revised: dict[str, Ride] = field(default_factory=dict)
    touched: dict[str, Duty] = field(default_factory=dict)

    def __post_init__(self) -> None:
        chargers = [(charger, self._place("charger", charger.id, charger.point)) for charger in self.rules.chargers]
        at_hub = Charger("hub", self.roads.hub.point), self.roads.hub
        self.chargers = {charger.id: (charger, spot) for charger, spot in chargers or [at_hub]}
        self.stops = {stop.name: self._place("stop", stop.name, stop.point) for stop in self.rules.stops}
        nearest_m = min(self.times.leg(self.roads.hub, spot)[1] for _, spot in self.chargers.values())
        self.reserve_m = nearest_m + _SPARE_RANGE_M

    def _place(self, kind: str, name: str, point: Point) -> Spot:
        spot = self.roads.snap(point)
        if spot is None:
            raise InputError(f"{kind} {name!r} at {point.lat},{point.lon} is not near a street of the zone")
        return spot

    @property
    def longest_outage_s(self) -> float:
        return _LONGEST_OUTAGE * self.rules.stale_s

    def in_touch(self, duty: Duty, now: float) -> bool:
        """Whether the vehicle can be given work of any kind."""
        vehicle = duty.vehicle
        return (
            duty.spot is not None
            and not (vehicle.broken or vehicle.withdrawn or vehicle.silent or duty.offline)
            and now - vehicle.heard_at < self.longest_outage_s
        )

    def people(self, ride_ids: Iterable[str]) -> int:
        return sum(self.rides[ride_id].request.party for ride_id in ride_ids)

    def enlist(self, duty: Duty) -> None:
        self.duties[duty.id], self.vehicles[duty.id] = duty, duty.vehicle

    def touch(self, duty: Duty) -> None:
        self.touched[duty.id] = duty

    def revise(self, ride_id: str, **changes: Any) -> Ride:
        ride = self.rides[ride_id] = self.revised[ride_id] = replace(self.rides[ride_id], **changes)
        return ride

    def set_route(self, duty: Duty, stops: Iterable[str]) -> None:
        duty.route = tidy(stops, duty.carries_people)
        for ride_id in duty.waiting:
            ride = self.rides[ride_id]
            if ride.vehicle_id != duty.id or ride.state is not RideState.ASSIGNED:
                self.revise(ride_id, vehicle_id=duty.id, state=RideState.ASSIGNED, vehicle_arrived_at=None)
        self.touch(duty)

    def detach(self, ride_id: str) -> None:
        """Take a ride off its vehicle. The caller gives it another, or ends it."""
        duty = self.duties.get(self.rides[ride_id].vehicle_id or "")
        if duty is None:
            return
        for held in (duty.boarding, duty.vehicle.onboard):
            if ride_id in held:
                held.remove(ride_id)
        duty.route = tidy((stop for stop in duty.route if stop != ride_id), duty.carries_people)
        self.touch(duty)

    def end(self, ride_id: str, state: RideState, at: float, reason: Reason | None = None) -> None:
        self.detach(ride_id)
        self.revise(ride_id, state=state, reason=reason, ended_at=at, estimated_pickup=None, estimated_arrival=None)
        del self.rides[ride_id]
        self.pickups.pop(ride_id, None)
