"""Rebuilding a zone from what was stored. The map and the settings may have changed meanwhile."""

from collections.abc import Iterable

from firstmile.dispatch.duty import Duty, Errand, tidy
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.ride import Ride, RideState
from firstmile.dispatch.vehicle import StopKind, Vehicle
from firstmile.solver.paper.model import HUB


def restore(ledger: Ledger, rides: Iterable[Ride], vehicles: Iterable[Vehicle]) -> list[str]:
    """Returns the waiting rides whose pickup is no longer on the map."""
    off_map = []
    for ride in rides:
        point = ride.pickup or ride.request.point
        spot = ledger.roads.snap(point) or ledger.roads.locate(point)
        ledger.rides[ride.id], ledger.pickups[ride.id] = ride, spot or ledger.roads.hub
        if spot is None and ride.state is not RideState.ON_BOARD:
            off_map.append(ride.id)
    for vehicle in sorted(vehicles, key=lambda vehicle: vehicle.id):
        ledger.enlist(_duty(ledger, vehicle))
    return off_map


def _duty(ledger: Ledger, vehicle: Vehicle) -> Duty:
    duty = Duty(vehicle, fix_taken_at=vehicle.heard_at)
    if listed := ledger.rules.fleet.get(vehicle.id):
        vehicle.seats, vehicle.full_range_m = listed.seats, listed.full_range_m
    if vehicle.point:
        duty.spot = ledger.roads.locate(vehicle.point, vehicle.heading_deg)
    if vehicle.charger_id not in ledger.chargers:
        vehicle.charger_id, vehicle.charging = None, False

    route: list[str] = []
    for stop in vehicle.stops:
        if stop.kind is StopKind.PICKUP:
            (route if stop.wait_until is None else duty.boarding).append(stop.ride_ids[0])
        elif stop.kind is StopKind.HUB:
            route.append(HUB)
        elif stop.kind is StopKind.CHARGER and vehicle.charger_id:
            duty.errand = Errand(stop.kind, ledger.chargers[vehicle.charger_id][1])
        elif stop.kind is StopKind.STANDBY and (spot := ledger.roads.snap(stop.point)):
            duty.errand = Errand(stop.kind, spot)
    duty.route = tidy(route, duty.carries_people)
    if duty.has_riders and duty.spot is None:
        duty.spot = ledger.roads.hub  # until its next fix on a road
    return duty
