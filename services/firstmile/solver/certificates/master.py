"""The linear program over the routes found so far, in SCIP's LP solver. Its duals are the prices."""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray
from pyscipopt import LP

from firstmile.solver.certificates.kernels.arrays import SCALE, Prices
from firstmile.solver.exact.partition import RouteColumn

Floats = NDArray[np.float64]

CROWDED = 12  # columns per row, beyond which the dearer half is dropped
# A rider whom one bus alone can reach may have any price, if that bus's falls to match. A high one blunts the pricing's
# bounds, and covering each rider a little less than once makes the program prefer the lowest.
_NUDGE = 1e-5
_USED = 1e-3  # well above what the nudge moves


class Master:
    """The riders' prices are kept within a box, without which they swing wildly for hundreds of rounds.

    Leaving a rider out costs the top of the box, and carrying one twice earns its bottom.
    """

    def __init__(self, riders: int, empty_routes: list[RouteColumn]) -> None:
        self._riders, self._empty_routes = riders, empty_routes
        self._rows = riders + len(empty_routes)
        self._rebuild([])

    def _rebuild(self, columns: Iterable[RouteColumn]) -> None:
        self._lp = LP()
        self._columns: dict[RouteColumn, None] = {}
        for share in [1 - _NUDGE] * self._riders + [1.0] * len(self._empty_routes):
            self._lp.addRow([], share, share)
        self._lp.addCols([[(rider, sign)] for sign in (1.0, -1.0) for rider in range(self._riders)])
        self._box: tuple[Floats, Floats] | None = None
        self.add([*self._empty_routes, *columns])

    def add(self, columns: Iterable[RouteColumn]) -> int:
        """Return how many were new."""
        new = [column for column in dict.fromkeys(columns) if column not in self._columns]
        if new:
            entries = [[*Counter(column.stops).items(), (self._riders + column.vehicle, 1)] for column in new]
            self._lp.addCols(entries, objs=[column.cost for column in new])
            self._columns |= dict.fromkeys(new)
        return len(new)

    def keep(self, allowed: Callable[[tuple[int, ...]], bool]) -> None:
        self._rebuild([column for column in self._columns if allowed(column.stops)])

    def solve(self, low: Floats, high: Floats) -> Prices:
        if self._box is None or not np.array_equal(self._box, (low, high)):
            for variable, cost in enumerate([*high, *-low]):
                self._lp.chgObj(variable, cost)
            self._box = low, high
        self._lp.solve(dual=False)
        duals = np.array(self._lp.getDual())
        riders = np.clip(duals[: self._riders], low, high)  # the top may be a penalty, which a valid bound must respect
        return Prices(*(np.floor(part * SCALE).astype(np.int64) for part in (riders, duals[self._riders :])))

    def thin_out(self) -> None:
        if len(self._columns) > CROWDED * self._rows:
            columns, reduced = list(self._columns), self._lp.getRedcost()[2 * self._riders :]
            self._rebuild(columns[k] for k in np.argsort(reduced)[: CROWDED * self._rows // 2])

    def solution(self) -> tuple[list[RouteColumn], NDArray[np.bool_], NDArray[np.bool_]]:
        """The routes in use, and the riders whose price is held by the top of the box, and by its bottom."""
        used = np.array(self._lp.getPrimal()) > _USED
        top, bottom, routes = np.split(used, [self._riders, 2 * self._riders])
        return [column for column, use in zip(self._columns, routes, strict=False) if use], top, bottom
