"""Cutting a raw map's ways into streets that run from junction to junction."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from firstmile.roads.osm.raw_map import RawMap, Road

_HEADING_OVER_M = 8  # the first kink of a street says little about where it goes


class Street(NamedTuple):
    way: int
    road: Road
    nodes: list[int]
    shape: list[tuple[float, float]]
    along_m: list[float]
    name: str


class Edge(NamedTuple):
    street: int
    backward: bool
    way: int
    road: Road
    tail: int
    head: int
    entry_deg: float  # its heading as it leaves the tail
    exit_deg: float  # and as it reaches the head
    signals: int


def cut_streets(raw_map: RawMap) -> list[Street]:
    uses = Counter(node for way in raw_map.ways for node in way.nodes)
    junctions = {node for node, count in uses.items() if count > 1} | raw_map.barriers
    streets: dict[tuple[object, ...], Street] = {}
    for way in raw_map.ways:
        for nodes in _pieces(way.nodes, junctions):
            shape = [raw_map.nodes[node] for node in nodes]
            along_m = [0.0, *accumulate(math.dist(a, b) for a, b in pairwise(shape))]
            # A way that is in the map twice would give two places for one position.
            streets.setdefault((way.road, *nodes), Street(way.id, way.road, nodes, shape, along_m, way.name))
    # Neighbours on the map become neighbours in memory, which speeds up every search.
    return sorted(streets.values(), key=lambda street: (street.shape[0][1] // 400, street.shape[0][0]))


def edges_of(streets: list[Street], signals: set[int]) -> list[Edge]:
    edges = []
    for index, street in enumerate(streets):
        first, last = street.nodes[0], street.nodes[-1]
        from_first, from_last = _heading_deg(street.shape), _heading_deg(street.shape[::-1])
        inner = sum(node in signals for node in street.nodes[1:-1])
        if street.road.forward_kmh:
            lights = inner + (last in signals)
            edges.append(Edge(index, False, street.way, street.road, first, last, from_first, from_last + 180, lights))
        if street.road.backward_kmh:
            lights = inner + (first in signals)
            edges.append(Edge(index, True, street.way, street.road, last, first, from_last, from_first + 180, lights))
    return edges


def _pieces(nodes: list[int], junctions: set[int]) -> Iterator[list[int]]:
    start = 0
    for end in range(1, len(nodes)):
        if nodes[end] in junctions or end == len(nodes) - 1:
            yield nodes[start : end + 1]
            start = end


def _heading_deg(shape: list[tuple[float, float]]) -> float:
    start = shape[0]
    end = next((point for point in shape if math.dist(start, point) >= _HEADING_OVER_M), None)
    end = end or max(shape, key=lambda point: math.dist(start, point))
    return math.degrees(math.atan2(end[0] - start[0], end[1] - start[1]))
