"""The service area."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from firstmile.errors import InputError
from firstmile.files.text import read_json
from firstmile.geo import Point
from firstmile.roads.graph.projection import LocalProjection

LARGEST_RADIUS_M = 50_000
_DETOUR_M = 500  # a drive may leave the area by this much


class ServiceArea:
    """A shape on the plane around the first hub."""

    def __init__(self, hubs: Sequence[Point], shape: Any) -> None:
        """A hub may lie outside the shape, and the shape be in pieces: the ways between them are kept for driving."""
        self.projection = LocalProjection(hubs[0])
        places = shapely.MultiPoint([self.projection.xy(*hub) for hub in hubs])
        if np.abs(places.bounds).max() > LARGEST_RADIUS_M:
            raise InputError(f"a hub lies more than {LARGEST_RADIUS_M // 1000} km from the first")
        is_whole = shape.covers(places) and shape.geom_type == "Polygon" and not shape.interiors
        self.shape = shape
        self.with_detours = (shape if is_whole else shapely.union(shape, places).convex_hull).buffer(_DETOUR_M)
        shapely.prepare([self.shape, self.with_detours])

    @classmethod
    def around(cls, hub: Point, radius_m: float, other_hubs: Sequence[Point] = ()) -> "ServiceArea":
        if not 0 < radius_m <= LARGEST_RADIUS_M:
            raise InputError(f"the zone's radius must be above 0 and at most {LARGEST_RADIUS_M} m, not {radius_m:g}")
        centres = shapely.MultiPoint([(0, 0), *(LocalProjection(hub).xy(*other) for other in other_hubs)])
        return cls([hub, *other_hubs], centres.buffer(radius_m, quad_segs=64))

    @classmethod
    def from_geojson(cls, hub: Point, path: Path, other_hubs: Sequence[Point] = ()) -> "ServiceArea":
        """Every polygon in the file."""
        polygons = _polygons(path)
        projection = LocalProjection(hub)
        shape = shapely.union_all([_project(polygon, projection) for polygon in polygons])
        if shape.area == 0:
            raise InputError(f"{path}: the polygon encloses nothing")
        if np.abs(shape.bounds).max() > LARGEST_RADIUS_M:
            raise InputError(f"{path}: {_why_too_far(polygons, hub)}")
        return cls([hub, *other_hubs], shape)

    def as_geojson(self) -> Any:
        degrees = shapely.transform(
            self.shape, lambda xy: np.round([self.projection.point(*each)[::-1] for each in xy], 6)
        )
        return shapely.geometry.mapping(shapely.orient_polygons(degrees))

    def covers(self, point: Point) -> bool:
        return bool(shapely.intersects_xy(self.shape, *self.projection.xy(*point)))


def _project(polygon: Any, projection: LocalProjection) -> Any:
    flat = shapely.transform(polygon, lambda lon, lat: projection.xy(lat, lon), interleaved=False)
    return shapely.make_valid(flat, method="structure", keep_collapsed=False)  # drawn by hand, it may cross itself


def _polygons(path: Path) -> list[Any]:
    polygons = []
    pending: list[Any] = [read_json(path)]
    while pending:
        item = pending.pop()
        if isinstance(item, list):
            pending += item
        elif isinstance(item, dict) and item.get("type") in ("Polygon", "MultiPolygon"):
            polygons.append(_polygon(path, item))
        elif isinstance(item, dict):
            pending += [item.get(key) for key in ("features", "geometry", "geometries")]
    if not polygons:
        raise InputError(f"{path}: there is no Polygon or MultiPolygon in this GeoJSON")
    return polygons


def _polygon(path: Path, geometry: dict[str, Any]) -> Any:
    try:
        parts = geometry["coordinates"] if geometry["type"] == "MultiPolygon" else [geometry["coordinates"]]
        rings = [[np.array([(float(lon), float(lat)) for lon, lat, *_ in ring]) for ring in part] for part in parts]
        if not all((np.abs(ring) <= 180).all() for part in rings for ring in part):
            raise InputError(f"{path}: the coordinates are not degrees; export the area in WGS 84 (EPSG:4326)")
        return shapely.MultiPolygon([(part[0], part[1:]) for part in rings])
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, OverflowError, shapely.errors.ShapelyError):
        raise InputError(f"{path}: a polygon needs rings of at least three [longitude, latitude] pairs") from None


def _why_too_far(polygons: list[Any], hub: Point) -> str:
    lon, lat = shapely.get_coordinates(polygons).mean(axis=0)
    if abs(lon - hub.lat) < 0.5 and abs(lat - hub.lon) < 0.5:
        return "latitude and longitude are swapped, here or in the hub; GeoJSON puts longitude first"
    return f"the area reaches more than {LARGEST_RADIUS_M // 1000} km from the hub at {hub.lat},{hub.lon}"
