"""What OpenStreetMap's tags mean for a minibus in public service."""

import functools
import re
from collections.abc import Mapping

from firstmile.roads.graph.network import RoadClass
from firstmile.roads.osm.raw_map import Road

Tags = Mapping[str, str]

# The class of each kind of highway, and its usual speed limit in town.
_HIGHWAYS = {
    "motorway": (RoadClass.MOTORWAY, 100),
    "motorway_link": (RoadClass.MOTORWAY, 55),
    "trunk": (RoadClass.TRUNK, 70),
    "trunk_link": (RoadClass.TRUNK, 45),
    "primary": (RoadClass.PRIMARY, 50),
    "primary_link": (RoadClass.PRIMARY, 40),
    "secondary": (RoadClass.SECONDARY, 48),
    "secondary_link": (RoadClass.SECONDARY, 38),
    "tertiary": (RoadClass.TERTIARY, 42),
    "tertiary_link": (RoadClass.TERTIARY, 35),
    "busway": (RoadClass.TERTIARY, 42),
    "unclassified": (RoadClass.RESIDENTIAL, 35),
    "residential": (RoadClass.RESIDENTIAL, 30),
    "road": (RoadClass.RESIDENTIAL, 30),
    "living_street": (RoadClass.RESIDENTIAL, 15),
    "service": (RoadClass.SERVICE, 18),
}
_OPEN_ONLY_BY_SIGN = {"pedestrian", "track"}
DRIVABLE = (*_HIGHWAYS, *_OPEN_ONLY_BY_SIGN)
_NOT_STREETS = {"driveway", "parking_aisle", "drive-through", "emergency_access", "slipway"}
_PASSABLE_BARRIERS = {
    *("gate", "lift_gate", "swing_gate", "sliding_gate", "toll_booth", "border_control", "cattle_grid"),
    *("entrance", "arch", "sally_port", "height_restrictor", "kerb", "no"),
}
_BUS_MODES = ("minibus", "bus", "psv")
_MODES = (*_BUS_MODES, "motorcar", "motor_vehicle", "vehicle")  # the most specific first
_ALLOWED = {"yes", "designated", "official", "permissive", "destination", "customers", "bus", "psv", "unknown"}
_MINIBUS_SIZE = {"maxheight": 2.5, "maxwidth": 2.0, "maxweight": 3.0}  # metres and tonnes
_NAMED_LIMITS = {"walk": 7, "living_street": 15, "urban": 50, "rural": 80, "zone30": 30, "zone20": 20}
_KMH_PER_UNIT = {"mph": 1.609, "knots": 1.852}
_ROAD_KEYS = {
    *("highway", "service", "area", "access", "oneway", "junction", "busway", "maxspeed"),
    *("tunnel", "bridge", "motorroad", "expressway", "foot", *_MODES, *_MINIBUS_SIZE),
}
_SHARE_OF_LIMIT = 0.7  # cautious, until the fleet's own speeds are known


def road_of(tags: Tags) -> Road | None:
    """None for a way that a minibus cannot use."""
    return _road_of(tuple(tag for tag in tags.items() if tag[0].partition(":")[0] in _ROAD_KEYS))


@functools.lru_cache(maxsize=4096)  # without their names, most ways are tagged alike
def _road_of(relevant: tuple[tuple[str, str], ...]) -> Road | None:
    tags = dict(relevant)
    if tags.get("highway") == "busway":
        tags.setdefault("psv", "designated")
    highway = tags.get("highway", "")
    signed_for_buses = any(tags.get(mode) in _ALLOWED for mode in _BUS_MODES)
    if highway in _OPEN_ONLY_BY_SIGN and signed_for_buses:
        highway = "service"
    if highway not in _HIGHWAYS or tags.get("area") == "yes" or not _fits(tags):
        return None
    if tags.get("service") in _NOT_STREETS and not signed_for_buses:
        return None
    road_class, usual_kmh = _HIGHWAYS[highway]
    forward, backward = (
        _speed_kmh(tags, side, usual_kmh) if allowed and _access(tags, side) is not False else 0.0
        for side, allowed in zip(("forward", "backward"), _directions(tags), strict=True)
    )
    return Road(road_class, forward, backward, _may_stop(tags)) if forward or backward else None


def blocks(tags: Tags) -> bool:
    """Whether a node stops a minibus."""
    if "barrier" not in tags:
        return False
    access = _access({"psv": "yes", **tags} if tags["barrier"] == "bus_trap" else tags)
    passable = tags["barrier"] in _PASSABLE_BARRIERS if access is None else access
    return not (passable and _fits(tags))


def restriction_of(tags: Tags) -> str | None:
    """The turn restriction that binds a minibus, such as "no_left_turn". One for certain hours is obeyed all day."""
    if not tags.get("type", "").startswith("restriction"):
        return None
    own = [f"restriction:{mode}" for mode in _BUS_MODES]
    exempt = any(mode in _BUS_MODES for mode in re.split(r"[;,\s]+", tags.get("except", "")))
    general = ["restriction:motorcar", "restriction:motor_vehicle", "restriction", "restriction:conditional"]
    if tags["type"].partition(":")[2] not in ("", *_MODES):
        return None
    value = next((tags[key] for key in (own if exempt else own + general) if key in tags), "")
    kind = value.partition("@")[0].strip()
    return kind if kind.startswith(("no_", "only_")) and not kind.endswith("_on_red") else None


def limit_kmh(text: str) -> float | None:
    """A `maxspeed` value: "50", "25 mph", "DE:zone30", "30;50"."""
    if named := _NAMED_LIMITS.get(text.rpartition(":")[2]):
        return named
    number = re.search(r"\d+(\.\d+)?", text)
    if number is None or not float(number[0]):
        return None
    return float(number[0]) * next((factor for unit, factor in _KMH_PER_UNIT.items() if unit in text), 1.0)


def _speed_kmh(tags: Tags, side: str, usual_kmh: float) -> float:
    keys = ("maxspeed:bus", f"maxspeed:{side}", "maxspeed")
    limit = next(filter(None, (limit_kmh(tags[key]) for key in keys if key in tags)), usual_kmh)
    # A sign that allows 50 on a back street does not make it a main road.
    return _SHARE_OF_LIMIT * max(5.0, min(limit, (limit + usual_kmh) / 2, 1.3 * usual_kmh))


def _access(tags: Tags, side: str = "") -> bool | None:
    for mode in (*_MODES, "access"):
        if value := tags.get(f"{mode}:{side}") or tags.get(mode):
            return any(part.strip() in _ALLOWED for part in value.split(";"))
    return None


def _directions(tags: Tags) -> tuple[bool, bool]:
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    keys = (*(f"oneway:{mode}" for mode in _MODES), "oneway")
    oneway = next((tags[key].lower() for key in keys if key in tags), "yes" if implied else "no")
    if oneway == "reversible":  # changes by the hour, and the map does not say when
        return False, False
    if any(tags.get(key, "").startswith("opposite") for key in ("busway", "busway:left", "busway:right")):
        return True, True
    forward, backward = (
        oneway not in against or any(tags.get(f"{mode}:{side}") in _ALLOWED for mode in _BUS_MODES)
        for side, against in (("forward", ("-1", "reverse")), ("backward", ("yes", "true", "1")))
    )
    return forward, backward


def _may_stop(tags: Tags) -> bool:
    highway = tags["highway"]
    fast = (
        highway == "motorway" or highway.endswith("_link") or "yes" in (tags.get("motorroad"), tags.get("expressway"))
    )
    if highway == "trunk":  # a high street in some countries, an expressway in others
        fast = fast or tags.get("foot") == "no" or (limit_kmh(tags.get("maxspeed", "")) or 70) > 65
    off_the_ground = tags.get("tunnel", "no") != "no" or tags.get("bridge", "no") != "no"
    return not (fast or off_the_ground or tags.get("junction") == "roundabout")


def _fits(tags: Tags) -> bool:
    return all(_size(tags[key]) >= needed for key, needed in _MINIBUS_SIZE.items() if key in tags)


def _size(text: str) -> float:
    """Metres or tonnes; no limit for words such as "default"."""
    if feet := re.match(r"(\d+(?:\.\d+)?)\s*(?:'|ft)\s*(\d+)?", text):
        return float(feet[1]) * 0.3048 + float(feet[2] or 0) * 0.0254
    number = re.match(r"\d+(\.\d+)?", text.replace(",", "."))
    if number is None:
        return float("inf")
    return float(number[0]) * (0.001 if "kg" in text else 0.000454 if "lbs" in text else 1)
