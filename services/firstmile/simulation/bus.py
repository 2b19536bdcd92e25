"""A simulated vehicle and its driver. It knows its route and the street, and nothing of the dispatcher."""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

from firstmile.dispatch.calendar import next_span
from firstmile.dispatch.fleet.riders import AT_STOP_M
from firstmile.dispatch.reports import DriverEvent, EventType, Fix
from firstmile.dispatch.routes.itinerary import OVERNIGHT_S
from firstmile.dispatch.rules import Charger
from firstmile.dispatch.vehicle import Stop, StopKind
from firstmile.geo import Point, metres_between
from firstmile.roads.graph.drive import Drive
from firstmile.roads.graph.spot import Spot
from firstmile.simulation.record import ChargingSession, VehicleLog
from firstmile.simulation.scenario import BusStart
from firstmile.simulation.sensors import NoisyTracker
from firstmile.simulation.taps import Taps
from firstmile.simulation.world import World


class Party(NamedTuple):
    people: int
    wheelchairs: int


class SimulatedBus:
    def __init__(self, start: BusStart, world: World, now: float, run_id: str = "e") -> None:
        """`run_id` keeps event ids apart from those of an earlier run against the same zone."""
        self.id, self.seats, self.range_m = start.id, start.model.seats, start.range_m
        self.track = VehicleLog(start.id, start.model.seats, start.model.full_range_m)
        self.aboard: dict[str, Party] = {}  # by ride id
        self.walk_ons = 0
        self.broken = False
        self.stuck_until = now  # it stands, and its driver says nothing
        self.taps = Taps(start.id, run_id, start.seed)
        self._world, self._time = world, now
        self._tracker = NoisyTracker(start.seed) if world.has_noisy_sensors else None
        self._rng = random.Random(start.seed)
        self._spot, self._heading = start.spot, world.times.drive(start.spot, world.roads.hub).at(0)[1]
        self._version = 0
        self._stops: Sequence[Stop] = ()
        self._astray: Stop | None = None  # where a wrong turn leads

        self._target: Point | None = None  # where it is driving to, or standing at
        self._drive: Drive | None = None
        self._driven_s = self._driven_m = 0.0  # of the drive, as the map counts them
        self._pace = 1.0
        self._boarding: tuple[str, Party] | None = None
        self._awaited: str | None = None  # a ride whose rider was not at the stop
        self._busy_until = self._leaves_at = now  # with people who board or alight, and with its dwell after that
        self._plugged: tuple[Charger, float] | None = None  # where, and since when
        self._served: set[tuple[str, Point]] = set()  # pickups that a stale route may still list
        self._periods = [period for vehicle_id, period in world.rules.shifts if vehicle_id == start.id]
        self.shift = next_span(self._periods, now, world.rules.timezone)  # the one under way, or the next

    @property
    def load(self) -> int:
        return sum(party.people for party in self.aboard.values()) + self.walk_ons

    @property
    def _seats_free(self) -> int:
        return max(0, self.seats - self.load + sum(party.wheelchairs for party in self.aboard.values()))

    @property
    def doing(self) -> str:
        if self.broken or self._plugged:
            return "broken down" if self.broken else "charging"
        if self._time < self._leaves_at or self._awaited:
            return "at a stop"
        return f"driving to {stop.kind}" if (stop := self._next_stop()) else "idle"

    @property
    def unhandled(self) -> list[DriverEvent]:
        """Events to send, and to repeat until a route lists them."""
        return list(self.taps.unhandled)

    @property
    def point(self) -> Point:
        return self._spot.point

    def fix(self) -> Fix:
        fix = Fix(self.id, self._time, self._spot.point, self._heading, self._seats_free, self.range_m)
        return self._tracker.distort(fix) if self._tracker else fix

    def follow(self, version: int, stops: Sequence[Stop], handled: Sequence[str]) -> None:
        if version > self._version:
            self._version, self._stops = version, stops
            self.taps.see_route({ride_id for stop in stops for ride_id in stop.ride_ids}, handled, self._time)
            if not self.taps.unhandled and not self._boarding:
                self._catch_up(stops)

    def break_down(self) -> None:
        self._unplug()
        self._finish_boarding()
        self.walk_ons, self.broken, self._awaited = 0, True, None
        self._tell(EventType.OUT_OF_SERVICE)

    def take_wrong_turn(self) -> None:
        if self._drive and not self._astray:
            self._astray = Stop(StopKind.STANDBY, self._world.wrong_turn_from(self._spot, self._rng), 0)

    def repair(self) -> None:
        self.broken = False
        self._tell(EventType.IN_SERVICE)

    def advance(self, until: float) -> None:
        while self.shift and self.shift.end <= until:
            self._pass_time(self.shift.end)
            self._end_shift()
        self._pass_time(until)

    def _end_shift(self) -> None:
        """A long rest at the depot charges the battery."""
        rules, roads = self._world.rules, self._world.roads
        depot = self._spot_of(rules.depot) if rules.depot else roads.hub
        self.track.late_at_depot += metres_between(self._spot.point, depot.point) > AT_STOP_M and not self.broken
        self.shift = next_span(self._periods, self._time, rules.timezone)
        if self.shift and self.shift.start - self._time >= OVERNIGHT_S:
            self.range_m = self.track.full_range_m

    def _pass_time(self, until: float) -> None:
        while self._time < until and not self.broken:
            if self._time < self._busy_until:
                self._time = min(until, self._busy_until)
            if self._busy_until <= self._time < self.stuck_until:
                self._time = min(until, self.stuck_until)
            elif self._time >= self._busy_until:
                self._finish_boarding()
                self._work(self._next_stop(), until)
        self._time = max(self._time, until)

    def finish(self) -> VehicleLog:
        self._unplug()
        return self.track

    def _catch_up(self, stops: Sequence[Stop]) -> None:
        """The dispatcher has heard all that we said, so where its route differs from ours, it is right."""
        self._served.clear()
        pickups = {stop.ride_ids[0]: stop for stop in stops if stop.kind is StopKind.PICKUP}
        carried = {ride_id for stop in stops for ride_id in stop.ride_ids} - pickups.keys()
        carried |= self.taps.untold_pickups
        self._world.absent -= self.aboard.keys() - carried  # they step out, to be collected here
        self.aboard = {ride_id: party for ride_id, party in self.aboard.items() if ride_id in carried}
        if self._awaited not in pickups or pickups[self._awaited].wait_until is None:
            self._awaited = None  # our arrival did not count, so tell it again

    def _next_stop(self) -> Stop | None:
        for stop in self._stops:
            if stop.kind is StopKind.PICKUP:
                if (stop.ride_ids[0], stop.point) not in self._served and stop.ride_ids[0] not in self.aboard:
                    return stop
            elif stop.kind not in (StopKind.HUB, StopKind.DROPOFF):
                return None if self.aboard else stop
            elif not self.aboard.keys().isdisjoint(stop.ride_ids) or (self.walk_ons and not stop.ride_ids):
                return stop
        return None

    def _work(self, stop: Stop | None, until: float) -> None:
        if self._plugged and not (stop and stop.kind is StopKind.CHARGER and stop.name == self._plugged[0].id):
            self._unplug()
        if self._astray:
            self._astray = None if self._drive_to(self._astray, until) else self._astray
        elif stop is None:
            self._time, self._target = until, None if self._drive else self._target
        elif not self._drive_to(stop, until):
            return
        elif stop.kind is StopKind.PICKUP:
            self._pick_up(stop, until)
        elif stop.kind in (StopKind.HUB, StopKind.DROPOFF):
            self._drop_off(stop)
        elif stop.kind is StopKind.CHARGER:
            self._charge(stop, until)
        else:
            self._time = until

    def _drive_to(self, stop: Stop, until: float) -> bool:
        """Returns whether it is there."""
        world = self._world
        if stop.point != self._target:
            if self._time < self._leaves_at:
                self._time = min(until, self._leaves_at)
                return False
            self._target, self._drive = stop.point, world.times.drive(self._spot, self._spot_of(stop.point))
            self._driven_s, self._driven_m, self._pace = 0.0, 0.0, world.traffic.pace(self._rng)
        if self._drive is None:
            return True
        pace = self._pace * world.traffic.slowdown(self._time)
        left_s = (self._drive.time_s - self._driven_s) * pace
        arrives = self._time + left_s <= until
        self._driven_s = self._drive.time_s if arrives else self._driven_s + (until - self._time) / pace
        self._time = min(until, self._time + left_s)
        self._spot, self._heading, metres = self._drive.at(self._driven_s)
        self.range_m -= metres - self._driven_m
        self.track.metres += metres - self._driven_m
        self._driven_m = metres
        if self.range_m < 0:
            self.range_m, self.track.stranded = 0.0, True
            self.break_down()
            return False
        if arrives:
            self._drive = None
        return arrives

    def _spot_of(self, point: Point) -> Spot:
        roads = self._world.roads
        return roads.hub if point == roads.hub.point else roads.snap(point) or roads.locate(point) or self._spot

    def _pick_up(self, stop: Stop, until: float) -> None:
        ride_id = stop.ride_ids[0]
        if self._awaited != ride_id:
            self._awaited = ride_id
            self._tell(EventType.ARRIVED, ride_id)
        comes_at = max(stop.not_before or 0, self._world.on_trains.get(ride_id, 0))  # when their window opens
        if comes_at > (stop.wait_until or math.inf) <= self._time:
            self._world.absent.add(ride_id)  # their train is later than the zone knows
        if self._time < comes_at and ride_id not in self._world.absent:
            self._time = min(until, comes_at, max(stop.wait_until or math.inf, self._time + 1))
        elif ride_id not in self._world.absent and stop.people - stop.wheelchairs <= self._seats_free:
            self._world.absent.add(ride_id)
            self._boarding, self._awaited = (ride_id, Party(stop.people, stop.wheelchairs)), None
            self._serve(stop.wheelchairs)
            self._served.add((ride_id, stop.point))
        elif ride_id in self._world.absent and (stop.wait_until or math.inf) <= until:
            self._time, self._awaited = max(self._time, stop.wait_until or until), None
            self._tell(EventType.NO_SHOW, ride_id)
            self._served.add((ride_id, stop.point))
        elif ride_id in self._world.absent:
            self._time = until
        else:  # people without a booking have the seats: they make room
            self._time, self.walk_ons = until, 0

    def _finish_boarding(self) -> None:
        if self._boarding:
            ride_id, self.aboard[ride_id] = self._boarding
            self._boarding = None
            self._tell(EventType.PICKED_UP, ride_id)

    def _drop_off(self, stop: Stop) -> None:
        alighting = [ride_id for ride_id in stop.ride_ids if ride_id in self.aboard]
        for ride_id in alighting:
            self._tell(EventType.DROPPED_OFF, ride_id)
        self._serve(sum(self.aboard.pop(ride_id).wheelchairs for ride_id in alighting))
        if not stop.ride_ids or stop.point == self._world.roads.hub.point:
            self.walk_ons = 0

    def _serve(self, wheelchairs: int) -> None:
        self._busy_until = self._time + wheelchairs * self._world.rules.wheelchair_boarding_s
        self._leaves_at = self._busy_until + self._world.rules.dwell_s

    def _charge(self, stop: Stop, until: float) -> None:
        if self._plugged is None:
            known = (charger for charger in self._world.rules.chargers if charger.id == stop.name)
            self._plugged = next(known, Charger(stop.name or "", stop.point)), self._time
            self._tell(EventType.CHARGING_STARTED)
        gained_m = (until - self._time) * self._plugged[0].rate_m_per_s
        gained_m *= self._plugged[0].id not in self._world.dead_chargers
        self.range_m, self._time = min(self.track.full_range_m, self.range_m + gained_m), until

    def _unplug(self) -> None:
        if self._plugged:
            self.track.charges.append(ChargingSession(self._plugged[0].id, self._plugged[1], self._time))
            self._plugged = None
            self._tell(EventType.CHARGING_ENDED)

    def _tell(self, kind: EventType, ride_id: str | None = None) -> None:
        self.taps.tap(kind, self._time, ride_id)
