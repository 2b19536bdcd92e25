"""Putting a plan in force, although the zone has moved on while the solver worked."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.fleet.riders import Riders
from firstmile.dispatch.fleet.seating import Seating
from firstmile.dispatch.replanning.draft import Draft, RunPart
from firstmile.dispatch.routes.run import Run
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.model.plan import Plan, Route, is_pickup, pickup, ride_of


@dataclass(slots=True)
class Adoption:
    adopted: bool = False  # some of it
    is_whole: bool = True
    kept_s: int = 0  # travel time that it saves now


class Adopter:
    def __init__(self, fleet: ZoneFleet, schedule: Schedule, seating: Seating, riders: Riders) -> None:
        self._fleet, self._schedule, self._seating, self._riders = fleet, schedule, seating, riders

    def adopt(self, draft: Draft, plan: Plan, now: float) -> Adoption:
        """Vehicles that exchange riders stand or fall together; the other changes may still be good.

        The draft's newcomers that get a seat are in the schedule afterwards, and are yet to be promised anything.
        """
        if not draft.terms.keys().isdisjoint(plan.unserved):
            return Adoption(is_whole=False)
        adoption = Adoption()
        for group in _entangled(draft, plan.routes):
            with self._schedule.trial(now) as trial:
                if (saved_s := self._try(draft, group, plan.routes, now)) is not None:
                    trial.keep()
                    adoption.adopted |= any(run.stops != stops for run, (stops, _) in trial.stops.items())
                    adoption.kept_s += saved_s
            adoption.is_whole &= trial.kept
            newcomers = {terms.id for terms in draft.newcomers}
            for run in trial.stops if trial.kept else ():
                for stop in run.stops:
                    if is_pickup(stop) and ride_of(stop) not in newcomers:
                        self._riders.assign(ride_of(stop))
        return adoption

    def _try(self, draft: Draft, group: list[RunPart], routes: Mapping[str, Route], now: float) -> int | None:
        schedule, runs = self._schedule, [each.run for each in group]
        if not all(self._is_as_it_was(each, draft, now) for each in group):
            return None
        late_before, travel_before = self._lateness(runs, now)
        spare_before = [run.spare_m for run in runs]
        committed = {run: run.stops[:1] for run in runs if self._is_committed(run, now)}
        holder = {stop: run for run in runs for stop in run.stops}
        for terms in draft.newcomers:
            schedule.set_terms(terms)

        def is_as_planned(stop: str) -> bool:
            return (
                stop in holder and draft.terms.get(name := ride_of(stop), schedule.terms[name]) is schedule.terms[name]
            )

        new_ids, wanted = {terms.id for terms in draft.newcomers}, {}
        for each in group:
            planned = [
                stop for stop in routes.get(each.vehicle.id, ()) if is_as_planned(stop) or ride_of(stop) in new_ids
            ]
            wanted[each.run] = [*filter(is_as_planned, each.before), *planned, *filter(is_as_planned, each.after)]
            if any(
                stop in holder and pickup(ride_of(stop)) not in holder and holder[stop] is not each.run
                for stop in planned
            ):
                return None  # they have boarded another vehicle meanwhile
            if not all(schedule.terms[ride_of(stop)].may_ride(each.run.vehicle_id) for stop in planned):
                return None
        placed = {stop for stops in wanted.values() for stop in stops}
        booked_since = [ride_of(stop) for stop in holder if stop not in placed and not is_pickup(stop)]
        if any(pickup(name) not in holder for name in booked_since):
            return None
        for run, stops in wanted.items():
            schedule.set_stops(run, stops, now)
        for name in booked_since:
            terms, needs = schedule.terms[name], schedule.terms[name].needs
            able = [run for run in runs if schedule.is_live(run) and terms.may_ride(run.vehicle_id)]
            able = [run for run in able if needs in schedule.itineraries[run.vehicle_id].features]
            if not self._seating.seat_among(able, terms, now):
                return None

        if any(run.stops[:1] != first for run, first in committed.items()):
            return None
        late, travel = self._lateness([run for run in runs if schedule.is_live(run)], now)
        if any(seconds > late_before.get(stop, 0) for stop, seconds in late.items()):
            return None
        if any(run.spare_m < min(0, before) for run, before in zip(runs, spare_before, strict=True)):
            return None
        return travel_before - travel

    def _is_committed(self, run: Run, now: float) -> bool:
        """Whether its first stop has come too near to be changed."""
        return bool(run.stops) and self._schedule.timetable(run, now)["start"][1] < now + self._schedule.rules.commit_s

    def _is_as_it_was(self, part: RunPart, draft: Draft, now: float) -> bool:
        duty = self._fleet.duties[part.run.vehicle_id]
        may_serve = self._fleet.is_available if draft.is_live else self._fleet.is_expected
        return self._schedule.is_live(part.run) and part.run.end == part.run_end and may_serve(duty, now)

    def _lateness(self, runs: list[Run], now: float) -> tuple[dict[str, int], int]:
        """By how much each stop or run's end breaks its limits, if it does; and the sum of people's travel times."""
        late, travel = {}, 0
        for run in runs:
            timed = self._schedule.timetable(run, now)[1:]
            rows = timed[["start", "late", "over_seats"]].tolist()
            for stop, (start, seconds, is_over) in zip((*run.stops, run.key), rows, strict=True):
                if seconds or (is_over and is_pickup(stop)):
                    late[stop] = seconds + 10**6 * is_over
                if stop[0] == "-" and (terms := self._schedule.terms.get(ride_of(stop))):
                    travel += terms.party * (start - terms.since)
        return late, travel


def _entangled(draft: Draft, routes: Mapping[str, Route]) -> Iterator[list[RunPart]]:
    """The parts that the plan changes, in groups that exchange no rider with each other."""
    changed = {each.vehicle.id: each for each in draft.parts if routes.get(each.vehicle.id, ()) != each.stops}
    was_on = {stop: name for name, each in changed.items() for stop in each.stops}
    linked: dict[str, set[str]] = {name: set() for name in changed}
    for name in changed:
        for stop in routes.get(name, ()):
            linked[name].add(was_on.get(stop, name))
            linked[was_on.get(stop, name)].add(name)
    while changed:
        group = [next(iter(changed))]
        for name in group:
            group += sorted(linked[name].difference(group))
        yield [changed.pop(name) for name in group]
