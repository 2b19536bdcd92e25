"""Compiled shortest paths. All kernels stay in this file, because numba's cache notices changes only here."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from firstmile.files.cache import cache_folder
from firstmile.roads.network import CORNER_MM, CORNER_SHARE

TICKS_PER_S = 4
METRES_PER_STEP = 2
_MOST = 65_535  # ticks and steps stop counting here: 4.5 hours and 131 km

Function = TypeVar("Function", bound=Callable[..., object])


class Graph(NamedTuple):
    length_mm: NDArray[np.int32]
    drive_ticks: NDArray[np.int32]
    first_turn: NDArray[np.int32]
    turn_ticks: NDArray[np.int32]
    first_entry: NDArray[np.int32]
    entries: NDArray[np.int32]  # the turns into each edge: (edge before, ticks, which of that edge's turns it is)


class Columns(NamedTuple):
    """Row r is the column of one target edge: the drive to its start from the end of every edge."""

    ticks: NDArray[np.uint16]
    steps: NDArray[np.uint16]
    turn: NDArray[np.uint8]  # which of the edge's turns begins that drive


def _kernel(function: Function) -> Function:
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder("kernels") / "roads")
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = usual


@_kernel
def search_backward(
    graph: Graph, target: int, ticks: NDArray[np.uint16], steps: NDArray[np.uint16], turn: NDArray[np.uint8]
) -> None:
    """Fill one column, by Dijkstra's algorithm with a bucket for each tick (Dial's)."""
    edges = len(ticks)
    best = np.full(edges, _MOST + 1, np.int32)
    decimetres = np.empty(edges, np.int32)
    bucket = np.full(_MOST + 1, -1, np.int32)
    queued = np.empty((len(graph.entries) + 1, 3), np.int32)  # edge, ticks from its end, next in the bucket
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
        onward = 0 if item == 0 else decimetres[edge] + (graph.length_mm[edge] + 50) // 100
        for entry in range(graph.first_entry[edge], graph.first_entry[edge + 1]):
            before, arrival = graph.entries[entry, 0], min(now + graph.entries[entry, 1], _MOST)
            if arrival < best[before]:
                best[before], decimetres[before], turn[before] = arrival, onward, graph.entries[entry, 2]
                if before != target:
                    start = min(arrival + graph.drive_ticks[before], _MOST)
                    queued[used, 0], queued[used, 1], queued[used, 2] = before, arrival, bucket[start]
                    bucket[start] = used
                    used += 1
    for edge in range(edges):
        ticks[edge] = best[edge]
        steps[edge] = min((decimetres[edge] + 5 * METRES_PER_STEP) // (10 * METRES_PER_STEP), _MOST)


@_kernel
def fill_legs(
    graph: Graph,
    columns: Columns,
    origins: NDArray[np.int64],
    targets: NDArray[np.int64],
    time_s: NDArray[np.int32],
    distance_m: NDArray[np.int32],
) -> None:
    """Origins are rows of (edge, offset); targets are rows of (edge, offset, row of `columns`, place in the output)."""
    leaving = np.empty((len(origins), 3))  # ticks and metres to the edge's end, and how much of the turn is behind
    for i in range(len(origins)):
        edge, length = origins[i, 0], graph.length_mm[origins[i, 0]]
        left = length - origins[i, 1]
        leaving[i, 0], leaving[i, 1] = graph.drive_ticks[edge] * left / length, left / 1000
        leaving[i, 2] = max(0.0, 1 - left / max(1, min(CORNER_MM, length // CORNER_SHARE)))
    for j in range(len(targets)):
        target, offset, row, place = targets[j, 0], targets[j, 1], targets[j, 2], targets[j, 3]
        pace = graph.drive_ticks[target] / graph.length_mm[target]
        for i in range(len(origins)):
            edge = origins[i, 0]
            if edge == target and origins[i, 1] <= offset:
                ticks, metres = (offset - origins[i, 1]) * pace, (offset - origins[i, 1]) / 1000
            else:
                ticks = leaving[i, 0] + columns.ticks[row, edge] + offset * pace
                metres = leaving[i, 1] + columns.steps[row, edge] * METRES_PER_STEP + offset / 1000
                if leaving[i, 2] > 0:
                    ticks -= leaving[i, 2] * graph.turn_ticks[graph.first_turn[edge] + columns.turn[row, edge]]
            time_s[i, place], distance_m[i, place] = int(ticks / TICKS_PER_S + 0.5), int(metres + 0.5)
