"""What waits to go to the scheduler, in bounded memory however long that is away."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice

from firstmile.dispatch.reports import DriverEvent, Fix
from firstmile.gateway.intake import MOST_VEHICLES, PresenceReport
from firstmile.gateway.skipped import Skipped, SkipReason
from firstmile.v1 import gateway_service_pb2 as link_pb2
from firstmile.v1 import mqtt_pb2

MOST_EVENTS = 20_000
MOST_EVENTS_A_VEHICLE = 500
_MOST_OF_A_KIND = 600  # in one message; three kinds stay within the scheduler's 2,000 reports


@dataclass(slots=True, eq=False)
class _Waiting:
    event: DriverEvent
    stored: bool = False


class Outbox:
    """The newest fix and status of each vehicle, and every event until the scheduler has stored it."""

    def __init__(self, acknowledge: Callable[[int], None], fresh_s: float = 30) -> None:
        """A vehicle is taken to be there for `fresh_s` after a fix, unless its last will comes."""
        self._fresh_s = fresh_s
        self.news = asyncio.Event()
        self._acknowledge = acknowledge
        self._fixes: dict[str, tuple[Fix, float]] = {}
        self._newest: dict[str, tuple[Fix, float]] = {}  # sent or not; the longest unheard first
        self._statuses: dict[str, bool] = {}
        self._events: dict[tuple[str, str], _Waiting] = {}  # oldest first; the first `_sent` are on their way
        self._events_of: Counter[str] = Counter()
        self._sent = 0
        self._stored = 0
        self._owed: dict[int, _Waiting | None] = {}  # by packet id: MQTT wants acknowledgements in order

    def add_fix(self, fix: Fix, received: float) -> None:
        if replaced := self._fixes.get(fix.vehicle_id):
            if fix.range_m is None and fix.battery_percent is None:  # the charge may come only now and then
                old = replaced[0]
                if old.range_m is not None or old.battery_percent is not None:
                    fix = replace(fix, range_m=old.range_m, battery_percent=old.battery_percent)
        elif len(self._fixes) >= MOST_VEHICLES:
            del self._fixes[next(iter(self._fixes))]
        self._newest.pop(fix.vehicle_id, None)
        self._fixes[fix.vehicle_id] = self._newest[fix.vehicle_id] = fix, received
        if len(self._newest) > MOST_VEHICLES:
            del self._newest[next(iter(self._newest))]
        if self._statuses.get(fix.vehicle_id) is False:  # statuses are applied last, and this one is overtaken
            del self._statuses[fix.vehicle_id]
        self.news.set()

    def add_status(self, status: PresenceReport) -> None:
        if not status.online:
            self._newest.pop(status.vehicle_id, None)
        if status.vehicle_id in self._statuses or len(self._statuses) < MOST_VEHICLES:
            self._statuses[status.vehicle_id] = status.online
            self.news.set()

    def add_event(self, event: DriverEvent, packet_id: int | None = None) -> None:
        key = event.vehicle_id, event.event_id
        if key not in self._events:
            if len(self._events) >= MOST_EVENTS or self._events_of[event.vehicle_id] >= MOST_EVENTS_A_VEHICLE:
                raise Skipped(
                    SkipReason.FULL, "too many events wait for the scheduler; the vehicle must repeat this one"
                )
            self._events[key] = _Waiting(event)
            self._events_of[event.vehicle_id] += 1
            self.news.set()
        if packet_id is not None:
            self._owed[packet_id] = self._events[key]

    def release(self, packet_id: int) -> None:
        """Acknowledge a message that needs no storing, in its turn."""
        self._owed.setdefault(packet_id, None)
        self._pay()

    def broker_lost(self) -> None:
        """Packet ids die with their connection. The broker delivers those messages again."""
        self._owed.clear()

    def link_opened(self) -> None:
        """A scheduler that has just started gives no booking to a vehicle until it has a fix from it."""
        self._sent = self._stored = 0
        recent = time.time() - self._fresh_s
        self._fixes = {name: newest for name, newest in self._newest.items() if newest[1] > recent} | self._fixes
        self.news.set()

    def confirm(self, events_stored: int) -> None:
        """`events_stored` counts from the opening of the link."""
        for key in list(islice(self._events, min(max(events_stored - self._stored, 0), self._sent))):
            self._events.pop(key).stored = True
            self._events_of[key[0]] -= 1
            if not self._events_of[key[0]]:
                del self._events_of[key[0]]
            self._sent -= 1
            self._stored += 1
        self._pay()

    def take(self) -> link_pb2.LinkRequest:
        request = link_pb2.LinkRequest()
        for vehicle_id in list(islice(self._fixes, _MOST_OF_A_KIND)):
            _write_fix(request.fixes.add(), *self._fixes.pop(vehicle_id))
        for waiting in islice(self._events.values(), self._sent, self._sent + _MOST_OF_A_KIND):
            _write_event(request.events.add(), waiting.event)
        self._sent += len(request.events)
        for vehicle_id in list(islice(self._statuses, _MOST_OF_A_KIND)):
            if vehicle_id not in self._fixes:  # or its older fix would follow it
                request.statuses.add(vehicle_id=vehicle_id, online=self._statuses.pop(vehicle_id))
        if not (self._fixes or self._statuses or self._sent < len(self._events)):
            self.news.clear()
        return request

    def _pay(self) -> None:
        while self._owed:
            packet_id, waiting = next(iter(self._owed.items()))
            if waiting and not waiting.stored:
                return
            del self._owed[packet_id]
            self._acknowledge(packet_id)


def _write_fix(report: link_pb2.FixReport, fix: Fix, received: float) -> None:
    report.vehicle_id = fix.vehicle_id
    report.receive_time.FromMicroseconds(round(received * 1e6))
    telemetry = report.telemetry
    telemetry.time.FromMicroseconds(round(fix.time * 1e6))
    telemetry.lat, telemetry.lon = fix.point
    for name in ("heading_deg", "seats_free", "range_m", "battery_percent"):
        if (value := getattr(fix, name)) is not None:
            setattr(telemetry, name, value)


def _write_event(report: link_pb2.EventReport, event: DriverEvent) -> None:
    report.vehicle_id = event.vehicle_id
    report.event.event_id = event.event_id
    report.event.time.FromMicroseconds(round(event.time * 1e6))
    report.event.type = mqtt_pb2.DriverEvent.Type.Value(event.type.name)
    report.event.ride_id = event.ride_id or ""
