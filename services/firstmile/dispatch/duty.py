"""A duty: what one vehicle is doing, placed on the streets."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from firstmile.dispatch.vehicle import StopKind, Vehicle
from firstmile.model.plan import Route
from firstmile.roads.graph.spot import Spot
from firstmile.solver.paper.model import HUB


@dataclass(frozen=True, slots=True)
class Errand:
    """A drive without riders."""

    kind: StopKind
    spot: Spot


@dataclass(frozen=True, slots=True)
class Onward:
    """A route's times and length from its first stop on, which hold wherever the vehicle is."""

    route: Route
    arrivals_s: list[int]
    alights_s: list[int]
    metres: int


@dataclass(slots=True, eq=False)
class Duty:
    """Nothing here is stored: it is derived from the vehicle on a restart, or may safely start afresh."""

    vehicle: Vehicle
    spot: Spot | None = None  # none while it is off our roads
    boarding: list[str] = field(default_factory=list)  # rides whose pickup it has reached
    route: Route = ()  # the pickups still to drive to
    onward: Onward | None = None  # a cache
    errand: Errand | None = None
    busy_until: float = 0.0  # the end of its dwell at the hub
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
    def carries_people(self) -> bool:
        return bool(self.vehicle.onboard or self.boarding or self.vehicle.walk_ons)

    @property
    def has_riders(self) -> bool:
        return bool(self.route) or self.carries_people

    @property
    def waiting(self) -> list[str]:
        return [stop for stop in self.route if stop != HUB]


def tidy(stops: Iterable[str], carries_people: bool) -> Route:
    """The route without hub visits at which nobody alights, and without the implied last one."""
    route: list[str] = []
    for stop in stops:
        if stop != HUB or carries_people:
            route.append(stop)
        carries_people = stop != HUB
    return tuple(route[:-1] if route and route[-1] == HUB else route)
