"""The addresses and named places of a map, as far as they are in the service area."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

import osmium

from firstmile.geo import Point
from firstmile.roads.graph.area import ServiceArea
from firstmile.roads.graph.names import Place
from firstmile.roads.osm.reader import LocatedWays, open_map

_NUMBER = "addr:housenumber"
# What a caller may name. A river or a line has a name too, but is no place to be fetched from.
_KINDS = frozenset(
    [
        "amenity",
        "building",
        "craft",
        "healthcare",
        "historic",
        "landuse",
        "leisure",
        "office",
        "place",
        "public_transport",
        "shop",
        "tourism",
    ]
)
_STOPS = {("highway", "bus_stop"), ("railway", "station"), ("railway", "halt"), ("railway", "tram_stop")}


def read_places(path: Path, area: ServiceArea) -> list[Place]:
    with open_map(path) as file:
        return list(dict.fromkeys(_places(file, area)))


def _places(file: osmium.io.File, area: ServiceArea) -> Iterator[Place]:
    nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(osmium.filter.KeyFilter("name", _NUMBER))
    west, south, east, north = area.shape.bounds

    def is_near(location: Any) -> bool:
        """Most of a region's map is put aside here, before its tags are read."""
        if not location.valid():
            return False
        x, y = area.projection.xy(location.lat, location.lon)
        return bool(west <= x <= east and south <= y <= north)

    for node in nodes:
        if is_near(node.location):
            yield from _place(dict(node.tags), [Point(node.lat, node.lon)], area)
    for way in (ways := LocatedWays(file, osmium.filter.KeyFilter("name", _NUMBER))):
        if len(way.nodes) and is_near(way.nodes[0].location) and "highway" not in way.tags:
            yield from _place(dict(way.tags), list({point for _, point in ways.nodes_of(way) if point}), area)


def _place(tags: dict[str, str], points: list[Point], area: ServiceArea) -> Iterator[Place]:
    is_a_place = _NUMBER in tags or not (_KINDS.isdisjoint(tags) and _STOPS.isdisjoint(tags.items()))
    name, street = tags.get("name", ""), tags.get("addr:street") or tags.get("addr:place", "")
    middle = Point(*(round(fmean(axis), 6) for axis in zip(*points, strict=True)))
    if is_a_place and (name or street) and area.covers(middle):
        yield Place(name, street, tags.get(_NUMBER, ""), middle)
