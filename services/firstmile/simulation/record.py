"""What a simulated run leaves behind, and its figures."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from statistics import fmean
from typing import Any, NamedTuple

from firstmile.dispatch.ride import Ride, RideState
from firstmile.dispatch.rules import Charger
from firstmile.dispatch.vehicle import VehicleState
from firstmile.geo import Point

SLIPPED_S = 300  # later than first told


class VehicleSample(NamedTuple):
    time: float
    point: Point
    load: int
    range_m: float
    state: VehicleState


class ChargingSession(NamedTuple):
    charger_id: str
    start: float
    end: float


@dataclass(slots=True)
class VehicleLog:
    """One vehicle's day, as the vehicle itself lived it."""

    id: str
    seats: int
    full_range_m: float
    metres: float = 0.0
    stranded: bool = False  # it ran flat on the road
    late_at_depot: int = 0  # shifts at whose end it was elsewhere
    charges: list[ChargingSession] = field(default_factory=list)
    samples: list[VehicleSample] = field(default_factory=list)  # at even steps, the same for every vehicle


@dataclass(slots=True)
class RunRecord:
    policy: str
    seed: int
    timezone: tzinfo
    start: float
    end: float  # when the last ride had ended
    rides: list[Ride]  # the last version of each, by the time that it was wished for
    tracks: list[VehicleLog]
    chargers: list[Charger]
    hubs: dict[str, Point]  # by name
    is_drawn: bool = False  # its requests are invented


def summarise(rides: Sequence[Ride], tracks: Sequence[VehicleLog]) -> dict[str, Any]:
    """Counts are of bookings. Means are over the completed ones, and `None` if there is none."""
    states = Counter(ride.state for ride in rides)
    done = [ride for ride in rides if ride.state is RideState.COMPLETED]
    chairs = [ride for ride in rides if ride.request.wheelchairs]
    spares_s = [spare_s for ride in done if (spare_s := ride.platform_s) is not None]
    return {
        "vehicles": len(tracks),
        "requested": len(rides),
        "accepted": len(rides) - states[RideState.REFUSED],
        "refused": states[RideState.REFUSED],
        "refusals": dict(Counter(str(ride.reason) for ride in rides if ride.state is RideState.REFUSED).most_common()),
        "completed": len(done),
        "cancelled": states[RideState.CANCELLED],
        "no_shows": states[RideState.NO_SHOW],
        "failed": states[RideState.FAILED],
        "people_carried": sum(ride.request.party for ride in done),
        "mean_wait_s": _mean(map(wait_s, done)),
        "mean_travel_s": _mean(map(travel_s, done)),
        "mean_direct_s": _mean(ride.direct_s or 0 for ride in done),
        "late_pickups": sum(ride.late_pickup for ride in rides),
        "late_arrivals": sum(ride.late_arrival for ride in rides),
        "slipped_arrivals": sum(ride.slip_s > SLIPPED_S for ride in done),
        "wheelchair_requested": len(chairs),
        "wheelchair_accepted": sum(ride.state is not RideState.REFUSED for ride in chairs),
        "wheelchair_mean_wait_s": _mean(wait_s(ride) for ride in done if ride.request.wheelchairs),
        "train_riders": len(spares_s),
        "trains_caught": sum(spare_s >= 0 for spare_s in spares_s),
        "train_mean_platform_s": _mean(spare_s for spare_s in spares_s if spare_s >= 0),
        "train_mean_wait_home_s": _mean(wait_after_train_s(ride) for ride in done if ride.request.meet_train),
        "vehicle_km": round(sum(track.metres for track in tracks) / 1000, 1),
        "stranded_vehicles": sum(track.stranded for track in tracks),
        "late_at_depot": sum(track.late_at_depot for track in tracks),
    }


def wait_s(ride: Ride) -> float:
    """A rider who is met before the time that they wished for has not waited."""
    return max(0.0, (ride.met_at or ride.since) - ride.since)


def wait_after_train_s(ride: Ride) -> float:
    """At the kerb."""
    return max(0.0, (ride.met_at or 0) - ride.train.arrival - ride.train.transfer_s) if ride.train else 0.0


def travel_s(ride: Ride) -> float:
    return max(0.0, (ride.ended_at or ride.since) - ride.since)


def _mean(values: Iterable[float]) -> float | None:
    listed = list(values)
    return round(fmean(listed), 1) if listed else None
