"""The vehicles and riders of the load benchmark, and what they record. All times are the wall clock's."""

import asyncio
import bisect
import multiprocessing
import random
import re
import sys
import time
import urllib.request
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from grpc_health.v1 import health_pb2, health_pb2_grpc
from prometheus_client.parser import text_string_to_metric_families

from firstmile.client import ApiError, AsyncClient
from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.load import load_roads
from firstmile.rpc.client import open_channel
from firstmile.scheduler.limits import BOOKINGS_PER_S
from firstmile.settings.zone import zone_rules
from firstmile.simulation.live_fleet import LiveFleet
from firstmile.simulation.scenario import draw_fleet
from firstmile.simulation.world import TrafficConditions, World
from firstmile.v1.event_log_service_pb2 import FollowEventsRequest
from firstmile.v1.event_log_service_pb2_grpc import EventLogServiceStub
from firstmile.v1.ride_pb2 import Ride

HOMES = 20_000  # drawn beforehand, so that the drawing is not timed as part of a booking


class Booking(NamedTuple):
    id: str
    due: float
    took_s: float  # from when it was due, so a stall counts for every request that it held up
    accepted: bool


class Fleet:
    """Simulated buses in a process of their own. They drive in traffic that moves their ETAs."""

    def __init__(self, settings, count, fix_every_s, seed):
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_drive, args=(settings, count, fix_every_s, seed, theirs), daemon=True)

    def __enter__(self):
        self._process.start()
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.join()

    def fix_times(self):
        self._pipe.send(0)
        return self._pipe.recv()

    def silence(self, count):
        self._pipe.send(count)


def _drive(settings, count, fix_every_s, seed, pipe):
    roads = load_roads(settings.zone.map, settings.zone.hub)
    rules = zone_rules(settings, roads.hub.point)
    world = World(roads, RoadTimes(roads), rules, TrafficConditions(noise=0.3))
    fleet = LiveFleet(settings, world, draw_fleet(roads, rules, count, seed))
    sent = {bus.id: [] for bus in fleet.buses}
    for bus in fleet.buses:
        bus.range_m = bus.track.full_range_m
        bus.fix = lambda fix=bus.fix, times=sent[bus.id]: times.append(time.time()) or fix()

    def obey():
        if not (count := pipe.recv()):
            pipe.send(sent)
        for radio in fleet.radios[:count]:
            radio.link.publish = lambda *_, **__: None

    async def run():
        asyncio.get_running_loop().add_reader(pipe, obey)
        await fleet.run(fix_every_s)

    asyncio.run(run())


class Riders:
    """A passenger backend: it books, cancels and watches every ride. Two in five go to the hub, and two from it."""

    def __init__(self, settings, roads, most_waiting, seed):
        self.settings, self._most_waiting = settings, most_waiting
        self._rng, self._booked = random.Random(seed), 0
        self._homes = [roads.random_point(self._rng) for _ in range(HOMES)]
        self._waiting, self._gone = {}, set()
        self._seen_at, self._caused = {}, {}  # by ride id and version
        self.bookings, self.bare_calls, self.counts = [], [], []

    async def __aenter__(self):
        self._client = AsyncClient.from_config(self.settings)
        self._watching = asyncio.create_task(self._watch())
        return self

    async def __aexit__(self, *_):
        self._watching.cancel()
        await self._client.close()

    def origin(self):
        return self._rng.choice(self._homes)

    def ends(self):
        here, there = self._rng.sample(self._homes, 2)
        ways = [(here, None)] * 2 + [("hub", here)] * 2 + [(here, there)]
        return dict(zip(("origin", "destination"), self._rng.choice(ways), strict=True))

    async def book_ahead(self, count):
        """Spread over 16 hours of each of the next 13 days. Returns how long each answer took."""
        took_s, accepted, start = [], 0, datetime.now(UTC) + timedelta(hours=6)
        while accepted < count:
            when = start + timedelta(days=self._rng.randrange(13), hours=self._rng.uniform(0, 16))
            began, ends = time.time(), self.ends()
            ride = await self._client.book(f"ahead-{len(took_s)}", **ends, depart_at=when)
            took_s.append(time.time() - began)
            accepted += ride.state == Ride.ASSIGNED
        return took_s

    async def wait_for_fleet(self, count):
        while len([vehicle async for vehicle in self._client.vehicles()]) < count:
            await asyncio.sleep(0.5)

    async def fill(self):
        while len(self._waiting) < (self._most_waiting or 0):
            if self._booked > 5 * self._most_waiting:
                sys.exit(f"the fleet takes no more than {len(self._waiting)} waiting riders")
            await asyncio.gather(self._book(time.time()), asyncio.sleep(1 / BOOKINGS_PER_S))
        self.bookings.clear()

    async def run(self, seconds, rate):
        """Poisson arrivals. The peer is a health check of the notifier, as often: gRPC alone, on this machine now."""
        async with open_channel(self.settings.notifier_addresses[0]) as channel, asyncio.TaskGroup() as tasks:
            following, health = tasks.create_task(self._follow()), health_pb2_grpc.HealthStub(channel)
            await health.Check(health_pb2.HealthCheckRequest())
            due, end = time.time(), time.time() + seconds
            while (due := due + self._rng.expovariate(2 * rate)) < end:
                await asyncio.sleep(due - time.time())
                tasks.create_task(self._book(due) if self._rng.random() < 0.5 else self._bare_call(health, due))
                self.counts.append(len(self._waiting))
            following.cancel()
        await asyncio.sleep(2)  # for the last ETAs

    def eta_delays(self, fix_times):
        """From a bus sending a fix until the watch had the version that it caused."""
        delays = []
        for key, (vehicle_id, received_at) in self._caused.items():
            times = fix_times[vehicle_id]
            delays.append(self._seen_at.get(key, time.time()) - times[bisect.bisect(times, received_at) - 1])
        return delays

    async def _book(self, due):
        self._booked += 1
        ride = await self._client.book(f"r-{self._booked}", **self.ends())
        self.bookings.append(Booking(ride.ride_id, due, time.time() - due, ride.state != Ride.REFUSED))
        if ride.state == Ride.ASSIGNED and ride.ride_id not in self._gone:
            self._waiting[ride.ride_id] = None
        if self._most_waiting and len(self._waiting) > self._most_waiting:
            del self._waiting[leaver := self._rng.choice(list(self._waiting))]
            try:
                await self._client.cancel(leaver)
            except ApiError as error:
                if error.code.name != "FAILED_PRECONDITION":
                    raise

    async def _bare_call(self, health, due):
        await health.Check(health_pb2.HealthCheckRequest())
        self.bare_calls.append(time.time() - due)

    async def _watch(self):
        async for news in self._client.watch_all():
            for ride in news.rides:
                self._seen_at[ride.ride_id, ride.version] = time.time()
                if ride.state != Ride.ASSIGNED:
                    self._gone.add(ride.ride_id)
                    self._waiting.pop(ride.ride_id, None)

    async def _follow(self):
        """Only the event log says which versions a fix caused."""
        async with open_channel(self.settings.scheduler_addresses[0]) as channel:
            async for page in EventLogServiceStub(channel).FollowEvents(FollowEventsRequest()):
                for entry in page.events:
                    if entry.HasField("telemetry_receive_time") and entry.ride.vehicle_id:
                        received_at = entry.telemetry_receive_time.ToNanoseconds() / 1e9
                        self._caused[entry.ride.ride_id, entry.ride.version] = entry.ride.vehicle_id, received_at


class SchedulerLog:
    """Which bookings needed a search, and when a plan was being made."""

    def __init__(self, verbose):
        self._verbose, self._lines = verbose, []
        self.searched, self.plans = set(), []

    def take(self, name, line):
        if self._verbose or " ERROR " in line:
            print(line, file=sys.stderr)
        self._lines.append(line)
        if found := re.search(r"ride (\S+): no seat by insertion", line):
            self.searched.add(found[1])
        if found := re.match(r"(\S+) .* plan for .* took ([\d.]+) s", line):
            end = datetime.fromisoformat(found[1]).timestamp()
            self.plans.append((end - float(found[2]), end))

    def was_planning(self, moment):
        return any(start <= moment <= end for start, end in self.plans)

    async def wait_for(self, words):
        while not any(words in line for line in self._lines):
            await asyncio.sleep(0.1)


def scrape(settings):
    """The scheduler's metrics, by name and label, as in "plans_total ga"."""
    with urllib.request.urlopen(f"http://{settings.scheduler.metrics}/metrics", timeout=30) as page:
        samples = [each for family in text_string_to_metric_families(page.read().decode()) for each in family.samples]
    return {
        " ".join([name.removeprefix("firstmile_"), *(text for key, text in labels.items() if key != "zone")]): value
        for name, labels, value, *_ in samples
    }
