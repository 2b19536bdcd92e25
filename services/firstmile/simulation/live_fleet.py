"""Simulated vehicles that talk only MQTT."""

import asyncio
import json
import secrets
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NoReturn

from firstmile.access.credentials import Credentials
from firstmile.dispatch.vehicle import Stop, StopKind
from firstmile.errors import InputError
from firstmile.geo import Point
from firstmile.mqtt.link import Login, Message, MqttLink
from firstmile.mqtt.topics import Topics
from firstmile.processes.clock import Clock
from firstmile.settings.schema import Settings
from firstmile.simulation.bus import SimulatedBus
from firstmile.simulation.scenario import BusStart
from firstmile.simulation.world import World

_FIX_EVERY_S = 3  # by the zone's clock, but in real time at most ten times and at least once a second
_REPEAT_AFTER_S = 1.0  # real time


class LiveFleet:
    """Run `run()` as a task, against any zone that is up. With credentials, each vehicle needs its login."""

    def __init__(self, settings: Settings, world: World, fleet: Sequence[BusStart]) -> None:
        self._clock = Clock(**settings.clock.model_dump())
        run_id = secrets.token_hex(4) + "-"
        self.buses = [SimulatedBus(start, world, self._clock.now(), run_id) for start in fleet]
        self.radios = [_Radio(settings, bus, self._clock) for bus in self.buses]

    async def run(self, fix_every_s: float | None = None) -> None:
        period_s = fix_every_s or min(1.0, max(0.1, _FIX_EVERY_S / self._clock.speed))
        async with asyncio.TaskGroup() as tasks:
            for number, radio in enumerate(self.radios):
                tasks.create_task(radio.link.run())
                tasks.create_task(radio.report_every(period_s, number / len(self.radios)))


class _Radio:
    def __init__(self, settings: Settings, bus: SimulatedBus, clock: Clock) -> None:
        self._bus, self._clock, self._topics = bus, clock, Topics(settings.zone.id)
        self._sent_at: dict[str, float] = {}
        password = _password(Credentials(settings.credentials), bus.id) if settings.credentials else None
        self.link = MqttLink(
            Login(
                settings.broker.address,
                bus.id if password else None,
                password,
                settings.tls.ca if settings.broker.tls else None,
            ),
            f"{settings.zone.id}-{bus.id}",
            {self._topics.route(bus.id): 1},
            self._take_route,
            self._greet,
            will=(self._topics.status(bus.id), b'{"state":"OFFLINE"}'),
        )

    async def report_every(self, period_s: float, phase: float) -> NoReturn:
        due = time.monotonic() + phase * period_s
        while True:
            await asyncio.sleep(due - time.monotonic())
            due = max(due + period_s, time.monotonic())
            self._report()

    def _report(self) -> None:
        bus, real_time = self._bus, time.monotonic()
        bus.advance(self._clock.now())
        fix = bus.fix()
        telemetry = {"lat": fix.point.lat, "lon": fix.point.lon, "heading_deg": fix.heading_deg}
        self._send(
            self._topics.telemetry(bus.id), 0, fix.time, seats_free=fix.seats_free, range_m=fix.range_m, **telemetry
        )
        self._sent_at = {event.event_id: self._sent_at.get(event.event_id, 0.0) for event in bus.unhandled}
        for event in bus.unhandled:
            if self.link.connected and real_time - self._sent_at[event.event_id] > _REPEAT_AFTER_S:
                self._sent_at[event.event_id] = real_time
                details = {"event_id": event.event_id, "type": event.type.name, "ride_id": event.ride_id}
                self._send(self._topics.events(bus.id), 1, event.time, **details)

    def _send(self, topic: str, qos: int, at: float, **fields: object) -> None:
        known = {name: value for name, value in fields.items() if value is not None}
        self.link.publish(
            topic, json.dumps({"time": datetime.fromtimestamp(at, UTC).isoformat(), **known}).encode(), qos
        )

    def _greet(self, connected: bool) -> None:
        if connected:
            self.link.publish(self._topics.status(self._bus.id), b'{"state":"ONLINE"}', retain=True)

    def _take_route(self, message: Message) -> None:
        if message.payload:
            route = json.loads(message.payload)
            self._bus.advance(self._clock.now())  # until this moment it followed the old one
            self._bus.follow(route["version"], list(map(_stop, route["stops"])), route["handled_event_ids"])


def _password(credentials: Credentials, vehicle_id: str) -> str:
    password = credentials.logins().vehicles.get(vehicle_id)
    if password is None:
        raise InputError(
            f"{credentials.logins_file}: no login for {vehicle_id}; run `firstmile access add {vehicle_id}`"
        )
    return password


def _stop(fields: dict[str, Any]) -> Stop:
    def seconds(name: str) -> float | None:
        return datetime.fromisoformat(fields[name]).timestamp() if name in fields else None

    return Stop(
        StopKind[fields["kind"]],
        Point(fields["lat"], fields["lon"]),
        seconds("eta") or 0.0,
        tuple(fields["ride_ids"]),
        fields["people"],
        fields["name"],
        seconds("wait_until"),
        seconds("not_before"),
        fields["wheelchairs"],
    )
