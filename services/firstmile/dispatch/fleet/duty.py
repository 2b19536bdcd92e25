"""A duty: what one vehicle is doing now, placed on the streets."""

from dataclasses import dataclass, field

from firstmile.dispatch.fleet.sensors import SensorFilter
from firstmile.dispatch.routes.itinerary import Itinerary
from firstmile.dispatch.routes.run import Run
from firstmile.dispatch.vehicle import StopKind, Vehicle
from firstmile.geo import Point
from firstmile.roads.graph.drive import Drive
from firstmile.roads.graph.spot import Spot

REACTION_S = 8  # from a fix until its driver can act on a new route


@dataclass(frozen=True, slots=True)
class Errand:
    """A drive without riders."""

    kind: StopKind
    spot: Spot


@dataclass(slots=True)
class FollowedDrive:
    """The drive to its next stop that a vehicle seems to follow, and how far it has come."""

    target: Spot
    drive: Drive
    spot: Spot
    seen_at: float
    driven_s: float = 0.0
    driven_m: float = 0.0


@dataclass(slots=True)
class Visit:
    """When its fixes showed a vehicle at a stop."""

    first_at: float
    last_at: float


@dataclass(slots=True, eq=False)
class Duty:
    """Nothing here is stored: it is derived from the vehicle on a restart, or may safely start afresh."""

    vehicle: Vehicle
    itinerary: Itinerary
    is_known: bool = False  # it has been heard, and is not only on a list
    spot: Spot | None = None  # none while it is off our roads
    sensors: SensorFilter = field(default_factory=SensorFilter)
    way: FollowedDrive | None = None
    ahead: Spot | None = None  # where on that it will be after `REACTION_S`
    standing_at: Spot | None = None  # the stop that it served last, until it drives off
    last_stop: Point | None = None  # that stop, while it is near
    boarding: list[str] = field(default_factory=list)  # rides whose pickup it has reached
    announced: int = 0  # how many stops of its run it has been told of
    next_due_at: float = 0.0  # when it must set out for the next one, or for the run's end
    errand: Errand | None = None
    served_until: float = 0.0  # the end of its last stop, without the dwell
    is_confirmed: bool = True  # not known only from before a restart
    unheard_s: float = 0.0
    silent_s: float = 0.0  # the part of that in which we could have heard it
    fix_taken_at: float = 0.0
    overdue_since: float | None = None  # when we first saw it stand at a stop that it should end
    gone_since: float | None = None  # when we first saw it away from a stop that it has not ended
    visits: dict[str, Visit] = field(default_factory=dict)  # by stop
    presumed_aboard: set[str] = field(default_factory=set)  # without the driver's word
    short_of_seats_since: float | None = None
    still_at: Point | None = None
    still_s: float = 0.0  # for which it has stood there when it should have moved
    troubled_since: float = 0.0  # if it is stalled or off the map
    was_bound_for: list[Spot] = field(default_factory=list)  # then
    plugged_with: tuple[float, float] | None = None  # a time at its plug, and the range that it reported then
    is_gaining: bool = False  # at its plug

    @property
    def id(self) -> str:
        return self.vehicle.id

    @property
    def run(self) -> Run | None:
        """The one under way, or else the next."""
        return self.itinerary.runs[0] if self.itinerary.runs else None

    @property
    def next_stop(self) -> Spot | None:
        if self.announced and self.run:
            return self.run.visited[0]
        return self.errand.spot if self.errand else None

    @property
    def walk_ons_id(self) -> str:
        """People without a booking are planned as a ride, whose id no caller can choose."""
        return f"@{self.id}"

    @property
    def carries_people(self) -> bool:
        return bool(self.vehicle.onboard or self.boarding or self.vehicle.walk_ons)

    @property
    def is_serving(self) -> bool:
        return bool(self.announced) or self.carries_people
