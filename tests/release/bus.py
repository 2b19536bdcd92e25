"""A bus that speaks MQTT as one release's manual says, with that release's messages."""

import json
import uuid
from datetime import UTC, datetime

from google.protobuf.json_format import MessageToJson
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.release.backend import as_json
from tests.support import wait_for


def stamp(time):
    return datetime.fromtimestamp(time, UTC).isoformat()


class Listener:
    """A login to the broker that keeps what it hears on one filter."""

    def __init__(self, port, username, password, topic):
        self.heard, granted = [], []
        self.paho = Client(CallbackAPIVersion.VERSION2)
        self.paho.username_pw_set(username, password)
        self.paho.on_connect = lambda *_: self.paho.subscribe(topic, qos=1)
        self.paho.on_subscribe = lambda _c, _d, _m, reasons, _p: granted.extend(reasons)
        self.paho.on_message = lambda _c, _d, message: self.heard.append(message)
        self.paho.connect("127.0.0.1", port)
        self.paho.loop_start()
        assert not wait_for(lambda: granted, what=f"the subscription to {topic}")[0].is_failure

    def payloads(self):
        return [(message.topic, json.loads(message.payload)) for message in list(self.heard) if message.payload]

    def close(self):
        self.paho.disconnect()
        self.paho.loop_stop()


class Bus(Listener):
    def __init__(self, zone, vehicle_id, password):
        self._zone, self._id, self.sent = zone, vehicle_id, []
        self._prefix = f"firstmile/v1/{zone.id}/vehicles/{vehicle_id}"
        super().__init__(zone.broker_port, vehicle_id, password, f"{self._prefix}/route")
        self.status("ONLINE")

    def route(self):
        """The newest. A kind of stop that the release did not have reads as KIND_UNSPECIFIED."""
        newest = max((route for _, route in self.payloads()), key=lambda route: route["version"], default={})
        return as_json(self._zone.messages.build("Route", newest, ignore_unknown=True))

    def status(self, state):
        self._publish("status", "VehicleStatus", {"state": state}, retain=True)

    def fix(self, lat, lon, **readings):
        """Repeated until the scheduler has it, which doubts a leap until it lasts."""

        def place():
            fields = {"time": stamp(self._zone.now()), "lat": lat, "lon": lon, **readings}
            self._publish("telemetry", "Telemetry", fields)
            return self._zone.vehicles().get(self._id, {}).get("position")

        wait_for(lambda: place() == {"lat": lat, "lon": lon}, what=f"the fix of {self._id}")

    def report(self, kind, ride_id="", time=None):
        event_id = uuid.uuid4().hex[:8]
        event = {"event_id": event_id, "type": kind, "ride_id": ride_id, "time": stamp(time or self._zone.now())}
        self._publish("events", "DriverEvent", event, qos=1)
        wait_for(lambda: event_id in self.route()["handled_event_ids"], what=f"{kind} {ride_id} to be handled")

    def serve_next_stop(self):
        wait_for(lambda: any(stop["ride_ids"] for stop in self.route()["stops"]), what="a route with riders")
        stop = self.route()["stops"][0]
        assert stop["kind"] in ("PICKUP", "HUB"), stop
        self.fix(stop["lat"], stop["lon"])
        for ride_id in stop["ride_ids"]:
            if stop["kind"] == "PICKUP" and "wait_until" not in stop:
                self.report("ARRIVED", ride_id)
            self.report("PICKED_UP" if stop["kind"] == "PICKUP" else "DROPPED_OFF", ride_id)

    def _publish(self, leaf, kind, fields, **options):
        payload = MessageToJson(self._zone.messages.build(kind, fields), preserving_proto_field_name=True)
        self.paho.publish(f"{self._prefix}/{leaf}", payload, **options)
        self.sent.append((f"{self._prefix}/{leaf}", json.loads(payload)))
