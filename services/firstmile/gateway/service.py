"""The gateway's wiring."""

import asyncio
import logging
import time
from typing import NoReturn

from firstmile.access.links import Role
from firstmile.dispatch.reports import DriverEvent, Fix
from firstmile.dispatch.vehicle import Stop, StopKind
from firstmile.gateway.inference import EventDetector
from firstmile.gateway.intake import MessageIntake
from firstmile.gateway.metrics import GatewayMetrics
from firstmile.gateway.outbox import Outbox
from firstmile.gateway.routes import RoutePublisher
from firstmile.gateway.scheduler_stream import SchedulerStream
from firstmile.gateway.skipped import Skipped, SkipReason
from firstmile.geo import Point
from firstmile.mqtt.accounts import service_client_id, service_login
from firstmile.mqtt.link import Message, MqttLink
from firstmile.mqtt.topics import Topics
from firstmile.processes.clock import Clock
from firstmile.processes.lifecycle import run_together
from firstmile.processes.monitoring import export_readiness, serve_monitoring
from firstmile.rpc.client import follow_leader
from firstmile.settings.schema import Settings
from firstmile.v1 import gateway_service_pb2 as link_pb2
from firstmile.v1 import mqtt_pb2

log = logging.getLogger(__name__)

_KINDS = {mqtt_pb2.Stop.Kind.Value(kind.name): kind for kind in StopKind}
_TICK_S = 0.5
_COMPLAIN_EVERY_S = 10  # for each reason, or a flood would fill the disk


class Gateway:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._clock = Clock(**dict(settings.clock))
        self._metrics = GatewayMetrics(settings.zone.id)
        self._intake = MessageIntake(settings)
        login = service_login(settings, Role.GATEWAY)
        client_id = service_client_id(login, f"gateway {settings.zone.id} {settings.gateway.id}")
        self._broker = MqttLink(
            login, client_id, self._intake.subscriptions(), self._receive, self._broker_changed, durable=True
        )
        self._outbox = Outbox(self._broker.acknowledge, max(5, settings.rules.stale_s / self._clock.speed))
        self._routes = RoutePublisher(self._broker, Topics(settings.zone.id), self._metrics.route_publish.observe)
        self._stream = SchedulerStream(settings, self._outbox, self._route_changed)
        self._detectors: dict[str, EventDetector] = {}
        self._complained: dict[SkipReason, float] = {}

    def is_ready(self) -> bool:
        return self._broker.connected and self._stream.connected

    async def serve(self) -> None:
        settings = self._settings
        export_readiness(self._metrics.registry, settings.zone.id, "gateway", self.is_ready)
        with serve_monitoring(settings.gateway.metrics, self._metrics.registry, self.is_ready):
            stream = follow_leader(settings.scheduler_addresses, settings.tls.ca, self._stream.run_connection)
            await run_together(self._broker.run(), stream, self._tick())

    def _receive(self, message: Message) -> None:
        topic, now = message.topic, self._clock.now()
        kind = topic.rpartition("/")[2] if topic.startswith("firstmile/") else ""
        self._metrics.received.get(kind, self._metrics.telemetry).inc()
        packet_id = message.packet_id
        try:
            report = self._intake.read(topic, message.payload, message.retained, now)
            if isinstance(report, Fix):
                self._take_fix(report, now)
            elif isinstance(report, DriverEvent):
                self._outbox.add_event(report, packet_id)
                log.info("%s reports %s %s", report.vehicle_id, report.type.name, report.ride_id or "")
            elif report:
                self._outbox.add_status(report)
        except Skipped as skipped:
            self._skip(topic, skipped)
        finally:
            if packet_id is not None:
                self._outbox.release(packet_id)

    def _take_fix(self, fix: Fix, now: float) -> None:
        age_s = (now - fix.time) / self._clock.speed
        if -1 < age_s < 3600:  # beyond that, it is the vehicle's clock that is off
            self._metrics.telemetry_age.observe(max(age_s, 0))
        self._outbox.add_fix(fix, time.time())
        if detector := self._detectors.get(fix.vehicle_id):
            self._add_inferred(detector.observe(fix, now))

    def _add_inferred(self, events: list[DriverEvent]) -> None:
        for event in events:
            log.info("%s is inferred to have %s %s", event.vehicle_id, event.type.name, event.ride_id or "")
            try:
                self._outbox.add_event(event)
            except Skipped as skipped:
                self._skip(event.vehicle_id, skipped)

    def _skip(self, topic: str, skipped: Skipped) -> None:
        self._metrics.skipped[skipped.reason].inc()
        if skipped.event_id:
            self._routes.dismiss(topic.split("/")[-2], skipped.event_id)
        if time.monotonic() >= self._complained.get(skipped.reason, 0):
            self._complained[skipped.reason] = time.monotonic() + _COMPLAIN_EVERY_S
            log.warning("skipped a message on %.200s: %s: %s", topic, skipped.reason, skipped)

    def _route_changed(self, update: link_pb2.RouteUpdate) -> None:
        self._routes.publish(update)
        vehicle_id, infers = update.vehicle_id, self._settings.gateway.infer_events
        if infers is True or vehicle_id in (infers or ()):
            if vehicle_id not in self._detectors:
                quiet_s, hubs = (
                    max(20, 3 * self._clock.speed),
                    [hub.point for hub in self._settings.all_hubs if hub.point],
                )
                self._detectors[vehicle_id] = EventDetector(vehicle_id, self._settings.rules.dwell_s, quiet_s, hubs)
            self._detectors[vehicle_id].follow([_stop(stop) for stop in update.route.stops], self._clock.now())

    def _broker_changed(self, connected: bool) -> None:
        if not connected:
            self._outbox.broker_lost()
            self._routes.broker_lost()
        self._stream.broker_changed(connected)

    async def _tick(self) -> NoReturn:
        while True:
            await asyncio.sleep(_TICK_S)
            now = self._clock.now()
            for fix in self._intake.tick(now):
                self._take_fix(fix, now)
            for detector in self._detectors.values():
                if self._broker.connected:
                    self._add_inferred(detector.tick(now))
                else:
                    detector.lose_sight()


def _stop(stop: mqtt_pb2.Stop) -> Stop:
    kind = _KINDS.get(stop.kind, StopKind.STANDBY)  # a newer scheduler may know more kinds
    return Stop(
        kind, Point(stop.lat, stop.lon), stop.eta.seconds, tuple(stop.ride_ids), not_before=stop.not_before.seconds
    )
