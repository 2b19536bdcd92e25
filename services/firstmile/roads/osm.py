"""Reading OpenStreetMap files."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby, product
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import shapely

from firstmile.errors import InputError
from firstmile.geo import Point, metres_between
from firstmile.roads.area import Area
from firstmile.roads.survey import Restriction, Survey, Way
from firstmile.roads.tags import blocks, restriction_of, road_of

_FORMATS = {b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2"}
_ROLES = ("from", "via", "to")


@contextmanager
def open_map(path: Path) -> Iterator[osmium.io.File]:
    """The map in whichever format its first bytes show. Whatever osmium cannot read becomes an InputError."""
    try:
        with path.open("rb") as file:
            start = file.read(64)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not start:
        raise InputError(f"{path}: the file is empty")
    kind = next((kind for magic, kind in _FORMATS.items() if start.startswith(magic)), None)
    kind = kind or ("osm.pbf" if b"OSMHeader" in start else "osm" if b"<" in start[:16] else None)
    if kind is None:
        raise InputError(f"{path}: not an OpenStreetMap file (.osm, .osm.gz, .osm.bz2 or .osm.pbf)")
    try:
        yield osmium.io.File(str(path.absolute()), kind)  # absolute, or osmium takes "http:..." for an address
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: the map is truncated or damaged ({error})") from None


def survey_map(path: Path, area: Area) -> Survey:
    """The roads of the map that lie in the area or just around it."""
    with open_map(path) as file:
        reader = _Reader(file, area)
    if not reader.survey.ways:
        raise InputError(f"{path}: {reader.why_no_roads()}")
    return reader.survey


def located_ways(file: osmium.io.File, *filters: Any) -> Iterator[tuple[Any, list[tuple[int, Point | None]]]]:
    """Each way that passes the filters, with its nodes' ids and places. An extract lacks those beyond its border."""
    # Nodes get a pass of their own, because some exports put them after the ways.
    places = osmium.index.create_map("flex_mem")
    locator = osmium.NodeLocationsForWays(places)
    locator.ignore_errors()
    with osmium.io.Reader(file, osmium.osm.NODE) as reader:
        osmium.apply(reader, locator)
    drawn: dict[int, Point] | None = None
    ways = osmium.FileProcessor(file, osmium.osm.WAY)
    for step in (*filters, locator):
        ways.with_filter(step)
    way: Any
    for way in ways:
        nodes = [(node.ref, _point(node.location)) for node in way.nodes]
        if any(node < 0 for node, _ in nodes):
            drawn = _drawn_nodes(file) if drawn is None else drawn
            nodes = [(node, point or drawn.get(node)) for node, point in nodes]
        yield way, nodes


def _point(location: Any) -> Point | None:
    return Point(location.lat, location.lon) if location.valid() else None


def _drawn_nodes(file: osmium.io.File) -> dict[int, Point]:
    """An editor gives new nodes negative ids, which osmium's index leaves out."""
    nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE)
    return {node.id: point for node in nodes if node.id < 0 and (point := _point(node.location))}


class _Reader:
    def __init__(self, file: osmium.io.File, area: Area) -> None:
        self.survey = Survey()
        self._area = area
        self._elsewhere: list[Point] = []  # a sample of the roads that are not in the area
        for way, nodes in located_ways(file, osmium.filter.KeyFilter("highway")):
            self._add_way(way, nodes)
        marks: Any = osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.RELATION)
        for mark in marks.with_filter(osmium.filter.KeyFilter("highway", "barrier", "type")):
            if mark.is_relation():
                self._add_restriction(mark)
            elif mark.id in self.survey.nodes:
                self._add_node(mark.id, dict(mark.tags))

    def why_no_roads(self) -> str:
        if not self._elsewhere:
            return "the map has no road that a minibus can drive"
        hub = self._area.plane.origin
        if any(metres_between(Point(hub.lon, hub.lat), point) < 10_000 for point in self._elsewhere):
            return f"the hub {hub.lat},{hub.lon} has latitude and longitude swapped; try {hub.lon},{hub.lat}"
        (south, west), (north, east) = np.min(self._elsewhere, axis=0), np.max(self._elsewhere, axis=0)
        extent = f"latitude {south:.3f} to {north:.3f} and longitude {west:.3f} to {east:.3f}"
        return f"the hub {hub.lat},{hub.lon} is off the map, whose roads span {extent}"

    def _add_way(self, way: Any, nodes: list[tuple[int, Point | None]]) -> None:
        if (road := road_of(dict(way.tags))) is None:
            return
        for known, run in groupby((node for node, _ in groupby(nodes)), key=lambda node: node[1] is not None):
            points = [(node, point) for node, point in run if point is not None]
            if known and len(points) > 1:
                self._add_inside(Way(way.id, [node for node, _ in points], road), [point for _, point in points])

    def _add_inside(self, way: Way, points: list[Point]) -> None:
        shape = [self._area.plane.xy(*point) for point in points]
        inside = shapely.intersects_xy(self._area.with_detours, shape).tolist()
        if not any(inside) and len(self._elsewhere) < 100_000:
            self._elsewhere.append(points[0])
        # A step with one end inside is kept, so a long straight road still reaches the border.
        for kept, run in groupby(range(len(shape) - 1), key=lambda step: inside[step] or inside[step + 1]):
            if kept:
                steps = list(run)
                part = slice(steps[0], steps[-1] + 2)
                self.survey.ways.append(way._replace(nodes=way.nodes[part]))
                self.survey.nodes.update(zip(way.nodes[part], shape[part], strict=True))

    def _add_node(self, node: int, tags: dict[str, str]) -> None:
        if tags.get("highway") == "traffic_signals":
            self.survey.signals.add(node)
        if blocks(tags):
            self.survey.barriers.add(node)

    def _add_restriction(self, relation: Any) -> None:
        if (kind := restriction_of(dict(relation.tags))) is None:
            return
        members = [(member.role, member.type, member.ref) for member in relation.members]
        sources, vias, targets = ([ref for *is_a, ref in members if is_a == [role, "w"]] for role in _ROLES)
        via_node = None if vias else next((ref for *is_a, ref in members if is_a == ["via", "n"]), None)
        for source, target in product(sources, targets) if vias or via_node is not None else ():
            restriction = Restriction((source, *vias, target), via_node, kind.startswith("only_"), "u_turn" in kind)
            self.survey.restrictions.append(restriction)
