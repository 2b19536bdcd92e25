"""A scheduler to test, in a thread or as a process, with plain gRPC clients that play the other services."""

import asyncio
import contextlib
import functools
import queue
import random
import subprocess
import sys
import threading
import urllib.request
from unittest import mock

import grpc
from prometheus_client.parser import text_string_to_metric_families

from firstmile.processes.monitoring import new_registry
from firstmile.roads.load import load_roads
from firstmile.rpc.client import open_sync_channel
from firstmile.scheduler import service
from firstmile.scheduler.api.leader_guard import LeaderGuard
from firstmile.scheduler.planning.planner import Planner
from firstmile.scheduler.store.database import Database
from firstmile.settings.schema import load_settings
from firstmile.solver.solve import SearchLimit, solve
from firstmile.v1 import event_log_service_pb2 as log_api
from firstmile.v1 import fleet_service_pb2 as fleet_api
from firstmile.v1 import gateway_service_pb2 as link_api
from firstmile.v1 import ride_service_pb2 as ride_api
from firstmile.v1.event_log_service_pb2_grpc import EventLogServiceStub
from firstmile.v1.fleet_service_pb2_grpc import FleetServiceStub
from firstmile.v1.gateway_service_pb2_grpc import GatewayServiceStub
from firstmile.v1.ride_service_pb2_grpc import RideServiceStub
from tests.support import free_port, wait_for


@functools.cache
def town():
    return load_roads(None, None)


def home(number):
    """Somewhere in the generated town."""
    return town().random_point(random.Random(number))._asdict()


def settings_in(folder, database=None, scheduler=None, **sections):
    own = {"listen": f"127.0.0.1:{free_port()}", "metrics": f"127.0.0.1:{free_port()}", "solver_threads": 1}
    own |= {"database": database} if database else {}
    patient = {"stale_s": 86_400}  # a bus here reports once, and must not fall silent because the test is slow
    return (
        load_settings(None)
        .changed(data=folder, scheduler=own, rules=patient)
        .changed(scheduler=scheduler or {}, **sections)
    )


def failure(call, *arguments, **keywords):
    """The status's name and message, of a call that must fail."""
    try:
        result = call(*arguments, **keywords)
        if isinstance(result, grpc.Call):
            next(result)
    except grpc.RpcError as error:
        return error.code().name, error.details()
    raise AssertionError(f"the call succeeded: {result}")


class Api:
    def __init__(self, settings):
        self.settings = settings
        self.channel = open_sync_channel(settings.scheduler.listen)
        self.rides, self.fleet = RideServiceStub(self.channel), FleetServiceStub(self.channel)
        self.log = EventLogServiceStub(self.channel)

    def answers(self):
        try:
            return bool(self.fleet.GetZone(fleet_api.GetZoneRequest(), timeout=30))
        except grpc.RpcError:
            return False

    def book(self, ride_id, origin=None, **fields):
        request = ride_api.CreateRideRequest(ride_id=ride_id, ride={"origin": origin or home(1), **fields})
        return self.rides.CreateRide(request, timeout=30)

    def ride(self, ride_id):
        return self.rides.GetRide(ride_api.GetRideRequest(name=f"rides/{ride_id}"), timeout=30)

    def cancel(self, ride_id):
        return self.rides.CancelRide(ride_api.CancelRideRequest(name=f"rides/{ride_id}"), timeout=30)

    def ride_ids(self):
        return sorted(ride.ride_id for ride in self.rides.ListRides(ride_api.ListRidesRequest(page_size=1000)).rides)

    def vehicle(self, vehicle_id):
        return self.fleet.GetVehicle(fleet_api.GetVehicleRequest(name=f"vehicles/{vehicle_id}"), timeout=30)

    def follow(self, **fields):
        return self.log.FollowEvents(log_api.FollowEventsRequest(**fields), timeout=60)

    def gateway(self, gateway_id="gateway", buses=("bus-1",), zone=None):
        """A link on which these buses have reported from the hub."""
        link = Link(self.channel, gateway_id, zone or self.settings.zone.id)
        since = self.fleet.GetZone(fleet_api.GetZoneRequest()).time.ToNanoseconds() if self.answers() else 0
        link.send(fixes=[fix(bus) for bus in buses])

        def is_heard(bus):
            return link.route(bus) and self.vehicle(bus).heard_time.ToNanoseconds() >= since

        wait_for(lambda: link.error or all(map(is_heard, buses)), what="the first routes")
        return link


def fix(vehicle_id, place=None, **readings):
    place = place or town().hub.point._asdict()
    return {"vehicle_id": vehicle_id, "telemetry": {**place, "seats_free": 10, "range_m": 90_000, **readings}}


def event(vehicle_id, event_id, kind, ride_id=""):
    return {"vehicle_id": vehicle_id, "event": {"event_id": event_id, "type": kind, "ride_id": ride_id}}


class Link:
    """Plays a gateway."""

    def __init__(self, channel, gateway_id, zone):
        self.routes, self.events_stored, self.error, self.broker_connected = [], 0, None, True
        self._hello, self._events_sent = {"zone": zone, "gateway_id": gateway_id}, 0
        self._outbox = queue.SimpleQueue()
        self._call = GatewayServiceStub(channel).Link(self._requests())
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, **fields):
        if events := fields.get("events"):  # heartbeats come from another thread, which must not write the count
            self._events_sent += len(events)
        self._outbox.put(link_api.LinkRequest(broker_connected=self.broker_connected, **self._hello, **fields))

    def report(self, *events):
        self.send(events=events)
        wait_for(lambda: self.events_stored == self._events_sent, what="the acknowledgement")

    def route(self, vehicle_id):
        return next((update.route for update in reversed(self.routes) if update.vehicle_id == vehicle_id), None)

    def close(self):
        self._call.cancel()

    def _requests(self):
        while not self.error:
            try:
                yield self._outbox.get(timeout=0.3)
            except queue.Empty:
                self.send()

    def _listen(self):
        try:
            for response in self._call:
                self.routes.extend(response.routes)
                self.events_stored = response.events_stored
        except grpc.RpcError as error:
            self.error = error.code().name


def store_threads():
    return {thread for thread in threading.enumerate() if thread.name == "store"}


class InThread(Api):
    """The whole scheduler but for the planner's worker processes, so it starts in a moment and never re-plans."""

    def __init__(self, settings, leads=True):
        super().__init__(settings)
        self._leads = leads

    def __enter__(self):
        self._threads_before = store_threads()
        self.registry, self.guard = new_registry(), LeaderGuard()
        with mock.patch.object(service, "Planner", IdlePlanner):
            self.scheduler = service.Scheduler(self.settings, Database.of(self.settings), self.registry, self.guard)
        self._loop = asyncio.new_event_loop()
        self._serving = self._loop.create_task(self.scheduler.serve())
        self._thread = threading.Thread(target=self._loop.run_until_complete, args=[asyncio.wait([self._serving])])
        self._thread.start()
        wait_for(lambda: self._serving.done() or self._is_up(), what="the scheduler")
        return self._serving.result() if self._serving.done() else self

    def __exit__(self, *_):
        self.channel.close()
        self._loop.call_soon_threadsafe(self._serving.cancel)
        self._thread.join()
        self._loop.close()
        # A scheduler waits only a second for its database to close, and the next one would find the file locked.
        wait_for(lambda: store_threads() <= self._threads_before, what="the database to be closed")
        assert self._serving.cancelled(), self._serving.exception()

    def _is_up(self):
        return self.guard.is_open() if self._leads else "standby" in failure(self.ride, "any")[1]

    def metric(self, name, **labels):
        return self.registry.get_sample_value(f"firstmile_{name}", {"zone": self.settings.zone.id, **labels})


class SearchInThread:
    async def run(self, build):
        return (await asyncio.to_thread(solve, build(), SearchLimit(iterations=50), threads=1)).plan

    async def close(self):
        pass


class IdlePlanner(Planner):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.short_search = SearchInThread()

    async def start(self):
        await asyncio.Event().wait()


class InProcess(Api):
    """`firstmile scheduler`, as a user starts it."""

    def __enter__(self):
        self.settings.data.mkdir(exist_ok=True)
        self.config = self.settings.data / f"{self.settings.scheduler.listen.rpartition(':')[2]}.toml"
        self.config.write_text(self.settings.as_toml())
        self.start()
        return self

    def __exit__(self, *_):
        self.channel.close()
        self.kill()
        print("".join(self.lines))  # shown if the test fails

    def start(self):
        command = [sys.executable, "-m", "firstmile", "scheduler", "--config", self.config]
        self.process, self.lines = subprocess.Popen(command, stderr=subprocess.PIPE, text=True), []
        threading.Thread(target=self.lines.extend, args=[self.process.stderr], daemon=True).start()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def wait_to_say(self, words):
        def said():
            assert self.process.poll() is None, "".join(self.lines)
            return any(words in line for line in self.lines)

        wait_for(said, timeout=200, what=repr(words))

    def metric(self, name, **labels):
        with contextlib.closing(urllib.request.urlopen(f"http://{self.settings.scheduler.metrics}/metrics")) as page:
            samples = [s for family in text_string_to_metric_families(page.read().decode()) for s in family.samples]
        wanted = (f"firstmile_{name}", {"zone": self.settings.zone.id, **labels})
        return next(sample.value for sample in samples if (sample.name, sample.labels) == wanted)
