"""What must hold after every step, judged from the announced rides and routes, and the runs as they would be stored."""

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


def check_zone(zone, runs, metres):
    """`metres(a, b)` is the drive between two stops."""
    planned = Counter((run.vehicle_id, stop[1:]) for run in runs for stop in run.stops if stop.startswith("-r"))
    expected = Counter((ride.vehicle_id, name) for name, ride in zone.rides.items())
    require(planned == expected, f"rides and runs differ in {sorted((planned - expected) + (expected - planned))}")
    for vehicle in zone.vehicles.values():
        pickups = [stop for stop in vehicle.stops if stop.kind is StopKind.PICKUP]
        riders = [*vehicle.onboard, *(stop.ride_ids[0] for stop in pickups)]
        for name in riders:
            require(name in zone.rides, f"{vehicle.id} still serves {name}, which has ended")
            require(zone.rides[name].vehicle_id == vehicle.id, f"{name} is on two buses, or on the wrong one")
            require((zone.rides[name].state is RideState.ON_BOARD) == (name in vehicle.onboard), f"{name}: wrong state")
        alighting = [(name, stop) for stop in vehicle.stops if stop not in pickups for name in stop.ride_ids]
        require(
            sorted(name for name, _ in alighting) == sorted(riders), f"{vehicle.id} does not deliver each rider once"
        )
        for name, stop in alighting:
            require(metres_between(stop.point, zone.rides[name].dropoff) < 1, f"{name} is taken to the wrong place")
        require(not (vehicle.broken and riders), f"{vehicle.id} has broken down and keeps its riders")
        _check_seats_and_range(vehicle, zone, metres)
    for name, ride in zone.rides.items():
        is_carried = ride.vehicle_id in zone.vehicles and name in zone.vehicles[ride.vehicle_id].onboard
        require(is_carried == (ride.state is RideState.ON_BOARD), f"{name} is on board of no bus")
    plugs = Counter(vehicle.charger_id for vehicle in zone.vehicles.values())
    for charger in zone.chargers:
        require(plugs[charger.id] <= charger.plugs, f"a plug of {charger.id} is shared")


def _check_seats_and_range(vehicle, zone, metres):
    """People without a booking are left out of the count, since they give way."""
    aboard = [zone.rides[name].request for name in vehicle.onboard]
    people, wheelchairs = sum(each.party for each in aboard), sum(each.wheelchairs for each in aboard)
    for stop in vehicle.stops:
        sign = 1 if stop.kind is StopKind.PICKUP else -1
        people, wheelchairs = people + sign * stop.people, wheelchairs + sign * stop.wheelchairs
        if sign > 0 and stop.wait_until is None:
            require(people - wheelchairs <= vehicle.seats, f"{vehicle.id} is planned over its seats")
            require(wheelchairs <= vehicle.wheelchair_places, f"{vehicle.id} is planned over its wheelchair places")
    ahead = [stop for stop in vehicle.stops if stop.wait_until is None]
    if any(stop.kind is StopKind.PICKUP for stop in ahead):
        planned_m = 0 if vehicle.off_map else metres_between(vehicle.point, ahead[0].point)
        planned_m += sum(metres(a.point, b.point) for a, b in pairwise(ahead))
        require(planned_m <= vehicle.range_m or vehicle.charger_id, f"{vehicle.id} is planned over its range")


def check_succession(told, ride):
    """`told` is the version that the rider heard last, if any."""
    require(ride.version == (told.version if told else 0) + 1, f"{ride.id} skips or repeats a version")
    require(told is None or told.state.is_open, f"{ride.id} changes after its end")
    if told and told.request == ride.request:
        require(told.promised_pickup == ride.promised_pickup, f"the promise to {ride.id} has moved")
