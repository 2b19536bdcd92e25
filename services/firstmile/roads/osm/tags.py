"""What OpenStreetMap's tags mean for a small bus in public service."""

import functools
import re

from firstmile.roads.graph.network import RoadClass
from firstmile.roads.graph.obstacles import SHORE, UNCROSSABLE
from firstmile.roads.osm.limits import BUS_MODES, LIMIT_KEYS, Tags, fits, value_for
from firstmile.roads.osm.raw_map import Road
from firstmile.roads.size import MINIBUS, VehicleSize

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
_TRAPS = {"bus_trap", "sump_buster"}
_STRADDLES_A_TRAP_M = 2.4
_SIDES = ("forward", "backward")
_MODES = (*BUS_MODES, "motorcar", "motor_vehicle", "vehicle")  # the most specific first
_LOCAL = {"destination", "customers"}
_ALLOWED = {"yes", "designated", "official", "permissive", "bus", "psv", "unknown", *_LOCAL}
_UNCROSSABLE = {
    "railway": ("rail", "light_rail", "narrow_gauge", "subway"),
    "waterway": ("river", "canal"),
    "highway": ("motorway",),
}
_SHORES = {"natural": ("water", "coastline"), "waterway": ("riverbank", "dock")}
OBSTACLE_TAGS = [(key, value) for kind in (_UNCROSSABLE, _SHORES) for key, values in kind.items() for value in values]
NODE_KEYS = (
    "highway",
    "barrier",
    "access",
    "impassable",
    *_MODES,
    *LIMIT_KEYS,
    "maxheight:physical",
    "maxwidth:physical",
)
_NAMED_LIMITS = {"walk": 7, "living_street": 15, "urban": 50, "rural": 80, "zone30": 30, "zone20": 20}
_KMH_PER_UNIT = {"mph": 1.609, "knots": 1.852}
_ROAD_KEYS = {
    *("highway", "service", "area", "access", "oneway", "junction", "busway", "maxspeed"),
    *("tunnel", "bridge", "motorroad", "expressway", "foot", *_MODES, *LIMIT_KEYS),
    *("lanes", "impassable", "status", "smoothness"),
}
_SHARE_OF_LIMIT = 0.7  # cautious, until the fleet's own speeds are known


def road_of(tags: Tags, size: VehicleSize = MINIBUS) -> Road | None:
    """None for a way that the fleet cannot use."""
    return _road_of(tuple(tag for tag in tags.items() if tag[0].partition(":")[0] in _ROAD_KEYS), size)


@functools.lru_cache(maxsize=4096)  # without their names, most ways are tagged alike
def _road_of(relevant: tuple[tuple[str, str], ...], size: VehicleSize) -> Road | None:
    tags = dict(relevant)
    if tags.get("highway") == "busway":
        tags.setdefault("psv", "designated")
    highway = tags.get("highway", "")
    signed_for_buses = any(tags.get(mode) in _ALLOWED for mode in BUS_MODES)
    if highway in _OPEN_ONLY_BY_SIGN and signed_for_buses:
        highway = "service"
    if highway not in _HIGHWAYS or tags.get("area") == "yes" or _is_impassable(tags):
        return None
    if tags.get("service") in _NOT_STREETS and not signed_for_buses:
        return None
    road_class, usual_kmh = _HIGHWAYS[highway]
    sides = [
        side
        for side, allowed in zip(_SIDES, _directions(tags), strict=True)
        if allowed and _is_open(_access(tags, size, side) or "yes") and fits(tags, size, side, has_business_there=True)
    ]
    forward, backward = (_speed_kmh(tags, size, side, usual_kmh) if side in sides else 0.0 for side in _SIDES)
    is_local = all(_is_for_local_traffic(tags, size, side) for side in sides)
    return Road(road_class, forward, backward, _may_stop(tags), is_local) if sides else None


def blocks(tags: Tags, size: VehicleSize = MINIBUS) -> bool:
    """Whether a node stops the fleet."""
    barrier, access = tags.get("barrier", "no"), _access(tags, size)
    if _is_impassable(tags) or not fits(tags, size, has_business_there=True):
        return True
    if barrier == "no" and tags.get("highway") == "crossing":
        return False  # its access is about those who cross
    if barrier in _TRAPS:  # a sign for buses does not widen a minibus's track
        return size.width_m < _STRADDLES_A_TRAP_M
    if tags.get("locked") == "yes" and not any(tags.get(mode) in _ALLOWED for mode in BUS_MODES):
        return True
    return not (barrier in _PASSABLE_BARRIERS if access is None else _is_open(access))


def obstacle_of(tags: Tags) -> int:
    """How much it counts to cross a way on foot; 0 for one that is no obstacle."""
    if any(tags.get(key, "no") != "no" for key in ("tunnel", "bridge", "covered")):
        return 0
    if any(tags.get(key) in values for key, values in _UNCROSSABLE.items()):
        return UNCROSSABLE if tags.get("embedded") != "yes" and tags.get("location") != "underground" else 0
    return SHORE * any(tags.get(key) in values for key, values in _SHORES.items())


def restriction_of(tags: Tags) -> str | None:
    """The turn restriction that binds a minibus, such as "no_left_turn". One for certain hours is obeyed all day."""
    if not tags.get("type", "").startswith("restriction"):
        return None
    own = [f"restriction:{mode}" for mode in BUS_MODES]
    exempt = any(mode in BUS_MODES for mode in re.split(r"[;,\s]+", tags.get("except", "")))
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


def _speed_kmh(tags: Tags, size: VehicleSize, side: str, usual_kmh: float) -> float:
    keys = ("maxspeed:bus", f"maxspeed:{side}", "maxspeed")
    limit = next(filter(None, (limit_kmh(value_for(tags, key, size) or "") for key in keys)), usual_kmh)
    # A sign that allows 50 on a back street does not make it a main road.
    return _SHARE_OF_LIMIT * max(5.0, min(limit, (limit + usual_kmh) / 2, 1.3 * usual_kmh))


def _access(tags: Tags, size: VehicleSize, side: str = "") -> str | None:
    """The value of the most specific tag."""
    keys = (key for mode in (*_MODES, "access") for key in (f"{mode}:{side}", mode))
    return next(filter(None, (value_for(tags, key, size) for key in keys)), None)


def _is_open(access: str) -> bool:
    return any(part.strip() in _ALLOWED for part in access.split(";"))


def _is_for_local_traffic(tags: Tags, size: VehicleSize, side: str) -> bool:
    allowed = {part.strip() for part in (_access(tags, size, side) or "yes").split(";")} & _ALLOWED
    return allowed <= _LOCAL or not fits(tags, size, side)


def _is_impassable(tags: Tags) -> bool:
    return tags.get("impassable") == "yes" or "impassable" in (tags.get("status"), tags.get("smoothness"))


def _has_bus_lane(tags: Tags, side: str) -> bool:
    return any(
        tags.get(f"{mode}:{side}") in _ALLOWED
        or tags.get(f"lanes:{mode}:{side}", "0") != "0"
        or not _ALLOWED.isdisjoint(tags.get(f"{mode}:lanes:{side}", "").split("|"))
        for mode in BUS_MODES
    )


def _directions(tags: Tags) -> tuple[bool, bool]:
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    keys = (*(f"oneway:{mode}" for mode in _MODES), "oneway")
    oneway = next((tags[key].lower() for key in keys if key in tags), "yes" if implied else "no")
    if oneway == "reversible":  # changes by the hour, and the map does not say when
        return False, False
    if any(tags.get(key, "").startswith("opposite") for key in ("busway", "busway:left", "busway:right")):
        return True, True
    forward, backward = (
        oneway not in against or _has_bus_lane(tags, side)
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
