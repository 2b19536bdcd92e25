"""Names for the streets of the generated town."""

import math
from collections import defaultdict
from itertools import product

from firstmile.roads.osm.raw_map import RawMap, Way

_FIRST = (
    "Alder Ash Aspen Barley Beech Birch Bramble Brook Cedar Cherry Chestnut Clover Cowslip Daisy Elder Elm Fern "
    "Finch Foxglove Garden Hawthorn Hazel Heather Heron Holly Ivy Juniper Kestrel Larch Lark Laurel Lilac Linden "
    "Maple Meadow Mill Myrtle Oak Orchard Pine Poplar Poppy Primrose Quince Robin Rose Rowan Sorrel Sparrow Spruce "
    "Sycamore Thistle Violet Walnut Willow Wren Yew"
)
_SECOND = "Road Avenue Street Lane Way Drive Close Row Walk Grove Place Rise Court View Hill Gate"
_STRAIGHT_DEG = 30


def name_streets(raw_map: RawMap) -> None:
    """A street keeps its name for as long as it goes straight on. Main roads get theirs first."""
    ways, at = raw_map.ways, defaultdict(list)
    for number, way in enumerate(ways):
        at[way.nodes[0]].append(number)
        at[way.nodes[-1]].append(number)

    def heading_deg(way: Way, node: int) -> float:
        (x, y), (to_x, to_y) = raw_map.nodes[node], raw_map.nodes[way.nodes[1 if way.nodes[0] == node else -2]]
        return math.degrees(math.atan2(to_x - x, to_y - y))

    def extend(number: int, name: str) -> None:
        way = ways[number] = ways[number]._replace(name=name)
        for node in way.nodes[0], way.nodes[-1]:
            for other in at[node]:
                turn_deg = abs((heading_deg(ways[other], node) - heading_deg(way, node)) % 360 - 180)
                if turn_deg < _STRAIGHT_DEG and not ways[other].name and ways[other].road[0] == way.road[0]:
                    extend(other, name)

    names = (f"{first} {second}" for second, first in product(_SECOND.split(), _FIRST.split()))
    for number in sorted(range(len(ways)), key=lambda number: ways[number].road.road_class):
        if not ways[number].name:
            extend(number, next(names, "") or "Back Lane")
