"""A ride, from the request to the drop-off."""

from dataclasses import dataclass, replace
from enum import StrEnum, auto

from firstmile.geo import Point
from firstmile.timetable.calls import TrainCall

_NEARLY_DUE_S = 900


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
    TOO_SHORT = auto()
    NO_WHEELCHAIR_PLACE = auto()
    NO_SUCH_TRAIN = auto()
    TRAIN_GONE = auto()
    TRAIN_CANCELLED = auto()


class Shortage(StrEnum):
    """What the fleet lacked, when the reason is `NO_SEAT`."""

    SEATS = auto()
    TIME = auto()


class Direction(StrEnum):
    TO_HUB = auto()
    FROM_HUB = auto()
    OTHER = auto()


class End(StrEnum):
    ORIGIN = auto()
    DESTINATION = auto()


@dataclass(frozen=True, slots=True)
class Request:
    """Each end is a point or a hub. Without either, the destination is the nearest hub."""

    id: str
    point: Point | None
    party: int = 1
    arrive_by: float | None = None
    destination: Point | None = None
    origin_hub: str | None = None
    destination_hub: str | None = None
    depart_at: float | None = None  # not before
    just_in_time: bool = False  # as late as is safe for `arrive_by`
    wheelchairs: int = 0  # how many of the party
    label: str = ""  # for the driver
    note: str = ""
    catch_train: str | None = None  # the id of a call
    meet_train: str | None = None
    phone: str = ""  # for the dispatcher

    @property
    def wished_for(self) -> float | None:
        """Roughly when it is to take place. None: now."""
        return self.arrive_by if self.just_in_time else self.depart_at

    def by_train(self, call: TrainCall, now: float) -> "Request":
        """With the hub and the times that its train stands for. Until it is nearly due, it may make up time."""
        if self.meet_train:
            return replace(self, point=None, origin_hub=call.hub, depart_at=call.arrival + call.transfer_s)
        departure = (
            min(call.departure, call.scheduled_departure)
            if call.scheduled_departure > now + _NEARLY_DUE_S
            else call.departure
        )
        return replace(
            self, destination=None, destination_hub=call.hub, arrive_by=departure - call.transfer_s, just_in_time=True
        )

    def differs_only_in_text(self, other: "Request") -> bool:
        return self == replace(other, label=self.label, note=self.note, phone=self.phone)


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
    direct_s: int | None = None  # the drive from the pickup to the drop-off, alone
    promised_pickup: float | None = None  # the start of the rider's window
    latest_pickup: float | None = None  # the end of that window
    latest_arrival: float | None = None  # the travel limit
    estimated_pickup: float | None = None
    estimated_arrival: float | None = None
    vehicle_arrived_at: float | None = None
    picked_up_at: float | None = None
    ended_at: float | None = None  # for a completed ride, the drop-off
    dropoff: Point | None = None  # on the street; none in a ride stored by release 0.1, which goes to the first hub
    dropoff_name: str | None = None  # of the named stop or the hub
    pickup_hub: str | None = None
    dropoff_hub: str | None = None
    wished_at: float | None = None  # for a ride booked ahead: the time that stands in for `requested_at`
    first_pickup: float | None = None  # the first ETA
    promised_arrival: float | None = None  # as first told
    shortage: Shortage | None = None
    refused_end: End | None = None  # which one is outside the area, or far from a road or a stop
    offered_depart_at: float | None = None  # in a refusal: the nearest times that would work
    offered_arrive_by: float | None = None
    overdue: bool = False  # its window has closed, and no vehicle has come
    train: TrainCall | None = None  # as last told; another than was asked for, if that was cancelled
    misses_train: bool = False
    next_train: TrainCall | None = None  # then
    train_deadline: float | None = None  # when it was to be at the hub, as worked out at the booking
    pinned: bool = False  # to its vehicle, by an operator

    @property
    def id(self) -> str:
        return self.request.id

    @property
    def asked(self) -> Request:
        """Its request, with the times that its train stands for."""
        if self.train is None:
            return self.request
        asked = self.request.by_train(self.train, self.requested_at)
        return replace(asked, arrive_by=self.train_deadline) if self.train_deadline else asked

    @property
    def platform_s(self) -> float | None:
        """The time to spare at a train to catch, as expected or as it was. Below 0 the rider misses it."""
        arrival = self.ended_at if self.state is RideState.COMPLETED else self.estimated_arrival
        if not (self.request.catch_train and self.train and arrival):
            return None
        return self.train.departure - self.train.transfer_s - arrival

    @property
    def since(self) -> float:
        """From when its wait and its travel time count."""
        return self.requested_at if self.wished_at is None else self.wished_at

    @property
    def direction(self) -> Direction:
        if self.dropoff_hub or not (self.request.destination or self.pickup_hub or self.request.meet_train):
            return Direction.TO_HUB
        return Direction.FROM_HUB if self.pickup_hub else Direction.OTHER

    @property
    def slip_s(self) -> float:
        """How much later than first told it arrived."""
        told, is_over = self.promised_arrival, self.state is RideState.COMPLETED
        return max(0.0, self.ended_at - told) if is_over and self.ended_at and told else 0.0

    @property
    def met_at(self) -> float | None:
        """When the wait ended: a vehicle stood at the pickup, and the window was open or the rider had come."""
        arrived = self.vehicle_arrived_at and max(self.vehicle_arrived_at, self.promised_pickup or 0)
        return min((at for at in (arrived, self.picked_up_at) if at is not None), default=None)

    @property
    def late_pickup(self) -> bool:
        return _after(self.met_at, self.latest_pickup)

    @property
    def late_arrival(self) -> bool:
        return self.state is RideState.COMPLETED and _after(self.ended_at, self.latest_arrival)


def _after(actual: float | None, limit: float | None) -> bool:
    return actual is not None and limit is not None and actual > limit
