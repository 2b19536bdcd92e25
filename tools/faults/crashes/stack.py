"""A zone with TLS and credentials on loopback, any part of which can be killed."""

import json
import os
import signal
import time
from collections import Counter
from contextlib import ExitStack, contextmanager

from firstmile.access.credentials import Credentials
from firstmile.access.links import Role
from firstmile.local.ports import reserve
from firstmile.local.supervisor import ProcessSupervisor
from firstmile.local.zone import SERVICES, LocalZone
from firstmile.mqtt.topics import Topics
from tests.brokers import Broker
from tests.databases import PostgreSQL
from tests.services import local_settings

PARTS = ("broker", *SERVICES)


class Stack:
    def __init__(self, zone, broker, broker_supervisor):
        self.settings = zone.settings
        self.kills = Counter()
        self._broker = broker
        self._supervisors = dict.fromkeys(SERVICES, zone.children) | {"broker": broker_supervisor}
        self._killed = set()

    def kill(self, part):
        """False while it has not been started again since its last death."""
        pid = self._supervisors[part].pid(part)
        if pid is None or pid in self._killed:
            return False
        os.kill(pid, signal.SIGKILL)
        self._killed.add(pid)
        self.kills[part] += 1
        return True

    def own_deaths(self):
        """How often each part ended without being killed."""
        return Counter({part: self._supervisors[part].restarts[part] for part in PARTS}) - self.kills

    def retained_rides(self):
        """The topics on which a newcomer to the broker would hear of a ride."""
        topics, login = Topics(self.settings.zone.id), f"{Role.OPERATOR}@{self.settings.zone.id}"
        with self._broker.client(login, self.settings.tokens.of(Role.OPERATOR)) as client:
            client.subscribe(topics.eta()).subscribe(topics.route())
            time.sleep(1)  # MQTT does not mark the last retained message
            retained = {message.topic: json.loads(message.payload) for message in client.messages if message.retain}
        if not retained:
            return [topics.route()]  # every vehicle has a route, so hearing none proves nothing
        return [
            topic
            for topic, payload in retained.items()
            if "ride_id" in payload or any(stop["ride_ids"] for stop in payload["stops"])
        ]


@contextmanager
def running(broker_kind, database, folder, vehicle_ids, changes):
    settings = local_settings(folder, secure=True, **changes).changed(broker={"embedded": False})
    for vehicle_id in vehicle_ids:
        Credentials(settings.credentials).add(vehicle_id)
    with ExitStack() as stack:
        log_file = stack.enter_context((folder / "services.log").open("w", buffering=1))

        def log(name, line):
            log_file.write(f"{name}: {line}\n")

        if database == "postgresql":
            server = stack.enter_context(PostgreSQL(durable=True))
            settings = settings.changed(scheduler={"database": server.new_database()})
        broker = Broker(broker_kind, settings, folder / "broker")
        reserve(settings.broker.address, stack, "broker.address", movable=False)
        supervisor = ProcessSupervisor({"broker": broker.command()}, log)
        stack.callback(supervisor.stop)
        supervisor.start()
        zone = stack.enter_context(LocalZone(settings, log, console=False))
        zone.wait_until_ready(lambda _: supervisor.check())
        supervisor.settle()
        yield Stack(zone, broker, supervisor)
