"""The vehicles and requests of a run, drawn from a seed or read from a file."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import partial

from firstmile.dispatch.calendar import spans_on
from firstmile.dispatch.ride import Request
from firstmile.dispatch.rules import Rules, VehicleModel
from firstmile.files.requests import RequestRow
from firstmile.geo import Point, metres_between
from firstmile.roads.graph.roads import Roads
from firstmile.roads.graph.spot import Spot

_MONDAY = date(2026, 1, 5)
_PARTIES, _PARTY_WEIGHTS = (1, 2, 3), (88, 10, 2)
_NOTICE_S = 1800, 86_400  # how long before its time a ride is booked ahead: as often hours as most of a day
_TO_ARRIVE_S = 900  # from the drawn time of a ride just in time to its `arrive_by`


@dataclass(frozen=True, slots=True)
class BusStart:
    id: str
    model: VehicleModel
    range_m: float
    spot: Spot
    seed: int


@dataclass(frozen=True, slots=True)
class Mix:
    """Shares of the drawn requests. The rest go now, from their door to the nearest hub."""

    from_hub: float = 0
    between: float = 0  # two other points
    ahead: float = 0
    just_in_time: float = 0  # of those ahead
    wheelchairs: float = 0


@dataclass(frozen=True, slots=True)
class Demand:
    start: float
    end: float
    requests: Sequence[tuple[Request, float]]  # each with the time of its booking, in order
    is_drawn: bool = False

    def delayed(self, seconds: float) -> "Demand":
        def later(moment: float | None) -> float | None:
            return moment and moment + seconds

        requests = [
            (replace(request, arrive_by=later(request.arrive_by), depart_at=later(request.depart_at)), at + seconds)
            for request, at in self.requests
        ]
        return Demand(self.start + seconds, self.end + seconds, requests, self.is_drawn)


def draw_fleet(roads: Roads, rules: Rules, count: int, seed: int, as_in_paper: bool = True) -> list[BusStart]:
    """The listed vehicles and then the zone's usual one, all charged. The paper's have 8 to 12 seats and 25 to 35 km.

    A larger fleet from the same seed begins with the same vehicles. With shifts, all begin at the depot.
    """
    rng = random.Random(f"fleet {seed}")
    listed = {name: rules.fleet.get(name, rules.default_vehicle) for name in rules.listed}
    known, depot = list(listed.items()), (rules.depot and roads.snap(rules.depot)) or roads.hub
    names = (name for number in range(1, count + len(listed) + 1) if (name := f"bus-{number}") not in listed)
    fleet = []
    for index in range(count):
        if index < len(listed):
            name, model = known[index]
            range_m = model.full_range_m
        elif not as_in_paper:
            name, model, range_m = next(names), rules.default_vehicle, rules.default_vehicle.full_range_m
        else:
            name, model = next(names), replace(rules.default_vehicle, seats=rng.randint(8, 12))
            range_m = min(model.full_range_m, rng.uniform(25_000, 35_000))
        spot = roads.snap(roads.random_point(rng)) or roads.hub
        fleet.append(BusStart(name, model, range_m, depot if rules.shifts else spot, rng.getrandbits(32)))
    return fleet


def monday_morning(rules: Rules, from_day: date = _MONDAY) -> float:
    """A fixed start, so that a seed alone decides a run."""
    monday = from_day + timedelta(days=-from_day.weekday() % 7)
    periods = [period for period in rules.hours.periods if period.start != period.end] if rules.hours else []
    spans = spans_on(periods or [shift.period for shift in rules.shifts], monday, rules.timezone)
    return spans[0].start if spans else datetime.combine(monday, time(7), rules.timezone).timestamp()


def draw_demand(
    roads: Roads,
    start: float,
    minutes: float,
    per_hour: float,
    seed: int,
    mix: Mix | None = None,
    hubs: Sequence[Point] = (),
) -> Demand:
    """One seed gives the same riders and times whatever the mix. Earlier bookings are made at the start."""
    rng, kinds = random.Random(f"riders {seed}"), random.Random(f"kinds {seed}")
    mix, end, due, rows = mix or Mix(), start + 60 * minutes, start, []
    while (due := due + rng.expovariate(per_hour / 3600)) < end:
        row = RequestRow(due, roads.random_point(rng), rng.choices(_PARTIES, _PARTY_WEIGHTS)[0])
        way, when, how, chair, notice = (kinds.random() for _ in range(5))
        other, hub = roads.random_point(kinds), min(hubs or [roads.hub.point], key=partial(metres_between, row.point))
        if way < mix.from_hub + mix.between:
            row = row._replace(point=hub, dropoff=row.point) if way < mix.from_hub else row._replace(dropoff=other)
        if when < mix.ahead:
            booked = due - _NOTICE_S[0] * math.pow(_NOTICE_S[1] / _NOTICE_S[0], notice)
            row = row._replace(time=booked, depart_at=due)
            if how < mix.just_in_time:
                row = row._replace(depart_at=None, arrive_by=due + _TO_ARRIVE_S, just_in_time=True)
        rows.append(row._replace(wheelchairs=int(chair < mix.wheelchairs)))
    rows = [row._replace(time=max(start, row.time)) for row in sorted(rows, key=lambda row: row.time)]
    return replace(_demand(start, end, rows), is_drawn=True)


def replay_demand(rows: Sequence[RequestRow], minutes: float | None) -> Demand:
    """The bookings from the first one on, for `minutes` or to the last."""
    start = rows[0].time
    end = rows[-1].time if minutes is None else start + 60 * minutes
    rows = [row for row in rows if minutes is None or row.time < end]
    return _demand(start, max(end, *(request_of(row).wished_for or end for row in rows)), rows)


def request_of(row: RequestRow, name: str = "") -> Request:
    request = Request(name, row.point, row.party, row.arrive_by, row.dropoff)
    request = replace(request, catch_train=row.catch_train or None, meet_train=row.meet_train or None)
    return replace(request, depart_at=row.depart_at, just_in_time=row.just_in_time, wheelchairs=row.wheelchairs)


def _demand(start: float, end: float, rows: Sequence[RequestRow]) -> Demand:
    return Demand(start, end, [(request_of(row, f"r-{number}"), row.time) for number, row in enumerate(rows, 1)])
