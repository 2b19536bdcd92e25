"""Turning what a command changed into new versions of rides and routes."""

from dataclasses import dataclass, field, replace

from firstmile.dispatch.duty import Duty
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.ride import Ride
from firstmile.dispatch.timetable import no_show_at, timetable
from firstmile.dispatch.vehicle import Stop, StopKind, Vehicle
from firstmile.solver.paper.model import HUB


@dataclass(slots=True)
class Changes:
    rides: list[Ride] = field(default_factory=list)  # every new version, in order
    vehicles: list[Vehicle] = field(default_factory=list)  # those whose route has a new version


def announce(ledger: Ledger, now: float) -> Changes:
    changes = Changes()
    for duty in ledger.touched.values():
        vehicle = duty.vehicle
        vehicle.stops = _stops(ledger, duty, now)
        vehicle.route_version += 1
        changes.vehicles.append(vehicle)
        _estimate_rides(ledger, vehicle.stops)
    for ride in ledger.revised.values():
        told = replace(ride, version=ride.version + 1, changed_at=now)
        changes.rides.append(told)
        if told.state.is_open:
            ledger.rides[told.id] = told
    ledger.touched.clear()
    ledger.revised.clear()
    return changes


def has_drifted(ledger: Ledger, duty: Duty, now: float) -> bool:
    """Whether the route as last announced is off by enough to matter.

    A vehicle that runs early or late shifts all its stops alike, so the last one tells.
    """
    if not duty.vehicle.stops:
        return False
    if duty.has_riders:
        end_s = timetable(ledger, duty, now).end_s
    elif duty.errand and duty.spot and (drive_s := ledger.times.leg(duty.spot, duty.errand.spot)[0]):
        end_s = drive_s
    else:
        return False
    return abs(now + end_s - duty.vehicle.stops[-1].eta) >= ledger.rules.eta_step_s


def _stops(ledger: Ledger, duty: Duty, now: float) -> list[Stop]:
    table = timetable(ledger, duty, now)
    if duty.errand and duty.spot and not table.stops:
        eta = now + table.ready_s + ledger.times.leg(duty.spot, duty.errand.spot)[0]
        name = duty.vehicle.charger_id if duty.errand.kind is StopKind.CHARGER else None
        return [Stop(duty.errand.kind, duty.errand.spot.point, eta, name=name)]

    stops = []
    for ride in (ledger.rides[ride_id] for ride_id in duty.boarding):
        stops.append(_pickup(ledger, ride, ride.vehicle_arrived_at or now, no_show_at(ledger, ride)))
    aboard = [*duty.vehicle.onboard, *duty.boarding]
    for stop, arrival_s in zip(table.stops, table.arrivals_s, strict=True):
        if stop == HUB:
            people = ledger.people(aboard)
            stops.append(Stop(StopKind.HUB, ledger.roads.hub.point, now + arrival_s, tuple(aboard), people))
            aboard = []
        else:
            stops.append(_pickup(ledger, ledger.rides[stop], now + arrival_s))
            aboard.append(stop)
    return stops


def _pickup(ledger: Ledger, ride: Ride, eta: float, wait_until: float | None = None) -> Stop:
    point = ledger.pickups[ride.id].point
    return Stop(StopKind.PICKUP, point, eta, (ride.id,), ride.request.party, ride.stop_name, wait_until)


def _estimate_rides(ledger: Ledger, stops: list[Stop]) -> None:
    def moved(told: float | None, eta: float | None) -> bool:
        return eta is not None and (told is None or abs(eta - told) >= ledger.rules.eta_step_s)

    pickup_etas = {stop.ride_ids[0]: stop.eta for stop in stops if stop.kind is StopKind.PICKUP}
    for hub in (stop for stop in stops if stop.kind is StopKind.HUB):
        for ride_id in hub.ride_ids:
            ride, pickup = ledger.rides[ride_id], pickup_etas.get(ride_id)
            if (
                ride_id in ledger.revised
                or moved(ride.estimated_pickup, pickup)
                or moved(ride.estimated_arrival, hub.eta)
            ):
                ledger.revise(ride_id, estimated_pickup=pickup, estimated_arrival=hub.eta)
