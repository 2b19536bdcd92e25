"""The event log as far as we have read it, and a bounded mailbox for each watcher. No I/O."""

import asyncio
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from firstmile.client import is_open
from firstmile.v1.event_log_service_pb2 import RideEvent
from firstmile.v1.ride_pb2 import Ride

ALL_RIDES = ""
_LONGEST_BACKLOG = 1000
_LONGEST_BACKLOG_OF_A_RIDE = 16


class Mailbox:
    """Holds each wanted event after the place `since`. When full it moves `since` up, and the log has the rest."""

    def __init__(self, since: int, room: int) -> None:
        self.since = since
        self.lost = False  # the log is no longer the one that the watcher's cursor points into
        self.news = asyncio.Event()
        self._room = room
        self._events: list[RideEvent] = []

    def put(self, event: RideEvent) -> None:
        if len(self._events) >= self._room:
            self._events.clear()
            self.since = event.cursor - 1
        self._events.append(event)
        self.news.set()

    def take(self, cursor: int) -> list[RideEvent]:
        events, self._events = self._events, []
        self.news.clear()
        return [event for event in events if event.cursor > cursor]


class EventFeed:
    def __init__(self) -> None:
        self.cursor: int | None = None  # none until the open rides are known
        self.open_rides: dict[str, Ride] = {}
        self.watchers = 0
        self._mailboxes: dict[str, set[Mailbox]] = {}

    def advance(self, events: Iterable[RideEvent], cursor: int) -> None:
        for shared in events:
            event = RideEvent()
            event.CopyFrom(shared)  # a part of a message would keep all of it in memory
            ride = event.ride
            if is_open(ride):
                self.open_rides[ride.ride_id] = ride
            else:
                self.open_rides.pop(ride.ride_id, None)
            for mailbox in (*self._mailboxes.get(ride.ride_id, ()), *self._mailboxes.get(ALL_RIDES, ())):
                mailbox.put(event)
        self.cursor = cursor

    def lose_place(self) -> None:
        self.cursor = None
        self.open_rides.clear()
        for mailboxes in self._mailboxes.values():
            for mailbox in mailboxes:
                mailbox.lost = True
                mailbox.news.set()

    def watchers_of(self, ride_id: str) -> int:
        return len(self._mailboxes.get(ride_id, ()))

    @contextmanager
    def mailbox(self, ride_id: str) -> Iterator[Mailbox]:
        mailbox = Mailbox(self.cursor or 0, _LONGEST_BACKLOG if ride_id == ALL_RIDES else _LONGEST_BACKLOG_OF_A_RIDE)
        self._mailboxes.setdefault(ride_id, set()).add(mailbox)
        self.watchers += 1
        try:
            yield mailbox
        finally:
            self.watchers -= 1
            self._mailboxes[ride_id].remove(mailbox)
            if not self._mailboxes[ride_id]:
                del self._mailboxes[ride_id]
