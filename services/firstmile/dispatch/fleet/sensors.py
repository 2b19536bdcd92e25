"""Which of a vehicle's readings to believe. One that cannot follow from the last is believed only once it lasts."""

from dataclasses import dataclass, field, replace

from firstmile.dispatch.reports import Fix
from firstmile.dispatch.vehicle import Vehicle
from firstmile.geo import Point, metres_between

TOP_SPEED_M_S = 33

_WANDER_M = 60
_GAUGE_STEP_M = 500
_POSITION_LASTS_S = 12
_GAUGE_LASTS_S = 20


@dataclass(slots=True)
class Doubt:
    since: float | None = None

    def is_over(self, is_odd: bool, now: float, lasts_s: float) -> bool:
        """Whether to believe a reading: it is not odd, or odd ones have followed each other for so long."""
        if is_odd and (self.since is None or now < self.since):
            self.since = now
        elif not is_odd or now - (self.since or now) >= lasts_s:
            self.since = None
        return self.since is None


@dataclass(slots=True)
class SensorFilter:
    placed_at: float | None = None  # when we last believed its position,
    gauged_at: float | None = None  # and its range
    off_its_way: Doubt = field(default_factory=Doubt)
    moving: Doubt = field(default_factory=Doubt)
    _before: tuple[Point, float] | None = None  # the last position but one, in case the last was false
    _jump: Doubt = field(default_factory=Doubt)
    _jumped_to: tuple[Point, float] | None = None
    _gauge: Doubt = field(default_factory=Doubt)
    _gauge_fell: bool = False
    _seats: Doubt = field(default_factory=Doubt)

    def clean(self, fix: Fix, vehicle: Vehicle, now: float) -> Fix:
        """The fix without what is in doubt. Its charge is given as a range."""
        is_placed = self._believes_position(fix, vehicle, now)
        has_grown = self.placed_at is not None and vehicle.point is not None and (fix.seats_free or 0) > vehicle.seats
        if is_placed:
            self._before = (vehicle.point, self.placed_at) if vehicle.point and self.placed_at else None
            self.placed_at = now
        return replace(
            fix,
            point=fix.point if is_placed else vehicle.point or fix.point,
            heading_deg=(fix.heading_deg or None) if is_placed else None,  # many trackers send 0 for "unknown"
            seats_free=fix.seats_free if self._seats.is_over(has_grown, now, _GAUGE_LASTS_S) else None,
            range_m=self._believed_range_m(fix, vehicle, now),
            battery_percent=None,
        )

    def _believes_position(self, fix: Fix, vehicle: Vehicle, now: float) -> bool:
        if vehicle.point is None or self.placed_at is None:
            return True
        # A buffer is sent faster than it was driven, and no false fix lands on the very stop that is due.
        elapsed_s = max(now - self.placed_at, fix.time - vehicle.fix_time)
        is_odd = not _can_reach(vehicle.point, fix.point, elapsed_s) and not any(
            metres_between(fix.point, stop.point) <= _WANDER_M for stop in vehicle.stops
        )
        is_odd = is_odd and not (
            self._before and _can_reach(self._before[0], fix.point, min(now - self._before[1], 2 * elapsed_s))
        )
        if is_odd:
            if self._jumped_to and not _can_reach(self._jumped_to[0], fix.point, now - self._jumped_to[1]):
                self._jump.since = None  # another jump, and not the same one lasting
            self._jumped_to = fix.point, now
        return self._jump.is_over(is_odd, now, _POSITION_LASTS_S)

    def _believed_range_m(self, fix: Fix, vehicle: Vehicle, now: float) -> float | None:
        range_m = fix.range_m
        if range_m is None and fix.battery_percent is not None:
            range_m = vehicle.full_range_m * fix.battery_percent / 100
        if range_m is None:
            return None
        change_m = range_m - vehicle.range_m
        elapsed_s = max(0.0, now - (self.gauged_at or now))
        is_odd = self.gauged_at is not None and abs(change_m) > _GAUGE_STEP_M + TOP_SPEED_M_S * elapsed_s
        if is_odd and self._gauge_fell != (change_m < 0):
            self._gauge.since, self._gauge_fell = None, change_m < 0
        if not self._gauge.is_over(is_odd, now, _GAUGE_LASTS_S):
            return None
        self.gauged_at = now
        return range_m


def _can_reach(here: Point, there: Point, seconds: float) -> bool:
    return metres_between(here, there) <= _WANDER_M + TOP_SPEED_M_S * max(0.0, seconds)
