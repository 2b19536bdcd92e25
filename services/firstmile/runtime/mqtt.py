"""A connection to the broker that keeps coming back: paho, driven by the event loop.

There is no network thread, so callbacks need no locks. Each connection gets a new paho client, so nothing queued for
an old connection (a stale route, an acknowledgement of another message) can leak into the next.
"""

import asyncio
import json
import logging
import socket
import ssl
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from firstmile.runtime.access import client_context
from firstmile.runtime.address import Address
from firstmile.runtime.lifecycle import Backoff

log = logging.getLogger(__name__)

KEEPALIVE_S = 5  # a frozen broker is given up after twice this, well before the fleet seems silent
_READS_PER_TURN = 100  # then the rest of the event loop has its turn


@dataclass(frozen=True, slots=True)
class Login:
    address: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca: Path | None = None


def to_payload(message: Message) -> bytes:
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
        on_message: Callable[[MQTTMessage], None] = _ignore,
        on_change: Callable[[bool], None] = _ignore,
        durable: bool = False,
        will: tuple[str, bytes] | None = None,
    ) -> None:
        self.connected = False
        self._login = login
        self._tls = client_context(login.ca) if login.ca else None
        self._client_id = client_id
        self._subscriptions = list((subscriptions or {}).items())
        self._on_message = on_message
        self._on_change = on_change
        self._durable = durable
        self._will = will
        self._client: Client | None = None
        self._ended = asyncio.Event()
        self._fault = ""
        self._packets = 0
        self._awaiting_ack: dict[int, Callable[[], None]] = {}

    def publish(
        self, topic: str, payload: bytes, qos: int = 1, retain: bool = False, on_ack: Callable[[], None] = _ignore
    ) -> None:
        """Nothing is sent later: after a lost connection, `on_change` is the cue to publish again."""
        if self._client and self.connected:
            self._awaiting_ack[self._client.publish(topic, payload, qos, retain).mid] = on_ack

    def acknowledge(self, packet_id: int) -> None:
        if self._client:
            self._client.ack(packet_id, 1)

    async def run(self) -> NoReturn:
        backoff = Backoff()
        reported = ""
        while True:
            self._fault = "the connection was lost"
            try:
                await self._converse()
            except (OSError, UnicodeError) as error:
                self._fault = str(error)
            if self.connected:
                self._set_connected(False)
                backoff.reset()
                reported = ""
            if self._fault != reported:
                log.warning("no link to the broker at %s: %s", self._login.address, self._fault)
                reported = self._fault
            await backoff.wait()

    async def _converse(self) -> None:
        client = self._new_client()
        await asyncio.to_thread(client.connect, *Address.parse(self._login.address), KEEPALIVE_S)
        loop = asyncio.get_running_loop()
        sock: Any = client.socket()
        if sock is None:
            return
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client, self._ended = client, asyncio.Event()
        client.on_socket_register_write = lambda *_: loop.add_writer(sock, client.loop_write)
        client.on_socket_unregister_write = lambda *_: _ignore(loop.remove_writer(sock))
        client.on_socket_close = lambda *_: self._unwatch(loop, sock)
        loop.add_reader(sock, self._read, client)
        try:
            while not self._ended.is_set():
                timer = loop.call_later(1, self._ended.set)
                await self._ended.wait()
                timer.cancel()
                client.loop_misc()
                if client.socket():
                    self._ended.clear()
        finally:
            self._client = None
            self._awaiting_ack.clear()
            if client.socket():  # we are stopping; a last will is left to the broker
                if self._will is None:
                    client.disconnect()
                client.loop_write()
            if client.socket():
                self._unwatch(loop, sock)
                sock.close()
            client.on_socket_close = client.on_socket_unregister_write = None

    def _unwatch(self, loop: asyncio.AbstractEventLoop, sock: socket.socket) -> None:
        loop.remove_reader(sock)
        loop.remove_writer(sock)
        self._ended.set()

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
        client.on_connect = self._welcomed
        client.on_subscribe = self._subscribed
        client.on_message = lambda _client, _data, message: self._call(self._on_message, message)
        client.on_publish = lambda _client, _data, mid, *_: self._call(self._awaiting_ack.pop(mid, _ignore))
        return client

    def _read(self, client: Client) -> None:
        """paho reads one packet a call, so go on while packets come."""
        for _ in range(_READS_PER_TURN):
            before = self._packets
            client.loop_read()
            if self._packets == before:
                break
        sock = client.socket()
        if isinstance(sock, ssl.SSLSocket) and sock.pending():  # already decrypted: the selector cannot see it
            asyncio.get_running_loop().call_soon(self._read, client)

    def _welcomed(self, client: Client, _data: object, _flags: object, reason: Any, _properties: object) -> None:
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
