"""One drive along the streets, second by second."""

from bisect import bisect_right
from collections import defaultdict
from functools import cached_property
from itertools import accumulate, groupby
from typing import NamedTuple

from firstmile.geo import Point
from firstmile.roads.graph.roads import Roads
from firstmile.roads.graph.spot import Spot


class Stretch(NamedTuple):
    """A part of an edge, driven at one speed."""

    edge: int
    start_mm: int
    end_mm: int
    seconds: float


class Drive:
    """The stretches are scaled to take `time_s` and cover `distance_m`, which are rounded."""

    def __init__(self, roads: Roads, stretches: list[Stretch], time_s: int, distance_m: int) -> None:
        self.time_s = time_s
        self.distance_m = distance_m
        self.stretches = stretches
        self._roads = roads
        self._seconds = [0.0, *accumulate(stretch.seconds for stretch in stretches)]
        self._millimetres = [0, *accumulate(stretch.end_mm - stretch.start_mm for stretch in stretches)]

    @cached_property
    def points(self) -> list[Point]:
        first, last = self.stretches[0], self.stretches[-1]
        start, end = self._roads.place(first.edge, first.start_mm)[0], self._roads.place(last.edge, last.end_mm)[0]
        bends = [point for stretch in self.stretches for point in self._roads.bends(*stretch[:3])]
        return [point for point, _ in groupby([start.point, *bends, end.point])]

    @cached_property
    def _stretches_of(self) -> dict[int, list[int]]:
        by_edge = defaultdict(list)
        for index, stretch in enumerate(self.stretches):
            by_edge[stretch.edge].append(index)
        return by_edge

    def when_at(self, edge: int, offset_mm: int) -> tuple[float, float] | None:
        """The seconds and the metres after which it passes that place, if it does."""
        for index in self._stretches_of.get(edge, ()):
            _, start_mm, end_mm, duration_s = self.stretches[index]
            if start_mm <= offset_mm <= end_mm:
                seconds = self._seconds[index] + duration_s * (offset_mm - start_mm) / max(1, end_mm - start_mm)
                metres = (self._millimetres[index] + offset_mm - start_mm) / 1000
                return seconds * self.time_s / (self._seconds[-1] or 1), metres
        return None

    def at(self, elapsed_s: float) -> tuple[Spot, float, float]:
        """The vehicle's spot, its heading in degrees, and the metres that it has driven."""
        if elapsed_s >= self.time_s:
            return *self._roads.place(self.stretches[-1].edge, self.stretches[-1].end_mm), self.distance_m
        seconds = max(0, elapsed_s) / max(1, self.time_s) * self._seconds[-1]
        index = min(bisect_right(self._seconds, seconds), len(self.stretches)) - 1
        edge, start_mm, end_mm, duration_s = self.stretches[index]
        driven_mm = round((end_mm - start_mm) * (seconds - self._seconds[index]) / (duration_s or 1))
        share = (self._millimetres[index] + driven_mm) / max(1, self._millimetres[-1])
        return *self._roads.place(edge, start_mm + driven_mm), share * self.distance_m
