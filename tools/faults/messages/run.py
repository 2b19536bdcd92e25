"""One seed: eight stormy minutes, then calm until every ride has ended."""

import functools
import hashlib
import random
from contextlib import closing
from dataclasses import replace
from datetime import time

from firstmile.dispatch.calendar import Period, Shift
from firstmile.dispatch.replanning.draft import Draft
from firstmile.dispatch.reports import Fix
from firstmile.dispatch.ride import Request, RideState
from firstmile.dispatch.rules import Charger, Hub, Rules, VehicleModel
from firstmile.dispatch.zone import Zone
from firstmile.geo import metres_between
from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.load import load_roads
from firstmile.scheduler.store.store import Store, WriteBatch
from firstmile.simulation.bus import SimulatedBus
from firstmile.simulation.scenario import BusStart
from firstmile.simulation.world import World
from firstmile.solver.solve import SearchLimit, solve
from tools.faults.messages.invariants import check_succession, check_zone, require

STEP_S = 30
STORMY_STEPS = 16
CALM_STEP_S = 120
CALM_STEPS = 150
START = 1_800_000_000.0  # 08:00 UTC


class Town:
    """The middle of the generated town, where trips are short. Every seed shares it."""

    def __init__(self):
        self.roads = load_roads(None, None)
        self.times = RoadTimes(self.roads)
        rng = random.Random(0)
        points = (self.roads.random_point(rng) for _ in range(1000))
        self.homes = [point for point in points if metres_between(point, self.roads.hub.point) < 900]
        self.roads.snap = functools.cache(self.roads.snap)
        self.rules = Rules(
            stale_s=3 * STEP_S,
            chargers=(Charger("hub", self.roads.hub.point, plugs=1),),
            hubs=(Hub("hub", self.roads.hub.point), Hub("other", self.homes.pop())),
            default_vehicle=VehicleModel(full_range_m=40_000, wheelchair_places=1),
        )

    def draw_rules(self, rng):
        """Half of the zones have shifts, with a break at about the time of the storm."""
        shifts = []
        for name in "abc" * (rng.random() < 0.5):
            minute = rng.randrange(5, 40)
            shifts += [
                Shift(name, Period(time(6), time(8, minute))),
                Shift(name, Period(time(8, minute + 15), time(23))),
            ]
        return replace(self.rules, shifts=tuple(shifts))

    def metres(self, a, b):
        return self.times.leg(self.roads.snap(a), self.roads.snap(b))[1]


class Run:
    def __init__(self, town, seed):
        self.town, self.rng, self.time = town, random.Random(seed), START
        self.rules = town.draw_rules(self.rng)
        self.world = World(town.roads, town.times, self.rules, has_noisy_sensors=self.rng.random() < 0.5)
        self.buses = {name: self._new_bus(name) for name in "abc"}
        self.store = Store.in_memory("zone")
        self.zone = Zone(self.rules, town.roads, town.times, START)
        self.runs = {}  # as they are, or are about to be, stored
        self.stormy = True
        self.in_flight = []  # (due, what to do)
        self.skew = dict.fromkeys([*self.buses, "zone"], 0.0)
        self.told = {}  # the version that each rider has heard
        self.route_versions = dict.fromkeys(self.buses, 0)
        self.planning = None
        self.digest = hashlib.sha256()

    def play(self):
        """Returns a fingerprint of all that was announced, or raises `Broken`."""
        with closing(self.store):
            for number in range(STORMY_STEPS):
                self._mishap()
                if self.rng.random() < 0.5:
                    self._book(f"r{number}")
                self._step()
            self.stormy = False
            for bus in self.buses.values():
                if bus.broken and not bus.track.stranded:
                    bus.repair()
            for _ in range(CALM_STEPS):
                self._step()
                if not self.zone.rides:
                    break
            require(not self.zone.rides, f"{sorted(self.zone.rides)} never end")
            for name, ride in self.told.items():
                require(self.store.ride(name) == ride, f"the store has lost what {name} was told")
        return self.digest.hexdigest()

    @property
    def now(self):
        return self.time + self.skew["zone"]

    def _new_bus(self, name):
        rng, spot = self.rng, self.town.roads.snap(self.rng.choice(self.town.homes))
        start = BusStart(
            name, VehicleModel(rng.randint(2, 5), 40_000, 1), rng.uniform(5000, 25_000), spot, rng.getrandbits(32)
        )
        return SimulatedBus(start, self.world, self.time)

    def _step(self):
        self.time += STEP_S if self.stormy else CALM_STEP_S
        for name, bus in self.buses.items():
            bus.advance(self.time)
            for report in (bus.fix(), *bus.unhandled):
                self._send(functools.partial(self._hear, replace(report, time=report.time + self.skew[name])))
        self._deliver()
        self.zone.tick(self.now, {""} if not self.stormy or self.rng.random() < 0.9 else set())
        self.zone.finish_work(self.now)
        self._replan()
        self.zone.finish_work(self.now)
        self._commit()
        for name, vehicle in self.zone.vehicles.items():
            skew = self.skew["zone"]
            stops = [
                replace(
                    s, wait_until=s.wait_until and s.wait_until - skew, not_before=s.not_before and s.not_before - skew
                )
                for s in vehicle.stops
            ]
            route = vehicle.route_version, stops, list(vehicle.handled_events)
            self._send(functools.partial(self.buses[name].follow, *route))
        self._deliver(routes_only=True)

    def _send(self, delivery):
        """In a storm a message may be lost, doubled and delayed, and so overtaken."""
        rng = self.rng
        for _ in range(rng.choice((0, 1, 1, 1, 1, 2)) if self.stormy else 1):
            delay_s = rng.choice((0, 0, 0, 0, 1, 2, 6)) * STEP_S if self.stormy else 0
            self.in_flight.append((self.time + delay_s, delivery))

    def _deliver(self, routes_only=False):
        waiting, self.in_flight = self.in_flight, []
        if self.stormy:
            self.rng.shuffle(waiting)
        for due, delivery in waiting:
            if due <= self.time and not (routes_only and delivery.func == self._hear):
                delivery()
            else:
                self.in_flight.append((due, delivery))

    def _hear(self, report):
        (self.zone.report_fix if isinstance(report, Fix) else self.zone.report_event)(report, self.now)

    def _search(self, draft):
        return solve(draft.snapshot(), SearchLimit(iterations=1), seed=self.rng.getrandbits(31), threads=1).plan

    def _draw_request(self, name):
        rng, homes = self.rng, self.town.homes
        ends = rng.choice(
            [
                {},
                {"point": None, "origin_hub": "hub", "destination": rng.choice(homes)},
                {"destination": rng.choice(homes)},
            ]
        )
        later = self.now + rng.choice((300, 900, 3000, 5000))
        when = rng.choice([{}, {}, {"depart_at": later}, {"arrive_by": later + 600, "just_in_time": True}])
        request = Request(name, rng.choice(homes), rng.choice((1, 1, 2, 3)), wheelchairs=int(rng.random() < 0.15))
        return replace(request, **ends, **when)

    def _book(self, name):
        answer = self.zone.book(request := self._draw_request(name), self.now)
        if isinstance(answer, Draft):
            self.zone.book_after_search(request, answer, self._search(answer), self.now)
        if self.rng.random() < 0.1:
            self.world.absent.add(name)

    def _replan(self):
        """A plan is adopted a step after its snapshot, when much has changed."""
        if self.planning:
            self.zone.adopt(*self.planning, self.now)
            self.planning = None
        elif self.stormy and self.rng.random() < 0.2:
            draft = (self.rng.random() < 0.3 and self.zone.provisional_draft(self.now)) or self.zone.draft(self.now)
            self.planning = draft, self._search(draft)

    def _mishap(self):
        rng, zone = self.rng, self.zone
        bus, fate = self.buses[rng.choice("abc")], rng.randrange(24)
        if fate == 0:
            bus.repair() if bus.broken else bus.break_down()
        elif fate == 1:
            bus.range_m = min(bus.range_m, rng.uniform(2000, 5000))
        elif fate == 2 and not bus.broken:
            bus.walk_ons += max(0, bus.seats - bus.load)
        elif fate == 3:
            self.skew[bus.id] = rng.choice((0, 90, -3600, 1e8, -1e9))
        elif fate == 4:
            self.skew["zone"] += rng.choice((-600, -45, 45, 3600))
        elif fate == 5 and zone.rides:
            zone.cancel(rng.choice(sorted(zone.rides)), self.now)
        elif fate == 6 and bus.id in zone.vehicles:
            zone.withdraw(bus.id, not zone.vehicles[bus.id].withdrawn, self.now)
        elif fate == 7:
            zone.report_offline(bus.id, self.now)
        elif fate == 8 and (waiting := [name for name, ride in zone.rides.items() if ride.state is RideState.ASSIGNED]):
            zone.change(self._draw_request(rng.choice(sorted(waiting))), self.now)
        elif fate == 9:
            self.rules = self.town.draw_rules(rng)  # from the next restart on
        elif fate == 10:
            bus.stuck_until = self.time + rng.choice((120, 400, 1200))
        elif fate == 11:
            bus.take_wrong_turn()
        elif fate == 12:
            bus.taps.forgetfulness = 0.3
        elif fate == 13:
            self.world.dead_chargers ^= {"hub"}

    def _commit(self):
        """The scheduler may die before its commit, when nobody has been told, or after it."""
        dies = self.rng.choice(("before", "after", *[None] * 22)) if self.stormy else None
        changes = self.zone.drain()
        self._check(changes)
        if dies != "before":
            self.store.commit(WriteBatch(runs=changes.runs).add(changes.rides, changes.vehicles))
            for ride in changes.rides:
                check_succession(self.told.get(ride.id), ride)
                self.told[ride.id] = ride
                self.digest.update(repr((ride.id, ride.state, ride.vehicle_id, ride.estimated_arrival)).encode())
            for vehicle in changes.vehicles:
                require(vehicle.route_version > self.route_versions[vehicle.id], f"the route of {vehicle.id} goes back")
                self.route_versions[vehicle.id] = vehicle.route_version
        if dies:
            self._restart()

    def _restart(self):
        town, store = self.town, self.store
        store.try_to_lead()
        stored = store.open_rides(), store.vehicles(), store.runs()
        self.zone, self.planning = Zone(self.rules, town.roads, town.times, self.now, *stored), None
        self.runs = {run.key: run for run in store.runs()}
        promised = {name: ride for name, ride in self.told.items() if ride.state.is_open}
        require(self.zone.rides == promised, "a restart loses or invents a ride")

    def _check(self, changes):
        self.runs.update(changes.runs)
        check_zone(self.zone, filter(None, self.runs.values()), self.town.metres)
