"""A duty: what one vehicle is doing now, placed on the streets."""

from dataclasses import dataclass, field

from firstmile.dispatch.routes.itinerary import Itinerary
from firstmile.dispatch.routes.run import Run
from firstmile.dispatch.vehicle import StopKind, Vehicle
from firstmile.roads.graph.drive import Drive
from firstmile.roads.graph.spot import Spot

REACTION_S = 8  # from a fix until its driver can act on a new route


@dataclass(frozen=True, slots=True)
class Errand:
    """A drive without riders."""

    kind: StopKind
    spot: Spot


@dataclass(slots=True, eq=False)
class Duty:
    """Nothing here is stored: it is derived from the vehicle on a restart, or may safely start afresh."""

    vehicle: Vehicle
    itinerary: Itinerary
    is_known: bool = False  # it has been heard, and is not only on a list
    spot: Spot | None = None  # none while it is off our roads
    way: tuple[Spot, Drive] | None = None  # its next stop, and the drive there that it seems to follow
    ahead: Spot | None = None  # where on that it will be after `REACTION_S`
    standing_at: Spot | None = None  # the stop that it served last, until it drives off
    boarding: list[str] = field(default_factory=list)  # rides whose pickup it has reached
    announced: int = 0  # how many stops of its run it has been told of
    next_due_at: float = 0.0  # when it must set out for the next one, or for the run's end
    errand: Errand | None = None
    served_until: float = 0.0  # the end of its last stop, without the dwell
    offline: bool = False  # its last will came, and no fix since
    unheard_s: float = 0.0
    silent_s: float = 0.0  # the part of that in which we could have heard it
    fix_taken_at: float = 0.0
    overdue_since: float | None = None  # when we first saw it stand at a stop that it should end
    short_of_seats_since: float | None = None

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
