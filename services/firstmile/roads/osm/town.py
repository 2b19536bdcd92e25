"""A made-up town, for running without a map: main roads from the station, districts between them, and a river."""

import math
import random
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from firstmile.roads.graph.obstacles import UNCROSSABLE
from firstmile.roads.osm.raw_map import RawMap, Road, Way
from firstmile.roads.osm.tags import road_of
from firstmile.roads.osm.town_names import name_streets

_RADIUS_M = 2150
_RIVER_HALF_WIDTH_M = 85
_SPOKES_DEG = (8, 66, 128, 187, 243, 301)
_OVERSHOOT_M = 0.5  # lines are drawn this far past each other, so that they surely cross


def generate_town() -> RawMap:
    river = _river()
    water = river.buffer(_RIVER_HALF_WIDTH_M)
    outline, inner_ring = _ring(_RADIUS_M, 0.09), _ring(0.5 * _RADIUS_M, 0.06)
    land = shapely.Polygon(outline).buffer(_OVERSHOOT_M)
    spokes = shapely.MultiLineString([_spoke(degrees) for degrees in _SPOKES_DEG]).intersection(land)
    dry = water.buffer(-_OVERSHOOT_M)
    lines = {
        "primary": spokes,  # the only roads that bridge the river
        "secondary": shapely.union(inner_ring.difference(dry), _ring(260, 0.05)),
        "tertiary": shapely.union(outline.difference(dry), water.boundary.intersection(land)),
    }
    rng = random.Random(7)
    blocks = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(list(lines.values())))))
    districts = [block for block in blocks if not water.contains(block.representative_point())]
    districts.sort(key=lambda district: district.bounds)
    side_streets = [street for district in districts for street in _side_streets(district, rng)]
    raw_map = _raw_map(lines, side_streets, water)
    name_streets(raw_map)
    raw_map.add_obstacle(river.coords, UNCROSSABLE)
    return raw_map


def _river() -> Any:
    x = np.linspace(-3000, 3000, 61)
    return shapely.LineString(np.stack([x, 680 + 0.2 * x + 170 * np.sin(x / 520)], axis=1))


def _ring(radius_m: float, wobble: float) -> Any:
    angle = np.linspace(0, 2 * math.pi, 72, endpoint=False)
    radius = radius_m * (1 + wobble * np.sin(3 * angle + 1) + wobble / 2 * np.sin(5 * angle))
    return shapely.LinearRing(np.stack([radius * np.cos(angle), 0.92 * radius * np.sin(angle)], axis=1))


def _spoke(degrees: float) -> Any:
    radius = np.linspace(0, 1.3 * _RADIUS_M, 25)
    angle = math.radians(degrees) + 0.1 * np.sin(radius / 600 + degrees)
    points = np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=1)
    # Two opposite spokes meet as the station's street; the others end at the ring around it.
    return points if degrees in _SPOKES_DEG[::3] else points[2:]


def _side_streets(district: Any, rng: random.Random) -> list[Any]:
    """A grid of the district's own, gently bent, with some streets missing."""
    if district.area < 120_000:
        return []  # a park, or the station
    centre = district.centroid
    suburb = math.hypot(centre.x, centre.y) / _RADIUS_M
    across = np.arange(-1200, 1201, 95 + 45 * suburb) + rng.uniform(0, 60)
    along = np.arange(-1200, 1201, 140 + 110 * suburb) + rng.uniform(0, 60)
    pieces = [((x, y), (x, along[j + 1])) for x in across for j, y in enumerate(along[:-1]) if rng.random() > 0.08]
    pieces += [((x, y), (across[i + 1], y)) for y in along for i, x in enumerate(across[:-1]) if rng.random() > 0.25]
    grid = shapely.segmentize(shapely.MultiLineString(pieces), 70)
    grid = shapely.transform(grid, lambda xy: xy + 45 * suburb * np.sin(xy[:, ::-1] / 260))
    grid = affinity.rotate(grid, math.degrees(math.atan2(centre.y, centre.x)) + rng.uniform(-15, 15), origin=(0, 0))
    inside = affinity.translate(grid, centre.x, centre.y).intersection(district.buffer(_OVERSHOOT_M))
    return list(shapely.get_parts(shapely.line_merge(inside)))


def _raw_map(main_roads: dict[str, Any], side_streets: list[Any], water: Any) -> RawMap:
    pieces = shapely.get_parts(shapely.union_all([*main_roads.values(), *side_streets]))
    middles = shapely.line_interpolate_point(pieces, 0.5, normalized=True)
    highways = np.full(len(pieces), "residential", object)
    for highway, lines in main_roads.items():
        shapely.prepare(lines)
        highways[shapely.dwithin(lines, middles, 0.001)] = highway
    raw_map, ids = RawMap(), dict[tuple[float, float], int]()
    for piece, highway, bridge in zip(pieces, highways, shapely.intersects(water.buffer(-1), middles), strict=True):
        nodes = [ids.setdefault((x, y), len(ids)) for x, y in shapely.get_coordinates(piece).tolist()]
        raw_map.ways.append(Way(len(raw_map.ways), nodes, _road(highway, bridge)))
    raw_map.nodes = {node: xy for xy, node in ids.items()}
    ends = np.bincount([way.nodes[end] for way in raw_map.ways for end in (0, -1)])
    raw_map.ways = [
        way
        for way, length_m in zip(raw_map.ways, shapely.length(pieces), strict=True)
        if length_m > 45 or min(ends[way.nodes[0]], ends[way.nodes[-1]]) > 1  # no stubs
    ]
    return raw_map


def _road(highway: str, bridge: bool) -> Road:
    road = road_of({"highway": highway, "bridge": "yes" if bridge else "no"})
    assert road is not None
    return road
