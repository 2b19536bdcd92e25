"""A zone's fixed places on its streets, and where a rider is to meet the vehicle."""

from typing import NamedTuple

from firstmile.dispatch.ride import Reason
from firstmile.dispatch.rules import FIRST_HUB, Charger, Hub, Rules
from firstmile.errors import InputError
from firstmile.geo import Point, metres_between
from firstmile.roads.graph.roads import Roads
from firstmile.roads.graph.spot import Spot

AT_HUB_M = 50  # an end this near a hub is that hub


class MeetingPlace(NamedTuple):
    spot: Spot
    name: str | None = None
    hub: str | None = None


class Places:
    """Never changes, so threads may share it."""

    def __init__(self, rules: Rules, roads: Roads) -> None:
        self.roads, self._rules = roads, rules
        self.hubs = rules.hubs or (Hub(FIRST_HUB, roads.hub.point),)
        spots = [roads.hub, *(self._place("hub", hub.id, hub.point) for hub in self.hubs[1:])]
        self.at_hub = {
            hub.id: MeetingPlace(spot, hub.name or None, hub.id) for hub, spot in zip(self.hubs, spots, strict=True)
        }
        self.depot = self._place("the depot", "", rules.depot) if rules.depot else roads.hub
        chargers = rules.chargers or (Charger("hub", roads.hub.point),)
        self.chargers = {each.id: (each, self._place("charger", each.id, each.point)) for each in chargers}
        self._stops = [MeetingPlace(self._place("stop", stop.name, stop.point), stop.name) for stop in rules.stops]

    def _place(self, kind: str, name: str, point: Point) -> Spot:
        if metres_between(point, self.hubs[0].point) < 1 or point == self.roads.hub.point:
            return self.roads.hub
        if (spot := self.roads.snap(point, at_its_kerb=kind == "stop")) is None:
            what = f"{kind} {name!r}" if name else kind
            raise InputError(f"{what} at {point.lat},{point.lon} is not near a street of the zone")
        return spot

    def nearest_hub(self, point: Point) -> MeetingPlace:
        return self.at_hub[min(self.hubs, key=lambda hub: metres_between(point, hub.point)).id]

    def meeting_place(self, point: Point, at_its_kerb: bool = False) -> MeetingPlace | Reason:
        """Or why there is none."""
        for hub in self.hubs:
            if min(metres_between(point, hub.point), metres_between(point, self.at_hub[hub.id].spot.point)) <= AT_HUB_M:
                return self.at_hub[hub.id]
        if not self.roads.covers(point):
            return Reason.OUTSIDE_AREA
        if not self._stops:
            return MeetingPlace(spot) if (spot := self.roads.snap(point, at_its_kerb)) else Reason.NO_ROAD_NEARBY
        stops = self._rules.stops
        for walk_m, number in sorted((metres_between(point, stop.point), k) for k, stop in enumerate(stops)):
            if walk_m > self._rules.max_walk_m:
                break
            if not self.roads.are_parted(point, stops[number].point):
                return self._stops[number]
        return Reason.NO_STOP_NEARBY

    def spot_of(self, point: Point | None, hub: str | None) -> Spot | None:
        """Where a stored end of a ride is today. If its hub has been moved, that is still the place it was told."""
        if hub in self.at_hub and not self.has_moved(hub, point):
            return self.at_hub[hub].spot
        return self.roads.hub if point is None else self.roads.snap(point) or self.roads.locate(point)

    def has_moved(self, hub: str | None, told: Point | None) -> bool:
        now = self.at_hub.get(hub or "")
        return bool(hub and told) and (now is None or metres_between(told or now.spot.point, now.spot.point) > AT_HUB_M)
