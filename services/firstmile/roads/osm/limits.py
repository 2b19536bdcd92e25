"""Signs that keep out vehicles of some size, and tags that hold only under a condition."""

import math
import operator
import re
from collections.abc import Iterator, Mapping

from firstmile.roads.size import VehicleSize

Tags = Mapping[str, str]

BUS_MODES = ("minibus", "bus", "psv")
# By the field of `VehicleSize` that they limit. No bus is exempt from a physical one.
_SIGNED = {"maxheight": 0, "maxwidth": 1, "maxweight": 2, "maxweightrating": 2}
_PHYSICAL = {"maxheight:physical": 0, "maxwidth:physical": 1}
LIMIT_KEYS = tuple(_SIGNED)

_MEASURES = {"height": 0, "width": 1, "weight": 2, "weightrating": 2}
_COMPARISON = re.compile(r"(\w+)\s*([<>]=?)\s*(.+)")
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_RULE = re.compile(r"([^@;]+)@\s*(\([^)]*\)|[^;]*)")
_LOCAL_TRAFFIC = re.compile(r"destination|delivery|customers")


def fits(tags: Tags, size: VehicleSize, side: str = "", has_business_there: bool = False) -> bool:
    if any(_amount(tags[key]) < size[field] for key, field in _PHYSICAL.items() if key in tags):
        return False
    for key, field in _SIGNED.items():
        keys = [*(f"{key}:{mode}" for mode in BUS_MODES), f"{key}:{side}", key]
        limit = next(filter(None, (value_for(tags, each, size, has_business_there) for each in keys)), "")
        if _amount(limit) < size[field]:
            return False
    return True


def value_for(tags: Tags, key: str, size: VehicleSize, has_business_there: bool = False) -> str | None:
    """The last conditional value that holds for this vehicle at all hours, or else the plain one."""
    holding = [
        value
        for value, condition in _rules(tags.get(f"{key}:conditional", ""))
        if _holds(condition, size, has_business_there)
    ]
    return holding[-1] if holding else tags.get(key)


def _rules(text: str) -> Iterator[tuple[str, str]]:
    for value, condition in _RULE.findall(text):
        yield value.strip(), condition.strip("() ")


def _holds(condition: str, size: VehicleSize, has_business_there: bool) -> bool:
    def part_holds(part: str) -> bool:
        if (found := _COMPARISON.fullmatch(part)) and found[1] in _MEASURES:
            return math.isfinite(limit := _amount(found[3])) and _OPERATORS[found[2]](size[_MEASURES[found[1]]], limit)
        return part in BUS_MODES or (has_business_there and _LOCAL_TRAFFIC.match(part) is not None)

    return all(part_holds(part.strip()) for part in re.split(r"\s+and\s+", condition.lower()))


def _amount(text: str) -> float:
    """Metres or tonnes; no limit for words such as "default"."""
    if feet := re.match(r"(\d+(?:\.\d+)?)\s*(?:'|ft)\s*(\d+)?", text):
        return float(feet[1]) * 0.3048 + float(feet[2] or 0) * 0.0254
    number = re.match(r"\d+(\.\d+)?", text.replace(",", "."))
    if number is None:
        return math.inf
    return float(number[0]) * (0.001 if "kg" in text else 0.000454 if "lbs" in text else 0.907 if "st" in text else 1)
