"""The ways of assigning riders that `simulate` compares. Searches count iterations, so that time decides nothing."""

import math
import random
from dataclasses import replace

from firstmile.dispatch.ride import Request
from firstmile.dispatch.rules import Rules
from firstmile.dispatch.zone import Zone
from firstmile.solver.paper.model import PaperSnapshot
from firstmile.solver.solve import SearchLimit, solve

_BURST_ITERATIONS = 20
_ITERATIONS_PER_RIDER = 1


class InsertionPolicy:
    """Each rider gets the cheapest seat at once, and no choice is revisited."""

    def __init__(self, zone: Zone, rules: Rules, seed: int) -> None:
        self.waiting: list[tuple[Request, float]] = []  # requests without an answer
        self._zone, self._interval_s, self._rng = zone, rules.interval_s, random.Random(seed)
        self._next_round = -math.inf

    @staticmethod
    def adapt(rules: Rules) -> Rules:
        return rules

    def book(self, request: Request, now: float) -> None:
        answer = self._zone.book(request, now)
        if isinstance(answer, PaperSnapshot):
            self._zone.book_after_search(request, answer, None, now)

    def replan(self, now: float) -> None:
        """Called at every step."""

    def _round_is_due(self, now: float, interval_s: float) -> bool:
        if now < self._next_round:
            return False
        self._next_round = now + interval_s
        return True


class GeneticPolicy(InsertionPolicy):
    """What the live scheduler does."""

    def book(self, request: Request, now: float) -> None:
        answer = self._zone.book(request, now)
        if isinstance(answer, PaperSnapshot):
            found = solve(answer, SearchLimit(iterations=_BURST_ITERATIONS), seed=self._rng.getrandbits(31), threads=1)
            self._zone.book_after_search(request, answer, found.plan, now)

    def replan(self, now: float) -> None:
        if self._round_is_due(now, self._interval_s) and (snapshot := self._zone.snapshot(now)).riders:
            stop = SearchLimit(iterations=_ITERATIONS_PER_RIDER * len(snapshot.riders))
            self._zone.adopt(snapshot, solve(snapshot, stop, seed=self._rng.getrandbits(31)).plan, now)


class PaperPolicy(InsertionPolicy):
    """Requests wait for the next five-minute round of the paper's GA."""

    @staticmethod
    def adapt(rules: Rules) -> Rules:
        return replace(rules, eta_flex_s=0, commit_s=0, max_trips=1, switch_gain_s=0)

    def book(self, request: Request, now: float) -> None:
        self.waiting.append((request, now))

    def replan(self, now: float) -> None:
        if self._round_is_due(now, 300) and (self.waiting or self._zone.rides):
            snapshot = self._zone.batch_snapshot(self.waiting, now)
            found = solve(snapshot, SearchLimit(iterations=80), method="paper", seed=self._rng.getrandbits(31))
            self._zone.book_batch(self.waiting, snapshot, found.plan, now)
            self.waiting = []


POLICIES: dict[str, type[InsertionPolicy]] = {"ga": GeneticPolicy, "insertion": InsertionPolicy, "paper": PaperPolicy}
