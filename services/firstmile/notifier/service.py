"""The notifier's wiring."""

import logging
import time

import grpc
from prometheus_client import Gauge, Histogram

from firstmile.access.links import Role
from firstmile.mqtt.accounts import service_client_id, service_login
from firstmile.mqtt.topics import Topics
from firstmile.notifier.etas import EtaPublisher
from firstmile.notifier.feed import EventFeed
from firstmile.notifier.scheduler_client import SchedulerClient
from firstmile.notifier.watch import WatchServicer
from firstmile.processes.lifecycle import run_together
from firstmile.processes.monitoring import LATENCY_BUCKETS, export_readiness, new_registry, serve_monitoring
from firstmile.rpc.client import follow_leader
from firstmile.rpc.metrics import RpcMetrics
from firstmile.rpc.server import RpcServer
from firstmile.settings.schema import Settings
from firstmile.v1.event_log_service_pb2 import FollowEventsResponse
from firstmile.v1.ride_pb2 import Ride
from firstmile.v1.watch_service_pb2_grpc import add_WatchServiceServicer_to_server

log = logging.getLogger(__name__)

_ROLES = {"firstmile.v1.WatchService": (Role.BACKEND, Role.OPERATOR)}


class Notifier:
    """Make it on the loop that will run it."""

    def __init__(self, settings: Settings) -> None:
        zone = settings.zone.id
        self._settings = settings
        self._feed = EventFeed()
        self._watches = WatchServicer(self._feed)
        login = service_login(settings, Role.NOTIFIER)
        self._etas = EtaPublisher(login, service_client_id(login, f"notifier {zone}"), Topics(zone), self._feed)
        self._registry = new_registry()
        self._latency = self._export_metrics(zone)
        counting = [RpcMetrics(self._registry, zone)]
        self._rpc = RpcServer(settings.notifier.listen, settings.tls, settings.tokens, _ROLES, counting)
        add_WatchServiceServicer_to_server(self._watches, self._rpc.server)

    def is_ready(self) -> bool:
        return self._watches.scheduler is not None and self._etas.broker.connected

    async def serve(self) -> None:
        settings = self._settings
        with serve_monitoring(settings.notifier.metrics, self._registry, self.is_ready):
            await self._rpc.start()
            log.info("listening on %s", settings.notifier.listen)
            try:
                following = follow_leader(settings.scheduler_addresses, settings.tls.ca, self._run_connection)
                await run_together(self._etas.broker.run(), following)
            finally:
                await self._rpc.stop(grace_s=0)  # a watch never ends by itself, and its client resumes

    async def _run_connection(self, channel: grpc.aio.Channel) -> None:
        scheduler = SchedulerClient(channel, self._settings.tokens.of(Role.NOTIFIER))
        messages = scheduler.follow(self._feed.cursor)

        async def follow() -> None:
            async for message in messages:
                self._push(message)

        try:
            if first := await anext(messages, None):
                self._push(first)
                log.info("following the event log from %d", first.cursor)
                self._watches.scheduler = scheduler
                await self._rpc.set_serving(True)
                await run_together(follow(), self._etas.keep_up(scheduler))
        except grpc.aio.AioRpcError as error:
            if error.code() is grpc.StatusCode.OUT_OF_RANGE:  # we were away too long, or the database was replaced
                for ride_id in self._feed.open_rides:
                    self._etas.doubt(ride_id)
                self._feed.lose_place()
            raise
        finally:
            self._watches.scheduler = None
            await self._rpc.set_serving(False)

    def _push(self, message: FollowEventsResponse) -> None:
        if self._feed.cursor is None:
            self._etas.start_from(message.cursor)
        for event in message.events:
            ride, before = event.ride, self._feed.open_rides.get(event.ride.ride_id)
            self._etas.publish(ride)
            if self._feed.cursor is not None and (before is None or before.state != ride.state):
                log.info("ride %s is %s", ride.ride_id, Ride.State.Name(ride.state))
            if event.HasField("telemetry_receive_time"):
                self._latency.observe(max(time.time() - event.telemetry_receive_time.ToMicroseconds() / 1e6, 0))
        self._feed.advance(message.events, message.cursor)

    def _export_metrics(self, zone: str) -> Histogram:
        export_readiness(self._registry, zone, "notifier", self.is_ready)
        for name, meaning, read in (
            ("firstmile_watchers", "Open watch streams", lambda: self._feed.watchers),
            ("firstmile_notified_event_sequence", "How far the event log is pushed", lambda: self._feed.cursor or 0),
        ):
            Gauge(name, meaning, ["zone"], registry=self._registry).labels(zone).set_function(read)
        return Histogram(
            "firstmile_telemetry_to_eta_seconds",
            "From the gateway's receipt of a fix until the ETA that it changed is pushed",
            ["zone"],
            buckets=LATENCY_BUCKETS,
            registry=self._registry,
        ).labels(zone)
