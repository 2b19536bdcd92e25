"""The zone's streets and names, read once from the API: for drawing, for searching, and for saying where a point is."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from firstmile.client import Ride
from firstmile.console.bodies import packed
from firstmile.console.calls import ConsoleClient, Json
from firstmile.console.gazetteer import Entry, Gazetteer, Kind
from firstmile.geo import Point, metres_between
from firstmile.roads.graph.projection import LocalProjection
from firstmile.v1.fleet_service_pb2 import Place, Street, Zone

_DRAWN_WITHIN_M = 1
_ON_A_STREET_M = 40
_AT_A_PLACE_M = 2
_A_WALK_M = 300
_ONE_STREET_M = 300  # pieces of one name that are further apart are in different villages
_ONE_CORNER_M = 150


async def read_town_map(client: ConsoleClient, credit: str) -> "TownMap":
    streets, places = [each async for each in client.streets()], [each async for each in client.places()]
    return await asyncio.to_thread(TownMap, await client.zone(), streets, places, credit)


class TownMap:
    def __init__(self, zone: Zone, streets: Sequence[Street], places: Sequence[Place], credit: str) -> None:
        self._plane = LocalProjection(Point(zone.hub.lat, zone.hub.lon))
        pieces = defaultdict(list)
        for street in streets:
            line = np.column_stack(self._plane.xy(np.array(street.line.lats), np.array(street.line.lons)))
            pieces[street.name, street.road_class].append(shapely.LineString(line.round(1)))
        joined = [
            (name, road_class, line)
            for (name, road_class), lines in pieces.items()
            for line in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines)))
        ]
        self.drawing = packed({"streets": [self._drawn(*each) for each in joined], "credit": credit})

        named = defaultdict[str, list[Any]](list)
        for (name, road_class), lines in pieces.items():
            if name and road_class != "motorway":
                named[name] += lines
        self._street_names = [name for name, lines in named.items() for _ in lines]
        self._streets = shapely.STRtree([line for lines in named.values() for line in lines])
        self._places, self._hubs = places, {hub.hub_id: self._spot(hub.position) for hub in zone.hubs}
        self._spots = shapely.STRtree([self._spot(place.position) for place in places])
        entries = [*self._fixed(zone), *self._along(named), *self._corners(named), *self._houses(places)]
        self.gazetteer = Gazetteer(entries, self._plane.origin)

    def ends_of(self, ride: Ride) -> Json:
        """In words. An end is absent once it has been forgotten."""
        points = {field.name: value for field, value in ride.ListFields()}
        return {
            "from": self._end(ride.stop_name, points.get("pickup"), points.get("origin")),
            "to": self._end(ride.dropoff_name, points.get("dropoff"), points.get("destination")),
        }

    def _end(self, name: str, stop: Any, asked: Any) -> Json | None:
        """The address that was asked for, unless the rider is elsewhere now, as after a breakdown."""
        if not name and asked and self._spot(asked).distance(self._spot(stop or asked)) < _A_WALK_M:
            for index in self._spots.query_nearest(self._spot(asked), _AT_A_PLACE_M):
                return {"name": ", ".join(filter(None, (self._places[index].name, _address(self._places[index]))))}
        return self.where(stop or asked, name) if name or stop or asked else None

    def where(self, point: Any, name: str = "") -> Json:
        """A stop's own name, a hub, or else its street and a house number that is near."""
        if name:
            return {"name": name}
        if hub_id := self.hub_at(point):
            return {"hub_id": hub_id}
        spot = self._spot(point)
        for index in self._streets.query_nearest(spot, _ON_A_STREET_M):
            name, around = self._street_names[index], self._spots.query(spot, "dwithin", _ON_A_STREET_M)
            houses = [each for each in around if self._places[each].street == name and self._places[each].house_number]
            nearest = min(houses, key=lambda each: spot.distance(self._spots.geometries[each]), default=None)
            return {"name": name, "near": "" if nearest is None else self._places[nearest].house_number}
        return {"name": f"{point.lat:.5f}, {point.lon:.5f}"}

    def hub_at(self, point: Any) -> str | None:
        spot = self._spot(point)
        return next((hub_id for hub_id, at in self._hubs.items() if spot.distance(at) <= _AT_A_PLACE_M), None)

    def _spot(self, point: Any) -> Any:
        return shapely.Point(self._plane.xy(point.lat, point.lon))

    def _drawn(self, name: str, road_class: str, line: Any) -> list[object]:
        xy = shapely.get_coordinates(line.simplify(_DRAWN_WITHIN_M))
        return [name, road_class, np.column_stack(self._plane.lat_lon(*xy.T)).round(5).tolist()]

    def _fixed(self, zone: Zone) -> list[Entry]:
        hubs = [Entry(Kind.HUB, hub.name or hub.hub_id, _point(hub.position), hub_id=hub.hub_id) for hub in zone.hubs]
        return hubs + [Entry(Kind.STOP, stop.name, _point(stop.position)) for stop in zone.stops]

    def _along(self, named: dict[str, list[Any]]) -> list[Entry]:
        """The middle of each street."""
        entries = []
        for name, lines in named.items():
            middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
            near = shapely.STRtree(lines).query(lines, "dwithin", _ONE_STREET_M)
            count, streets = connected_components(coo_array((np.ones(near.shape[1]), near), (len(lines),) * 2))
            for own in (middles[streets == street] for street in range(count)):
                middle = own[shapely.distance(own, shapely.multipoints(own).centroid).argmin()]
                entries.append(Entry(Kind.STREET, name, self._plane.point(middle.x, middle.y)))
        return entries

    def _corners(self, named: dict[str, list[Any]]) -> list[Entry]:
        """Where two streets meet, which is how a caller tells a place in a map without house numbers."""
        meeting, corners = defaultdict(set), defaultdict[str, list[Any]](list)
        for name, lines in named.items():
            for ends in shapely.get_point(lines, 0), shapely.get_point(lines, -1):
                for x, y in shapely.get_coordinates(ends).tolist():
                    meeting[x, y].add(name)
        for xy, names in meeting.items():
            if len(names) > 1:
                found, spot = corners[" / ".join(sorted(names))], shapely.Point(xy)
                if all(spot.distance(other) > _ONE_CORNER_M for other in found):
                    found.append(spot)
        return [Entry(Kind.CORNER, name, self._plane.point(at.x, at.y)) for name in corners for at in corners[name]]

    def _houses(self, places: Sequence[Place]) -> list[Entry]:
        """Each named place, and each address once, also if the map has it only on the shops in that house."""
        entries, seen = [], defaultdict[str, list[Point]](list)
        for place in sorted(places, key=lambda each: bool(each.name)):
            point, address = _point(place.position), _address(place)
            if place.name:
                entries.append(Entry(Kind.PLACE, place.name, point, address))
            is_new = all(metres_between(point, other) > _ONE_STREET_M for other in seen[address])
            if address and place.house_number and is_new:
                seen[address].append(point)
                entries.append(Entry(Kind.ADDRESS, address, point))
        return entries


def _address(place: Place) -> str:
    return f"{place.street} {place.house_number}".strip() if place.street else ""


def _point(position: Any) -> Point:
    return Point(position.lat, position.lon)
