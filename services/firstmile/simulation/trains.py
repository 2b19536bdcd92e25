"""Simulated trains: riders who aim for them, and delays that become known as a real feed would tell them."""

import random
from collections.abc import Sequence
from dataclasses import replace

from firstmile.dispatch.ride import Request
from firstmile.geo import Point, metres_between
from firstmile.simulation.scenario import Demand
from firstmile.timetable.calls import Timetable, TrainCall

_TO_CATCH_S = 1500  # from a drawn time to the first train that the rider would think of
_TO_MEET_S = 600
_CHOICE_S = 600  # they take any that comes so soon after the first
_LONGEST_GAP_S = 2 * 3600  # with no train so soon, they ride without one

_LATE = 0.25  # of the trains
_MEAN_DELAY_S = 240
_KNOWN_S = 1200, 240  # from and until so long before its time, a train's delay builds up


def aim_at_trains(demand: Demand, timetable: Timetable, hubs: dict[str, Point], seed: int) -> Demand:
    """Drawn riders to or from a hub take a train there. Those between other points stay as they are."""
    rng = random.Random(f"trains {seed}")

    def aimed(request: Request, booked: float) -> Request:
        if request.point is None:
            return request
        hub = min(hubs, key=lambda name: metres_between(hubs[name], request.point or hubs[name]))
        boards, due = request.destination is None, request.wished_for or booked
        if not boards and request.point != hubs[hub]:
            return request
        start = due + (_TO_CATCH_S if boards else _TO_MEET_S)
        calls = timetable.between(start, start + _LONGEST_GAP_S, hub)
        if not (calls := [call for call in calls if (call.can_board if boards else call.can_alight)]):
            return request
        call = rng.choice([call for call in calls if call.departure <= calls[0].departure + _CHOICE_S])
        plain = replace(request, depart_at=None, arrive_by=None, just_in_time=False)
        return replace(plain, catch_train=call.id) if boards else replace(plain, meet_train=call.id)

    return replace(demand, requests=[(aimed(request, at), at) for request, at in demand.requests])


class TrainDelays:
    def __init__(self, timetable: Timetable, seed: int, are_delayed: bool) -> None:
        self._timetable, self._seed, self._late = timetable, seed, _LATE * are_delayed

    def actual(self, call: TrainCall) -> TrainCall:
        return self._delayed(call, 1.0)

    def known_at(self, now: float) -> Timetable:
        calls: Sequence[TrainCall] = self._timetable.between(now - 3600, now + _KNOWN_S[0])
        shares = (min(1.0, (now - call.departure + _KNOWN_S[0]) / (_KNOWN_S[0] - _KNOWN_S[1])) for call in calls)
        return self._timetable.updated(
            {call.id: self._delayed(call, share) for call, share in zip(calls, shares, strict=True)}
        )

    def _delayed(self, call: TrainCall, share: float) -> TrainCall:
        rng = random.Random(f"delay {self._seed} {call.id}")
        delay_s = round(share * rng.expovariate(1 / _MEAN_DELAY_S)) if rng.random() < self._late else 0
        return replace(
            call, arrival=call.scheduled_arrival + delay_s, departure=call.scheduled_departure + delay_s, is_live=True
        )
