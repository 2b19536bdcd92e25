"""A ride, from the request to the hub."""

from dataclasses import dataclass
from enum import StrEnum, auto

from firstmile.geo import Point


class RideState(StrEnum):
    ASSIGNED = auto()
    VEHICLE_ARRIVED = auto()
    ON_BOARD = auto()
    COMPLETED = auto()
    REFUSED = auto()
    CANCELLED = auto()
    NO_SHOW = auto()
    FAILED = auto()  # accepted, but nobody can carry it any more

    @property
    def is_open(self) -> bool:
        return self in (RideState.ASSIGNED, RideState.VEHICLE_ARRIVED, RideState.ON_BOARD)


class Reason(StrEnum):
    """Why a ride was refused, or failed."""

    OUTSIDE_AREA = auto()
    OUTSIDE_HOURS = auto()
    NO_ROAD_NEARBY = auto()
    NO_STOP_NEARBY = auto()
    NO_VEHICLE = auto()
    NO_SEAT = auto()
    NO_RANGE = auto()
    TOO_LATE = auto()
    VEHICLE_LOST = auto()


@dataclass(frozen=True, slots=True)
class Request:
    id: str
    point: Point
    party: int = 1
    arrive_by: float | None = None


@dataclass(frozen=True, slots=True)
class Ride:
    """One version of a ride. Each announced change makes the next."""

    request: Request
    requested_at: float
    state: RideState
    version: int = 1
    changed_at: float = 0.0
    reason: Reason | None = None
    pickup: Point | None = None  # on the street
    stop_name: str | None = None
    vehicle_id: str | None = None
    direct_s: int | None = None  # the drive from the pickup to the hub, alone
    promised_pickup: float | None = None  # the first ETA, and the start of the rider's window
    latest_pickup: float | None = None  # the end of that window
    latest_arrival: float | None = None  # the travel limit
    estimated_pickup: float | None = None
    estimated_arrival: float | None = None
    vehicle_arrived_at: float | None = None
    picked_up_at: float | None = None
    ended_at: float | None = None  # for a completed ride, the drop-off

    @property
    def id(self) -> str:
        return self.request.id

    @property
    def met_at(self) -> float | None:
        """When the wait ended: a vehicle first stood at the pickup."""
        return min((at for at in (self.vehicle_arrived_at, self.picked_up_at) if at is not None), default=None)

    @property
    def late_pickup(self) -> bool:
        return _after(self.met_at, self.latest_pickup)

    @property
    def late_arrival(self) -> bool:
        return self.state is RideState.COMPLETED and _after(self.ended_at, self.latest_arrival)


def _after(actual: float | None, limit: float | None) -> bool:
    return actual is not None and limit is not None and actual > limit
