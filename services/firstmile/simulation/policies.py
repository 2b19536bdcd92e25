"""The ways of assigning riders that `simulate` compares. Searches count iterations, so that time decides nothing."""

import math
import random
from dataclasses import replace

from firstmile.dispatch.replanning.draft import Draft
from firstmile.dispatch.replanning.sectors import sectors
from firstmile.dispatch.ride import Request
from firstmile.dispatch.rules import Rules
from firstmile.dispatch.zone import Zone
from firstmile.model.plan import Plan
from firstmile.solver.paper.translation import as_paper
from firstmile.solver.solve import SearchLimit, solve

_BURST_ITERATIONS = 20
_ITERATIONS_PER_RIDE = 0.5
_PROVISIONAL_EVERY = 4  # intervals


class InsertionPolicy:
    """Each rider gets the cheapest seat at once, and no choice is revisited."""

    def __init__(self, zone: Zone, rules: Rules, seed: int) -> None:
        self.waiting: list[tuple[Request, float]] = []  # requests without an answer
        self._zone, self._interval_s, self._rng = zone, rules.interval_s, random.Random(seed)
        self._next_round, self._rounds = -math.inf, 0

    @staticmethod
    def adapt(rules: Rules) -> Rules:
        return rules

    def book(self, request: Request, now: float) -> None:
        self._zone.book(request, now, may_search=False)

    def replan(self, now: float) -> None:
        """Called at every step."""

    def _round_is_due(self, now: float, interval_s: float) -> bool:
        if now < self._next_round:
            return False
        self._next_round, self._rounds = now + interval_s, self._rounds + 1
        return True


class GeneticPolicy(InsertionPolicy):
    """What the live scheduler does."""

    def book(self, request: Request, now: float) -> None:
        if isinstance(answer := self._zone.book(request, now), Draft):
            self._zone.book_after_search(request, answer, self._search(answer, _BURST_ITERATIONS), now)

    def replan(self, now: float) -> None:
        if self._round_is_due(now, self._interval_s):
            zone = self._zone
            for vehicle_ids in sectors(zone.vehicles.values(), zone.places.roads.hub.point, self._rounds):
                self._improve(zone.draft(now, vehicle_ids), now)
            if self._rounds % _PROVISIONAL_EVERY == 0:
                self._improve(zone.provisional_draft(now), now)

    def _improve(self, draft: Draft | None, now: float) -> None:
        if draft and draft.has_waiting:
            iterations = math.ceil(_ITERATIONS_PER_RIDE * len(draft.terms))
            self._zone.adopt(draft, self._search(draft, iterations), now)

    def _search(self, draft: Draft, iterations: int) -> Plan:
        return solve(
            draft.snapshot(), SearchLimit(iterations=iterations), seed=self._rng.getrandbits(31), threads=1
        ).plan


class PaperPolicy(InsertionPolicy):
    """Requests wait for the next five-minute round of the paper's GA. It knows only rides from now to the first hub."""

    @staticmethod
    def adapt(rules: Rules) -> Rules:
        rules = replace(rules, eta_flex_s=0, commit_s=0, max_trips=1, switch_gain_s=0, eta_early_s=0)
        return replace(rules, max_wait_s=0, max_arrival_slip_s=0, km_cost_s=0)

    def book(self, request: Request, now: float) -> None:
        self.waiting.append((request, now))

    def replan(self, now: float) -> None:
        if self._round_is_due(now, 300) and (self.waiting or self._zone.rides):
            draft = self._zone.batch_draft(self.waiting, now)
            paper = as_paper(draft.snapshot())
            found = solve(paper, SearchLimit(iterations=80), method="paper", seed=self._rng.getrandbits(31))
            self._zone.book_batch(self.waiting, draft, paper.general_plan(found.plan), now)
            self.waiting = []


POLICIES: dict[str, type[InsertionPolicy]] = {"ga": GeneticPolicy, "insertion": InsertionPolicy, "paper": PaperPolicy}
