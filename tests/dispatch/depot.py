"""A zone on hand-drawn streets, with a clock and vehicles that a test moves by hand."""

import itertools

from firstmile.dispatch.reports import DriverEvent, EventType, Fix
from firstmile.dispatch.ride import Request
from firstmile.dispatch.rules import Rules
from firstmile.dispatch.vehicle import StopKind
from firstmile.dispatch.zone import Zone
from firstmile.roads.graph.times import RoadTimes
from firstmile.solver.paper.model import PaperSnapshot
from firstmile.solver.solve import SearchLimit, solve
from tests.roads.streets import at, grid

START = 1_800_000_000.0
EAST, WEST, NORTH, SOUTH = 90, 270, 0, 180


class Depot:
    def __init__(self, roads=None, **rules):
        self.roads = roads or grid()
        self.rules = Rules(**rules)
        self.zone = Zone(self.rules, self.roads, RoadTimes(self.roads))
        self.now = START
        self.history = []
        self.quiet = set()
        self._fixes = {}
        self._ids = itertools.count()
        self.zone.tick(self.now, {""})

    def fix(self, bus, east, north, heading=None, time=None, **known):
        self._fixes[bus] = (east, north, heading), known
        return self.zone.report_fix(
            Fix(bus, self.now if time is None else time, at(east, north), heading, **known), self.now
        )

    def event(self, bus, kind, ride_id=None, time=None, event_id=None):
        event = DriverEvent(bus, event_id or f"e{next(self._ids)}", time or self.now, EventType[kind], ride_id)
        return self.zone.report_event(event, self.now)

    def book(self, ride_id, east, north, **details):
        request = Request(ride_id, at(east, north), **details)
        answer = self.zone.book(request, self.now)
        if isinstance(answer, PaperSnapshot):
            answer = self.zone.book_after_search(
                request, answer, solve(answer, SearchLimit(iterations=20)).plan, self.now
            )
        return answer

    def replan(self):
        snapshot = self.zone.snapshot(self.now)
        return self.zone.adopt(snapshot, solve(snapshot, SearchLimit(iterations=20)).plan, self.now)

    def wait(self, seconds, listening=("",)):
        """Every vehicle that is not `quiet` repeats its last fix."""
        for _ in range(seconds // 5):
            self.now += 5
            for bus, (place, known) in list(self._fixes.items()):
                if bus not in self.quiet:
                    self.fix(bus, *place, **known)
            self.zone.tick(self.now, listening)

    def ride(self, ride_id):
        return self.versions(ride_id)[-1]

    def versions(self, ride_id):
        self.history += self.zone.drain().rides
        return [ride for ride in self.history if ride.id == ride_id]

    def vehicle(self, bus):
        return self.zone.vehicles[bus]

    def route(self, bus):
        return [
            stop.ride_ids[0] if stop.kind is StopKind.PICKUP else str(stop.kind) for stop in self.vehicle(bus).stops
        ]
