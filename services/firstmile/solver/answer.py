"""What `firstmile solve` prints, for a program or for a person."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from firstmile.solver.checker import Score, check, timetables
from firstmile.solver.plan import HUB, Plan
from firstmile.solver.snapshot import Snapshot

WIDTH = 100


@dataclass(frozen=True)
class Answer:
    snapshot: Snapshot
    plan: Plan
    method: str
    solve_s: float
    generations: int
    lower_bound_s: int | None = None
    optimal: bool = False
    certify_s: float | None = None  # none: no bound was asked for

    @cached_property
    def score(self) -> Score:
        return check(self.snapshot, self.plan)

    def as_json(self) -> dict[str, object]:
        return {
            "routes": dict(self.plan.routes),
            "unserved": self.plan.unserved,
            "total_travel_s": self.score.total_travel_s,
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
        parties = {rider.id: rider.party for rider in self.snapshot.riders}
        margin = max([7, *(len(_printable(vehicle.id)) for vehicle in self.snapshot.vehicles)])
        yield f"{'Vehicle':{margin}}  Seats     km  Stops, in minutes from now"
        for vehicle, visits in zip(self.snapshot.vehicles, timetables(self.snapshot, self.plan), strict=True):
            aboard = most = sum(passenger.party for passenger in vehicle.onboard)
            stops = [f"{aboard} on board"] if aboard else []
            for stop, arrival_s, _ in visits:
                aboard = 0 if stop == HUB else aboard + parties[stop]
                most = max(most, aboard)
                name = "hub" if stop == HUB else _printable(stop) + (f" x{parties[stop]}" if parties[stop] > 1 else "")
                stops.append(f"{name} {_minutes(arrival_s)}")
            km, stops = (visits[-1].metres / 1000, stops) if most else (0, ["idle"])
            yield from _wrap(f"{_printable(vehicle.id):{margin}}  {f'{most}/{vehicle.seats}':>5}  {km:5.1f}  ", stops)

    def _summary(self) -> Iterator[str]:
        score, snapshot = self.score, self.snapshot
        waiting = sum(rider.party for rider in snapshot.riders)
        served = waiting - score.unserved_people
        carried = served + sum(passenger.party for vehicle in snapshot.vehicles for passenger in vehicle.onboard)
        yield f"Served       {served} of {waiting} people waiting"
        if self.plan.unserved:
            yield from _wrap("Unserved     ", [_printable(name) for name in self.plan.unserved])
        if score.dropped_promises:
            yield f"Dropped      {score.dropped_promises} of them held a promise"
        mean = f", {_minutes(round(score.total_travel_s / carried))} a person" if carried else ""
        yield f"Travel time  {score.total_travel_s} s in all{mean}"
        if self.certify_s is not None:
            yield f"Lower bound  {self._bound()}"
        generations = f", {self.generations} generations" if self.generations else ""
        yield f"Method       {self.method}, {self.solve_s:.3f} s{generations}"

    def _bound(self) -> str:
        if self.lower_bound_s is None:
            return "none, but the plan is optimal" if self.optimal else "none found"
        if self.optimal:
            return f"{self.lower_bound_s} s: the plan is optimal"
        if self.plan.unserved or not self.lower_bound_s:
            return f"{self.lower_bound_s} s for a plan that serves everyone"
        return f"{self.lower_bound_s} s: the plan is within {self.score.total_travel_s / self.lower_bound_s - 1:.2%}"


def _minutes(seconds: int) -> str:
    return f"{seconds // 60}:{seconds % 60:02}"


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
