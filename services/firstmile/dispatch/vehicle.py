"""A vehicle as the dispatcher knows it."""

from dataclasses import dataclass, field
from enum import StrEnum, auto

from firstmile.geo import Point

LATELY_S = 1800  # for so long after losing a ride, a vehicle may still turn out to have the rider


class StopKind(StrEnum):
    PICKUP = auto()
    HUB = auto()
    CHARGER = auto()
    STANDBY = auto()  # wait here for the next request
    DROPOFF = auto()  # anywhere but at a hub
    DEPOT = auto()


@dataclass(frozen=True, slots=True)
class Stop:
    kind: StopKind
    point: Point
    eta: float
    ride_ids: tuple[str, ...] = ()  # the ride to pick up, or those that alight
    people: int = 0  # who board or alight
    name: str | None = None  # of the charger, the hub or the named stop
    wait_until: float | None = None  # at a pickup that it has reached: the no-show; in a `ShiftPlan`, a charge's end
    not_before: float | None = None  # at a pickup: when the rider's window opens
    wheelchairs: int = 0
    label: str = ""  # of those rides
    note: str = ""  # at a pickup


class VehicleState(StrEnum):
    IDLE = auto()
    SERVING = auto()
    REPOSITIONING = auto()
    TO_CHARGER = auto()
    CHARGING = auto()
    SILENT = auto()
    OUT_OF_SERVICE = auto()
    OFF_SHIFT = auto()
    STALLED = auto()
    OFF_MAP = auto()


@dataclass(slots=True)
class Vehicle:
    id: str
    seats: int
    full_range_m: float
    range_m: float
    point: Point | None = None  # none until the first fix
    heading_deg: float | None = None
    fix_time: float = 0.0  # by the vehicle's clock
    heard_at: float = 0.0  # by ours
    gateway: str = ""
    onboard: list[str] = field(default_factory=list)  # ride ids
    walk_ons: int = 0  # people on board without a booking
    stops: list[Stop] = field(default_factory=list)  # the route as last announced
    route_version: int = 0
    handled_events: list[str] = field(default_factory=list)  # the latest ids, oldest first
    broken: bool = False  # the driver's word
    withdrawn: bool = False  # the operator's word
    silent: bool = False
    charger_id: str | None = None  # where it holds a plug
    charging: bool = False
    service_event_at: float = 0.0  # of the newest event of each pair, so that an overtaken one is ignored
    charging_event_at: float = 0.0
    wheelchair_places: int = 0
    off_shift: bool = False
    offline: bool = False  # its last will came, and no fix since
    stalled: bool = False
    off_map: bool = False
    lost_rides: dict[str, float] = field(default_factory=dict)  # when each was taken off its route

    @property
    def state(self) -> VehicleState:
        if self.broken or self.withdrawn:
            return VehicleState.OUT_OF_SERVICE
        if self.off_shift and not self.stops:
            return VehicleState.OFF_SHIFT
        if self.silent or self.offline or self.point is None:
            return VehicleState.SILENT
        if self.off_map or self.stalled:
            return VehicleState.OFF_MAP if self.off_map else VehicleState.STALLED
        if not self.stops:
            return VehicleState.IDLE
        if self.stops[0].kind is StopKind.CHARGER:
            return VehicleState.CHARGING if self.charging else VehicleState.TO_CHARGER
        empty = self.stops[0].kind in (StopKind.STANDBY, StopKind.DEPOT)
        return VehicleState.REPOSITIONING if empty else VehicleState.SERVING
