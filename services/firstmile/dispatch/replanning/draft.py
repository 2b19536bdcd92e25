"""A part of the schedule, taken down for the optimiser.

Taking it down is quick and belongs to the zone's thread. Its snapshot is slow, and may be built on any other.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.routes.run import LIVE_S, PADDING, Run
from firstmile.dispatch.routes.schedule import PER_SECOND, Schedule
from firstmile.dispatch.routes.terms import Feature, RideTerms
from firstmile.model.checker import drive
from firstmile.model.plan import Plan, is_pickup, pickup, ride_of
from firstmile.model.snapshot import MOST_NEEDS, RideEnd, Snapshot, SnapshotRide, SnapshotVehicle, VisitLimit, Weights
from firstmile.roads.graph.spot import Spot
from firstmile.roads.graph.times import RoadTimes
from firstmile.solver.routing.arrays import NEVER

CAUTION_S = 5  # vehicles drive on while the solver works, and a plan at the very limit would not survive that


class RunPart(NamedTuple):
    """The stops of a run between two moments at which its vehicle is empty, or from where the vehicle is."""

    run: Run
    run_end: float
    before: tuple[str, ...]
    stops: tuple[str, ...]
    after: tuple[str, ...]
    start: Spot
    end: Spot
    vehicle: SnapshotVehicle  # without its places


@dataclass(frozen=True, slots=True)
class Draft:
    taken_at: float
    is_live: bool
    parts: Sequence[RunPart]
    terms: dict[str, RideTerms]  # of the rides on them,
    newcomers: Sequence[RideTerms]  # and of those that ask for a seat
    times: RoadTimes
    hub: Spot
    dwell_s: int
    max_trips: int
    weights: Weights
    holds_vehicles: bool

    @property
    def now(self) -> int:
        return int(self.taken_at)

    @property
    def has_waiting(self) -> bool:
        return bool(self.newcomers) or any(is_pickup(stop) for each in self.parts for stop in each.stops)

    def snapshot(self) -> Snapshot:
        number: dict[Spot, int] = {self.hub: 0}

        def place(spot: Spot) -> int:
            return number.setdefault(spot, len(number))

        held = {each.vehicle.id for each in self.parts if Feature.UNHELD.name not in each.vehicle.features}
        carrier = {stop: each.vehicle.id for each in self.parts for stop in each.stops}
        everyone, rides = (*self.terms.values(), *self.newcomers), []
        # A pin is a need that only one vehicle meets. Adoption guards those for which a snapshot has no room.
        pinned_to = sorted({terms.pinned_to for terms in everyone if terms.pinned_to})[: MOST_NEEDS - len(Feature)]
        pins: dict[str | None, tuple[str]] = {vehicle_id: (f"is {vehicle_id}",) for vehicle_id in pinned_to}
        for terms in everyone:
            is_seated, owner = terms.id in self.terms, carrier.get(pickup(terms.id))
            needs = terms.needs
            if is_seated and self.holds_vehicles and not terms.wheelchairs and owner not in held:
                needs |= Feature.UNHELD
            start = (
                self._end(place(terms.pickup), terms.earliest, terms.latest_pickup, terms)
                if owner or not is_seated
                else None
            )
            end = self._end(place(terms.dropoff), 0, terms.latest_dropoff, terms)
            since_s, names = terms.since - self.now, _names(needs) + pins.get(terms.pinned_to, ())
            rides.append(SnapshotRide(terms.id, terms.party, start, end, terms.wheelchairs, is_seated, since_s, names))

        limit = VisitLimit(0, self.max_trips) if all(terms.is_plain for terms in everyone) else None
        ends = [place(each.end) for each in self.parts]
        targets = list(number)
        vehicles = tuple(
            replace(
                each.vehicle,
                place=place(each.start),
                end_place=end,
                visit_limit=limit,
                features=each.vehicle.features + pins.get(each.run.vehicle_id, ()),
            )
            for each, end in zip(self.parts, ends, strict=True)
        )
        # Nobody drives to a vehicle, so its column may be any that is known already.
        time_s, distance_m = self.times.matrix(list(number), targets + [self.hub] * (len(number) - len(targets)))
        snapshot = Snapshot(
            places=tuple(spot.point for spot in number),
            vehicles=vehicles,
            rides=tuple(rides),
            time_s=time_s if self.is_live else time_s * (100 + PADDING) // 100,
            distance_m=distance_m,
            dwell_s=self.dwell_s,
            weights=self.weights,
            present=Plan(
                {each.vehicle.id: each.stops for each in self.parts},
                tuple(terms.id for terms in self.newcomers),
            ),
        )
        _relax(snapshot)
        return snapshot

    def _end(self, place: int, earliest: int, latest: int, terms: RideTerms) -> RideEnd:
        earliest_s = max(0, earliest - self.now)
        latest_s = None if latest >= NEVER else max(earliest_s, latest - self.now - CAUTION_S)
        return RideEnd(place, earliest_s, latest_s, terms.service_s)


def take_down(
    fleet: ZoneFleet,
    schedule: Schedule,
    runs: Iterable[Run],
    span: tuple[float, float],
    now: float,
    newcomers: Sequence[RideTerms] = (),
) -> Draft:
    """The parts of these runs that cover the span."""
    rules, parts, names = schedule.rules, [], set[str]()
    for run in runs:
        name = run.key if run.vehicle_id in names else run.vehicle_id
        names.add(name)
        parts.append(_part(schedule, run, name, span, now))
    is_live = span[0] < now + LIVE_S
    return Draft(
        taken_at=now,
        is_live=is_live,
        parts=parts,
        terms={ride_of(stop): schedule.terms[ride_of(stop)] for each in parts for stop in each.stops},
        newcomers=newcomers,
        times=schedule.times if is_live else schedule.times.aside,
        hub=schedule.places.roads.hub,
        dwell_s=rules.dwell_s,
        max_trips=rules.max_trips,
        weights=Weights(PER_SECOND, schedule.per_metre, PER_SECOND * rules.switch_gain_s * is_live),
        holds_vehicles=fleet.holds_vehicles,
    )


def _part(schedule: Schedule, run: Run, name: str, span: tuple[float, float], now: float) -> RunPart:
    itinerary, timed, spots = (
        schedule.itineraries[run.vehicle_id],
        schedule.timetable(run, now),
        schedule.spots(run, now),
    )
    empty = np.flatnonzero(timed["aboard"][:-1] == 0).tolist()
    starts, leaves = timed["start"].tolist(), timed["leave"].tolist()
    first = max((index for index in empty if index and leaves[index] <= span[0]), default=0) if span[0] > now else 0
    last = next(index for index in empty if index >= first and (index == len(run.stops) or starts[index + 1] > span[1]))
    stops, beyond = run.stops[first:last], timed[last + 1]
    due, commit = int(beyond["arrive"] + beyond["slack"]), now + schedule.rules.commit_s + CAUTION_S
    metres = int(beyond["metres"] - timed[first]["metres"])
    boarded = {ride_of(stop) for stop in stops if is_pickup(stop)}
    vehicle = SnapshotVehicle(
        id=name,
        place=0,
        seats=itinerary.seats,
        wheelchair_places=itinerary.wheelchair_places,
        ready_s=max(0, leaves[first] + schedule.rules.dwell_s * bool(first) - math.floor(now)),
        range_m=metres + max(0, run.spare_m),
        end_by_s=None if due > NEVER // 2 else due - int(now) - CAUTION_S,
        onboard=tuple(ride_of(stop) for stop in stops if ride_of(stop) not in boarded),
        locked=stops[: sum(start < commit for start in starts[1 : last + 1])] if first == 0 else (),
        features=_names(itinerary.features),
    )
    return RunPart(run, run.end, run.stops[:first], stops, run.stops[last:], spots[first], spots[last + 1], vehicle)


def _relax(snapshot: Snapshot) -> None:
    """A limit that is lost already becomes what the present plan achieves, so that plan is always valid."""
    for vehicle, stops, end_s, metres in drive(snapshot, snapshot.present or Plan()):
        for each in stops:
            if each.end.latest_s is not None:
                each.end.latest_s = max(each.end.latest_s, each.start_s)
            if is_pickup(each.stop):
                vehicle.seats = max(vehicle.seats, each.seated)
                vehicle.wheelchair_places = max(vehicle.wheelchair_places, each.wheelchairs)
                each.ride.needs = tuple(need for need in each.ride.needs if need in vehicle.features)
        vehicle.range_m = max(vehicle.range_m or 0, metres)
        if vehicle.end_by_s is not None:
            vehicle.end_by_s = max(vehicle.end_by_s, end_s)
        if limit := vehicle.visit_limit:
            visits = [place for place, _ in groupby(each.end.place for each in stops)].count(limit.place)
            vehicle.visit_limit = VisitLimit(limit.place, max(limit.visits, visits))


@functools.cache
def _names(features: Feature) -> tuple[str, ...]:
    return tuple(str(feature.name) for feature in features)
