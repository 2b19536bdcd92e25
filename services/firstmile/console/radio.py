"""A driver's page as a vehicle on the broker. It logs in as that vehicle, so it has that login's rights and no more."""

import asyncio
import json
import secrets
from contextlib import suppress
from time import monotonic

from google.protobuf.json_format import Parse

from firstmile.access.page_links import DriverLogin
from firstmile.mqtt.link import Login, Message, MqttLink
from firstmile.mqtt.topics import Topics
from firstmile.settings.schema import Settings
from firstmile.v1.mqtt_pb2 import Route

_IDLE_S = 60
_LOGIN_S = 4


class VehicleRadio:
    """Connected for as long as some page uses it."""

    def __init__(self, settings: Settings, login: DriverLogin) -> None:
        self.vehicle_id, self.route = login.vehicle_id, Route()
        self._topics, self._used_at = Topics(settings.zone.id), monotonic()
        user, password = login if login.password else (None, None)
        broker = Login(settings.broker.address, user, password, settings.tls.ca if settings.broker.tls else None)
        routes = {self._topics.route(self.vehicle_id): 1}
        self._link = MqttLink(broker, f"page-{secrets.token_hex(9)}", routes, self._take_route)

    @property
    def is_refused(self) -> bool:
        return self._link.is_refused

    async def run(self) -> None:
        linking = asyncio.create_task(self._link.run())
        try:
            while monotonic() - self._used_at < _IDLE_S and not self.is_refused:
                await asyncio.sleep(1)
        finally:
            linking.cancel()

    async def connect(self) -> bool:
        self._used_at = monotonic()
        with suppress(TimeoutError):
            async with asyncio.timeout(_LOGIN_S):
                while not (self._link.connected or self.is_refused):
                    await asyncio.sleep(0.02)
        return self._link.connected

    def send_fix(self, fix: dict[str, object]) -> None:
        self._link.publish(self._topics.telemetry(self.vehicle_id), json.dumps(fix).encode(), qos=0)

    def send_event(self, event: dict[str, object]) -> None:
        self._link.publish(self._topics.events(self.vehicle_id), json.dumps(event).encode())

    def send_status(self, state: str) -> None:
        self._link.publish(self._topics.status(self.vehicle_id), json.dumps({"state": state}).encode(), retain=True)

    def _take_route(self, message: Message) -> None:
        if message.payload and (route := Parse(message.payload, Route(), True)).version >= self.route.version:
            self.route = route
