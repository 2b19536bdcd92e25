"""The open rides, and each new version of them that is yet to be told."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from firstmile.dispatch.ride import Reason, Ride, RideState


class RideBook:
    def __init__(self, rides: Iterable[Ride] = ()) -> None:
        self._open = {ride.id: ride for ride in rides}
        self._by_time = sorted(map(_place_in_time, self._open.values()))
        self._revised: dict[str, Ride] = {}

    @property
    def open(self) -> Mapping[str, Ride]:
        return self._open

    def __getitem__(self, ride_id: str) -> Ride:
        return self._open[ride_id]

    def count_before(self, time: float) -> int:
        """Of the open rides, by the time that each was wished for."""
        return bisect_left(self._by_time, (time,))

    def wished_between(self, start: float, end: float, most: int | None = None) -> list[Ride]:
        places = range(self.count_before(start), self.count_before(end))[:most]
        return [self._open[self._by_time[place][1]] for place in places]

    def is_revised(self, ride_id: str) -> bool:
        return ride_id in self._revised

    @property
    def revised(self) -> list[Ride]:
        return list(self._revised.values())

    def enter(self, ride: Ride) -> None:
        """A new ride or a refusal, or a ride that is changed as a whole."""
        self._revised[ride.id] = ride
        if old := self._open.get(ride.id):
            del self._by_time[bisect_left(self._by_time, _place_in_time(old))]
        if ride.state.is_open:
            self._open[ride.id] = ride
            insort(self._by_time, _place_in_time(ride))
        else:
            self._open.pop(ride.id, None)

    def amend(self, ride: Ride) -> None:
        """A version that is yet to be told, and keeps its state and its time."""
        self._revised[ride.id] = ride

    def revise(self, ride_id: str, **changes: Any) -> Ride:
        if changes.get("state", RideState.ASSIGNED) is not RideState.ASSIGNED:
            changes["overdue"] = False
        self.enter(ride := replace(self._open[ride_id], **changes))
        return ride

    def end(self, ride_id: str, state: RideState, at: float, reason: Reason | None = None) -> None:
        self.revise(ride_id, state=state, reason=reason, ended_at=at, estimated_pickup=None, estimated_arrival=None)

    def publish(self, now: float) -> list[Ride]:
        """All changes to a ride since the last call make one version."""
        told = [replace(ride, version=ride.version + 1, changed_at=now) for ride in self._revised.values()]
        self._open.update((ride.id, ride) for ride in told if ride.state.is_open)
        self._revised.clear()
        return told


def _place_in_time(ride: Ride) -> tuple[float, str]:
    return ride.since, ride.id
