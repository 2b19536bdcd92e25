"""Driver events for a vehicle that sends none, from its position, its standstills and its route. No I/O."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from firstmile.dispatch.reports import DriverEvent, EventType, Fix
from firstmile.dispatch.vehicle import Stop, StopKind
from firstmile.geo import Point, metres_between

NEAR_M = 50
NEAR_HUB_M = 80  # a station's bays are spread out
STANDSTILL_S = 8
_CRAWL_M_PER_S = 5  # time that driving at this speed does not explain was spent standing

_Key = tuple[StopKind, Point, tuple[str, ...]]


@dataclass(slots=True)
class _Visit:
    """A stop that the vehicle may serve now, and its fixes since it came near."""

    stop: Stop
    trail: deque[tuple[float, Point]] = field(default_factory=lambda: deque(maxlen=120))
    arrived: bool = False

    def is_near(self, point: Point) -> bool:
        return metres_between(point, self.stop.point) <= (NEAR_HUB_M if self.stop.kind is StopKind.HUB else NEAR_M)

    def stood_s(self, time: float, point: Point) -> float:
        """Measured between fixes far apart too, so that jitter cancels and a tracker may sleep while it stands."""
        return max((time - t - metres_between(p, point) / _CRAWL_M_PER_S for t, p in self.trail), default=0)


class Inference:
    """One vehicle's. Only the next stop counts, so a red light outside a later rider's door picks nobody up."""

    def __init__(self, vehicle_id: str, dwell_s: float, quiet_s: float) -> None:
        """A pickup takes `dwell_s`. A tracker that says nothing for `quiet_s` is taken to be standing."""
        self._vehicle_id = vehicle_id
        self._dwell_s = dwell_s
        self._quiet_s = quiet_s
        self._stops: Sequence[Stop] = ()
        self._served: set[_Key] = set()  # though the route still lists them
        self._visits: dict[_Key, _Visit] = {}
        self._plugged_at: _Visit | None = None
        self._last: tuple[Fix, float] | None = None  # and when we heard it

    def follow(self, stops: Sequence[Stop], now: float) -> None:
        self._stops = stops
        self._served &= set(map(_key, stops))
        self._choose_visits(now)

    def observe(self, fix: Fix, now: float) -> list[DriverEvent]:
        self._last = fix, now
        events = list(self._judge(fix.time, fix.point, now))
        for visit in self._visits.values():
            if not visit.is_near(fix.point) or (visit.trail and fix.time < visit.trail[-1][0]):
                visit.trail.clear()
            if visit.is_near(fix.point) and (not visit.trail or fix.time - visit.trail[-1][0] >= 1):
                visit.trail.append((fix.time, fix.point))
        return events

    def tick(self, now: float) -> list[DriverEvent]:
        if self._last is None or now - self._last[1] < self._quiet_s:
            return []
        fix, heard = self._last
        return list(self._judge(fix.time + now - heard, fix.point, now))

    def lose_sight(self) -> None:
        """While we cannot hear the vehicle, its silence is no standstill."""
        self._last = None

    def _judge(self, time: float, point: Point, now: float) -> Iterator[DriverEvent]:
        if self._plugged_at and not self._plugged_at.is_near(point):
            self._plugged_at = None
            yield self._event(EventType.CHARGING_ENDED, time)
        for key, visit in list(self._visits.items()):
            stood_s = visit.stood_s(time, point)
            if stood_s >= STANDSTILL_S and not visit.arrived:
                visit.arrived = True
                yield from self._arrive(visit, time)
            is_pickup = visit.stop.kind is StopKind.PICKUP
            if visit.arrived and (not is_pickup or stood_s >= self._dwell_s or not visit.is_near(point)):
                if is_pickup:
                    yield from (self._event(EventType.PICKED_UP, time, ride_id) for ride_id in visit.stop.ride_ids)
                self._served.add(key)
                self._choose_visits(now)

    def _arrive(self, visit: _Visit, time: float) -> list[DriverEvent]:
        stop = visit.stop
        if stop.kind is StopKind.CHARGER:
            self._plugged_at = visit
            return [self._event(EventType.CHARGING_STARTED, time)]
        kind = EventType.DROPPED_OFF if stop.kind is StopKind.HUB else EventType.ARRIVED
        return [self._event(kind, time, ride_id) for ride_id in stop.ride_ids] or [self._event(EventType.ARRIVED, time)]

    def _choose_visits(self, now: float) -> None:
        """The next stop, and the pickups straight after it at the same place."""
        visits: dict[_Key, _Visit] = {}
        ahead = [stop for stop in self._stops if _key(stop) not in self._served]
        for stop in ahead:
            together = stop.kind is ahead[0].kind is StopKind.PICKUP
            if visits and not (together and metres_between(stop.point, ahead[0].point) <= NEAR_M):
                break
            visits[_key(stop)] = self._visits.get(_key(stop)) or self._new_visit(stop, now)
        self._visits = visits

    def _new_visit(self, stop: Stop, now: float) -> _Visit:
        """A vehicle that is there already has stood for this stop only from now."""
        visit = _Visit(stop)
        if self._last and visit.is_near(self._last[0].point):
            fix, heard = self._last
            visit.trail.append((fix.time + now - heard, fix.point))
        return visit

    def _event(self, kind: EventType, time: float, ride_id: str | None = None) -> DriverEvent:
        """A ride's event has the same id however often it is inferred, also after a restart."""
        return DriverEvent(self._vehicle_id, f"inferred-{kind}-{ride_id or round(time)}", time, kind, ride_id)


def _key(stop: Stop) -> _Key:
    return stop.kind, stop.point, stop.ride_ids
