"""Tiny road networks, drawn by hand in metres east and north of the hub. Every street is driven at 10 m/s."""

from firstmile.geo import Point
from firstmile.roads.graph.area import ServiceArea
from firstmile.roads.graph.network import RoadClass
from firstmile.roads.graph.projection import LocalProjection
from firstmile.roads.graph.roads import Roads
from firstmile.roads.osm.build import import_map
from firstmile.roads.osm.raw_map import RawMap, Road, Way

HUB = Point(48.0, 11.0)


def at(east_m, north_m):
    return LocalProjection(HUB).point(east_m, north_m)


def heading(roads, spot):
    return round(roads.place(spot.edge, spot.offset_mm)[1]) % 360


def draw(two_way=(), one_way=(), radius_m=20_000):
    """Each street is a list of (east, north). Streets join where they share a point."""
    raw_map, ids = RawMap(), {}
    for streets, backward_kmh in ((two_way, 36), (one_way, 0)):
        for street in streets:
            nodes = [ids.setdefault(tuple(map(float, xy)), len(ids)) for xy in street]
            raw_map.ways.append(Way(len(raw_map.ways), nodes, Road(RoadClass.RESIDENTIAL, 36, backward_kmh, True)))
    raw_map.nodes = {node: xy for xy, node in ids.items()}
    area = ServiceArea.around(HUB, radius_m)
    return Roads(import_map(raw_map, area), area)


def grid(blocks=4):
    """Two-way streets at north = 0, 500, ... and east = -250, 250, ...: the hub is in the middle of the first block."""
    easts = [500 * (i - 0.5) for i in range(blocks + 1)]
    norths = [500 * j for j in range(blocks + 1)]
    return draw([[(x, y) for x in easts] for y in norths] + [[(x, y) for y in norths] for x in easts])


def one_way_loop():
    """A square of 1 km, driven anticlockwise. The hub is in the middle of its south side, facing east."""
    corners = [(-500, 0), (500, 0), (500, 1000), (-500, 1000)]
    return draw(one_way=[[corner, corners[(i + 1) % 4]] for i, corner in enumerate(corners)])
