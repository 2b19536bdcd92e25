"""Exact cover by depth-first search on bit sets: the columns of least total regret that cover each row once.

A column is a route of the pool, or a ride that is left out. Columns are sorted by regret, so those that the
search can still afford are the first few bits.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firstmile.solver.genetic.pool import Pool
from firstmile.solver.jit import inlined, kernel, kernel_now
from firstmile.solver.routing.arrays import NONE, Records, record

ROW = record("picks", "pick", "covered", penalty=np.float64, drift=np.float64)
COLUMN = record("route", "first_row", regret=np.float64)  # route NONE: the ride `first_row` is left out
LEVEL = record("row", "column", "words", "best", regret=np.float64)
OPEN = 2**31  # in ROW.covered, which else holds the depth at which the row was covered


class Cover(NamedTuple):
    rows: Records  # of ROW; pricing uses it too
    columns: Records  # of COLUMN
    levels: Records  # of LEVEL, by depth
    covering: NDArray[np.uint64]  # by row: the columns that cover it
    live: NDArray[np.uint64]  # by depth: the columns that clash with none of those chosen


def new_cover(pool: Pool) -> Cover:
    rows = len(pool.prices)
    columns = np.empty(len(pool.routes) + rows, COLUMN)
    covering, live = np.empty((2, rows + 2, len(columns) // 64 + 1), np.uint64)
    return Cover(np.zeros(rows, ROW), columns, np.empty(rows + 2, LEVEL), covering, live)


@inlined
def _count_bits(word: np.uint64) -> int:
    count = 0
    while word:  # the compiler knows this loop for one instruction
        word &= word - np.uint64(1)
        count += 1
    return count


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
    pool: Pool, cover: Cover, rides: int, count: int, width: int, budget: float, effort: int, deadline: float
) -> tuple[int, float, int]:
    """Among the first `width` of `count` columns and the elite ones, look for a cover with a regret under `budget`.

    Return how many columns the best one has (in the levels' `best`), its regret, and what is left of the `effort`.
    """
    levels = cover.levels
    _lay_out(pool, cover, count, width)
    depth = found = 0
    levels[0].regret, levels[0].words, levels[0].row = 0.0, (count + 63) // 64, NONE
    while depth >= 0 and effort > 0 and (effort % 64 or kernel_now() < deadline):
        level = levels[depth]
        if level.row == NONE:
            effort -= 1
            level.row = _tightest_row(cover, rides, depth, count, budget - level.regret)
        if level.row == len(cover.rows):
            for each in levels[:depth]:
                each.best = each.column
            found, budget = depth, level.regret - 0.5  # costs are whole numbers
        elif level.row != NONE:
            level.column = _first_common(cover.live[depth], cover.covering[level.row], level.words)
            if level.column != NONE and level.regret + cover.columns[level.column].regret < budget:
                _choose(pool, cover, depth)
                depth += 1
                continue
        depth -= 1
        if depth >= 0:
            _mark(pool, cover, levels[depth].column, OPEN)
    return found, budget, effort


@inlined
def _lay_out(pool: Pool, cover: Cover, count: int, width: int) -> None:
    for word in range((count + 63) // 64):
        cover.live[0, word] = 0
        for row in range(len(cover.rows)):
            cover.covering[row, word], cover.rows[row].covered = 0, OPEN
    for index in range(count):
        column = cover.columns[index]
        if index < width or column.route == NONE or pool.routes[column.route].elite:
            cover.live[0, index >> 6] |= _bit(index)
            cover.covering[column.first_row, index >> 6] |= _bit(index)
            if column.route != NONE:
                for ride in pool.rides[column.route, : pool.routes[column.route].count]:
                    cover.covering[ride, index >> 6] |= _bit(index)


@inlined
def _tightest_row(cover: Cover, rides: int, depth: int, count: int, room: float) -> int:
    """The open row with the fewest live columns, or one past the last. NONE if the regret must exceed `room`."""
    level, live = cover.levels[depth], cover.live[depth]
    while level.words and (not live[level.words - 1] or cover.columns[64 * (level.words - 1)].regret >= room):
        level.words -= 1
    tightest, fewest = len(cover.rows), count + 1
    for row in range(len(cover.rows)):
        if cover.rows[row].covered == OPEN:
            covering, choices = cover.covering[row], 0
            for word in range(level.words):
                choices += _count_bits(live[word] & covering[word])
            if choices == 0:
                return NONE
            if row >= rides:  # no two vehicles share a column, so their least regrets add up
                room -= cover.columns[_first_common(live, covering, level.words)].regret
                if room <= 0:
                    return NONE
            if choices < fewest:
                tightest, fewest = row, choices
    return tightest


@inlined
def _choose(pool: Pool, cover: Cover, depth: int) -> None:
    level, deeper = cover.levels[depth], cover.levels[depth + 1]
    column, live, left = cover.columns[level.column], cover.live[depth], cover.live[depth + 1]
    live[level.column >> 6] &= ~_bit(level.column)  # it is not tried again at this depth
    deeper.regret, deeper.words, deeper.row = level.regret + column.regret, level.words, NONE
    _mark(pool, cover, level.column, depth)
    for word in range(level.words):
        left[word] = live[word] & ~cover.covering[column.first_row, word]
    if column.route != NONE:
        for ride in pool.rides[column.route, : pool.routes[column.route].count]:
            for word in range(level.words):
                left[word] &= ~cover.covering[ride, word]


@inlined
def _mark(pool: Pool, cover: Cover, index: int, covered: int) -> None:
    column = cover.columns[index]
    cover.rows[column.first_row].covered = covered
    if column.route != NONE:
        for ride in pool.rides[column.route, : pool.routes[column.route].count]:
            cover.rows[ride].covered = covered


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
