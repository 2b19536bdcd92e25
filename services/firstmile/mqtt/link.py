"""A connection to the broker that keeps coming back: paho, driven by the event loop.

There is no network thread, so callbacks need no locks. Each connection gets a new paho client, so nothing queued for
an old connection (a stale route, an acknowledgement of another message) can leak into the next.
"""

import asyncio
import json
import logging
import socket
import ssl
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple, NoReturn

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message as Proto
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from firstmile.access.checks import client_context
from firstmile.processes.address import Address
from firstmile.processes.lifecycle import Backoff

log = logging.getLogger(__name__)

_KEEPALIVE_S = 30  # as told to the broker, which then bears with a stall of ours
_CHECK_EVERY_S = 1.0
_ASK_AFTER_CHECKS = 5
_GIVE_UP_AFTER_CHECKS = 10  # well before the fleet seems silent
_ACK_WAIT_S = 15
_PACKETS_A_TURN = 100  # so that a backlog leaves the event loop time for other work
_NEVER_SUBSCRIBED = "firstmile/ping"


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False  # it was published before we subscribed
    packet_id: int | None = None  # at QoS 1


@dataclass(frozen=True, slots=True)
class Login:
    address: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca: Path | None = None


def to_payload(message: Proto) -> bytes:
    """On one line, with the field names as the .proto file writes them, and with empty lists present."""
    fields = MessageToDict(message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)
    return json.dumps(fields, ensure_ascii=False, separators=(",", ":")).encode()


def _ignore(*_: object) -> None:
    pass


class MqttLink:
    """Run `run()` as a task. `on_change(True)` comes once the broker has granted the subscriptions.

    With `durable`, the broker keeps QoS 1 messages for us while we are away, and each needs an `acknowledge()`.
    """

    def __init__(
        self,
        login: Login,
        client_id: str,
        subscriptions: Mapping[str, int] | None = None,
        on_message: Callable[[Message], None] = _ignore,
        on_change: Callable[[bool], None] = _ignore,
        durable: bool = False,
        will: tuple[str, bytes] | None = None,
    ) -> None:
        self.connected = False
        self.is_refused = False  # the last attempt to log in
        self._login = login
        self._tls = client_context(login.ca) if login.ca else None
        self._client_id = client_id
        self._subscriptions = list((subscriptions or {}).items())
        self._on_message = on_message
        self._on_change = on_change
        self._durable = durable
        self._will = will
        self._client: Client | None = None
        self._fault = ""
        self._packets = 0
        self._next_read: asyncio.Handle | None = None
        self._awaiting_ack: dict[int, tuple[float, Callable[[], None]]] = {}

    def publish(
        self, topic: str, payload: bytes, qos: int = 1, retain: bool = False, on_ack: Callable[[], None] = _ignore
    ) -> None:
        """Nothing is sent later: after a lost connection, `on_change` is the cue to publish again."""
        if self._client and self.connected:
            self._awaiting_ack[self._client.publish(topic, payload, qos, retain).mid] = monotonic(), on_ack

    def acknowledge(self, packet_id: int) -> None:
        if self._client:
            self._client.ack(packet_id, 1)

    async def run(self) -> NoReturn:
        backoff = Backoff()
        reported = ""
        while True:
            self._fault, packets = "the connection was lost", self._packets
            try:
                await self._run_connection()
            except (OSError, UnicodeError) as error:
                self._fault = str(error)
            if self.connected:
                backoff.reset()
                reported = ""
            if self._packets > packets:  # kept messages come even before the subscriptions are granted
                self._set_connected(False)
            if self._fault != reported:
                log.warning("no link to the broker at %s: %s", self._login.address, self._fault)
                reported = self._fault
            await backoff.wait()

    async def _run_connection(self) -> None:
        client = self._new_client()
        await asyncio.to_thread(client.connect, *Address.parse(self._login.address), _KEEPALIVE_S)
        if client.socket():
            with self._attached(client) as closed:
                await self._keep_alive(client, closed)

    async def _keep_alive(self, client: Client, closed: asyncio.Future[None]) -> None:
        """Silence is counted in checks and not in seconds, so that a stall of ours is not blamed on the broker."""
        quiet = 0
        while not closed.done():
            packets = self._packets
            await asyncio.wait([closed], timeout=_CHECK_EVERY_S)
            client.loop_misc()
            quiet = quiet + 1 if self._packets == packets else 0
            if quiet == _ASK_AFTER_CHECKS and self.connected:
                client.unsubscribe(_NEVER_SUBSCRIBED)  # a broker must answer it, and paho has no call that pings
            if quiet >= _GIVE_UP_AFTER_CHECKS:
                raise TimeoutError("it does not answer")
            if self._awaiting_ack and monotonic() - next(iter(self._awaiting_ack.values()))[0] > _ACK_WAIT_S:
                raise TimeoutError("it does not acknowledge what we publish")

    def _read(self, client: Client) -> None:
        if self._next_read:
            self._next_read.cancel()
        for _ in range(_PACKETS_A_TURN):
            packets = self._packets
            client.loop_read()
            if self._packets == packets:
                break
        sock = client.socket()
        if isinstance(sock, ssl.SSLSocket) and sock.pending():  # decrypted already, where a selector cannot see it
            self._next_read = asyncio.get_running_loop().call_soon(self._read, client)

    @contextmanager
    def _attached(self, client: Client) -> Iterator[asyncio.Future[None]]:
        """Let the event loop watch the client's socket. The future is done once that is closed."""
        loop = asyncio.get_running_loop()
        sock: Any = client.socket()
        closed: asyncio.Future[None] = loop.create_future()

        def detach(*_: object) -> None:
            if not closed.done():
                loop.remove_reader(sock)
                loop.remove_writer(sock)
                closed.set_result(None)

        client.on_socket_register_write = lambda *_: loop.add_writer(sock, client.loop_write)
        client.on_socket_unregister_write = lambda *_: _ignore(loop.remove_writer(sock))
        client.on_socket_close = detach
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        loop.add_reader(sock, self._read, client)
        self._client = client
        try:
            yield closed
        finally:
            self._client = None
            self._awaiting_ack.clear()
            if self._next_read:
                self._next_read.cancel()
            if self._will is None:  # a goodbye would cancel the last will
                client.disconnect()
            client.loop_write()
            detach()
            client.on_socket_unregister_write = None
            sock.close()

    def _new_client(self) -> Client:
        client = Client(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            clean_session=not self._durable,
            manual_ack=self._durable,
            reconnect_on_failure=False,
        )
        client.connect_timeout = 3
        client.max_inflight_messages = 0  # callers bound what they publish
        if self._login.username:
            client.username_pw_set(self._login.username, self._login.password)
        if self._tls:
            client.tls_set_context(self._tls)
        if self._will:
            client.will_set(*self._will, qos=1, retain=True)
        client.on_connect = self._connected
        client.on_subscribe = self._subscribed
        client.on_unsubscribe = lambda *_: self._call(_ignore)
        client.on_message = self._received
        client.on_publish = lambda _client, _data, mid, *_: self._call(self._awaiting_ack.pop(mid, (0, _ignore))[1])
        return client

    def _received(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:  # not every broker refuses such a topic
            topic = "\N{REPLACEMENT CHARACTER}"
        self._call(self._on_message, Message(topic, bytes(message.payload), message.retain, message.mid or None))

    def _connected(self, client: Client, _data: object, _flags: object, reason: Any, _properties: object) -> None:
        self.is_refused = reason in ("Not authorized", "Bad user name or password")
        if reason.is_failure:
            self._fault = f"it refused the login: {reason}"
        elif self._subscriptions:
            client.subscribe(self._subscriptions)
        else:
            self._set_connected(True)

    def _subscribed(self, client: Client, _data: object, _mid: int, reasons: list[Any], _properties: object) -> None:
        refused = [topic for (topic, _), reason in zip(self._subscriptions, reasons, strict=False) if reason.is_failure]
        if refused:
            self._fault = f"it refused a subscription to {', '.join(refused)}"
            client.disconnect()
        else:
            self._set_connected(True)

    def _set_connected(self, connected: bool) -> None:
        self.connected = connected
        if connected:
            log.info("%s is connected to the broker at %s", self._login.username or "anonymous", self._login.address)
        self._call(self._on_change, connected)

    def _call(self, callback: Callable[..., None], *arguments: object) -> None:
        self._packets += 1
        try:
            callback(*arguments)
        except Exception:  # raised into paho, it would leave the packet half read for ever
            log.exception("a callback failed")
