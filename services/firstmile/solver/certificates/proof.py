"""Raises a lower bound step by step: by column generation first, then by set partitioning over all routes that matter.

It bounds a plan's penalised cost: its total travel time, plus a penalty for each rider left out. That is the total
travel time itself for a plan that serves everyone, and it ranks the others as the checker does.
"""

import math
import time
from collections.abc import Iterator

import numpy as np

from firstmile.geo import Point
from firstmile.model.plan import Plan
from firstmile.solver.certificates import kernels
from firstmile.solver.certificates.certify import Certificate
from firstmile.solver.certificates.generation import generate_columns
from firstmile.solver.certificates.kernels.arrays import Prices
from firstmile.solver.certificates.pricing import EXHAUSTIVE, Pricer, Proof
from firstmile.solver.certificates.relaxation import Relaxation
from firstmile.solver.exact.partition import choose, penalties
from firstmile.solver.jit import load_kernels
from firstmile.solver.paper.model import PaperSnapshot, PaperVehicle, Rider

MOST_ABOARD = 64  # the pricing's tables grow with the square of the load
MOST_COST = 10**9  # beyond which SCIP's tolerances could hide a second
MOST_COLUMNS = 60_000  # in one integer program


def certificates(snapshot: PaperSnapshot, plan: Plan, time_limit_s: float, prove: bool) -> Iterator[Certificate]:
    """Yield ever stronger certificates. Each is valid, so the caller may stop listening at any time."""
    prover = _Prover(snapshot, plan, time.monotonic() + time_limit_s, prove)
    last = None
    for bound in prover.bounds():
        if (certificate := prover.certificate(bound)) != last:
            yield (last := certificate)
        if certificate.optimal:
            return


def compile_kernels() -> None:
    here, legs = Point(0, 0), np.ones((3, 3), np.int32)
    relaxation = Relaxation(
        PaperSnapshot(here, (PaperVehicle("v", here, 1, 9),), (Rider("r", 1, 0, 9, here),), legs, legs)
    )

    def call_each() -> None:
        pricer = Pricer(relaxation, 1)
        prices = Prices(np.zeros(1, np.int64), np.zeros(1, np.int64))
        pricer.price(prices, EXHAUSTIVE)
        pricer.all_within(prices, 1, 1)

    load_kernels(call_each, kernels.__file__)


class _Prover:
    def __init__(self, snapshot: PaperSnapshot, plan: Plan, until: float, prove: bool) -> None:
        self.snapshot, self.plan, self.until, self.prove = snapshot, plan, until, prove
        self.score = snapshot.check(plan)
        if self.score.violations:
            raise ValueError(f"only a valid plan can be certified: {self.score.violations[0]}")
        self.relaxation = Relaxation(snapshot)
        self.riders = self.relaxation.snapshot.riders  # those who are not locked
        parties = {k: (rider.party, rider.promised_pickup_s is not None) for k, rider in enumerate(self.riders)}
        self.penalty = penalties(parties, self._travel_ceiling())
        self.bound = 0

    def _travel_ceiling(self) -> int:
        """No plan that ranks above ours travels longer."""
        if not self.plan.unserved:
            return self.score.cost
        waiting = sum(rider.party * rider.max_travel_s for rider in self.snapshot.riders)
        onboard = sum(p.party * p.max_travel_s for vehicle in self.snapshot.vehicles for p in vehicle.onboard)
        return waiting + onboard + int(self.relaxation.trips.empty_cost.sum())  # limits do not bind an empty route

    def _cost(self) -> int:
        unserved = set(self.plan.unserved)
        left_out = (self.penalty[k] for k, rider in enumerate(self.riders) if rider.id in unserved)
        return self.score.total_travel_s + sum(left_out)

    def certificate(self, bound: float) -> Certificate:
        self.bound = max(self.bound, math.ceil(bound))
        return Certificate(None if self.plan.unserved else self.bound, self.plan, self.bound >= self._cost())

    def bounds(self) -> Iterator[float]:
        trips = self.relaxation.trips
        if not self.snapshot.vehicles or not self.riders:
            yield self._cost()  # there is no other plan
            return
        if not self.plan.unserved:
            yield self.relaxation.lone_bound()
        most_aboard = int(np.minimum(trips.seats, trips.onboard + trips.party.sum()).max())
        if most_aboard > MOST_ABOARD or self._cost() > MOST_COST:
            return
        pricer = Pricer(self.relaxation, most_aboard)
        best = None
        for proof in generate_columns(self.relaxation, pricer, self.plan, self.penalty, self.until):
            if best is None or proof.bound > best.bound:
                best = proof
                yield proof.bound
        if best is not None:
            yield from self._close(pricer, best)

    def _close(self, pricer: Pricer, proof: Proof) -> Iterator[float]:
        """A plan that costs at most the bound plus some slack uses only routes whose reduced cost is within it."""
        buses = range(len(proof.prices.bus))
        slack_s = max(1.0, min(self._cost() - proof.bound, self.score.total_travel_s / 100) / 8)
        while time.monotonic() < self.until:
            ceiling = min(math.floor(proof.bound + slack_s), self._cost() - 1)
            columns = pricer.all_within(proof.prices, ceiling - proof.bound, MOST_COLUMNS)
            if columns is None:
                return
            partition = choose(columns, buses, self.penalty, ceiling, self.until)
            if partition.chosen is not None and self.prove:
                self._adopt(self.relaxation.plan(partition.chosen))
            yield partition.bound - 1e-3  # a hair less, lest SCIP's rounding be rounded up to a whole second
            if partition.chosen is not None:
                return
            slack_s *= 1.6

    def _adopt(self, plan: Plan) -> None:
        score = self.snapshot.check(plan)
        if not score.violations and score.rank < self.score.rank:
            self.plan, self.score = plan, score
