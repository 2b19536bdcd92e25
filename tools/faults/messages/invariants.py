"""What must hold after every step, judged from the announced rides and routes alone."""

from collections import Counter
from itertools import pairwise

from firstmile.dispatch.ride import RideState
from firstmile.dispatch.vehicle import StopKind
from firstmile.geo import metres_between


class Broken(Exception):
    pass


def require(condition, complaint):
    if not condition:
        raise Broken(complaint)


def check_zone(zone, metres):
    """`metres(a, b)` is the drive between two stops."""
    held = Counter()
    for vehicle in zone.vehicles.values():
        pickups = [stop for stop in vehicle.stops if stop.kind is StopKind.PICKUP]
        riders = [*vehicle.onboard, *(stop.ride_ids[0] for stop in pickups)]
        held.update(riders)
        for name in riders:
            require(name in zone.rides, f"{vehicle.id} still serves {name}, which has ended")
            require(zone.rides[name].vehicle_id == vehicle.id, f"{name} is on two buses, or on the wrong one")
            require((zone.rides[name].state is RideState.ON_BOARD) == (name in vehicle.onboard), f"{name}: wrong state")
        alighting = [name for stop in vehicle.stops if stop.kind is StopKind.HUB for name in stop.ride_ids]
        require(sorted(alighting) == sorted(riders), f"{vehicle.id} does not take each of its riders to the hub once")
        require(not (vehicle.broken and riders), f"{vehicle.id} has broken down and keeps its riders")
        _check_seats_and_range(vehicle, zone.load(vehicle.id), metres)
    for name in zone.rides:
        require(held[name] == 1, f"{name} is on {held[name]} buses")
    plugs = Counter(vehicle.charger_id for vehicle in zone.vehicles.values())
    for charger in zone.chargers:
        require(plugs[charger.id] <= charger.plugs, f"a plug of {charger.id} is shared")


def _check_seats_and_range(vehicle, load, metres):
    ahead = [stop for stop in vehicle.stops if stop.wait_until is None]
    load += sum(stop.people for stop in vehicle.stops if stop.wait_until is not None)
    for stop in ahead:
        load = load + stop.people if stop.kind is StopKind.PICKUP else 0
        require(load <= vehicle.seats, f"{vehicle.id} is planned over its seats")
    if any(stop.kind is StopKind.PICKUP for stop in ahead):
        planned_m = metres_between(vehicle.point, ahead[0].point)
        planned_m += sum(metres(a.point, b.point) for a, b in pairwise(ahead))
        require(planned_m <= vehicle.range_m, f"{vehicle.id} is planned over its range")


def check_succession(told, ride):
    """`told` is the version that the rider heard last, if any."""
    require(ride.version == (told.version if told else 0) + 1, f"{ride.id} skips or repeats a version")
    require(told is None or told.state.is_open, f"{ride.id} changes after its end")
    require(told is None or told.promised_pickup == ride.promised_pickup, f"the promise to {ride.id} has moved")
