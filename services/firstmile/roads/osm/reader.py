"""Reading OpenStreetMap files."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import groupby, product
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import osmium.geom
import shapely

from firstmile.errors import InputError
from firstmile.geo import Point, metres_between
from firstmile.roads.graph.area import ServiceArea
from firstmile.roads.osm.raw_map import RawMap, Restriction, Way
from firstmile.roads.osm.tags import DRIVABLE, NODE_KEYS, OBSTACLE_TAGS, blocks, obstacle_of, restriction_of, road_of
from firstmile.roads.size import VehicleSize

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
        if "encoding" in str(error):
            raise InputError(f"{path}: the map's encoding is not supported; save it as UTF-8") from None
        raise InputError(f"{path}: the map is truncated or damaged ({error})") from None


def read_map(path: Path, area: ServiceArea, size: VehicleSize) -> RawMap:
    """The roads of the map that lie in the area or just around it."""
    with open_map(path) as file:
        reader = _Reader(file, area, size)
    if not reader.raw_map.ways:
        raise InputError(f"{path}: {reader.why_no_roads()}")
    return reader.raw_map


class LocatedWays:
    """The ways that pass a filter. Each is valid only until the next is read."""

    def __init__(self, file: osmium.io.File, wanted: Any) -> None:
        self._file = file
        self._wanted = wanted

    def __iter__(self) -> Iterator[Any]:
        locator = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        locator.ignore_errors()
        # Nodes get a pass of their own, because some exports put them after the ways.
        with osmium.io.Reader(self._file, osmium.osm.NODE) as reader:
            osmium.apply(reader, locator)
        yield from osmium.FileProcessor(self._file, osmium.osm.WAY).with_filter(self._wanted).with_filter(locator)

    def nodes_of(self, way: Any) -> list[tuple[int, Point | None]]:
        """Ids and places. An extract lacks the places beyond its border."""
        return [(node.ref, _point(node.location) if node.ref >= 0 else self._drawn.get(node.ref)) for node in way.nodes]

    @cached_property
    def _drawn(self) -> dict[int, Point | None]:
        """An editor gives new nodes negative ids, which osmium's index leaves out."""
        nodes: Any = osmium.FileProcessor(self._file, osmium.osm.NODE)
        return {node.id: _point(node.location) for node in nodes if node.id < 0}


def _point(location: Any) -> Point | None:
    return Point(location.lat, location.lon) if location.valid() else None


class _Reader:
    def __init__(self, file: osmium.io.File, area: ServiceArea, size: VehicleSize) -> None:
        self.raw_map = RawMap()
        self._area, self._size = area, size
        self._reach_m = float(np.hypot(*shapely.get_coordinates(area.with_detours).T).max())
        self._elsewhere: dict[tuple[int, int], Point] = {}  # a sample of the roads outside the area, by cell
        ways = LocatedWays(file, osmium.filter.TagFilter(*(("highway", kind) for kind in DRIVABLE), *OBSTACLE_TAGS))
        for way in ways:
            if self._is_far(way):
                continue
            if road := road_of(tags := dict(way.tags), size):
                self._add_way(Way(way.id, [], road, tags.get("name") or tags.get("ref", "")), ways.nodes_of(way))
            if count := obstacle_of(tags):
                self._add_obstacle(ways.nodes_of(way), count)
        marks: Any = osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.RELATION)
        for mark in marks.with_filter(osmium.filter.KeyFilter(*NODE_KEYS, "type")):
            if mark.is_relation():
                self._add_restriction(mark)
            elif mark.id in self.raw_map.nodes:
                self._add_node(mark.id, dict(mark.tags))

    def why_no_roads(self) -> str:
        if not self._elsewhere:
            return "the map has no road that a minibus can drive"
        hub, elsewhere = self._area.projection.origin, list(self._elsewhere.values())
        if any(metres_between(Point(hub.lon, hub.lat), point) < 10_000 for point in elsewhere):
            return f"the hub {hub.lat},{hub.lon} has latitude and longitude swapped; try {hub.lon},{hub.lat}"
        (south, west), (north, east) = np.min(elsewhere, axis=0), np.max(elsewhere, axis=0)
        extent = f"latitude {south:.2f} to {north:.2f} and longitude {west:.2f} to {east:.2f}"
        return f"the hub {hub.lat},{hub.lon} is off the map, whose roads span {extent}"

    def _is_far(self, way: Any) -> bool:
        """Most of a region's map is put aside here, without a look at each node."""
        try:
            length_m, start = osmium.geom.haversine_distance(way.nodes), _point(way.nodes[0].location)
        except (osmium.InvalidLocationError, IndexError):
            return False
        if start is None or metres_between(self._area.projection.origin, start) <= 1.02 * (self._reach_m + length_m):
            return False
        if "highway" in way.tags:
            self._note_elsewhere(start)
        return True

    def _note_elsewhere(self, point: Point) -> None:
        self._elsewhere[round(point.lat * 100), round(point.lon * 100)] = point

    def _add_way(self, way: Way, nodes: list[tuple[int, Point | None]]) -> None:
        without_repeats = (node for node, _ in groupby(nodes))
        for _, run in groupby(without_repeats, key=lambda node: node[1] is None):
            known = [(node, point) for node, point in run if point is not None]
            if len(known) > 1:
                self._add_inside(way._replace(nodes=[node for node, _ in known]), [point for _, point in known])

    def _add_inside(self, way: Way, points: list[Point]) -> None:
        shape = [self._area.projection.xy(*point) for point in points]
        inside = shapely.intersects_xy(self._area.with_detours, shape).tolist()
        if not any(inside):
            self._note_elsewhere(points[0])
        # A step with one end inside is kept, so a long straight road still reaches the border.
        for kept, run in groupby(range(len(shape) - 1), key=lambda step: inside[step] or inside[step + 1]):
            if kept:
                steps = list(run)
                part = slice(steps[0], steps[-1] + 2)
                self.raw_map.ways.append(way._replace(nodes=way.nodes[part]))
                self.raw_map.nodes.update(zip(way.nodes[part], shape[part], strict=True))

    def _add_obstacle(self, nodes: list[tuple[int, Point | None]], count: int) -> None:
        for _, run in groupby(nodes, key=lambda node: node[1] is None):
            self.raw_map.add_obstacle([self._area.projection.xy(*point) for _, point in run if point], count)

    def _add_node(self, node: int, tags: dict[str, str]) -> None:
        if tags.get("highway") == "traffic_signals":
            self.raw_map.signals.add(node)
        if blocks(tags, self._size):
            self.raw_map.barriers.add(node)

    def _add_restriction(self, relation: Any) -> None:
        if (kind := restriction_of(dict(relation.tags))) is None:
            return
        members = [(member.role, member.type, member.ref) for member in relation.members]
        sources, vias, targets = ([ref for *is_a, ref in members if is_a == [role, "w"]] for role in _ROLES)
        via_node = None if vias else next((ref for *is_a, ref in members if is_a == ["via", "n"]), None)
        for source, target in product(sources, targets) if vias or via_node is not None else ():
            restriction = Restriction((source, *vias, target), via_node, kind.startswith("only_"), "u_turn" in kind)
            self.raw_map.restrictions.append(restriction)
