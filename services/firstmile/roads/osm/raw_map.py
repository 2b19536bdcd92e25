"""What a map says, before it becomes a graph. OpenStreetMap files and the generated town both give one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from firstmile.roads.graph.names import Place
from firstmile.roads.graph.network import RoadClass


class Road(NamedTuple):
    """How a minibus may use a way."""

    road_class: RoadClass
    forward_kmh: float  # without the delays at junctions; 0 where it may not drive that way
    backward_kmh: float
    may_stop: bool
    is_local: bool = False  # only for those with business there


class Way(NamedTuple):
    id: int
    nodes: list[int]
    road: Road
    name: str = ""


class Restriction(NamedTuple):
    """A manoeuvre along `ways` that is forbidden or, with `only`, the one allowed."""

    ways: tuple[int, ...]  # from, any via ways, to
    via_node: int | None  # where there is no via way
    only: bool
    u_turn: bool


@dataclass
class RawMap:
    ways: list[Way] = field(default_factory=list)
    nodes: dict[int, tuple[float, float]] = field(default_factory=dict)  # metres on the zone's plane
    signals: set[int] = field(default_factory=set)
    barriers: set[int] = field(default_factory=set)
    restrictions: list[Restriction] = field(default_factory=list)
    obstacles: list[tuple[float, ...]] = field(default_factory=list)  # as `Obstacles` takes them
    places: list[Place] = field(default_factory=list)

    def add_obstacle(self, shape: Sequence[Sequence[float]], count: int) -> None:
        self.obstacles += [(*start, *end, count) for start, end in pairwise(shape)]
