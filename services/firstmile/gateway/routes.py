"""Publishing the scheduler's routes."""

import time
from collections import deque
from collections.abc import Callable

from firstmile.mqtt.link import MqttLink, to_payload
from firstmile.mqtt.retained import RetainedTopics
from firstmile.mqtt.topics import Topics
from firstmile.v1 import gateway_service_pb2 as link_pb2
from firstmile.v1 import mqtt_pb2

_MOST_UNREADABLE = 10


class RoutePublisher:
    """Forgets them when the broker is lost. The scheduler then sends again those that are still this gateway's."""

    def __init__(self, broker: MqttLink, topics: Topics, observe_delay: Callable[[float], None]) -> None:
        self._broker = broker
        self._topics = topics
        self._observe_delay = observe_delay
        self._retained = RetainedTopics(broker)
        self._latest: dict[str, bytes] = {}  # serialised, or each would keep its whole batch alive
        self._unreadable: dict[str, deque[str]] = {}

    def publish(self, update: link_pb2.RouteUpdate) -> None:
        if not self._broker.connected:
            return
        planned = update.plan_time.ToMicroseconds() / 1e6
        self._latest[update.vehicle_id] = update.route.SerializeToString()
        on_ack = (lambda: self._observe_delay(max(time.time() - planned, 0))) if planned else None
        self._put(update.vehicle_id, on_ack)

    def dismiss(self, vehicle_id: str, event_id: str) -> None:
        """List an event that we cannot read as handled, or the vehicle would repeat it for ever."""
        if vehicle_id in self._latest:
            unreadable = self._unreadable.setdefault(vehicle_id, deque(maxlen=_MOST_UNREADABLE))
            if event_id not in unreadable:
                unreadable.append(event_id)
                self._put(vehicle_id, None)

    def broker_lost(self) -> None:
        self._retained = RetainedTopics(self._broker)
        self._latest.clear()

    def _put(self, vehicle_id: str, on_ack: Callable[[], None] | None) -> None:
        route = mqtt_pb2.Route.FromString(self._latest[vehicle_id])
        route.handled_event_ids.extend(self._unreadable.get(vehicle_id, ()))
        self._retained.put(self._topics.route(vehicle_id), to_payload(route), on_ack)
