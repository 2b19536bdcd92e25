"""Loading a zone's roads, from the cache where they were imported before."""

import contextlib
import hashlib
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from firstmile.errors import InputError
from firstmile.files.cache import cache_folder, new_entry
from firstmile.geo import TOWN_HUB, Point
from firstmile.roads.graph.area import ServiceArea
from firstmile.roads.graph.network import RoadNetwork
from firstmile.roads.graph.roads import ImportedMap, ImportSummary, Roads
from firstmile.roads.osm.town import generate_town
from firstmile.roads.size import MINIBUS, VehicleSize


def load_roads(
    map: Path | None,
    hub: Point | None,
    area: Path | None = None,
    radius_m: float = 5000,
    progress: Callable[[str], None] | None = None,
    other_hubs: Sequence[Point] = (),
    size: VehicleSize = MINIBUS,
    keeps_left: bool | None = None,
) -> Roads:
    """The roads within `radius_m` of a hub, or in the GeoJSON `area`. Without a map, the generated town."""
    hub = _checked_hub(map, hub)
    zone = ServiceArea.from_geojson(hub, area, other_hubs) if area else ServiceArea.around(hub, radius_m, other_hubs)
    cached = cache_folder("maps") / f"{_fingerprint(map, zone, size)}.npz"
    imported = _read(cached)
    if imported is None:
        imported = _import(map, zone, size, progress or (lambda _: None))
        with contextlib.suppress(OSError):  # a full disk only makes the next start slower
            _write(cached, imported)
    return Roads(imported, zone, keeps_left)


def _checked_hub(map: Path | None, hub: Point | None) -> Point:
    if map is None:
        if hub not in (None, TOWN_HUB):
            raise InputError("a hub needs a map: give both, or neither for the generated town")
        return TOWN_HUB
    if hub is None:
        raise InputError(f"{map}: a map needs a hub, as LAT,LON")
    if not (abs(hub.lat) < 90 and abs(hub.lon) <= 180):
        swapped = abs(hub.lon) < 90 and abs(hub.lat) <= 180
        cause = f"has latitude and longitude swapped; try {hub.lon},{hub.lat}" if swapped else "is not on the earth"
        raise InputError(f"{map}: the hub {hub.lat},{hub.lon} {cause}")
    return hub


def _import(map: Path | None, area: ServiceArea, size: VehicleSize, progress: Callable[[str], None]) -> ImportedMap:
    # Imported here, because a start from the cache needs neither osmium nor scipy.
    from firstmile.roads.osm.build import import_map
    from firstmile.roads.osm.places import read_places
    from firstmile.roads.osm.reader import read_map

    progress("Drawing the town" if map is None else f"Reading {map.name}")
    raw_map = generate_town() if map is None else read_map(map, area, size)
    if map is not None:
        raw_map.places = read_places(map, area)
    progress(f"Joining {len(raw_map.ways):,} roads")
    try:
        return import_map(raw_map, area)
    except InputError as error:
        raise InputError(f"{map or 'the generated town'}: {error}") from None


def _fingerprint(map: Path | None, area: ServiceArea, size: VehicleSize) -> str:
    digest = hashlib.sha256(repr((area.projection.origin, size)).encode() + area.shape.wkb + area.with_detours.wkb)
    for source in sorted(Path(__file__).parent.rglob("*.py")):  # another release may read the map differently
        digest.update(source.read_bytes())
    if map is not None:
        try:
            with map.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        except OSError as error:
            raise InputError(f"{map}: {error.strerror}") from None
    return digest.hexdigest()[:32]


def _read(path: Path) -> ImportedMap | None:
    try:
        with path.open("rb") as file, np.load(file) as saved:
            network = RoadNetwork(*(saved[name] for name in RoadNetwork._fields))
            (hub_edge, hub_offset_mm), (road_km, cut_off, longest_s) = saved["hub"].tolist(), saved["summary"].tolist()
            summary = ImportSummary(road_km, cut_off, round(longest_s))
            rest = saved["to_hub_s"], summary, saved["obstacles"], bool(saved["keeps_left"]), saved["names"].tobytes()
            return ImportedMap(network, saved["served"], hub_edge, hub_offset_mm, *rest)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def _write(path: Path, imported: ImportedMap) -> None:
    arrays: dict[str, Any] = imported.network._asdict()
    arrays |= {name: getattr(imported, name) for name in ("served", "to_hub_s", "obstacles", "keeps_left")}
    arrays["names"] = np.frombuffer(imported.names, np.uint8)
    with new_entry(path) as draft:
        np.savez(draft, hub=[imported.hub_edge, imported.hub_offset_mm], summary=imported.summary, **arrays)
