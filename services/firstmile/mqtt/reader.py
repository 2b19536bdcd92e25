"""A paho client whose QoS 0 messages take a short cut.

paho spends several times longer on a message than it takes to drop one, so through paho a single flooding vehicle
could outrun the gateway. Here the stream is cut into packets, and paho gets every packet but those.
"""

import io
from collections.abc import Callable
from typing import NamedTuple

from paho.mqtt.client import Client

_READ_BYTES = 16 * 1024  # a whole TLS record, so that none of one is left where a selector cannot see it
_PUBLISH_QOS_0 = 0x30
_RETAIN = 0x01
_PING_EVERY_S = 5  # a frozen broker is given up after twice this, well before the fleet seems silent
_PING_RESPONSE = b"\xd0\x00"


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False  # it was published before we subscribed
    packet_id: int | None = None  # at QoS 1


class ShortCutClient(Client):
    _unread = b""  # the start of a packet
    _heard = False
    _for_paho: io.BytesIO | None = None

    def read_available(self, deliver: Callable[[Message], None]) -> None:
        """Call when the socket is readable, in place of `loop_read`."""
        fresh, ended = self._read_socket()
        data, start = self._unread + fresh, 0
        while (bounds := _packet_bounds(data, start)) and self.socket():
            body, end = bounds
            if data[start] & ~_RETAIN == _PUBLISH_QOS_0:
                payload = body + 2 + int.from_bytes(data[body : body + 2])
                topic = data[body + 2 : payload].decode(errors="replace")
                deliver(Message(topic, data[payload:end], bool(data[start] & _RETAIN)))
                self._heard = True
            else:
                self._give_paho(data[start:end])
            start = end
        self._unread = data[start:]
        if ended:
            self._for_paho = None
            self.loop_read()

    def _read_socket(self) -> tuple[bytes, bool]:
        """What has come, and whether the connection has ended. Under TLS a read gives one record, often one message."""
        fresh = b""
        try:
            while len(fresh) < _READ_BYTES:
                if not (chunk := super()._sock_recv(_READ_BYTES)):
                    return fresh, True
                fresh += chunk
        except OSError as error:
            return fresh, not isinstance(error, BlockingIOError)
        return fresh, False

    def keep_alive(self) -> None:
        """Call each second, in place of `loop_misc`. Messages show the broker alive while a ping waits behind them."""
        if self._heard:
            self._heard = False
            self._give_paho(_PING_RESPONSE)
        self._keepalive = _PING_EVERY_S  # sooner than the broker was promised
        self.loop_misc()

    def _give_paho(self, packet: bytes) -> None:
        self._for_paho = io.BytesIO(packet)
        self.loop_read()

    def _sock_recv(self, bufsize: int) -> bytes:
        """What paho takes for its socket: one packet at a time, and no bytes at all once the connection has ended."""
        if self._for_paho is None:
            return b""
        if data := self._for_paho.read(bufsize):
            return data
        raise BlockingIOError


def _packet_bounds(data: bytes, start: int) -> tuple[int, int] | None:
    """Where the body of the packet at `start` begins and ends, or None if it has not all arrived."""
    length = 0
    for place, byte in enumerate(data[start + 1 : start + 5]):
        length |= (byte & 0x7F) << 7 * place
        if byte < 0x80 or place == 3:
            body = start + place + 2
            return (body, body + length) if body + length <= len(data) else None
    return None
