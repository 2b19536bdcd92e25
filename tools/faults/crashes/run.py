"""One run: riders book, vehicles drive, and the parts are killed in between."""

import asyncio
import itertools
import random
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from firstmile.client import AsyncClient, Vehicle, is_open
from firstmile.processes.clock import Clock
from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.load import load_roads
from firstmile.settings.schema import Settings
from firstmile.settings.zone import zone_rules
from firstmile.simulation.live_fleet import LiveFleet
from firstmile.simulation.scenario import draw_fleet
from firstmile.simulation.world import World
from firstmile.solver.solve import compile_kernels
from tools.faults.crashes.records import Records, judge
from tools.faults.crashes.stack import PARTS, running

_IN_FLIGHT = 8  # bookings without an answer; so a slow machine makes the run longer and no different
_RIDES_AN_HOUR_A_VEHICLE = 20
_CATCH_UP_S = 60


@dataclass(frozen=True)
class Trial:
    broker: str
    database: str
    bookings: int = 1000  # accepted ones
    kills: int = 100
    vehicles: int = 40
    speed: float = 20
    seed: int = 0
    limit_s: float = 1800


def run(trial, folder):
    """The figures of the run, with its faults."""
    roads = load_roads(None, None)
    compile_kernels()
    changes = {"chargers": {"plugs": trial.vehicles}, "fleet": {"wheelchair_places": 1}}
    world = World(roads, RoadTimes(roads), zone_rules(Settings().changed(**changes), roads.hub.point))
    fleet = draw_fleet(roads, world.rules, trial.vehicles, trial.seed)
    changes["clock"] = {"origin": time.time(), "wall_origin": time.time(), "speed": trial.speed}
    with running(trial.broker, trial.database, folder, [bus.id for bus in fleet], changes) as stack:
        started, drill = time.monotonic(), _Drill(trial, stack, world)
        faults = asyncio.run(drill.run(fleet))
        faults += [f"the {part} ended {count} times by itself" for part, count in stack.own_deaths().items()]
    records = drill.records
    return {
        "answered": len(records.answers),
        "accepted": len(records.accepted),
        "completed": sum(seen[-1].state == seen[-1].COMPLETED for seen in records.watched.values() if seen),
        "driver_events": len(records.events),
        "kills": dict(stack.kills),
        "seconds": round(time.monotonic() - started),
        "faults": faults + judge(records),
    }


class _Drill:
    def __init__(self, trial, stack, world):
        self.records = Records()
        self._trial, self._stack, self._world = trial, stack, world
        self._requests, self._clock = {}, Clock(**stack.settings.clock.model_dump())

    async def run(self, starts):
        fleet = LiveFleet(self._stack.settings, self._world, starts)
        for bus in fleet.buses:
            self._listen_in(bus)
        faults = []
        async with (
            AsyncClient.from_config(self._stack.settings, timeout_s=self._trial.limit_s) as client,
            asyncio.TaskGroup() as tasks,
        ):
            background = [tasks.create_task(fleet.run()), tasks.create_task(self._follow_all(client))]
            try:
                async with asyncio.timeout(self._trial.limit_s):
                    await self._serve(client, len(starts))
            except TimeoutError:
                faults.append(f"the run did not end within {self._trial.limit_s:g} s")
            with suppress(TimeoutError):  # what is still missing then is for the judge to name
                async with asyncio.timeout(_CATCH_UP_S):
                    await self._take_stock(client, fleet)
            for task in background:
                task.cancel()
        return faults

    def _listen_in(self, bus):
        """Every event is unhandled until a route comes, so that is the moment to note it."""
        follow = bus.follow

        def noting(version, stops, handled):
            self.records.events.update(bus.unhandled)
            self.records.routes[bus.id, version].add((*stops, *handled))
            follow(version, stops, handled)

        bus.follow = noting

    async def _follow_all(self, client):
        async for news in client.watch_all(cursor=0):
            self.records.feed += news.rides

    async def _serve(self, client, vehicles):
        while sum([vehicle.state != Vehicle.SILENT async for vehicle in client.vehicles()]) < vehicles:
            await asyncio.sleep(0.1)
        rng, room = random.Random(f"riders {self._trial.seed}"), asyncio.Semaphore(_IN_FLIGHT)
        per_second = vehicles * _RIDES_AN_HOUR_A_VEHICLE * self._trial.speed / 3600
        async with asyncio.TaskGroup() as tasks:
            killer = tasks.create_task(self._kill_now_and_then())
            while len(self.records.accepted) < self._trial.bookings or not killer.done():
                await room.acquire()
                ride_id = f"ride-{len(self._requests) + 1}"
                self._requests[ride_id] = self._draw_request(rng)
                tasks.create_task(self._ride(client, ride_id, room))
                await asyncio.sleep(rng.expovariate(per_second))

    def _draw_request(self, rng):
        """Every kind of ride. A time ahead is far enough for its booking to outlast an outage."""
        home, other = (self._world.roads.random_point(rng) for _ in range(2))
        origin, destination = rng.choice([(home, None), (home, "hub"), ("hub", home), ("hub", home), (home, other)])
        later = datetime.fromtimestamp(self._clock.now() + rng.uniform(900, 3000), UTC)
        when = rng.choice([{}, {}, {}, {"depart_at": later}, {"arrive_by": later, "just_in_time": True}])
        return {"origin": origin, "destination": destination, "wheelchairs": int(rng.random() < 0.05), **when}

    async def _ride(self, client, ride_id, room):
        self.records.answers[ride_id] = answer = await client.book(ride_id, **self._requests[ride_id])
        room.release()
        if is_open(answer):
            async for ride in client.watch(ride_id):
                self.records.watched[ride_id].append(ride)

    async def _kill_now_and_then(self):
        """At random points of the bookings' progress, so some kills come together and some hit a part as it starts."""
        trial, rng = self._trial, random.Random(f"kills {self._trial.seed}")
        victims = list(itertools.islice(itertools.cycle(PARTS), trial.kills))
        rng.shuffle(victims)
        for part, due in zip(victims, sorted(rng.uniform(1, trial.bookings) for _ in victims), strict=True):
            while len(self.records.accepted) < due:
                await asyncio.sleep(0.02)
            await self._next_booking()
            await asyncio.sleep(rng.uniform(0, 0.02))  # while that booking is on its way, or being stored or told
            while not self._stack.kill(part):
                await asyncio.sleep(0.02)

    async def _next_booking(self):
        sent, deadline = len(self._requests), time.monotonic() + 1
        while len(self._requests) == sent and time.monotonic() < deadline:
            await asyncio.sleep(0.002)

    async def _take_stock(self, client, fleet):
        records = self.records
        records.left_on_broker = ["the broker, which could not be asked"]
        records.listed = [ride async for ride in client.rides()]
        for ride_id in records.answers:
            records.repeats[ride_id] = await client.book(ride_id, **self._requests[ride_id])
        last_versions = {(ride.ride_id, ride.version) for ride in records.listed}
        while not last_versions <= {(ride.ride_id, ride.version) for ride in records.feed}:
            await asyncio.sleep(0.1)
        records.unhandled = [event for bus in fleet.buses for event in bus.unhandled]
        while records.unhandled or records.left_on_broker:
            with suppress(OSError):  # the last kill may have been the broker's
                records.left_on_broker = await asyncio.to_thread(self._stack.retained_rides)
            await asyncio.sleep(0.1)
            records.unhandled = [event for bus in fleet.buses for event in bus.unhandled if event in records.unhandled]
