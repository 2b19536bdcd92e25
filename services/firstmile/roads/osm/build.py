"""From a raw map to the part of it that a zone can use."""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from firstmile.errors import InputError
from firstmile.roads.graph.area import ServiceArea
from firstmile.roads.graph.geometry import StreetGeometry
from firstmile.roads.graph.names import pack_names
from firstmile.roads.graph.network import RoadNetwork
from firstmile.roads.graph.roads import ImportedMap, ImportSummary, stop_position_mm
from firstmile.roads.osm.raw_map import RawMap
from firstmile.roads.osm.side import keeps_left
from firstmile.roads.osm.streets import Street, cut_streets, edges_of
from firstmile.roads.osm.turns import Turns

SIGNAL_S = 8.0
_HUB_REACH_M = 600  # the middle of a large station is a long way from its forecourt
_MOST_TURNS = 255  # a search keeps its choice in a byte
_SHORTEST_STOP_MM = 5_000


def import_map(raw_map: RawMap, area: ServiceArea) -> ImportedMap:
    """Keep what can both reach the hub and be reached from it."""
    streets = cut_streets(raw_map)
    whole = _network(raw_map, streets)
    geometry = StreetGeometry(whole)
    street, along_mm, connected = _find_hub(whole, geometry)
    network = whole.keep(connected)
    kept = np.unique(whole.street[connected])
    street, names = (
        int(np.searchsorted(kept, street)),
        pack_names([streets[each].name for each in kept], raw_map.places),
    )
    served = _in_area(network, area)
    if not (served & network.may_stop).any():
        raise InputError("no street in the service area is connected to the hub")
    choices = [_towards(network, int(edge), along_mm) for edge in np.flatnonzero(network.street == street)]
    hub_edge, hub_offset_mm, to_hub_s = min(choices, key=lambda choice: float(choice[2].mean()))
    kept_km = network.street_mm()[served].sum() / 1e6
    summary = ImportSummary(
        road_km=float(kept_km),
        cut_off_share=float(1 - kept_km / (whole.street_mm()[_in_area(whole, area)].sum() / 1e6)),
        longest_drive_s=round(float(to_hub_s[(served & network.may_stop)[network.street]].max())),
    )
    obstacles = np.array(raw_map.obstacles, np.float64).reshape(-1, 5)
    return ImportedMap(
        network, served, hub_edge, hub_offset_mm, to_hub_s, summary, obstacles, keeps_left(whole, geometry), names
    )


def _network(raw_map: RawMap, streets: list[Street]) -> RoadNetwork:
    originals = edges_of(streets, raw_map.signals)
    turns = Turns(originals, raw_map)
    edges = turns.edges
    if max(map(len, turns.after)) > _MOST_TURNS:
        raise InputError(f"more than {_MOST_TURNS} roads meet at one junction")
    street_mm = np.array([max(1, round(street.along_m[-1] * 1000)) for street in streets], np.int32)
    may_stop = np.array([street.road.may_stop for street in streets]) & (street_mm >= _SHORTEST_STOP_MM)
    may_stop[[copy.street for copy in edges[len(originals) :]]] = False  # a stop would forget the restriction
    street = np.array([edge.street for edge in edges], np.int32)
    kmh = np.array([edge.road.backward_kmh if edge.backward else edge.road.forward_kmh for edge in edges])
    signals = np.array([min(edge.signals, 2) for edge in edges])
    return RoadNetwork(
        xy=np.array([point for street in streets for point in street.shape], np.float64),
        along_mm=np.array([round(along * 1000) for street in streets for along in street.along_m], np.int32),
        first_point=np.cumsum([0, *(len(street.shape) for street in streets)]).astype(np.int32),
        road_class=np.array([street.road.road_class for street in streets], np.int8),
        may_stop=may_stop,
        street=street,
        is_local=np.array([edge.road.is_local for edge in edges]),
        backward=np.array([edge.backward for edge in edges]),
        length_mm=street_mm[street],
        drive_s=(street_mm[street] * 0.0036 / kmh + SIGNAL_S * signals).astype(np.float32),
        turn_from=np.repeat(np.arange(len(edges), dtype=np.int32), [len(after) for after in turns.after]),
        turn_to=np.array([following for after in turns.after for following in after], np.int32),
        turn_s=np.array([seconds for after in turns.after for seconds in after.values()], np.float32),
    )


def _graph(network: RoadNetwork) -> csr_array:
    seconds = network.drive_s[network.turn_from].astype(float) + network.turn_s
    return csr_array((seconds, (network.turn_from, network.turn_to)), shape=(len(network.street),) * 2)


def _find_hub(network: RoadNetwork, geometry: StreetGeometry) -> tuple[int, int, NDArray[np.bool_]]:
    """The hub's street, the place on it, and the edges connected with it. A closed yard beside it does not count."""
    _, part = connected_components(_graph(network), connection="strong")
    inner = part[network.turn_from] == part[network.turn_to]
    size = np.bincount(part[network.turn_from[inner]], minlength=part.max() + 1)[part]
    near_hub = np.isin(network.street, [street for _, street, _, _ in geometry.near(0, 0, _HUB_REACH_M)]) & (size > 0)
    near_hub &= network.may_stop[network.street]
    if not near_hub.any():
        raise InputError(f"the hub is over {_HUB_REACH_M} m from any street where a bus can stop and drive on")
    connected = part == part[np.where(near_hub, size, 0).argmax()]
    candidates = np.zeros_like(network.may_stop)
    candidates[network.street[connected & near_hub]] = True
    _, street, along_mm, _ = next(geometry.nearest_first(0, 0, _HUB_REACH_M + 1, candidates))
    return street, stop_position_mm(along_mm, int(network.street_mm()[street])), connected


def _towards(network: RoadNetwork, edge: int, along_mm: int) -> tuple[int, int, NDArray[np.float32]]:
    """The hub as a place on this edge, and the seconds to it from the start of each edge."""
    length_mm = int(network.length_mm[edge])
    offset_mm = length_mm - along_mm if network.backward[edge] else along_mm
    seconds = dijkstra(_graph(network).T, indices=edge) + network.drive_s[edge] * offset_mm / length_mm
    return edge, offset_mm, seconds.astype(np.float32)


def _in_area(network: RoadNetwork, area: ServiceArea) -> NDArray[np.bool_]:
    inside = shapely.intersects_xy(area.shape, network.xy)
    return np.asarray(np.logical_or.reduceat(inside, network.first_point[:-1]))
