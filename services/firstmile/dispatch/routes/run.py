"""A run: one vehicle's stops from the start of a shift, or the end of a planned charge, to the next such pause."""

from dataclasses import dataclass, field
from typing import NamedTuple

from firstmile.dispatch.calendar import Span
from firstmile.model.plan import ride_of
from firstmile.roads.graph.spot import Spot

Leg = tuple[int, int]  # seconds and metres
Bounds = tuple[float, Spot, bool]  # how a run ends

LIVE_S = 2400  # stops further ahead than this are provisional
PADDING = 15  # the percentage added to their drives: a day sold to the last second fails at the first red light


class Charge(NamedTuple):
    """A pause at a charger. It lasts until the start of the run that it comes before."""

    charger_id: str
    start: float


@dataclass(frozen=True, slots=True)
class StoredRun:
    vehicle_id: str
    shift: Span | None
    start: float
    end: float
    charge: Charge | None
    stops: tuple[str, ...]
    legs: tuple[Leg, ...]  # so that a restart need not search the roads for each of them

    @property
    def key(self) -> str:
        return f"{self.vehicle_id} {self.start:.0f}"


@dataclass(slots=True, eq=False)
class Run:
    vehicle_id: str
    shift: Span | None  # none: the vehicle serves whenever it reports, and its runs are days
    start: float
    end: float
    origin: Spot
    destination: Spot  # the depot or a charger. Else the first hub, so that range is kept for the way back
    is_due_at_end: bool  # whether it must be at the destination by `end`
    charge: Charge | None = None
    is_void: bool = False  # no such shift exists, so it takes nobody
    stops: tuple[str, ...] = ()
    legs: tuple[Leg, ...] = ((0, 0),)  # into each stop, and then to the destination
    visited: list[Spot] = field(init=False)  # where those legs end
    timed_from: Spot | None = None  # where the first one begins
    spare_m: int = 0  # the range left over, here and on the later runs of the same battery
    is_plain: bool = True  # all its rides are

    # For the kernels
    body: bytes = b""  # a KEPT_STOP for each stop
    later_legs: bytes = b""  # a KEPT_LEG for each leg but the first
    later_m: int = 0
    kept_route: bytes = b""
    kept_stops: bytes = b""
    kept_legs: bytes = b""

    def __post_init__(self) -> None:
        self.visited = [self.destination]

    def bounds(self) -> Bounds:
        return self.end, self.destination, self.is_due_at_end

    def rebound(self, bounds: Bounds) -> None:
        self.end, self.destination, self.is_due_at_end = bounds

    @property
    def key(self) -> str:
        return f"{self.vehicle_id} {self.start:.0f}"

    @property
    def metres(self) -> int:
        return self.legs[0][1] + self.later_m

    @property
    def ride_ids(self) -> list[str]:
        return [ride_of(stop) for stop in self.stops if stop[0] == "-"]

    def stored(self) -> StoredRun | None:
        """None if there is nothing to remember."""
        if not (self.stops or self.charge):
            return None
        return StoredRun(self.vehicle_id, self.shift, self.start, self.end, self.charge, self.stops, self.legs)
