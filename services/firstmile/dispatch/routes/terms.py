"""What a plan must keep to for one ride. Times are whole seconds since the epoch."""

import math
import struct
from dataclasses import dataclass, field, replace
from enum import IntFlag, auto

from firstmile.dispatch.ride import Ride
from firstmile.dispatch.rules import Rules
from firstmile.roads.graph.spot import Spot
from firstmile.solver.routing.arrays import NEVER
from firstmile.solver.routing.resident import KEPT_STOP

ARRIVAL_MARGIN_S = 10  # covers rounding and a route's way to the vehicle

_PACK = struct.Struct(f"{KEPT_STOP.itemsize // 8}q").pack


class Feature(IntFlag):
    """What a ride may need of its vehicle, beyond seats."""

    ANY_STOP = auto()  # it is not `hub_only`
    UNHELD = auto()  # it is not kept for wheelchairs


@dataclass(slots=True)
class RideTerms:
    id: str
    party: int
    wheelchairs: int
    pickup: Spot
    dropoff: Spot
    since: int
    earliest: int
    latest_pickup: int
    latest_dropoff: int
    service_s: int = 0  # at each end
    needs: Feature = Feature(0)  # noqa: RUF009 (immutable)
    is_plain: bool = False  # from now to the first hub, as in the paper
    is_promised: bool = False
    pinned_to: str | None = None  # a vehicle
    rows: tuple[bytes, bytes] = field(init=False)  # of KEPT_STOP

    def __post_init__(self) -> None:
        seats, chairs = self.party - self.wheelchairs, self.wheelchairs
        self.rows = (
            stop_row(self.pickup, self.earliest, self.latest_pickup, self.service_s, seats, chairs),
            stop_row(self.dropoff, 0, self.latest_dropoff, self.service_s, -seats, -chairs, self.since),
        )

    def with_grace(self, seconds: int) -> "RideTerms":
        return replace(self, latest_pickup=self.latest_pickup + seconds, latest_dropoff=self.latest_dropoff + seconds)

    def may_ride(self, vehicle_id: str) -> bool:
        return self.pinned_to in (None, vehicle_id)

    def spot(self, is_pickup: bool) -> Spot:
        return self.pickup if is_pickup else self.dropoff


def stop_row(
    spot: Spot, earliest: int, latest: int, service_s: int = 0, seats: int = 0, wheelchairs: int = 0, since: int = 0
) -> bytes:
    return _PACK(spot.edge, spot.offset_mm, earliest, latest, service_s, seats, wheelchairs, since)


def safety_s(ride: Ride) -> int:
    """What a ride just in time is planned to have in hand, for traffic. A train does not wait, so that gets more."""
    return (210 if ride.request.catch_train else 90) + (ride.direct_s or 0) // 5


def last_planned_pickup(ride: Ride, rules: Rules) -> float:
    """A window ahead of time that cannot open early, since the rider may not leave sooner, closes so much later."""
    opens = ride.promised_pickup or 0
    held_back_s = rules.eta_early_s if ride.asked.depart_at else 0
    return max(ride.first_pickup or opens, opens + held_back_s) + rules.eta_flex_s


def walk_on_terms(name: str, people: int, first_hub: Spot, now: float) -> RideTerms:
    """People without a booking are taken to ride to the first hub."""
    return RideTerms(name, people, 0, first_hub, first_hub, int(now), 0, NEVER, NEVER, is_plain=True)


def terms_of(ride: Ride, pickup: Spot, dropoff: Spot, rules: Rules, first_hub: Spot) -> RideTerms:
    """Of its promises, or before it has any, of what may be offered."""
    request, since = ride.asked, math.floor(ride.since)
    latest = NEVER if ride.latest_arrival is None else math.floor(ride.latest_arrival) - ARRIVAL_MARGIN_S
    if request.just_in_time and request.arrive_by is not None:
        latest = min(latest, math.floor(request.arrive_by) - safety_s(ride))
    if ride.promised_pickup is None:
        earliest, wait_s = math.ceil(ride.wished_at or since), rules.max_wait_s * (2 if request.wheelchairs else 1)
        latest_pickup = since + wait_s if wait_s else NEVER
    else:
        # The rest of the rider's window is kept for traffic.
        earliest = math.ceil(ride.promised_pickup)
        latest_pickup = math.ceil(last_planned_pickup(ride, rules))
        latest_pickup = max(earliest, min(latest_pickup, math.floor(ride.latest_pickup or NEVER)))
        if rules.max_arrival_slip_s and ride.promised_arrival is not None:
            latest = min(latest, math.ceil(ride.promised_arrival) + rules.max_arrival_slip_s)
    return RideTerms(
        ride.id,
        request.party,
        request.wheelchairs,
        pickup,
        dropoff,
        since,
        earliest,
        latest_pickup,
        latest,
        service_s=request.wheelchairs * rules.wheelchair_boarding_s,
        needs=Feature(0) if dropoff == first_hub else Feature.ANY_STOP,
        is_plain=dropoff == first_hub and ride.wished_at is None,
        is_promised=ride.promised_pickup is not None,
        pinned_to=ride.vehicle_id if ride.pinned else None,
    )
