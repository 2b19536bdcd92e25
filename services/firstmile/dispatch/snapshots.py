"""Building the solver's view of some or all of the fleet."""

from collections.abc import Sequence

from firstmile.dispatch.charging import can_leave_charger
from firstmile.dispatch.duty import Duty
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.next_trips import trips_allowed
from firstmile.dispatch.ride import Ride
from firstmile.dispatch.timetable import Timetable, timetable
from firstmile.model.plan import Plan
from firstmile.solver.paper.model import HUB, PaperSnapshot, PaperVehicle, Passenger, Rider

ARRIVAL_MARGIN_S = 10  # covers rounding and a route's way to the vehicle
_NO_LIMIT_S = 24 * 3600


def available(ledger: Ledger, now: float) -> list[Duty]:
    """The vehicles that a plan may use."""
    return [duty for duty in ledger.duties.values() if ledger.in_touch(duty, now) and can_leave_charger(ledger, duty)]


def build_snapshot(
    ledger: Ledger,
    duties: Sequence[Duty],
    now: float,
    newcomers: Sequence[Rider] = (),
    caution_s: int = 0,
    extra_trips: int = 0,
) -> PaperSnapshot:
    """A limit that is already lost is relaxed to what the present plan achieves, so that plan is always feasible.

    `caution_s` tightens the other limits, for a plan that will be adopted a little later.
    """
    rules = ledger.rules
    vehicles: list[PaperVehicle] = []
    riders: list[Rider] = []
    for duty in duties:
        table = timetable(ledger, duty, now)
        vehicles.append(_vehicle(ledger, duty, table, now, caution_s, extra_trips))
        for stop, pickup_s, alight_s in zip(table.stops, table.arrivals_s, table.alights_s, strict=True):
            if stop != HUB:
                rider = rider_of(ledger, ledger.rides[stop], now, -caution_s)
                rider.max_travel_s = max(rider.max_travel_s, rider.elapsed_s + alight_s)
                rider.promised_pickup_s = max(rider.promised_pickup_s or 0, pickup_s - rules.eta_flex_s)
                riders.append(rider)
    riders += newcomers

    hub = ledger.roads.hub
    spots = [duty.spot or hub for duty in duties] + [ledger.pickups[rider.id] for rider in riders] + [hub]
    # Nobody drives to a vehicle, so its column may be any that is known already.
    time_s, distance_m = ledger.times.matrix(spots, [hub] * len(duties) + spots[len(duties) :])
    return PaperSnapshot(
        hub=hub.point,
        vehicles=tuple(vehicles),
        riders=tuple(riders),
        time_s=time_s,
        distance_m=distance_m,
        dwell_s=rules.dwell_s,
        eta_flex_s=rules.eta_flex_s,
        max_trips=max((vehicle.max_trips or 1 for vehicle in vehicles), default=1),
        present=Plan({duty.id: duty.route for duty in duties}, tuple(rider.id for rider in newcomers)),
        switch_penalty_s=rules.switch_gain_s,
    )


def rider_of(ledger: Ledger, ride: Ride, now: float, grace_s: int = 0) -> Rider:
    """The ride with the limits that it was given, each moved by `grace_s`."""
    promised_s = None if ride.promised_pickup is None else int((ride.promised_pickup - now) // 1) + grace_s
    elapsed_s = max(0, int(now - ride.requested_at))
    limit_s = max(0, elapsed_s + _time_left_s(ride, now) + grace_s)
    return Rider(ride.id, ride.request.party, elapsed_s, limit_s, ledger.pickups[ride.id].point, promised_s)


def _time_left_s(ride: Ride, now: float) -> int:
    return _NO_LIMIT_S if ride.latest_arrival is None else int(ride.latest_arrival - now) - ARRIVAL_MARGIN_S


def _vehicle(
    ledger: Ledger, duty: Duty, table: Timetable, now: float, caution_s: int, extra_trips: int
) -> PaperVehicle:
    vehicle = duty.vehicle
    onboard = []
    for ride in (ledger.rides[ride_id] for ride_id in (*vehicle.onboard, *duty.boarding)):
        elapsed_s = max(0, int(now - ride.requested_at))
        limit_s = elapsed_s + max(_time_left_s(ride, now) - caution_s, table.first_hub_s)
        onboard.append(Passenger(ride.id, ride.request.party, elapsed_s, limit_s))
    if vehicle.walk_ons:
        onboard.append(Passenger(f"@walk-ons of {vehicle.id}", vehicle.walk_ons, 0, _NO_LIMIT_S))
    near = sum(arrival_s < ledger.rules.commit_s for arrival_s in table.arrivals_s)
    return PaperVehicle(
        id=vehicle.id,
        point=(duty.spot or ledger.roads.hub).point,
        seats=vehicle.seats,
        range_m=max(int(vehicle.range_m) - ledger.reserve_m, table.metres),
        ready_s=table.ready_s,
        onboard=tuple(onboard),
        locked=table.stops[:near],
        max_trips=trips_allowed(ledger, duty, table, now) + extra_trips,
    )
