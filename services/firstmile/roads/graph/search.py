"""Compiled shortest paths. All kernels stay in this file, because numba's cache notices changes only here."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from firstmile.files.cache import cache_folder

TICKS_PER_S = 4
METRES_PER_STEP = 2
_MOST = 65_535  # ticks and steps stop counting here: 4.5 hours and 131 km

# Entering roads that are closed to through traffic weighs so much in the choice of a way, and nothing in its time.
LOCAL_TICKS = 900 * TICKS_PER_S
_LOCAL_SHIFT = 26  # such entries are counted above the decimetres
LOCAL_MARK = 1 << _LOCAL_SHIFT

Function = TypeVar("Function", bound=Callable[..., object])


class Graph(NamedTuple):
    length_mm: NDArray[np.int32]
    corner_mm: NDArray[np.int32]
    drive_ticks: NDArray[np.int32]
    first_turn: NDArray[np.int32]
    turn_ticks: NDArray[np.int32]
    first_entry: NDArray[np.int32]
    entries: NDArray[np.int32]  # the turns into each edge: edge before, weight, which of its turns, LOCAL_MARK or 0


class TimeColumns(NamedTuple):
    """Row r is the column of one target edge: the drive to its start from the end of every edge."""

    ticks: NDArray[np.uint16]
    steps: NDArray[np.uint16]
    turn: NDArray[np.uint8]  # which of the edge's turns begins that drive


class Scratch(NamedTuple):
    """The working memory of one search. Kernels that allocate nothing compile in half the time."""

    best: NDArray[np.int32]  # by edge: ticks from its end
    decimetres: NDArray[np.int32]  # likewise
    bucket: NDArray[np.int32]  # by tick: its first row of `queued`, or -1, as a search leaves them all
    queued: NDArray[np.int32]  # edge, ticks from its end, next row in the bucket

    @classmethod
    def of(cls, graph: Graph) -> "Scratch":
        best, decimetres = np.empty((2, len(graph.length_mm)), np.int32)
        return cls(best, decimetres, np.full(_MOST + 1, -1, np.int32), np.empty((len(graph.entries) + 1, 3), np.int32))


def _kernel(function: Function) -> Function:
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder("kernels/roads"))
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function))
    finally:
        numba.config.CACHE_DIR = usual


@_kernel
def search_backward(
    graph: Graph,
    scratch: Scratch,
    target: int,
    ticks: NDArray[np.uint16],
    steps: NDArray[np.uint16],
    turn: NDArray[np.uint8],
) -> None:
    """Fill one column, by Dijkstra's algorithm with a bucket for each tick (Dial's)."""
    length_mm, _, drive_ticks, _, _, first_entry, entries = graph  # each `graph.` in a loop would count a reference
    edges = len(ticks)
    best, decimetres, bucket, queued = scratch
    for edge in range(edges):
        best[edge] = _MOST + 1
    queued[0, 0], queued[0, 1], queued[0, 2] = target, 0, -1
    bucket[0] = 0
    now, used, done = 0, 1, 0
    while done < used:
        item = bucket[now]
        if item < 0:
            now += 1
            continue
        edge, bucket[now] = queued[item, 0], queued[item, 2]
        done += 1
        if item > 0 and queued[item, 1] != best[edge]:
            continue  # a quicker way was found since
        onward = 0 if item == 0 else decimetres[edge] + (length_mm[edge] + 50) // 100
        for entry in range(first_entry[edge], first_entry[edge + 1]):
            before, arrival = entries[entry, 0], min(now + entries[entry, 1], _MOST)
            if arrival < best[before]:
                best[before], turn[before] = arrival, entries[entry, 2]
                decimetres[before] = onward + entries[entry, 3]
                if before != target:
                    start = min(arrival + drive_ticks[before], _MOST)
                    queued[used, 0], queued[used, 1], queued[used, 2] = before, arrival, bucket[start]
                    bucket[start] = used
                    used += 1
    for edge in range(edges):
        ticks[edge] = best[edge] - LOCAL_TICKS * (decimetres[edge] >> _LOCAL_SHIFT)
        steps[edge] = min(
            ((decimetres[edge] & (LOCAL_MARK - 1)) + 5 * METRES_PER_STEP) // (10 * METRES_PER_STEP), _MOST
        )


@_kernel
def fill_legs(
    graph: Graph,
    columns: TimeColumns,
    origins: NDArray[np.uint32],
    targets: NDArray[np.int64],
    scratch: NDArray[np.float64],
    time_s: NDArray[np.int32],
    distance_m: NDArray[np.int32],
) -> None:
    """Origins are a row of edges and a row of offsets. Each target is a row of (edge, offset, row of `columns`).

    The scratch has three numbers for each origin, and the results have a row for each target.
    """
    length_mm, corner_mm, drive_ticks, first_turn, turn_ticks, _, _ = graph
    edges, starts, count = origins[0], origins[1], origins.shape[1]
    leaving_ticks, leaving_m, turned = scratch[0], scratch[1], scratch[2]
    for i in range(count):
        length = length_mm[edges[i]]
        left = length - starts[i]
        leaving_ticks[i], leaving_m[i] = drive_ticks[edges[i]] * left / length, left / 1000
        turned[i] = 1 - left / corner_mm[edges[i]]
    for j in range(len(targets)):
        target, end, row = targets[j, 0], targets[j, 1], targets[j, 2]
        pace = drive_ticks[target] / length_mm[target]
        ticks, steps, turn = columns.ticks[row], columns.steps[row], columns.turn[row]
        seconds, metres = time_s[j], distance_m[j]
        # The usual case has a loop without a branch, which is five times as quick. The next one corrects it.
        for i in range(count):
            seconds[i] = int((leaving_ticks[i] + ticks[edges[i]] + end * pace) / TICKS_PER_S + 0.5)
            metres[i] = int(leaving_m[i] + steps[edges[i]] * METRES_PER_STEP + end * 0.001 + 0.5)
        for i in range(count):
            if edges[i] == target and starts[i] <= end:
                ahead = end - starts[i]
                seconds[i], metres[i] = int(ahead * pace / TICKS_PER_S + 0.5), int(ahead * 0.001 + 0.5)
            elif turned[i] > 0:
                behind = turned[i] * turn_ticks[first_turn[edges[i]] + turn[edges[i]]]
                seconds[i] = int((leaving_ticks[i] + ticks[edges[i]] + end * pace - behind) / TICKS_PER_S + 0.5)


@_kernel
def fill_legs_from(
    graph: Graph, row: TimeColumns, edge: int, start: int, targets: NDArray[np.uint32], legs: NDArray[np.int32]
) -> None:
    """From one stop, by its search on the reversed graph, to a row of edges and offsets: seconds, then metres."""
    length_mm, drive_ticks, ticks, steps = graph.length_mm, graph.drive_ticks, row.ticks[0], row.steps[0]
    left = length_mm[edge] - start
    leaving_ticks = drive_ticks[edge] * left / length_mm[edge]
    for i in range(targets.shape[1]):
        target, end = targets[0, i], int(targets[1, i])
        pace = drive_ticks[target] / length_mm[target]
        if target == edge and start <= end:
            legs[0, i], legs[1, i] = int((end - start) * pace / TICKS_PER_S + 0.5), int((end - start) * 0.001 + 0.5)
        else:
            legs[0, i] = int((leaving_ticks + ticks[target] + end * pace) / TICKS_PER_S + 0.5)
            legs[1, i] = int(left / 1000 + steps[target] * METRES_PER_STEP + end * 0.001 + 0.5)
