"""One service as a real process, and a scripted scheduler for it to talk to."""

import queue
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
from prometheus_client.parser import text_string_to_metric_families

from firstmile.access.credentials import Credentials
from firstmile.settings.schema import Settings
from firstmile.v1 import event_log_service_pb2 as log_pb2
from firstmile.v1 import event_log_service_pb2_grpc, gateway_service_pb2_grpc, ride_service_pb2_grpc
from firstmile.v1 import gateway_service_pb2 as link_pb2
from firstmile.v1.ride_pb2 import Ride
from tests.support import free_port, page_at, wait_for


def local_settings(folder, secure=False, **changes):
    """On free ports. With `secure`, every link has TLS and needs a token or a password."""

    def address():
        return f"127.0.0.1:{free_port()}"

    settings = Settings().changed(
        data=folder,
        broker={"address": address()},
        scheduler={"listen": address(), "metrics": address()},
        gateway={"metrics": address()},
        notifier={"listen": address(), "metrics": address()},
    )
    if secure:
        held = Credentials(folder / "credentials")
        held.create(["localhost"])
        settings = settings.changed(
            credentials=held.folder, tokens=dict(held.tokens(settings.tokens)), tls=dict(held.tls(settings.tls))
        )
    return settings.changed(**changes)


class Service:
    """`firstmile NAME --config ...`."""

    def __init__(self, name, settings):
        self.name, self._monitoring = name, getattr(settings, name).metrics
        stem = f"{name}-{self._monitoring.rpartition(':')[2]}"
        self.config, self._log = settings.data / f"{stem}.toml", settings.data / f"{stem}.log"
        self.config.write_text(settings.as_toml())
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with self._log.open("a") as log:
            command = [sys.executable, "-m", "firstmile", self.name, "--config", str(self.config)]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    @property
    def log(self):
        return self._log.read_text()

    def get(self, path):
        """The page, or None if the answer is not 200."""
        assert self.process.poll() is None, self.log
        return page_at(f"http://{self._monitoring}{path}", timeout=60)

    def wait_until_ready(self):
        wait_for(lambda: self.get("/readyz"), what=f"the {self.name} to be ready")
        return self

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics"))
        samples = [sample for family in families for sample in family.samples if sample.name == name]
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


class ScriptedScheduler(
    gateway_service_pb2_grpc.GatewayServiceServicer,
    event_log_service_pb2_grpc.EventLogServiceServicer,
    ride_service_pb2_grpc.RideServiceServicer,
):
    """Real gRPC with the scheduler's side of the protos, which can hold back, repeat and forget on a test's word."""

    def __init__(self, settings):
        self._settings = settings
        self._changed = threading.Condition()
        self._server = None
        self.requests = []  # from gateways
        self.stores_events = True
        self._routes = queue.SimpleQueue()
        self.log = []  # each version of each ride; its cursor is its index plus one
        self.pruned = 0
        self.follow_calls = 0
        self.bookmark = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self._server = server = grpc.server(ThreadPoolExecutor(32))
        gateway_service_pb2_grpc.add_GatewayServiceServicer_to_server(self, server)
        event_log_service_pb2_grpc.add_EventLogServiceServicer_to_server(self, server)
        ride_service_pb2_grpc.add_RideServiceServicer_to_server(self, server)
        if (tls := self._settings.tls).cert:
            pair = grpc.ssl_server_credentials([(tls.key.read_bytes(), tls.cert.read_bytes())])
            server.add_secure_port(self._settings.scheduler.listen, pair)
        else:
            server.add_insecure_port(self._settings.scheduler.listen)
        server.start()
        return self

    def stop(self):
        self._server.stop(0).wait()

    def fixes(self, vehicle_id):
        return [f.telemetry for request in list(self.requests) for f in request.fixes if f.vehicle_id == vehicle_id]

    def events(self, vehicle_id):
        return [e.event for request in list(self.requests) for e in request.events if e.vehicle_id == vehicle_id]

    def statuses(self, vehicle_id):
        return [s.online for request in list(self.requests) for s in request.statuses if s.vehicle_id == vehicle_id]

    def send_route(self, vehicle_id, route):
        update = link_pb2.RouteUpdate(vehicle_id=vehicle_id, route=route)
        update.plan_time.GetCurrentTime()
        self._routes.put(update)

    def Link(self, requests, context):
        received = stored = 0
        for request in requests:
            received += len(request.events)
            stored = received if self.stores_events else stored
            self.requests.append(request)
            routes = [self._routes.get() for _ in range(self._routes.qsize())]
            yield link_pb2.LinkResponse(events_stored=stored, routes=routes)

    def announce(self, ride_id, *states, **fields):
        """The ride's next versions, one for each state."""
        with self._changed:
            held = self._latest().get(ride_id)
            for version, state in enumerate(states, held.version + 1 if held else 1):
                self.log.append(Ride(ride_id=ride_id, state=state, version=version, **fields))
            self._changed.notify_all()

    def _latest(self):
        return {ride.ride_id: ride for ride in self.log}

    def FollowEvents(self, request, context):
        self.follow_calls += 1
        cursor = request.cursor
        if not request.HasField("cursor"):
            with self._changed:
                cursor, latest = len(self.log), self._latest()
            if request.ride_id and request.ride_id not in latest:
                context.abort(grpc.StatusCode.NOT_FOUND, "no such ride")
            wanted = [request.ride_id] if request.ride_id else [i for i in latest if latest[i].state < Ride.COMPLETED]
            events = [log_pb2.RideEvent(cursor=cursor, ride=latest[ride_id]) for ride_id in wanted]
            yield log_pb2.FollowEventsResponse(events=events, cursor=cursor, latest_cursor=cursor)
        while context.is_active():
            if not self.pruned <= cursor <= len(self.log):
                context.abort(grpc.StatusCode.OUT_OF_RANGE, "not in the log")
            page = list(enumerate(self.log[cursor : cursor + 200], cursor + 1))
            cursor += len(page)
            events = [log_pb2.RideEvent(cursor=at, ride=r) for at, r in page if request.ride_id in ("", r.ride_id)]
            yield log_pb2.FollowEventsResponse(events=events, cursor=cursor, latest_cursor=len(self.log))
            with self._changed:
                if cursor == len(self.log):
                    self._changed.wait(0.2)

    def GetBookmark(self, request, context):
        if self.bookmark is None:
            context.abort(grpc.StatusCode.NOT_FOUND, "none saved")
        return log_pb2.Bookmark(cursor=self.bookmark)

    def UpdateBookmark(self, request, context):
        self.bookmark = request.bookmark.cursor
        return request.bookmark

    def GetRide(self, request, context):
        ride = self._latest().get(request.name.removeprefix("rides/"))
        return ride or context.abort(grpc.StatusCode.NOT_FOUND, "no such ride")
