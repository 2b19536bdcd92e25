"""What a zone learns about itself: how late its pickups are, where requests come from, which plugs are dead."""

import math
from dataclasses import dataclass, field

from firstmile.geo import METRES_PER_DEGREE, Point

_MISS_RATE = 0.04  # the share of pickups that may come after their window
_MARGIN_STEP = 0.005
_LEAST_MARGIN_S = 10  # covers rounding and a route's way to the vehicle
_MARGIN_BASE_S = 120  # even the next street can be blocked
_PACE_MEMORY_S = 120
_PACE_PRIOR_S = 120  # of driving as planned, so that one bus at a red light is no jam
_USUAL_DELAY = 0.05

_CELL_DEGREES = 400 / METRES_PER_DEGREE
_HALF_LIFE_S = 900
_FORGOTTEN = 0.05


@dataclass(slots=True)
class Experience:
    margin_share: float = 0.12  # of the wait, added to the end of a rider's window
    driving_s: float = 0.0  # by the whole fleet, lately
    lost_s: float = 0.0  # the part of that by which it fell behind its plans
    demand: dict[str, float] = field(default_factory=dict)  # fading count of people, by "lat,lon" of a grid cell
    demand_at: float = 0.0
    dead_plugs: dict[str, list[float]] = field(default_factory=dict)  # the marks of `Plugs`

    def margin_s(self, wait_s: float, is_soon: bool = True) -> float:
        """Late pickups tell of a jam only when it is too late, so the fleet's present pace counts as well."""
        return max(_LEAST_MARGIN_S, self.margin_share * (_MARGIN_BASE_S + wait_s) + self.jam * wait_s * is_soon)

    @property
    def jam(self) -> float:
        """By what share drives now take longer than planned, beyond the usual."""
        planned_s = self.driving_s - self.lost_s + _PACE_PRIOR_S
        return min(1.0, max(0.0, self.lost_s / planned_s - _USUAL_DELAY))

    def note_driving(self, elapsed_s: float, progress_s: float) -> None:
        self.driving_s += elapsed_s
        self.lost_s += elapsed_s - min(max(progress_s, 0.0), 2 * elapsed_s)  # beyond these, the fix has jumped

    def note_pickup(self, late: bool) -> None:
        """Track a quantile online: the margin settles where the steps up and the steps down cancel."""
        self.margin_share = min(1.0, max(0.0, self.margin_share + _MARGIN_STEP * (late - _MISS_RATE)))

    def note_request(self, point: Point, people: int) -> None:
        lat = round(point.lat / _CELL_DEGREES) * _CELL_DEGREES
        width = _CELL_DEGREES / math.cos(math.radians(lat))
        cell = f"{lat:.5f},{round(point.lon / width) * width:.5f}"
        self.demand[cell] = self.demand.get(cell, 0.0) + people

    def fade(self, now: float) -> None:
        elapsed_s = max(0.0, now - self.demand_at) if self.demand_at else 0.0
        recent = math.exp(-elapsed_s / _PACE_MEMORY_S)
        self.driving_s, self.lost_s = self.driving_s * recent, self.lost_s * recent
        kept = 0.5 ** (elapsed_s / _HALF_LIFE_S)
        self.demand = {cell: people * kept for cell, people in self.demand.items() if people * kept > _FORGOTTEN}
        self.demand_at = now

    def busiest(self, count: int) -> list[tuple[Point, float]]:
        cells = sorted(self.demand.items(), key=lambda item: -item[1])[:count]
        return [(Point(*map(float, cell.split(","))), people) for cell, people in cells]
