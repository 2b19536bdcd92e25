"""Every vehicle's runs. Only this changes their stops, so the kernels' arrays are always up to date."""

import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, pairwise

from firstmile.dispatch.places import Places
from firstmile.dispatch.routes.itinerary import Itinerary
from firstmile.dispatch.routes.plugs import Plugs
from firstmile.dispatch.routes.run import LIVE_S, PADDING, Bounds, Leg, Run, StoredRun
from firstmile.dispatch.routes.terms import RideTerms
from firstmile.dispatch.rules import Rules
from firstmile.model.plan import dropoff, is_pickup, pickup, ride_of
from firstmile.roads.graph.spot import Spot
from firstmile.roads.graph.times import RoadTimes
from firstmile.solver.routing.arrays import Records
from firstmile.solver.routing.resident import Workbench, load_resident
from firstmile.timetable.calls import Timetable

PER_SECOND = 100  # the price of a second of one person's time
SPARE_RANGE_M = 1500  # for a wrong turn, and for a gauge that reads high

KnownLegs = Mapping[tuple[Spot, Spot], Leg]


class Trial:
    """Changes that are undone unless they are kept."""

    def __init__(self) -> None:
        self.kept = False
        self.stops: dict[Run, tuple[tuple[str, ...], tuple[Leg, ...]]] = {}
        self.terms: dict[str, RideTerms | None] = {}
        self.runs: dict[Itinerary, list[tuple[Run, Bounds]]] = {}

    def keep(self) -> None:
        self.kept = True


class Schedule:
    def __init__(self, rules: Rules, places: Places, times: RoadTimes, plugs: Plugs) -> None:
        load_resident()
        self.rules, self.places, self.times, self.plugs = rules, places, times, plugs
        self.trains = Timetable()
        self.itineraries: dict[str, Itinerary] = {}
        self.terms: dict[str, RideTerms] = {}
        self.run_of: dict[str, Run] = {}  # by ride id
        self._to_chargers_m = {
            name: times.leg(places.roads.hub, spot)[1] for name, (_, spot) in places.chargers.items()
        }
        self.least_reserve_m = self.reserve_m = min(self._to_chargers_m.values()) + SPARE_RANGE_M
        self.update_reserve()
        self.per_metre = round(rules.km_cost_s * PER_SECOND / 1000)
        self._workbench, self._now = Workbench(), -1
        self._changed: dict[Run, None] = {}
        self._dropped: set[str] = set()  # the keys of runs
        self._trials: list[Trial] = []

    def update_reserve(self) -> None:
        """New plans keep the range to reach a charger that works. Those in force fail only below the least reserve."""
        working_m = [metres for name, metres in self._to_chargers_m.items() if self.plugs.working(name)]
        self.reserve_m = min(working_m) + SPARE_RANGE_M if working_m else self.least_reserve_m

    # Reading

    def spot(self, stop: str) -> Spot:
        return self.terms[ride_of(stop)].spot(is_pickup(stop))

    def spots(self, run: Run, now: float) -> list[Spot]:
        """Of its start, its stops and its end."""
        return [self.itineraries[run.vehicle_id].origin(run, now), *map(self.spot, run.stops), run.destination]

    def timetable(self, run: Run, now: float) -> Records:
        """A TIMED for its start, each stop and its end."""
        return self.workbench(now).times(run.kept_route, run.kept_stops, run.kept_legs)

    def workbench(self, now: float) -> Workbench:
        if int(now) != self._now:
            rules, hub, self._now = self.rules, self.places.roads.hub, int(now)
            timing = self._now, rules.dwell_s, rules.commit_s, self._now + LIVE_S, PADDING
            self._workbench.setting[0] = (*timing, PER_SECOND, self.per_metre, hub.edge, hub.offset_mm)
        return self._workbench

    def times_at(self, moment: float, now: float) -> RoadTimes:
        return self.times if moment < now + LIVE_S else self.times.aside

    def is_live(self, run: Run) -> bool:
        return run in self.itineraries[run.vehicle_id].runs

    # Stops

    def set_terms(self, terms: RideTerms) -> None:
        """Set the stops of its run afterwards, if it has one."""
        for trial in self._trials:
            trial.terms.setdefault(terms.id, self.terms.get(terms.id))
        self.terms[terms.id] = terms

    def forget(self, ride_id: str, now: float) -> None:
        self.take_off(ride_id, now)
        del self.terms[ride_id]

    def take_off(self, ride_id: str, now: float) -> None:
        if run := self.run_of.get(ride_id):
            self.set_stops(run, [stop for stop in run.stops if ride_of(stop) != ride_id], now)

    def add(self, run: Run, ride_id: str, pickup_after: int, dropoff_after: int, now: float, known: KnownLegs) -> None:
        stops = list(run.stops)
        stops.insert(dropoff_after, dropoff(ride_id))
        stops.insert(pickup_after, pickup(ride_id))
        self.set_stops(run, stops, now, known)

    def set_stops(self, run: Run, stops: Iterable[str], now: float, known: KnownLegs | None = None) -> None:
        """Legs that the run had, or that are `known`, are not searched for again."""
        legs = dict(zip(pairwise(run.visited), run.legs[1:], strict=True)) | dict(known or {})
        new = tuple(stops)
        visited = [*map(self.spot, new), run.destination]
        origin = self.itineraries[run.vehicle_id].origin(run, now)
        if run.visited[0] == visited[0] and origin == run.timed_from:
            legs[origin, visited[0]] = run.legs[0]
        moments = [*(self.terms[ride_of(stop)].earliest for stop in new), now]
        drives = zip(pairwise([origin, *visited]), moments, strict=True)
        run.timed_from = origin
        self.put(run, new, [legs.get(pair) or self.times_at(moment, now).leg(*pair) for pair, moment in drives], now)

    def put(self, run: Run, stops: tuple[str, ...], legs: Sequence[Leg], now: float) -> None:
        for trial in self._trials:
            trial.stops.setdefault(run, (run.stops, run.legs))
        for ride_id in run.ride_ids:
            if self.run_of.get(ride_id) is run:
                del self.run_of[ride_id]
        terms = [self.terms[ride_of(stop)] for stop in stops]
        run.stops, run.legs, run.is_plain = stops, tuple(legs), all(each.is_plain for each in terms)
        run.visited = [*map(self.spot, stops), run.destination]
        run.body = b"".join([each.rows[stop[0] == "-"] for each, stop in zip(terms, stops, strict=True)])
        run.later_legs = struct.pack(f"{2 * len(stops)}q", *chain.from_iterable(legs[1:]))
        run.later_m = sum(metres for _, metres in legs[1:])
        self.run_of.update(dict.fromkeys(run.ride_ids, run))
        self._changed[run] = None
        self.refresh(run, now)

    def refresh(self, run: Run, now: float) -> None:
        """After news of its vehicle, or the passing of time."""
        itinerary = self.itineraries[run.vehicle_id]
        if (origin := itinerary.origin(run, now)) != run.timed_from:
            moment = self.terms[ride_of(run.stops[0])].earliest if run.stops else now
            run.legs, run.timed_from = (self.times_at(moment, now).leg(origin, run.visited[0]), *run.legs[1:]), origin
        runs = itinerary.on_one_battery(run)
        itinerary.share_range(runs, self.places, self.reserve_m, now)
        for each in runs:
            itinerary.pack(each, each.visited[0], self.rules.max_trips, now)

    def retime(self, run: Run, now: float) -> None:
        """Time its live legs at today's speeds."""
        legs, spots = list(run.legs), self.spots(run, now)
        for index, stop in enumerate(run.stops):
            if self.terms[ride_of(stop)].earliest < now + LIVE_S:
                legs[index] = self.times.leg(spots[index], spots[index + 1])
        run.timed_from = spots[0]
        legs[-1] = self.times.leg(*spots[-2:])
        if tuple(legs) != run.legs:
            self.put(run, run.stops, legs, now)

    # Runs

    def set_runs(self, itinerary: Itinerary, runs: Iterable[Run]) -> None:
        """Those that go must have no stops. Set the stops of any that is new or has a new end."""
        new = sorted(runs, key=lambda run: run.start)
        for trial in self._trials:
            trial.runs.setdefault(itinerary, [(run, run.bounds()) for run in itinerary.runs])
        self._dropped.update(run.key for run in itinerary.runs if run not in new)
        itinerary.runs = new

    def forget_stored(self, stored: StoredRun) -> None:
        """After a restart, its stops may be on a run with another key."""
        self._dropped.add(stored.key)

    @contextmanager
    def trial(self, now: float) -> Iterator[Trial]:
        changed, dropped = dict(self._changed), set(self._dropped)
        self._trials.append(trial := Trial())
        try:
            yield trial
        finally:
            self._trials.pop()
            if not trial.kept:
                self._undo(trial, now)
                self._changed, self._dropped = changed, dropped

    def _undo(self, trial: Trial, now: float) -> None:
        for itinerary, runs in trial.runs.items():
            itinerary.runs = [run for run, _ in runs]
            for run, bounds in runs:
                run.rebound(bounds)
        for ride_id, terms in trial.terms.items():
            if terms is None:
                self.terms.pop(ride_id, None)
                self.run_of.pop(ride_id, None)
            else:
                self.terms[ride_id] = terms
        for run in trial.stops:
            for ride_id in run.ride_ids:
                self.run_of.pop(ride_id, None)
        for run, (stops, legs) in trial.stops.items():
            if self.is_live(run):
                run.stops, run.timed_from = (), None
                self.put(run, stops, legs, now)

    def drain(self) -> tuple[list[Run], dict[str, StoredRun | None]]:
        """The runs that have changed since the last call, and what to store or delete."""
        runs = [run for run in self._changed if self.is_live(run)]
        stored: dict[str, StoredRun | None] = dict.fromkeys(self._dropped)
        stored |= {run.key: run.stored() for run in runs}
        self._changed, self._dropped = {}, set()
        return runs, stored
