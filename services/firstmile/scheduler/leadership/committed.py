"""What is committed, and so may be told to others: open rides, routes, and the latest entries of the event log."""

import asyncio
import itertools
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from firstmile.dispatch.ride import Ride
from firstmile.v1.gateway_service_pb2 import RouteUpdate

_RECENT_ENTRIES = 10_000  # a reader further behind is served from the database


class RideChange(NamedTuple):
    ride: Ride
    fix_received_at: float | None = None  # wall time, if a fix caused this version


class CommittedState:
    def __init__(self, open_rides: Iterable[Ride], routes: Iterable[RouteUpdate], log_end: int) -> None:
        self.open_rides = {ride.id: ride for ride in open_rides}
        self.routes = {update.vehicle_id: update for update in routes}
        self.log_end = log_end
        self.route_listeners: set[Callable[[Iterable[str]], None]] = set()
        self.log_listeners: set[asyncio.Event] = set()
        self._recent: deque[RideChange] = deque(maxlen=_RECENT_ENTRIES)

    def apply(self, ride_changes: list[RideChange], routes: Mapping[str, RouteUpdate], log_end: int) -> None:
        for ride, _ in ride_changes:
            if ride.state.is_open:
                self.open_rides[ride.id] = ride
            else:
                self.open_rides.pop(ride.id, None)
        self._recent.extend(ride_changes)
        self.log_end = log_end
        self.routes.update(routes)
        if ride_changes:
            for grown in self.log_listeners:
                grown.set()
        if routes:
            for listener in self.route_listeners:
                listener(routes)

    def changes_after(self, place: int, limit: int) -> list[RideChange] | None:
        """The next entries of the log, or None if they are no longer in memory."""
        behind = self.log_end - place
        if behind > len(self._recent):
            return None
        return list(itertools.islice(reversed(self._recent), max(0, behind - limit), behind))[::-1]

    def forget_before(self, time: float) -> None:
        while self._recent and self._recent[0].ride.changed_at < time:
            self._recent.popleft()
