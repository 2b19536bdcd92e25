"""The vehicles and requests of a run, drawn from a seed or read from a file."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo

from firstmile.dispatch.ride import Request
from firstmile.dispatch.rules import Rules, VehicleModel
from firstmile.files.requests import RequestRow
from firstmile.roads.graph.roads import Roads
from firstmile.roads.graph.spot import Spot

_PARTIES, _PARTY_WEIGHTS = (1, 2, 3), (88, 10, 2)


@dataclass(frozen=True, slots=True)
class BusStart:
    id: str
    model: VehicleModel
    range_m: float
    spot: Spot
    seed: int


@dataclass(frozen=True, slots=True)
class Demand:
    start: float
    end: float
    requests: Sequence[tuple[Request, float]]  # each with its time, in order

    def delayed(self, seconds: float) -> "Demand":
        requests = [
            (replace(request, arrive_by=request.arrive_by and request.arrive_by + seconds), time + seconds)
            for request, time in self.requests
        ]
        return Demand(self.start + seconds, self.end + seconds, requests)


def draw_fleet(roads: Roads, rules: Rules, count: int, seed: int) -> list[BusStart]:
    """The zone's listed vehicles, fully charged, and then as in the paper: 8 to 12 seats, 25 to 35 km left.

    A larger fleet from the same seed begins with the same vehicles.
    """
    rng = random.Random(f"fleet {seed}")
    listed = list(rules.fleet.items())
    names = (name for number in range(1, count + len(listed) + 1) if (name := f"bus-{number}") not in rules.fleet)
    fleet = []
    for index in range(count):
        if index < len(listed):
            name, model = listed[index]
            range_m = model.full_range_m
        else:
            name, model = next(names), VehicleModel(rng.randint(8, 12), rules.default_vehicle.full_range_m)
            range_m = min(model.full_range_m, rng.uniform(25_000, 35_000))
        spot = roads.snap(roads.random_point(rng)) or roads.hub
        fleet.append(BusStart(name, model, range_m, spot, rng.getrandbits(32)))
    return fleet


def monday_morning(rules: Rules, timezone: tzinfo) -> float:
    """A fixed start, so that a seed alone decides a run."""
    opens = rules.hours.opens if rules.hours else datetime.min.time().replace(hour=7)
    return datetime.combine(datetime(2026, 1, 5), opens, timezone).timestamp()


def draw_demand(roads: Roads, start: float, minutes: float, per_hour: float, seed: int) -> Demand:
    rng = random.Random(f"riders {seed}")
    end, time, rows = start + 60 * minutes, start, []
    while (time := time + rng.expovariate(per_hour / 3600)) < end:
        rows.append(RequestRow(time, roads.random_point(rng), rng.choices(_PARTIES, _PARTY_WEIGHTS)[0]))
    return _demand(start, end, rows)


def replay_demand(rows: Sequence[RequestRow], minutes: float | None) -> Demand:
    """From the first request, for `minutes` or to the last."""
    start = rows[0].time
    if minutes is None:
        return _demand(start, rows[-1].time, rows)
    return _demand(start, start + 60 * minutes, [row for row in rows if row.time < start + 60 * minutes])


def _demand(start: float, end: float, rows: Sequence[RequestRow]) -> Demand:
    numbered = enumerate(rows, 1)
    return Demand(
        start, end, [(Request(f"r-{n}", row.point, row.party, row.arrive_by), row.time) for n, row in numbered]
    )
