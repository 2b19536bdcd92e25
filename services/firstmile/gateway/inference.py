"""Driver events for a vehicle that sends none, from its position, its standstills and its route. No I/O."""

import hashlib
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

from firstmile.dispatch.reports import DriverEvent, EventType, Fix
from firstmile.dispatch.vehicle import Stop, StopKind
from firstmile.geo import Point, metres_between
from firstmile.ids import LONGEST_ID

AT_DOOR_M = 25
NEAR_M = 50
NEAR_HUB_M = 80  # a station's bays are spread out
STANDSTILL_S = 8
RED_LIGHT_S = 90
_JITTER_M = 25
_CRAWL_M_PER_S = 5  # time that driving at this speed does not explain was spent standing

_Key = tuple[StopKind, Point, tuple[str, ...]]


@dataclass(slots=True)
class _Visit:
    """A stop that the vehicle may serve now, and its fixes since it came near."""

    stop: Stop
    is_at_hub: bool
    trail: deque[tuple[float, Point]] = field(default_factory=lambda: deque(maxlen=2 * RED_LIGHT_S))
    longest_stand_s: float = 0
    arrived: bool = False

    @property
    def radius_m(self) -> float:
        return NEAR_HUB_M if self.is_at_hub else NEAR_M

    def has_left(self, point: Point) -> bool:
        return metres_between(point, self.stop.point) > self.radius_m + _JITTER_M

    def note(self, time: float, point: Point) -> None:
        if self.has_left(point) or (self.trail and time < self.trail[-1][0]):
            self.trail.clear()
        is_near = metres_between(point, self.stop.point) <= self.radius_m
        if is_near and (not self.trail or time - self.trail[-1][0] >= 1):
            self.trail.append((time, point))

    def served_s(self, time: float, point: Point) -> float:
        """How long it has stood for this stop.

        Short of a rider's door that may be a red light, and the stop must stay on the route for the driver to see.
        So it counts only once it outlasts a red light, or the vehicle has driven on.
        """
        self.longest_stand_s = max(self.longest_stand_s, self._stood_s(time, point, self.radius_m))
        is_door = self.stop.kind in (StopKind.PICKUP, StopKind.DROPOFF) and not self.is_at_hub
        if not is_door or self.longest_stand_s >= RED_LIGHT_S or self.has_left(point):
            return self.longest_stand_s
        return self._stood_s(time, point, AT_DOOR_M)

    def _stood_s(self, time: float, point: Point, within_m: float) -> float:
        """Measured between fixes far apart too, so that jitter cancels and a tracker may sleep while it stands."""
        starts = [(t, p) for t, p in self.trail if metres_between(p, self.stop.point) <= within_m]
        return max((time - t - metres_between(p, point) / _CRAWL_M_PER_S for t, p in starts), default=0)


class EventDetector:
    """One vehicle's. Only the next stop counts, so a red light outside a later rider's door picks nobody up."""

    def __init__(self, vehicle_id: str, dwell_s: float, quiet_s: float, hubs: Sequence[Point] = ()) -> None:
        """A pickup takes `dwell_s`. A tracker that says nothing for `quiet_s` is taken to be standing."""
        self._vehicle_id = vehicle_id
        self._dwell_s = dwell_s
        self._quiet_s = quiet_s
        self._hubs = hubs
        self._stops: Sequence[Stop] = ()
        self._served: set[_Key] = set()  # though the route still lists them
        self._left_early: set[_Key] = set()  # pickups at which it stood only before the window opened
        self._visits: dict[_Key, _Visit] = {}
        self._plugged_at: _Visit | None = None
        self._last: tuple[Fix, float] | None = None  # and when we heard it

    def follow(self, stops: Sequence[Stop], now: float) -> None:
        self._stops = stops
        self._served &= set(map(_key, stops))
        self._left_early &= set(map(_key, stops))
        self._choose_visits(now)

    def observe(self, fix: Fix, now: float) -> list[DriverEvent]:
        self._last = fix, now
        events = list(self._judge(fix.time, fix.point, now))
        for visit in self._visits.values():
            visit.note(fix.time, fix.point)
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
        if self._plugged_at and self._plugged_at.has_left(point):
            self._plugged_at = None
            yield self._event(EventType.CHARGING_ENDED, time)
        for key, visit in list(self._visits.items()):
            stood_s = visit.served_s(time, point)
            if stood_s >= STANDSTILL_S and not visit.arrived:
                visit.arrived = True
                yield from self._settle_early_departures(visit, time)
                yield from self._arrive(visit, time)
            if not visit.arrived:
                continue
            is_pickup, open_s = visit.stop.kind is StopKind.PICKUP, now - (visit.stop.not_before or 0)
            if is_pickup and open_s < 0 and visit.has_left(point):
                self._left_early.add(key)
                self._visits.pop(key, None)
            elif not is_pickup or min(stood_s, open_s) >= self._dwell_s or visit.has_left(point):
                yield from self._pick_up(key, time) if is_pickup else ()
                self._served.add(key)
            self._choose_visits(now)

    def _settle_early_departures(self, visit: _Visit, time: float) -> Iterator[DriverEvent]:
        """Did the rider come early, or did the driver only move off the kerb? The next stop that it makes tells."""
        for key in sorted(self._left_early):
            if metres_between(key[1], visit.stop.point) > NEAR_M:
                yield from self._pick_up(key, time)
                self._served.add(key)
        self._left_early.clear()

    def _pick_up(self, key: _Key, time: float) -> list[DriverEvent]:
        return [self._event(EventType.PICKED_UP, time, ride_id) for ride_id in key[2]]

    def _arrive(self, visit: _Visit, time: float) -> list[DriverEvent]:
        stop = visit.stop
        if stop.kind is StopKind.CHARGER:
            self._plugged_at = visit
            return [self._event(EventType.CHARGING_STARTED, time)]
        kind = EventType.DROPPED_OFF if stop.kind in (StopKind.HUB, StopKind.DROPOFF) else EventType.ARRIVED
        return [self._event(kind, time, ride_id) for ride_id in stop.ride_ids] or [self._event(EventType.ARRIVED, time)]

    def _choose_visits(self, now: float) -> None:
        ahead = [stop for stop in self._stops if _key(stop) not in self._served]
        beyond = _due([stop for stop in ahead if _key(stop) not in self._left_early]) if self._left_early else []
        due = [stop for stop in (*_due(ahead), *beyond) if _key(stop) not in self._served]
        self._visits = {_key(stop): self._visits.get(_key(stop)) or self._new_visit(stop, now) for stop in due}
        for stop in due:
            self._visits[_key(stop)].stop = stop  # its window may have changed

    def _new_visit(self, stop: Stop, now: float) -> _Visit:
        """A vehicle that is there already has stood for this stop only from now."""
        visit = _Visit(
            stop, stop.kind is StopKind.HUB or any(metres_between(stop.point, hub) <= NEAR_HUB_M for hub in self._hubs)
        )
        if self._last:
            fix, heard = self._last
            visit.note(fix.time + now - heard, fix.point)
        return visit

    def _event(self, kind: EventType, time: float, ride_id: str | None = None) -> DriverEvent:
        """A ride's event has the same id however often it is inferred, also after a restart."""
        event_id = f"inferred-{kind}-{ride_id or round(time)}"
        if len(event_id) > LONGEST_ID:
            event_id = f"inferred-{hashlib.sha256(event_id.encode()).hexdigest()}"
        return DriverEvent(self._vehicle_id, event_id, time, kind, ride_id)


def _due(stops: Sequence[Stop]) -> list[Stop]:
    """The next stop, the pickups straight after it at the same place, and the hub for those already on board."""
    pickups = list(takewhile(lambda stop: stop.kind is StopKind.PICKUP, stops))
    if not pickups:
        return list(stops[:1])
    due = list(takewhile(lambda stop: metres_between(stop.point, pickups[0].point) <= NEAR_M, pickups))
    waiting = {ride_id for stop in pickups for ride_id in stop.ride_ids}
    for hub in stops[len(pickups) : len(pickups) + 1]:
        aboard = tuple(ride_id for ride_id in hub.ride_ids if ride_id not in waiting)
        if aboard and hub.kind is StopKind.HUB:
            due.append(replace(hub, ride_ids=aboard))
    return due


def _key(stop: Stop) -> _Key:
    return stop.kind, stop.point, stop.ride_ids
