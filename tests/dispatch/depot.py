"""A zone on hand-drawn streets, with a clock and vehicles that a test moves by hand."""

import copy
import itertools
from dataclasses import replace

from firstmile.dispatch.fleet.sensors import SensorFilter
from firstmile.dispatch.replanning.draft import Draft
from firstmile.dispatch.reports import DriverEvent, EventType, Fix
from firstmile.dispatch.ride import Request
from firstmile.dispatch.rules import Rules
from firstmile.dispatch.vehicle import StopKind
from firstmile.dispatch.zone import Zone
from firstmile.roads.graph.times import RoadTimes
from firstmile.solver.solve import SearchLimit, solve
from tests.roads.streets import at, grid

START = 1_800_000_000.0  # a Friday, 08:00 UTC
HOUR, DAY = 3600, 86_400
EAST, WEST, NORTH = 90, 270, 360  # a course of 0 is an unknown one


def search(draft):
    return solve(draft.snapshot(), SearchLimit(iterations=20)).plan


class Depot:
    def __init__(self, roads=None, **rules):
        self.roads = roads or grid()
        self.rules = Rules(**rules)
        self.zone = Zone(self.rules, self.roads, RoadTimes(self.roads), START)
        self.now = START
        self.history = []
        self.runs = {}
        self.quiet = set()
        self._fixes = {}
        self._ids = itertools.count()
        self.zone.tick(self.now, {""})

    def fix(self, bus, *place, **known):
        """Puts the bus there with those readings, however little they follow from the last."""
        if duty := self.zone._fleet.duties.get(bus):
            duty.sensors, duty.way = SensorFilter(), None
        return self.sense(bus, *place, **known)

    def sense(self, bus, east, north, heading=None, time=None, after_s=0, **known):
        """A fix that the zone may doubt."""
        self.now += after_s
        self._fixes[bus] = (east, north, heading), known
        fix = Fix(bus, self.now if time is None else time, at(east, north), heading, **known)
        return self._settled(self.zone.report_fix(fix, self.now))

    def event(self, bus, kind, ride_id=None, time=None, event_id=None):
        event = DriverEvent(bus, event_id or f"e{next(self._ids)}", time or self.now, EventType[kind], ride_id)
        return self._settled(self.zone.report_event(event, self.now))

    def book(self, ride_id, east, north, to=None, **details):
        request = Request(ride_id, at(east, north), destination=to and at(*to), **details)
        answer = self.zone.book(request, self.now)
        if isinstance(answer, Draft):
            answer = self.zone.book_after_search(request, answer, search(answer), self.now)
        return self._settled(answer)

    def change(self, ride_id, **details):
        return self._settled(self.zone.change(replace(self.zone.rides[ride_id].request, **details), self.now))

    def withdraw(self, bus):
        self._settled(self.zone.withdraw(bus, True, self.now))

    def replan(self):
        draft = self.zone.draft(self.now)
        return self._settled(self.zone.adopt(draft, search(draft), self.now))

    def restart(self, **rules):
        """From what a store would hold, and with some rules changed."""
        self.rules, zone = replace(self.rules, **rules), self._settled(self.zone)
        stored = copy.deepcopy([[*zone.rides.values()], [*zone.vehicles.values()], [*filter(None, self.runs.values())]])
        self.zone = Zone(self.rules, self.roads, RoadTimes(self.roads), self.now, *stored)
        self._settled(None)
        self._repeat_fixes()

    def _settled(self, answer):
        self.zone.finish_work(self.now)
        changes = self.zone.drain()
        self.history += changes.rides
        self.runs.update(changes.runs)
        return answer

    def wait(self, seconds, listening=("",), step_s=5):
        """Every vehicle that is not `quiet` repeats its last fix."""
        for _ in range(seconds // step_s):
            self.now += step_s
            self._repeat_fixes()
            self._settled(self.zone.tick(self.now, listening))

    def _repeat_fixes(self):
        for bus, (place, known) in list(self._fixes.items()):
            if bus not in self.quiet:
                self.sense(bus, *place, **known)

    def ride(self, ride_id):
        return self.versions(ride_id)[-1]

    def versions(self, ride_id):
        self._settled(None)
        return [ride for ride in self.history if ride.id == ride_id]

    def vehicle(self, bus):
        return self.zone.vehicles[bus]

    def route(self, bus):
        return [
            stop.ride_ids[0] if stop.kind is StopKind.PICKUP else str(stop.kind) for stop in self.vehicle(bus).stops
        ]
