"""Exact cover by depth-first search on bit sets: the columns of least total regret that cover each row once.

Rows are nodes. A column is a route of the pool, or a rider who is left out. Columns are sorted by regret, so those that
the search can still afford are the first few bits.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from firstmile.solver.genetic.clock import kernel_now
from firstmile.solver.genetic.jit import inlined, kernel
from firstmile.solver.genetic.model import NONE, Problem, Records, record
from firstmile.solver.genetic.pool import Pool

ROW = record("picks", "pick", "covered", penalty=np.float64, drift=np.float64)
COLUMN = record("route", "first_row", regret=np.float64)  # route NONE: the rider `first_row` is left out
LEVEL = record("row", "column", "words", "best", regret=np.float64)
OPEN = 2**31  # in ROW.covered, which else holds the depth at which the row was covered


class Cover(NamedTuple):
    rows: Records  # of ROW, by node; pricing uses it too
    columns: Records  # of COLUMN
    levels: Records  # of LEVEL, by depth
    covering: NDArray[np.uint64]  # by row: the columns that cover it
    live: NDArray[np.uint64]  # by depth: the columns that clash with none of those chosen


def new_cover(problem: Problem, pool: Pool) -> Cover:
    columns = np.empty(len(pool.routes), COLUMN)
    covering, live = np.empty((2, problem.hub + 2, len(columns) // 64 + 1), np.uint64)
    return Cover(np.zeros(problem.hub + 1, ROW), columns, np.empty(problem.hub + 2, LEVEL), covering, live)


@intrinsic  # type: ignore[untyped-decorator]
def _count_bits(typing_context: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@inlined
def _first_common(these: NDArray[np.uint64], those: NDArray[np.uint64], words: int) -> int:
    for word in range(words):
        bits = these[word] & those[word]
        if bits:
            return int(64 * word + _count_bits(~bits & (bits - np.uint64(1))))
    return NONE


@inlined
def _bit(column: int) -> np.uint64:
    return np.uint64(1) << np.uint64(column & 63)


@kernel
def best_cover(
    problem: Problem, pool: Pool, cover: Cover, count: int, width: int, budget: float, effort: int, deadline: float
) -> tuple[int, float, int]:
    """Among the first `width` of `count` columns and the elite ones, look for a cover with a regret under `budget`.

    Return how many columns the best one has (in the levels' `best`), its regret, and what is left of the `effort`.
    """
    levels = cover.levels
    _lay_out(problem, pool, cover, count, width)
    depth = found = 0
    levels[0].regret, levels[0].words, levels[0].row = 0.0, (count + 63) // 64, NONE
    while depth >= 0 and effort > 0 and (effort % 64 or kernel_now() < deadline):
        level = levels[depth]
        if level.row == NONE:
            effort -= 1
            level.row = _tightest_row(problem, cover, depth, count, budget - level.regret)
        if level.row == problem.hub:
            for each in levels[:depth]:
                each.best = each.column
            found, budget = depth, level.regret - 0.5  # costs are whole seconds
        elif level.row != NONE:
            level.column = _first_common(cover.live[depth], cover.covering[level.row], level.words)
            if level.column != NONE and level.regret + cover.columns[level.column].regret < budget:
                _choose(problem, pool, cover, depth)
                depth += 1
                continue
        depth -= 1
        if depth >= 0:
            _mark(pool, cover, levels[depth].column, OPEN)
    return found, budget, effort


@inlined
def _lay_out(problem: Problem, pool: Pool, cover: Cover, count: int, width: int) -> None:
    for word in range((count + 63) // 64):
        cover.live[0, word] = 0
        for row in range(problem.hub + 1):
            cover.covering[row, word], cover.rows[row].covered = 0, OPEN
    for index in range(count):
        column = cover.columns[index]
        if index < width or column.route == NONE or pool.routes[column.route].elite:
            cover.live[0, index >> 6] |= _bit(index)
            cover.covering[column.first_row, index >> 6] |= _bit(index)
            if column.route != NONE:
                for node in pool.nodes[column.route, : pool.routes[column.route].size]:
                    cover.covering[node, index >> 6] |= _bit(index) if node != problem.hub else np.uint64(0)


@inlined
def _tightest_row(problem: Problem, cover: Cover, depth: int, count: int, room: float) -> int:
    """The open row with the fewest live columns; the hub if no row is open; NONE if the regret must exceed `room`."""
    level, live = cover.levels[depth], cover.live[depth]
    while level.words and (not live[level.words - 1] or cover.columns[64 * (level.words - 1)].regret >= room):
        level.words -= 1
    tightest, fewest = problem.hub, count + 1
    for row in range(problem.hub):
        if cover.rows[row].covered == OPEN:
            covering, choices = cover.covering[row], 0
            for word in range(level.words):
                choices += _count_bits(live[word] & covering[word])
            if choices == 0:
                return NONE
            if row < problem.vehicles:  # no two vehicles share a column, so their least regrets add up
                room -= cover.columns[_first_common(live, covering, level.words)].regret
                if room <= 0:
                    return NONE
            if choices < fewest:
                tightest, fewest = row, choices
    return tightest


@inlined
def _choose(problem: Problem, pool: Pool, cover: Cover, depth: int) -> None:
    level, deeper = cover.levels[depth], cover.levels[depth + 1]
    column, live, left = cover.columns[level.column], cover.live[depth], cover.live[depth + 1]
    live[level.column >> 6] &= ~_bit(level.column)  # it is not tried again at this depth
    deeper.regret, deeper.words, deeper.row = level.regret + column.regret, level.words, NONE
    _mark(pool, cover, level.column, depth)
    for word in range(level.words):
        left[word] = live[word] & ~cover.covering[column.first_row, word]
    if column.route != NONE:
        for node in pool.nodes[column.route, : pool.routes[column.route].size]:
            for word in range(level.words):
                left[word] &= ~cover.covering[node, word]


@inlined
def _mark(pool: Pool, cover: Cover, index: int, covered: int) -> None:
    column = cover.columns[index]
    cover.rows[column.first_row].covered = covered
    if column.route != NONE:
        for node in pool.nodes[column.route, : pool.routes[column.route].size]:
            cover.rows[node].covered = covered


@kernel
def sort_columns(columns: Records) -> None:
    """By regret, with Shell's method: numba's own sorts allocate."""
    for gap in (701, 301, 132, 57, 23, 10, 4, 1):
        for index in range(gap, len(columns)):
            route, first_row, regret = columns[index].route, columns[index].first_row, columns[index].regret
            place = index
            while place >= gap and columns[place - gap].regret > regret:
                columns[place] = columns[place - gap]
                place -= gap
            columns[place].route, columns[place].first_row, columns[place].regret = route, first_row, regret
