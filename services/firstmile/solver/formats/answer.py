"""What `firstmile solve` prints, for a program or for a person."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from firstmile.model.checker import Score, TimedRoute, check, drive
from firstmile.model.plan import Plan, is_pickup
from firstmile.model.snapshot import Snapshot
from firstmile.solver.paper.model import PaperSnapshot

WIDTH = 100


@dataclass(frozen=True)
class Answer:
    snapshot: Snapshot | PaperSnapshot
    plan: Plan  # in the snapshot's notation
    method: str
    solve_s: float
    generations: int
    lower_bound_s: int | None = None
    optimal: bool = False
    certify_s: float | None = None  # none: no bound was asked for

    @cached_property
    def _general(self) -> tuple[Snapshot, Plan]:
        if isinstance(self.snapshot, PaperSnapshot):
            return self.snapshot.general(), self.snapshot.general_plan(self.plan)
        return self.snapshot, self.plan

    @cached_property
    def score(self) -> Score:
        return check(*self._general)

    def as_json(self) -> dict[str, object]:
        totals = {"total_travel_s": self.score.total_travel_s}
        if isinstance(self.snapshot, Snapshot):
            totals |= {"total_distance_m": self.score.total_distance_m, "cost": self.score.cost}
        return {
            "routes": dict(self.plan.routes),
            "unserved": self.plan.unserved,
            **totals,
            "lower_bound_s": self.lower_bound_s,
            "optimal": self.optimal,
            "dropped_promises": self.score.dropped_promises,
            "unserved_people": self.score.unserved_people,
            "generations": self.generations,
            "solve_s": round(self.solve_s, 4),
        }

    def as_text(self) -> str:
        return "\n".join([*self._routes(), "", *self._summary()])

    def _routes(self) -> Iterator[str]:
        to_hub = isinstance(self.snapshot, PaperSnapshot)
        margin = max([7, *(len(_printable(vehicle.id)) for vehicle in self.snapshot.vehicles)])
        key = "" if to_hub else " (+ picks up, - drops off)"
        yield f"{'Vehicle':{margin}}  Seats     km  Stops, in minutes from now{key}"
        for route in drive(*self._general):
            onboard = [each.ride for each in route.stops if each.ride.pickup is None]
            most = max([sum(ride.party - ride.wheelchairs for ride in onboard), *(each.seated for each in route.stops)])
            stops = [f"{sum(ride.party for ride in onboard)} on board"] * bool(onboard) + _stops(route, to_hub)
            seats = f"{most}/{route.vehicle.seats}"
            label = f"{_printable(route.vehicle.id):{margin}}  {seats:>5}  {route.metres / 1000:5.1f}  "
            yield from _wrap(label, stops or ["idle"])

    def _summary(self) -> Iterator[str]:
        score, snapshot = self.score, self._general[0]
        waiting = sum(ride.party for ride in snapshot.waiting)
        carried = sum(ride.party for ride in snapshot.rides) - score.unserved_people
        yield f"Served       {waiting - score.unserved_people} of {waiting} people waiting"
        if self.plan.unserved:
            yield from _wrap("Unserved     ", [_printable(name) for name in self.plan.unserved])
        if score.dropped_promises:
            yield f"Dropped      {score.dropped_promises} of them held a promise"
        mean = f", {_minutes(round(score.total_travel_s / carried))} a person" if carried else ""
        yield f"Travel time  {score.total_travel_s} s in all{mean}"
        if isinstance(self.snapshot, Snapshot):
            yield f"Distance     {score.total_distance_m} m"
            yield f"Cost         {score.cost}"
        if self.certify_s is not None:
            yield f"Lower bound  {self._bound()}"
        generations = f", {self.generations} generations" if self.generations else ""
        yield f"Method       {self.method}, {self.solve_s:.3f} s{generations}"

    def _bound(self) -> str:
        if isinstance(self.snapshot, Snapshot):
            return "none: only version 1 snapshots can be certified"
        if self.lower_bound_s is None:
            return "none, but the plan is optimal" if self.optimal else "none found"
        if self.optimal:
            return f"{self.lower_bound_s} s: the plan is optimal"
        if not self.lower_bound_s:
            return f"{self.lower_bound_s} s for a plan that serves everyone"
        return f"{self.lower_bound_s} s: the plan is within {self.score.total_travel_s / self.lower_bound_s - 1:.2%}"


def _stops(route: TimedRoute, to_hub: bool) -> list[str]:
    """In the paper's model, the drop-offs of a trip are one stop at the hub."""
    stops: list[str] = []
    for stop, ride, _, start_s, _, _ in route.stops:
        name = _printable(ride.id if to_hub else stop) + (f" x{ride.party}" if ride.party > 1 else "")
        if not to_hub or is_pickup(stop):
            stops.append(f"{name} {_minutes(start_s)}")
        elif stops[-1:] != [hub := f"hub {_minutes(start_s)}"]:
            stops.append(hub)
    if route.vehicle.end_place is not None and stops:
        stops.append(f"end {_minutes(route.end_s)}")
    return stops


def _minutes(seconds: int) -> str:
    return f"{'-' * (seconds < 0)}{abs(seconds) // 60}:{abs(seconds) % 60:02}"


def _printable(name: str) -> str:
    """An id must not send commands to the terminal."""
    return name if name.isprintable() else ascii(name)


def _wrap(label: str, items: list[str]) -> Iterator[str]:
    line = label + items[0]
    for item in items[1:]:
        if len(line) + len(item) + 3 > WIDTH:
            yield line + ","
            line = " " * len(label) + item
        else:
            line += ", " + item
    yield line
