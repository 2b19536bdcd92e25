"""Real brokers for tests, and a plain MQTT client that records what it hears."""

import getpass
import json
import shutil
import signal
import socket
import subprocess

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from firstmile.local.broker import EmbeddedBroker
from firstmile.mqtt.accounts import list_accounts
from firstmile.mqtt.mosquitto import write_mosquitto_files
from firstmile.processes.address import Address
from tests.support import ROOT, program, wait_for

BROKERS = ("embedded", "mosquitto")


def listens(address):
    with socket.socket() as probe:
        return probe.connect_ex(address) == 0


class Broker:
    """A broker on `settings.broker.address`, with the settings' TLS and accounts if they have any."""

    def __init__(self, kind, settings, folder):
        self.kind, self.settings, self.folder = kind, settings, folder
        self.address = Address.parse(settings.broker.address)
        self._embedded = EmbeddedBroker(settings, folder)
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def command(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        if self.kind == "embedded":
            return self._embedded.command()
        write_mosquitto_files(list_accounts(self.settings), self.folder)
        (self.folder / "mosquitto.conf").write_text(self._mosquitto_config())
        return [program("mosquitto"), "-c", str(self.folder / "mosquitto.conf")]

    def start(self):
        command = self.command()
        with (self.folder / "broker.log").open("a") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_for(self._answers, what=f"the {self.kind} broker")
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def restart_empty(self):
        """As after a lost disk: no retained message and no session survives."""
        self.kill()
        shutil.rmtree(self.folder)
        self.start()

    def reload(self):
        """Take up added and revoked logins."""
        if self.kind == "embedded":
            self._embedded.refresh(self.process.pid)
        else:
            write_mosquitto_files(list_accounts(self.settings), self.folder)
            self.process.send_signal(signal.SIGHUP)

    def client(self, username=None, password=None, **options):
        return PlainClient(self.address, username, password, self.settings.tls.ca, **options)

    def _answers(self):
        assert self.process.poll() is None, (self.folder / "broker.log").read_text()
        return listens(self.address)

    def _mosquitto_config(self):
        """The deployed file, with this machine's port and paths."""
        tls, closed = self.settings.tls, self.settings.tokens.required
        local = {
            "listener": f"{self.address.port} {self.address.host}",
            "certfile": tls.cert,
            "keyfile": tls.key,
            "allow_anonymous": "false" if closed else "true",
            "password_file": self.folder / "mosquitto.passwd" if closed else None,
            "acl_file": self.folder / "mosquitto.acl" if closed else None,
            "persistence_location": f"{self.folder}/",
        }
        lines = [f"user {getpass.getuser()}"]
        for line in (ROOT / "deploy/mosquitto/mosquitto.conf").read_text().splitlines():
            key, _, value = line.partition(" ")
            if value := local.get(key, value):
                lines.append(f"{key} {value}")
        return "\n".join(lines) + "\n"


class PlainClient:
    """paho and nothing of ours. `refusal` is the broker's reason if it refused the login."""

    def __init__(self, address, username=None, password=None, ca=None, will=None):
        self.messages = []
        self.refusal = None
        self._granted = {}
        self.paho = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        if username:
            self.paho.username_pw_set(username, password)
        if ca:
            self.paho.tls_set(str(ca))
        if will:
            self.paho.will_set(*will, qos=1, retain=True)
        self.paho.on_connect = lambda _c, _d, _f, reason, _p: setattr(self, "refusal", reason.is_failure and reason)
        self.paho.on_subscribe = lambda _c, _d, mid, reasons, _p: self._granted.update({mid: reasons[0]})
        self.paho.on_message = lambda _c, _d, message: self.messages.append(message)
        self.paho.connect(*address)
        self.paho.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.paho.loop_start()
        wait_for(lambda: self.refusal is not None, what="the broker's answer to a login")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.paho.disconnect()
        self.paho.loop_stop()

    def subscribe(self, topic, qos=1):
        _, mid = self.paho.subscribe(topic, qos)
        wait_for(lambda: mid in self._granted, what=f"the subscription to {topic}")
        return self

    def publish(self, topic, payload, qos=0, retain=False):
        return self.paho.publish(topic, json.dumps(payload) if isinstance(payload, dict) else payload, qos, retain)

    def heard(self, topic):
        """The JSON payloads that came on a topic, oldest first."""
        return [json.loads(m.payload) for m in list(self.messages) if m.topic == topic and m.payload]
