"""Keeping a broker's retained messages equal to ours, whatever it loses and however slow it is."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from firstmile.mqtt.link import MqttLink

_MOST_IN_FLIGHT = 100
_MOST_ENDED = 10_000


@dataclass(slots=True)
class _Entry:
    payload: bytes
    last: bool
    on_ack: Callable[[], None] | None


class RetainedTopics:
    """Holds the newest payload of each topic, so a backlog skips versions and never sends an older one."""

    def __init__(self, link: MqttLink) -> None:
        self._link = link
        self._entries: dict[str, _Entry] = {}
        self._unsent: dict[str, None] = {}  # an ordered set
        self._ended: dict[str, None] = {}
        self._in_flight = 0

    @property
    def has_endings(self) -> bool:
        """Whether a last payload has yet to reach the broker."""
        return bool(self._ended)

    def put(self, topic: str, payload: bytes, on_ack: Callable[[], None] | None = None, last: bool = False) -> None:
        """After a `last` payload, the topic is cleared and forgotten."""
        self._entries[topic] = _Entry(payload, last, on_ack)
        if last:
            self._ended[topic] = None
            if len(self._ended) > _MOST_ENDED:
                self._forget(next(iter(self._ended)))
        else:
            self._ended.pop(topic, None)
        self._unsent[topic] = None
        self._send()

    def repeat_all(self) -> None:
        """For each new connection: the broker may have come back empty."""
        self._in_flight = 0
        self._unsent = dict.fromkeys(self._entries)
        self._send()

    def _forget(self, topic: str) -> None:
        for table in (self._entries, self._unsent, self._ended):
            table.pop(topic, None)

    def _send(self) -> None:
        while self._unsent and self._link.connected and self._in_flight < _MOST_IN_FLIGHT:
            topic = next(iter(self._unsent))
            del self._unsent[topic]
            entry = self._entries[topic]
            self._in_flight += 1
            if entry.last and entry.payload:
                self._link.publish(topic, entry.payload)
            retained = b"" if entry.last else entry.payload
            self._link.publish(topic, retained, retain=True, on_ack=partial(self._acknowledged, topic, entry))

    def _acknowledged(self, topic: str, entry: _Entry) -> None:
        self._in_flight -= 1
        if entry.on_ack:
            entry.on_ack()
            entry.on_ack = None
        if entry.last and self._entries.get(topic) is entry:
            self._forget(topic)
        self._send()
