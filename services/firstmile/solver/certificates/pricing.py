"""Finds routes of low reduced cost with the kernels, and turns what they find into bounds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from firstmile.solver.certificates.kernels.arrays import (
    FIELDS,
    NEVER,
    REST,
    RIDER,
    SCALE,
    Heads,
    Ints,
    Memory,
    Prices,
    Tails,
)
from firstmile.solver.certificates.kernels.enumeration import STEP_FIELDS, list_routes
from firstmile.solver.certificates.kernels.heads import BEST, fill_cheapest, fill_earliest
from firstmile.solver.certificates.kernels.tails import best_routes, grow_tails
from firstmile.solver.certificates.relaxation import Relaxation
from firstmile.solver.exact.partition import RouteColumn

FIRST_NEIGHBOURS = 7
MOST_NEIGHBOURS = 20
ROUTES_PER_BUS = 5  # from one pricing
MAX_TAILS = 2_000_000  # 144 MB, if all are used
MAX_LISTED = 1_000_000  # orders of riders, for one bus
_TOLERANCE = SCALE // 50  # rounding the prices must not make a route that is in the program look new


class Effort(NamedTuple):
    legs: int | None  # from each rider to so many of the most promising others, or to all
    width: int  # tails kept for each load and rider


EXHAUSTIVE = Effort(None, MAX_TAILS)


@dataclass(frozen=True, slots=True)
class Proof:
    """Prices at which no route has a negative reduced cost, so that no plan costs less than their sum."""

    prices: Prices

    @property
    def bound(self) -> float:
        return (sum(self.prices.rider.tolist()) + sum(self.prices.bus.tolist())) / SCALE


@dataclass(frozen=True, slots=True)
class Priced:
    columns: list[RouteColumn]  # of negative reduced cost
    proof: Proof | None  # only from a search over all legs
    estimate: float  # what the bound would be if the search had missed nothing
    exhaustive: bool


class Pricer:
    def __init__(self, relaxation: Relaxation, most_aboard: int) -> None:
        self._relaxation, self._trips = relaxation, relaxation.trips
        riders, loads = len(self._trips.party), most_aboard + 1
        self._earliest = np.full((loads, riders), NEVER)
        fill_earliest(self._trips, self._earliest)
        self._tails = Tails(
            rows=np.empty((MAX_TAILS, FIELDS), np.int64),
            span=np.zeros((loads, riders, 2), np.int64),
            least=np.empty((loads, riders, loads), np.int64),
            queue=np.empty((MAX_TAILS, 2), np.int64),
        )
        self._memory = Memory(np.zeros((riders, MOST_NEIGHBOURS), np.int64), np.full((riders, riders), -1, np.int8))
        there_and_back_s = self._trips.leg_s + self._trips.leg_s.T
        for rider, nearest in enumerate(np.argsort(there_and_back_s)[:, : FIRST_NEIGHBOURS + 1].tolist()):
            for neighbour in nearest:
                self._remember(rider, neighbour)

    def price(self, prices: Prices, effort: Effort) -> Priced:
        """Any prices give a valid bound (Lagrange's), even when a narrow search has lost tails."""
        floor = self._grow(prices, 0, effort)
        reduced, rows = np.zeros((2, *self._trips.reach_s.shape), np.int64)
        best_routes(self._trips, prices, self._tails, reduced, rows)
        least = np.minimum(reduced.min(axis=1), SCALE * self._trips.empty_cost - prices.bus)
        columns = [
            self._relaxation.column(bus, _stops(self._tails, rows[bus, first]))
            for bus, firsts in enumerate(np.argsort(reduced)[:, :ROUTES_PER_BUS].tolist())
            for first in firsts
            if reduced[bus, first] < -_TOLERANCE
        ]
        proof = None if effort.legs else Proof(Prices(prices.rider, prices.bus + np.minimum(least, floor)))
        estimate = (prices.rider.sum() + prices.bus.sum() + least.sum()) / SCALE
        return Priced(columns, proof, estimate, exhaustive=proof is not None and floor == 0)

    def all_within(self, prices: Prices, slack_s: float, most: int) -> list[RouteColumn] | None:
        """The best order of each set of riders with a reduced cost of at most `slack_s`, or None if over `most`."""
        below = int(slack_s * SCALE) + 1
        if self._grow(prices, below, EXHAUSTIVE) < below:
            return None
        columns = []
        steps = np.empty((len(self._tails.span), STEP_FIELDS), np.int64)
        found = np.empty((MAX_LISTED, min(len(steps), 1 + len(prices.rider))), np.int64)
        for bus in range(len(prices.bus)):
            count = list_routes(self._trips, prices, self._memory, self._tails, bus, below, steps, found)
            if count < 0:
                return None
            columns.append(self._relaxation.column(bus, ()))
            columns += _cheapest_orders(bus, found[:count])
            if len(columns) > most:
                return None
        return columns

    def forbid_cycles(self, stops: tuple[int, ...]) -> bool:
        """Have the riders within each of the route's cycles remember it, and say whether that forbids the route."""
        for place, rider in enumerate(stops):
            if rider in stops[place + 1 :]:
                for between in stops[place + 1 : stops.index(rider, place + 1)]:
                    self._remember(between, rider)
        return not self.allows(stops)

    def allows(self, stops: tuple[int, ...]) -> bool:
        bit = self._memory.bit
        return len(set(stops)) == len(stops) or all(
            any(bit[between, rider] < 0 for between in stops[place + 1 : stops.index(rider, place + 1)])
            for place, rider in enumerate(stops)
            if rider in stops[place + 1 :]
        )

    def _remember(self, rider: int, neighbour: int) -> None:
        bits = self._memory.bit[rider]
        if neighbour != rider and bits[neighbour] < 0 and (free := bits.max() + 1) < MOST_NEIGHBOURS:
            bits[neighbour] = free
            self._memory.neighbours[rider, free] = neighbour

    def _onward(self, prices: Prices, effort: Effort) -> Ints:
        """For each rider, the others in the order of what going on to them does to a full bus's reduced cost."""
        reduced = SCALE * (len(self._earliest) * self._trips.leg_s + self._trips.waited) - prices.rider
        return np.argsort(reduced)[:, : effort.legs].copy()

    def _grow(self, prices: Prices, below: int, effort: Effort) -> int:
        heads = Heads(self._onward(prices, effort), self._earliest, np.full_like(self._tails.least, NEVER))
        for final in range(1, len(self._earliest)):
            ways = np.full((*self._earliest.shape, 3), NEVER)
            fill_cheapest(self._trips, prices, heads, final, ways)
            heads.cheapest[:, :, final] = ways[:, :, BEST]
        self._tails.least.fill(NEVER)
        return grow_tails(self._trips, prices, self._memory, heads, self._tails, below, effort.width)


def _stops(tails: Tails, row: int) -> tuple[int, ...]:
    stops = []
    while row >= 0:
        stops.append(tails.rows.item(row, RIDER))
        row = tails.rows.item(row, REST)
    return tuple(stops)


def _cheapest_orders(bus: int, found: Ints) -> list[RouteColumn]:
    riders = np.sort(found[:, 1:], axis=1)
    order = np.lexsort((found[:, 0], *riders.T))
    new_set = np.ones(len(order), bool)
    new_set[1:] = (riders[order[1:]] != riders[order[:-1]]).any(axis=1)
    return [
        RouteColumn(bus, tuple(k for k in stops if k >= 0), cost) for cost, *stops in found[order[new_set]].tolist()
    ]
