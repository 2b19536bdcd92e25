"""When a vehicle may be given another trip.

A promise on a next trip pins the end of the present one, which then refuses every detour and comes in half empty.
That is harmless only when the present trip is unlikely to gain more riders.
"""

from firstmile.dispatch.duty import Duty
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.timetable import Timetable
from firstmile.solver.paper.model import HUB


def trips_allowed(ledger: Ledger, duty: Duty, table: Timetable, now: float) -> int:
    trips = duty.route.count(HUB) + 1
    if trips >= ledger.rules.max_trips or not table.stops:
        return trips
    # Before its route ends, at most one person is expected to ask for each vehicle of the fleet.
    soon = ledger.experience.people_per_s * table.end_s <= len(ledger.duties)
    return trips + (soon or (trips == 1 and _is_closed(ledger, duty, table, now)))


def _is_closed(ledger: Ledger, duty: Duty, table: Timetable, now: float) -> bool:
    """Whether its only trip is full, or already too late for somebody on board."""
    vehicle = duty.vehicle
    if ledger.people((*vehicle.onboard, *duty.boarding, *duty.route)) + vehicle.walk_ons >= vehicle.seats:
        return True
    return any(now + table.end_s > (ledger.rides[ride_id].latest_arrival or 0) for ride_id in vehicle.onboard)
