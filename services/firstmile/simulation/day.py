"""A service day without network or waiting, on the dispatch code that the scheduler runs."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

from firstmile.dispatch.announce import Changes
from firstmile.dispatch.ride import Ride
from firstmile.dispatch.zone import Zone
from firstmile.simulation.bus import SimulatedBus
from firstmile.simulation.incidents import Incidents
from firstmile.simulation.policies import POLICIES
from firstmile.simulation.record import RunRecord, VehicleSample
from firstmile.simulation.scenario import BusStart, Demand
from firstmile.simulation.trains import TrainDelays
from firstmile.simulation.world import World

STEP_S = 5  # vehicles report, and requests are answered, this often
_POLL_S = 20
_LAST_SHIFT_S = 3600  # a shift that ends so soon after the last request is driven to its end
_SAMPLES = 1500  # about as many for each vehicle, however long the day
_LONGEST_EVENING_S = 6 * 3600  # rides still open then show as accepted but not completed


class DaySimulation:
    def __init__(
        self,
        world: World,
        fleet: Sequence[BusStart],
        demand: Demand,
        policy: str = "ga",
        seed: int = 0,
        incidents: bool = False,
    ) -> None:
        names = {start.id for start in fleet}  # a listed vehicle that is left out must not be counted on
        rules = POLICIES[policy].adapt(world.rules.of_only(names))
        self.now = demand.start
        self.zone = Zone(rules, world.roads, world.times, demand.start)
        self.buses = [SimulatedBus(start, world, demand.start) for start in fleet]
        self.rides: dict[str, Ride] = {}  # the latest version of each
        self._world, self._demand, self._policy_name, self._seed = world, demand, policy, seed
        self._policy = POLICIES[policy](self.zone, rules, seed)
        self._incidents = Incidents(world, seed, demand.start) if incidents else None
        self._requests = deque(demand.requests)
        self._delays = TrainDelays(world.timetable, seed, are_delayed=world.traffic.noise > 0)
        self._polled_at = -math.inf
        world.on_trains.clear()

    def run(self, progress: Callable[[float], None] = lambda _: None) -> RunRecord:
        """`progress` hears the share of the requests' time that has passed."""
        start, end = self._demand.start, self._demand.end
        steps_per_sample = max(2, math.ceil((end - start) / STEP_S / _SAMPLES))
        steps = 0
        while self._requests or self._policy.waiting or (self.now < end + _LONGEST_EVENING_S and self._has_work()):
            self.step()
            if steps % steps_per_sample == 0:
                self._sample()
                progress(min(1.0, (self.now - start) / max(1.0, end - start)))
            steps += 1
        rides = sorted((self.rides[request.id] for request, _ in self._demand.requests), key=lambda ride: ride.since)
        rides = [replace(ride, train=self._delays.actual(ride.train)) if ride.train else ride for ride in rides]
        hubs = {hub.name or hub_id: hub.spot.point for hub_id, hub in self.zone.places.at_hub.items()}
        tracks = [bus.finish() for bus in self.buses]
        return RunRecord(
            self._policy_name,
            self._seed,
            self._world.rules.timezone,
            start,
            self.now,
            rides,
            tracks,
            self.zone.chargers,
            hubs,
            self._demand.is_drawn,
        )

    def step(self) -> Changes:
        """Decide at `now`, then let the vehicles drive on."""
        zone, now, incidents = self.zone, self.now, self._incidents
        heard = [bus for bus in self.buses if not (incidents and incidents.is_silent(bus, now))]
        for bus in heard:
            zone.report_fix(bus.fix(), now)
            for event in bus.unhandled:
                zone.report_event(event, now)
        if self._world.timetable and now >= self._polled_at + _POLL_S:
            self._polled_at = now
            zone.switch_timetable(self._delays.known_at(now))
        zone.tick(now, listening={""})
        zone.finish_work(now)
        self._take_requests()
        self._policy.replan(now)
        zone.finish_work(now)

        changes = zone.drain()
        self.rides.update((ride.id, ride) for ride in changes.rides)
        vehicles = zone.vehicles
        for bus in heard:
            bus.follow(vehicles[bus.id].route_version, vehicles[bus.id].stops, vehicles[bus.id].handled_events)
        self.now += STEP_S
        for bus in self.buses:
            bus.advance(self.now)
        if incidents:
            incidents.befall_fleet(self.buses, self.now, STEP_S)
        return changes

    def _has_work(self) -> bool:
        last_end = self._demand.end + _LAST_SHIFT_S
        return bool(self.zone.rides) or any(bus.shift and bus.shift.end <= last_end for bus in self.buses)

    def _take_requests(self) -> None:
        while self._requests and self._requests[0][1] <= self.now:
            request, _ = self._requests.popleft()
            self._policy.book(request, self.now)
            if call := self._world.timetable.call(request.meet_train or ""):
                self._world.on_trains[request.id] = self._delays.actual(call).arrival + call.transfer_s
            if self._incidents:
                self._incidents.befall_rider(request, self.now)
        for ride_id in self._incidents.cancellations(self.now) if self._incidents else ():
            if ride_id in self.zone.rides and ride_id not in self._world.absent:
                self._world.absent.add(ride_id)
                self.zone.cancel(ride_id, self.now)

    def _sample(self) -> None:
        vehicles = self.zone.vehicles
        for bus in self.buses:
            if bus.id in vehicles:
                bus.track.samples.append(
                    VehicleSample(self.now, bus.point, bus.load, bus.range_m, vehicles[bus.id].state)
                )
