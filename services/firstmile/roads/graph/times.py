"""Travel times between spots."""

import copy
import threading
from collections import OrderedDict
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from firstmile.roads.graph.drive import Drive, Stretch
from firstmile.roads.graph.network import RoadNetwork, corner_mm
from firstmile.roads.graph.roads import Roads
from firstmile.roads.graph.search import (
    LOCAL_MARK,
    LOCAL_TICKS,
    METRES_PER_STEP,
    TICKS_PER_S,
    Graph,
    Scratch,
    TimeColumns,
    fill_legs,
    fill_legs_from,
    search_backward,
)
from firstmile.roads.graph.spot import Spot

Matrix = NDArray[np.int32]

CACHE_BYTES = 400_000_000
_BYTES_PER_EDGE = 5
_SEARCHES_WORTH_A_THREAD = 32
_ASIDE_SHARE = 4  # of the cache's size, that of the one aside is one part in so many
_KEPT_ROWS = 64  # searches from a stop


class RoadTimes:
    """The quickest drives at fixed speeds, in whole seconds and metres. Threads may share it.

    One backward search from a target's edge gives its column: the drive from everywhere. The columns used last are
    kept. `speeds` multiplies the default speeds, as one number or as one for each edge.
    """

    def __init__(self, roads: Roads, speeds: float | NDArray[np.float64] = 1.0, cache_bytes: int = CACHE_BYTES) -> None:
        self._roads = roads
        self._graph = _graph(roads.network, speeds)
        self._length_mm: list[int] = self._graph.length_mm.tolist()
        self._corner_mm: list[int] = self._graph.corner_mm.tolist()
        self._drive_ticks: list[int] = self._graph.drive_ticks.tolist()
        edges = len(self._length_mm)
        self._capacity = max(1, min(edges, cache_bytes // (_BYTES_PER_EDGE * edges)))
        self._reversed = _reversed(self._graph, roads.network)
        self._forget()
        self.matrix([roads.hub], [roads.hub])  # loads the kernels
        self.star(roads.hub, np.zeros((2, 1), np.uint32))

    def _forget(self) -> None:
        self._columns = _empty_columns(self._capacity, len(self._length_mm))  # takes memory only as it fills
        self._rows: OrderedDict[int, int] = OrderedDict()  # by target edge, the least recently used first
        self._onward: OrderedDict[int, TimeColumns] = OrderedDict()  # by origin edge, likewise
        self._lock = threading.Lock()

    @cached_property
    def aside(self) -> "RoadTimes":
        """The same times with a smaller cache of their own, so that rides far ahead push out no live column."""
        twin = copy.copy(self)
        twin._capacity = max(1, self._capacity // _ASIDE_SHARE)
        twin._forget()
        return twin

    def star(self, stop: Spot, others: NDArray[np.uint32]) -> Matrix:
        """Rows of seconds and metres to the stop, and then from it. `others` is a row of edges and one of offsets.

        It takes two searches at the most, however many the others are.
        """
        legs = np.empty((4, others.shape[1]), np.int32)
        fill_legs_from(self._graph, self.warm_from(stop), stop.edge, stop.offset_mm, others, legs[2:])
        with self._lock:
            ends = np.array([[stop.edge, stop.offset_mm, self._row(stop.edge)]], np.int64)
            fill_legs(self._graph, self._columns, others, ends, np.empty((3, others.shape[1])), legs[:1], legs[1:2])
        return legs

    def warm_from(self, stop: Spot) -> TimeColumns:
        """The drives from the end of the stop's edge to the start of every edge."""
        with self._lock:
            row = self._onward.pop(stop.edge, None)
        if row is None:
            row = _empty_columns(1, len(self._length_mm))
            search_backward(self._reversed, Scratch.of(self._graph), stop.edge, row.ticks[0], row.steps[0], row.turn[0])
        with self._lock:
            self._onward[stop.edge] = row
            if len(self._onward) > _KEPT_ROWS:
                self._onward.popitem(last=False)
        return row

    def leg(self, a: Spot, b: Spot) -> tuple[int, int]:
        with self._lock:
            return self._leg(a, b, self._row(b.edge))

    def matrix(self, origins: Sequence[Spot], targets: Sequence[Spot]) -> tuple[Matrix, Matrix]:
        """Seconds and metres, with a row for each origin."""
        if len(targets) > self._capacity:
            parts = [
                self.matrix(origins, targets[i : i + self._capacity]) for i in range(0, len(targets), self._capacity)
            ]
            return np.hstack([part[0] for part in parts]), np.hstack([part[1] for part in parts])
        self.warm(targets)
        time_s, distance_m = np.empty((2, len(targets), len(origins)), np.int32)
        starts = np.array([[spot.edge for spot in origins], [spot.offset_mm for spot in origins]], np.uint32)
        with self._lock:
            ends = np.array([value for edge, mm, _ in targets for value in (edge, mm, self._row(edge))], np.int64)
            fill_legs(
                self._graph, self._columns, starts, ends.reshape(-1, 3), np.empty((3, len(origins))), time_s, distance_m
            )
        return time_s.T.copy(), distance_m.T.copy()

    def drive(self, a: Spot, b: Spot) -> Drive:
        with self._lock:
            row = self._row(b.edge)
            return Drive(self._roads, self._stretches(a, b, self._columns.turn[row]), *self._leg(a, b, row))

    def warm(self, targets: Iterable[Spot]) -> None:
        """Search for these targets now. Neither the GIL nor the cache is held during a search."""
        missing = list({spot.edge for spot in targets if spot.edge not in self._rows})
        if len(missing) >= _SEARCHES_WORTH_A_THREAD:
            with ThreadPoolExecutor(2) as pool:
                list(pool.map(self._add_columns, (missing[::2], missing[1::2])))
        elif missing:
            self._add_columns(missing)

    def _add_columns(self, edges: list[int]) -> None:
        scratch, column = Scratch.of(self._graph), _empty_columns(1, len(self._length_mm))
        for edge in edges:
            search_backward(self._graph, scratch, edge, column.ticks[0], column.steps[0], column.turn[0])
            with self._lock:
                if edge not in self._rows:
                    row = self._claim_row(edge)
                    kept = self._columns
                    kept.ticks[row], kept.steps[row], kept.turn[row] = column.ticks[0], column.steps[0], column.turn[0]

    def _row(self, edge: int) -> int:
        if edge in self._rows:
            self._rows.move_to_end(edge)
            return self._rows[edge]
        row, columns = self._claim_row(edge), self._columns
        search_backward(
            self._graph, Scratch.of(self._graph), edge, columns.ticks[row], columns.steps[row], columns.turn[row]
        )
        return row

    def _claim_row(self, edge: int) -> int:
        self._rows[edge] = self._rows.popitem(last=False)[1] if len(self._rows) == self._capacity else len(self._rows)
        return self._rows[edge]

    def _leg(self, a: Spot, b: Spot, row: int) -> tuple[int, int]:
        """One cell of `fill_legs`, without the cost of calling a kernel."""
        (edge, start_mm, _), (target, end_mm, _) = a, b
        lengths_mm, drive_ticks = self._length_mm, self._drive_ticks
        pace = drive_ticks[target] / lengths_mm[target]
        if edge == target and start_mm <= end_mm:
            ticks, metres = (end_mm - start_mm) * pace, (end_mm - start_mm) * 0.001
        else:
            columns, left_mm = self._columns, lengths_mm[edge] - start_mm
            ticks = drive_ticks[edge] * left_mm / lengths_mm[edge] + columns.ticks.item(row, edge) + end_mm * pace
            metres = left_mm / 1000 + columns.steps.item(row, edge) * METRES_PER_STEP + end_mm * 0.001
            if left_mm < (corner := self._corner_mm[edge]):
                turn = self._graph.first_turn.item(edge) + columns.turn.item(row, edge)
                ticks -= (1 - left_mm / corner) * self._graph.turn_ticks.item(turn)
        return int(ticks / TICKS_PER_S + 0.5), int(metres + 0.5)

    def _stretches(self, a: Spot, b: Spot, best_turn: NDArray[np.uint8]) -> list[Stretch]:
        graph, stretches = self._graph, list[Stretch]()
        edge, offset_mm = a.edge, a.offset_mm
        while True:
            length_mm = self._length_mm[edge]
            pace = self._drive_ticks[edge] / TICKS_PER_S / length_mm
            if edge == b.edge and offset_mm <= b.offset_mm:
                return [*stretches, Stretch(edge, offset_mm, b.offset_mm, (b.offset_mm - offset_mm) * pace)]
            corner = self._corner_mm[edge]
            if offset_mm < length_mm - corner:
                stretches.append(Stretch(edge, offset_mm, length_mm - corner, (length_mm - corner - offset_mm) * pace))
                offset_mm = length_mm - corner
            turn = graph.first_turn.item(edge) + best_turn.item(edge)
            pace += graph.turn_ticks.item(turn) / TICKS_PER_S / corner
            stretches.append(Stretch(edge, offset_mm, length_mm, (length_mm - offset_mm) * pace))
            edge, offset_mm = self._roads.network.turn_to.item(turn), 0


def _graph(network: RoadNetwork, speeds: float | NDArray[np.float64]) -> Graph:
    ticks_per_s = TICKS_PER_S / np.broadcast_to(speeds, network.street.shape)
    first_turn = network.first_turn()
    turn_ticks = np.rint(network.turn_s * ticks_per_s[network.turn_from]).astype(np.int32)
    which = np.arange(len(turn_ticks)) - first_turn[network.turn_from]
    order = np.argsort(network.turn_to, kind="stable")
    return Graph(
        length_mm=network.length_mm,
        corner_mm=corner_mm(network.length_mm),
        drive_ticks=np.maximum(1, np.rint(network.drive_s * ticks_per_s)).astype(np.int32),
        first_turn=first_turn,
        turn_ticks=turn_ticks,
        first_entry=np.searchsorted(network.turn_to[order], np.arange(len(first_turn))).astype(np.int32),
        entries=_entries(network, network.turn_from, turn_ticks, which)[order],
    )


def _reversed(graph: Graph, network: RoadNetwork) -> Graph:
    """On this, a backward search runs forward."""
    entries = _entries(network, network.turn_to, graph.turn_ticks, np.zeros_like(graph.turn_ticks))
    return graph._replace(first_entry=graph.first_turn.astype(np.int32), entries=entries)


def _entries(network: RoadNetwork, edge: Matrix, ticks: Matrix, which: NDArray[np.integer]) -> Matrix:
    enters = network.is_local[network.turn_to] & ~network.is_local[network.turn_from]
    return np.stack([edge, ticks + LOCAL_TICKS * enters, which, LOCAL_MARK * enters], axis=1).astype(np.int32)


def _empty_columns(count: int, edges: int) -> TimeColumns:
    shape = (count, edges)
    return TimeColumns(np.empty(shape, np.uint16), np.empty(shape, np.uint16), np.empty(shape, np.uint8))
