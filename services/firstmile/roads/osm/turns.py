"""Which edge may follow which, and what the turn costs."""

from collections import defaultdict
from collections.abc import Iterator

from firstmile.roads.graph.network import RoadClass
from firstmile.roads.osm.raw_map import RawMap, Restriction
from firstmile.roads.osm.streets import Edge

RIGHT_ANGLE_S = 6.0  # the same to either side, so it holds wherever traffic keeps left
GIVE_WAY_S = 3.0
DEAD_END_S = 30.0
U_TURN_S = 60.0
_HAIRPIN_DEG = 155
_LONGEST_RESTRICTION = 40  # edges

Path = tuple[int, ...]


class Turns:
    """`after[e]` maps each edge that may follow `edges[e]` to the seconds that the turn takes.

    A restriction over several edges depends on where the vehicle came from. Each beginning of such a manoeuvre
    therefore leads to a copy of its last edge, which lacks the turn that would complete it.
    """

    def __init__(self, edges: list[Edge], raw_map: RawMap) -> None:
        self.edges = list(edges)
        self._leaving: dict[int, list[int]] = defaultdict(list)
        self._of_way: dict[int, list[int]] = defaultdict(list)
        self._top_class: dict[int, int] = defaultdict(lambda: RoadClass.SERVICE)
        for index, edge in enumerate(edges):
            self._leaving[edge.tail].append(index)
            self._of_way[edge.way].append(index)
            self._top_class[edge.head] = min(self._top_class[edge.head], edge.road.road_class)
        self.after = [self._free_turns(edge, edge.head in raw_map.barriers) for edge in edges]
        self._forbid({path for restriction in raw_map.restrictions for path in self._forbidden_by(restriction)})

    def _free_turns(self, edge: Edge, blocked: bool) -> dict[int, float]:
        leaving = self._leaving[edge.head]
        back = [index for index in leaving if self._reverses(edge, index)]
        turns = {} if blocked else {index: self._turn_s(edge, index) for index in leaving if index not in back}
        if edge.road.road_class > RoadClass.TRUNK or not turns:
            turns |= dict.fromkeys(back, U_TURN_S if turns else DEAD_END_S)
        return turns

    def _reverses(self, edge: Edge, following: int) -> bool:
        return self.edges[following].street == edge.street and self.edges[following].backward != edge.backward

    def _turn_s(self, edge: Edge, following: int) -> float:
        angle = abs((self.edges[following].entry_deg - edge.exit_deg + 180) % 360 - 180)
        if angle > _HAIRPIN_DEG:  # from one carriageway to the other, where they part
            return U_TURN_S
        gives_way = self._top_class[edge.head] < edge.road.road_class
        return RIGHT_ANGLE_S * (angle / 90) ** 2 + GIVE_WAY_S * gives_way

    def _forbidden_by(self, restriction: Restriction) -> Iterator[Path]:
        paths = [path for first in self._of_way[restriction.ways[0]] for path in self._follow((first,), restriction)]
        if not restriction.only:
            yield from paths
            return
        allowed = {path[:length] for path in paths for length in range(2, len(path) + 1)}
        for begun in {path[:-1] for path in allowed}:
            yield from ((*begun, other) for other in self.after[begun[-1]] if (*begun, other) not in allowed)

    def _follow(self, path: Path, restriction: Restriction, member: int = 0) -> Iterator[Path]:
        """The ways to complete the manoeuvre from `path`, whose last edge is on `restriction.ways[member]`."""
        ways, edge = restriction.ways, self.edges[path[-1]]
        if member == len(ways) - 1:
            yield path
        elif len(path) < _LONGEST_RESTRICTION and restriction.via_node in (None, edge.head):
            for following in self._leaving[edge.head]:
                way, reverses = self.edges[following].way, self._reverses(edge, following)
                if way == ways[member + 1] and (way != edge.way or reverses == restriction.u_turn):
                    yield from self._follow((*path, following), restriction, member + 1)
                elif member and way == edge.way and not reverses and following not in path:
                    yield from self._follow((*path, following), restriction, member)

    def _forbid(self, forbidden: set[Path]) -> None:
        begun = sorted({path[:length] for path in forbidden for length in range(2, len(path))})
        copies = {path: len(self.edges) + index for index, path in enumerate(begun)}
        self.edges += [self.edges[path[-1]] for path in begun]
        self.after += [self.after[path[-1]] for path in begun]
        for history, index in ({path[:1]: path[0] for path in forbidden} | copies).items():
            turns = {}
            for following, seconds in self.after[index].items():
                endings = [(*history[start:], following) for start in range(len(history))]  # the longest first
                if forbidden.isdisjoint(endings):
                    turns[next((copies[path] for path in endings if path in copies), following)] = seconds
            self.after[index] = turns
