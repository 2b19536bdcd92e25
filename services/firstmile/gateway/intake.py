"""From an MQTT message to a report, or to the reason why not. No I/O."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic

from firstmile.dispatch.reports import DriverEvent, Fix
from firstmile.gateway.assembler import FixAssembler
from firstmile.gateway.payloads import read_event, read_status, read_telemetry
from firstmile.gateway.skipped import Skipped, SkipReason
from firstmile.gateway.trackers import TrackerParser
from firstmile.ids import is_id
from firstmile.mqtt.topics import Topics
from firstmile.settings.schema import Settings

MOST_VEHICLES = 5000
MOST_A_SECOND = 200  # for each vehicle and kind of message, in real time: a demo at 60 times real speed sends 60
LONGEST_BURST = 1000  # such as a tracker's buffer after a tunnel
_FORGET_AFTER_S = 600


@dataclass(frozen=True, slots=True)
class PresenceReport:
    vehicle_id: str
    online: bool


Report = Fix | DriverEvent | PresenceReport


class _Allowance:
    """A token bucket."""

    __slots__ = ("_left", "used_at")

    def __init__(self) -> None:
        self._left = float(LONGEST_BURST)
        self.used_at = monotonic()

    def spend(self) -> None:
        now = monotonic()
        self._left = min(self._left + (now - self.used_at) * MOST_A_SECOND, LONGEST_BURST)
        self.used_at = now
        if self._left < 1:
            raise Skipped(SkipReason.TOO_FAST, f"over {MOST_A_SECOND} messages a second")
        self._left -= 1


class _Sender:
    def __init__(self, vehicle_id: str) -> None:
        self.assembler = FixAssembler(vehicle_id)
        self.telemetry = _Allowance()
        self.others = _Allowance()  # apart, so that a flood of fixes costs no pickup


class MessageIntake:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._prefix = ["firstmile", "v1", settings.zone.id, "vehicles"]
        self._ours = frozenset(settings.gateway.vehicles)
        self._trackers = [TrackerParser(tracker) for tracker in settings.trackers]
        self._senders: dict[str, _Sender] = {}

    def subscriptions(self) -> dict[str, int]:
        """Only events need QoS 1, and as one filter, since the embedded broker allows a client few of those."""
        topics = Topics(self._settings.zone.id)
        telemetry = [topics.telemetry(vehicle_id) for vehicle_id in self._ours] or [topics.telemetry()]
        trackers = [tracker.filter() for tracker in self._settings.trackers]
        return {topics.events(): 1} | dict.fromkeys([topics.status(), *telemetry, *trackers], 0)

    def read(self, topic: str, payload: bytes, retained: bool, now: float) -> Report | None:
        """None for a message that is in order, yet makes no report: a part of a fix, or another gateway's."""
        levels = topic.split("/")
        if len(levels) != 6 or levels[:4] != self._prefix:
            return self._read_tracker(levels, payload, retained, now)
        vehicle_id, kind = levels[4:]
        if (sender := self._sender(vehicle_id)) is None:
            return None
        if kind == "telemetry":
            sender.telemetry.spend()
            return sender.assembler.take(read_telemetry(payload), now, retained)
        sender.others.spend()
        if kind == "events":
            if retained:
                raise Skipped(SkipReason.OLD, "a retained event would be applied again at each reconnection")
            return read_event(vehicle_id, payload, now)
        if not payload:  # the retained status is being cleared
            return None
        online = read_status(payload)
        # A broker that restarts may hold the last wills of vehicles that are still there. Silence will tell.
        return PresenceReport(vehicle_id, online) if online or not retained else None

    def tick(self, now: float) -> Iterator[Fix]:
        """The fixes that were waiting for a part that did not come."""
        forgotten_before = monotonic() - _FORGET_AFTER_S
        for vehicle_id, sender in list(self._senders.items()):
            with suppress(Skipped):
                if fix := sender.assembler.flush(now):
                    yield fix
            if max(sender.telemetry.used_at, sender.others.used_at) < forgotten_before:
                del self._senders[vehicle_id]

    def _read_tracker(self, levels: Sequence[str], payload: bytes, retained: bool, now: float) -> Fix | None:
        """The first mapping that makes something of the message has it."""
        skipped = Skipped(SkipReason.UNMAPPED, "no tracker has this topic")
        for tracker in self._trackers:
            if tracker.matches(levels):
                try:
                    if (sender := self._sender(tracker.vehicle_id(levels, payload))) is None:
                        return None
                    sender.telemetry.spend()
                    reading = tracker.read(levels, payload)
                except Skipped as error:
                    skipped = error
                else:
                    return sender.assembler.take(reading, now, retained)
        raise skipped

    def _sender(self, vehicle_id: str) -> _Sender | None:
        if sender := self._senders.get(vehicle_id):
            return sender
        if self._ours and vehicle_id not in self._ours:
            return None
        if not is_id(vehicle_id):
            raise Skipped(SkipReason.BAD_ID, f"{vehicle_id!r:.60} cannot be a vehicle's id")
        if len(self._senders) >= MOST_VEHICLES:
            raise Skipped(SkipReason.FULL, f"this gateway already hears {MOST_VEHICLES} vehicles")
        sender = self._senders[vehicle_id] = _Sender(vehicle_id)
        return sender
