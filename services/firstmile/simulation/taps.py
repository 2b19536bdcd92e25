"""What a simulated driver tells the dispatcher, and forgets to."""

import random
from collections.abc import Sequence

from firstmile.dispatch.reports import DriverEvent, EventType

_FORGETTABLE = EventType.ARRIVED, EventType.PICKED_UP, EventType.DROPPED_OFF


class Taps:
    def __init__(self, vehicle_id: str, run_id: str, seed: int) -> None:
        self.unhandled: list[DriverEvent] = []  # to send, and to repeat until a route lists them
        self.forgetfulness = 0.0  # the share of taps at stops that are left out
        self.untold_pickups: set[str] = set()
        self._vehicle_id, self._run_id, self._count = vehicle_id, run_id, 0
        self._rng = random.Random(f"taps {seed}")

    def tap(self, kind: EventType, time: float, ride_id: str | None = None) -> None:
        if kind is EventType.DROPPED_OFF:
            self.untold_pickups.discard(ride_id or "")
        if kind not in _FORGETTABLE or self._rng.random() >= self.forgetfulness:
            self._send(kind, time, ride_id)
        elif kind is EventType.PICKED_UP and ride_id:
            self.untold_pickups.add(ride_id)

    def see_route(self, listed: set[str], handled: Sequence[str], time: float) -> None:
        """A driver whose passenger vanishes from the screen remembers the tap."""
        self.unhandled = [event for event in self.unhandled if event.event_id not in handled]
        for ride_id in sorted(self.untold_pickups - listed):
            self.untold_pickups.remove(ride_id)
            self._send(EventType.PICKED_UP, time, ride_id)

    def _send(self, kind: EventType, time: float, ride_id: str | None) -> None:
        self._count += 1
        self.unhandled.append(DriverEvent(self._vehicle_id, f"{self._run_id}{self._count}", time, kind, ride_id))
