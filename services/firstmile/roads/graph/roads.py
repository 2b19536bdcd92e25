"""A zone's streets, and where on them a rider or a vehicle is."""

import math
import random
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firstmile.geo import Point, metres_between
from firstmile.roads.graph.area import ServiceArea
from firstmile.roads.graph.geometry import CLOSE_M, StreetGeometry
from firstmile.roads.graph.names import Place, places_in, street_names_in
from firstmile.roads.graph.network import RoadClass, RoadNetwork, corner_mm
from firstmile.roads.graph.obstacles import Obstacles
from firstmile.roads.graph.spot import Spot

REACH_M = 300  # beyond this there is no road nearby
_HOMES_PER_METRE = np.array([0, 0.1, 0.25, 0.35, 0.5, 1, 0.05])  # by road class

# A stop that must be served from one lane is given out so far to that side, so that its point tells the direction.
_KERB_M = 3.0
_MIDDLE_M = 1.0  # a point nearer the centre line is on neither side

# Locating a vehicle weighs each doubt as so many metres of distance from the fix.
_WRONG_WAY_M = 60
_JUMP_M = 12  # to a road that does not follow from the last one
_GPS_NOISE_M = 25
_EXACT_M = 0.02
_TURNS_BETWEEN_FIXES = 4

Option = tuple[float, int, int]  # doubt in metres, edge, offset


class ImportSummary(NamedTuple):
    road_km: float  # in the service area and connected with the hub
    cut_off_share: float  # of the area's drivable roads
    longest_drive_s: int  # to the hub


class ImportedMap(NamedTuple):
    """The result of an import."""

    network: RoadNetwork
    served: NDArray[np.bool_]  # by street: whether it touches the service area
    hub_edge: int
    hub_offset_mm: int
    to_hub_s: NDArray[np.float32]  # from the start of each edge, at the default speeds
    summary: ImportSummary
    obstacles: NDArray[np.float64]
    keeps_left: bool  # as far as the map shows
    names: bytes  # packed, since only a map or a search needs them


class Polyline(NamedTuple):
    road_class: str  # "motorway", "trunk", "primary", "secondary", "tertiary", "residential" or "service"
    points: list[Point]
    name: str


class Roads:
    """Never changes, so threads may share it."""

    def __init__(self, imported: ImportedMap, area: ServiceArea, keeps_left: bool | None = None) -> None:
        self.keeps_left = imported.keeps_left if keeps_left is None else keeps_left
        self._obstacles = Obstacles(imported.obstacles)
        self.network = network = imported.network
        self.summary = imported.summary
        self.projection = area.projection
        self.geometry = StreetGeometry(network)
        self.area = area
        self._imported = imported
        self._street: list[int] = network.street.tolist()
        self._backward: list[bool] = network.backward.tolist()
        self._length_mm: list[int] = network.length_mm.tolist()
        self._first_turn: list[int] = network.first_turn().tolist()
        self._turn_to: list[int] = network.turn_to.tolist()
        self._edges_of: list[list[int]] = [[] for _ in network.road_class]
        for edge, street in enumerate(self._street):
            self._edges_of[street].append(edge)
        self.hub = self.place(imported.hub_edge, imported.hub_offset_mm)[0]

    def covers(self, point: Point) -> bool:
        """Whether the point is in the service area."""
        return self.area.covers(point)

    def snap(self, point: Point, at_its_kerb: bool = False) -> Spot | None:
        """The nearest place where a bus may stop, on this side of rails, water and motorways.

        On a main road, or if asked, the bus has its door towards the point. Else it faces the quicker way to the hub.
        """
        spot = self._nearest_stop(point, at_its_kerb)
        for _ in range(3):  # moved clear of a junction, it may have come to lie nearer another street
            if spot is None or (again := self._nearest_stop(spot.point, False)) == spot:
                break
            spot = again
        return spot

    def are_parted(self, here: Point, there: Point) -> bool:
        """By rails, water or a motorway."""
        return self._obstacles.lie_between(self.projection.xy(*here), self.projection.xy(*there))

    def locate(self, point: Point, heading_deg: float | None = None, previous: Spot | None = None) -> Spot | None:
        """Where a vehicle is, on any road that it can drive. `previous` is where its last fix put it."""
        options = self.options(point, heading_deg, REACH_M, _EXACT_M if previous is None else _JUMP_M)
        if not options:
            return None
        exact = options[0][0] < _EXACT_M
        spot = self._likeliest([option for option in options if not exact or option[0] < 2 * _EXACT_M], previous)
        if previous is None or (exact and heading_deg is not None):
            return spot
        moved_m = metres_between(previous.point, spot.point)
        if moved_m <= _GPS_NOISE_M:  # the fixes of a standing vehicle wander, and so does their heading
            return spot if exact and moved_m > _EXACT_M else previous
        if heading_deg is None and moved_m < REACH_M:
            return self.locate(point, self._bearing_deg(previous.point, spot.point), previous)
        return spot

    def options(self, point: Point, heading_deg: float | None, reach_m: float, within_m: float) -> list[Option]:
        """Where a fix may have been taken: the likeliest first, then those whose doubt is within so much of it."""
        x, y = self.projection.xy(*point)
        best: dict[int, Option] = {}
        most_m = math.inf
        for distance_m, street, along_mm, street_deg in self.geometry.near(x, y, CLOSE_M) or self.geometry.near(
            x, y, reach_m
        ):
            if distance_m > most_m:
                break
            angle = 0 if heading_deg is None else abs((heading_deg - street_deg + 180) % 360 - 180)
            for edge in self._edges_of[street]:
                off_deg = 180 - angle if self._backward[edge] and heading_deg is not None else angle
                doubt_m = distance_m + _WRONG_WAY_M * off_deg / 180
                if doubt_m <= most_m and (edge not in best or doubt_m < best[edge][0]):
                    best[edge] = (doubt_m, edge, self._flip(edge, round(along_mm)))
                    most_m = min(most_m, doubt_m + within_m)
        return sorted([option for option in best.values() if option[0] <= most_m])

    def place(self, edge: int, offset_mm: int) -> tuple[Spot, float]:
        """The spot so far along an edge, and the heading there."""
        x, y, heading_deg = self.geometry.at(self._street[edge], self._flip(edge, offset_mm))
        return Spot(edge, offset_mm, self.projection.point(x, y)), (heading_deg + 180 * self._backward[edge]) % 360

    def bends(self, edge: int, start_mm: int, end_mm: int) -> list[Point]:
        """The points of an edge's shape between two offsets, in driving order."""
        bends = self.geometry.bends(self._street[edge], *sorted((self._flip(edge, start_mm), self._flip(edge, end_mm))))
        return [self.projection.point(x, y) for x, y in (bends[::-1] if self._backward[edge] else bends)]

    def streets(self) -> list[Polyline]:
        """For drawing a map."""
        names = street_names_in(self._imported.names)
        return [
            Polyline(RoadClass(road_class).name.lower(), self.bends(edges[0], 0, self._length_mm[edges[0]]), name)
            for road_class, edges, name in zip(self.network.road_class.tolist(), self._edges_of, names, strict=True)
        ]

    def places(self) -> list[Place]:
        return places_in(self._imported.names)

    def random_point(self, rng: random.Random) -> Point:
        """A place where somebody may live: beside a street of the service area, most likely a residential one."""
        for _ in range(1000):
            street = int(np.searchsorted(self._homes, rng.random() * self._homes[-1], side="right"))
            x, y, _ = self.geometry.at(street, rng.randint(0, self._length_mm[self._edges_of[street][0]]))
            point = self.projection.point(x + rng.uniform(-15, 15), y + rng.uniform(-15, 15))
            if self.covers(point) and self.snap(point):  # it may lie across a railway from its street
                return point
        return self.hub.point

    @cached_property
    def _homes(self) -> NDArray[np.float64]:
        network = self.network
        return np.cumsum(
            network.street_mm() * _HOMES_PER_METRE[network.road_class] * network.may_stop * self._imported.served
        )

    def _nearest_stop(self, point: Point, at_its_kerb: bool) -> Spot | None:
        x, y = self.projection.xy(*point)
        for distance_m, street, along_mm, heading_deg in self.geometry.nearest_first(
            x, y, REACH_M, self.network.may_stop
        ):
            road_x, road_y, _ = self.geometry.at(street, round(along_mm))
            is_at_kerb = distance_m < _KERB_M + 0.1
            if is_at_kerb or not self._obstacles.lie_between((x, y), (road_x, road_y)):
                heading = math.radians(heading_deg)
                right_m = (x - road_x) * math.cos(heading) - (y - road_y) * math.sin(heading)
                matters = at_its_kerb or is_at_kerb or self.network.road_class[street] <= RoadClass.TERTIARY
                return self._stop_on(street, along_mm, right_m if matters else 0)
        return None

    def _stop_on(self, street: int, near_mm: float, right_m: float) -> Spot:
        """For a rider so far to the right of the street's forward direction."""
        edges = self._edges_of[street]
        along_mm = stop_position_mm(near_mm, self._length_mm[edges[0]])
        if len(edges) == 1 or abs(right_m) < _MIDDLE_M:
            places = [(edge, self._flip(edge, along_mm)) for edge in edges]
            return self.place(*min(places, key=lambda place: self._to_hub_s(*place)))[0]
        edge = next(edge for edge in edges if self._backward[edge] == ((right_m > 0) == self.keeps_left))
        x, y, heading_deg = self.geometry.at(street, along_mm)
        heading, kerb_m = math.radians(heading_deg), math.copysign(_KERB_M, right_m)
        kerb = self.projection.point(x + kerb_m * math.cos(heading), y - kerb_m * math.sin(heading))
        return Spot(edge, self._flip(edge, along_mm), kerb)

    def _likeliest(self, options: list[Option], previous: Spot | None) -> Spot:
        if len(options) == 1:
            best = options[0]
        elif previous is None:  # facing as a stop there would
            best = min(options, key=lambda option: self._to_hub_s(*option[1:]))
        else:
            jump_m = {edge: turns * _EXACT_M for edge, turns in self._turns_from(previous.edge).items()}
            best = min(options, key=lambda option: option[0] + jump_m.get(option[1], _JUMP_M))
        return self.place(best[1], best[2])[0]

    def _to_hub_s(self, edge: int, offset_mm: int) -> float:
        """At the default speeds, so that a stop keeps its direction whatever is learned later."""
        network, imported = self.network, self._imported
        pace = float(network.drive_s[edge]) / self._length_mm[edge]
        if edge == imported.hub_edge and offset_mm <= imported.hub_offset_mm:
            return (imported.hub_offset_mm - offset_mm) * pace
        turns = range(self._first_turn[edge], self._first_turn[edge + 1])
        onward_s = min(float(network.turn_s[turn] + imported.to_hub_s[self._turn_to[turn]]) for turn in turns)
        return (self._length_mm[edge] - offset_mm) * pace + onward_s

    def _turns_from(self, start: int) -> dict[int, int]:
        """The edges that a vehicle can have reached since its last fix, with the number of turns."""
        turns, last = {start: 0}, {start}
        for count in range(1, _TURNS_BETWEEN_FIXES + 1):
            last = {to for edge in last for to in self._turn_to[self._first_turn[edge] : self._first_turn[edge + 1]]}
            last -= turns.keys()
            turns |= dict.fromkeys(last, count)
        return turns

    def _flip(self, edge: int, millimetres: int) -> int:
        """From an offset on an edge to the distance along its street, or back."""
        return self._length_mm[edge] - millimetres if self._backward[edge] else millimetres

    def _bearing_deg(self, start: Point, end: Point) -> float:
        (start_x, start_y), (end_x, end_y) = self.projection.xy(*start), self.projection.xy(*end)
        return math.degrees(math.atan2(end_x - start_x, end_y - start_y))


def stop_position_mm(along_mm: float, length_mm: int) -> int:
    """The nearest whole metre of a street that is clear of both its corners."""
    corner = int(corner_mm(length_mm))
    return 1000 * min(max(round(along_mm / 1000), math.ceil(corner / 1000)), (length_mm - corner) // 1000)
