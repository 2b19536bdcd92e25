"""Cutting a large fleet into sectors around the first hub, to be planned one after the other.

A snapshot's matrices grow with the square of its stops, and bookings wait while its plan is adopted. A small sector
keeps that pause short, and few bookings overtake its plan.
"""

import math
from collections.abc import Collection

from firstmile.dispatch.vehicle import StopKind, Vehicle
from firstmile.geo import Point

SECTOR_STOPS = 300  # vehicles and waiting riders
_TURN = (math.sqrt(5) - 1) / 2  # of a sector, each interval, so that no two neighbours stay apart


def sectors(vehicles: Collection[Vehicle], hub: Point, interval: int) -> list[set[str]]:
    """Every vehicle's id once, in groups of about equal work. A small fleet is one group."""
    around = sorted((_bearing(vehicle, hub), vehicle.id, 1 + _pickups(vehicle)) for vehicle in vehicles)
    total = sum(stops for _, _, stops in around)
    groups: list[set[str]] = [set() for _ in range(max(1, math.ceil(total / SECTOR_STOPS)))]
    position = interval * _TURN
    for _, vehicle_id, stops in around:
        groups[int(position) % len(groups)].add(vehicle_id)
        position += stops * len(groups) / total
    return groups


def _pickups(vehicle: Vehicle) -> int:
    return sum(stop.kind is StopKind.PICKUP for stop in vehicle.stops)


def _bearing(vehicle: Vehicle, hub: Point) -> float:
    """Of where it works. Only the order around the hub matters, so degrees of longitude need no scaling."""
    points = [stop.point for stop in vehicle.stops] or [vehicle.point or hub]
    return math.atan2(sum(point.lat - hub.lat for point in points), sum(point.lon - hub.lon for point in points))
