"""Moving idle vehicles to where requests have been coming from."""

import numpy as np

from firstmile.dispatch.charging import has_enough
from firstmile.dispatch.duty import Errand
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.timetable import timetable
from firstmile.dispatch.vehicle import StopKind

_PLACES = 40
_LEAST_GAIN_S = 120  # waiting that a move must save, summed over the requests of the last twenty minutes or so
_GAIN_S_PER_M = 0.15  # and more for the range that it spends
_LONGEST_WAIT_S = 1800


def plan_standby(ledger: Ledger, now: float) -> None:
    """Greedily, send the vehicle whose move most shortens the drive of the nearest vehicle to recent requests."""
    fleet = [duty for duty in ledger.duties.values() if ledger.in_touch(duty, now) and not duty.vehicle.charger_id]
    movable = [i for i, duty in enumerate(fleet) if not (duty.has_riders or duty.errand) and has_enough(ledger, duty)]
    if not movable:
        return
    snapped = [(ledger.roads.snap(point), people) for point, people in ledger.experience.busiest(_PLACES)]
    places = [spot for spot, _ in snapped if spot]
    if not places:
        return
    demand = np.array([people for spot, people in snapped if spot])

    hub = ledger.roads.hub
    free_at = [hub if duty.has_riders else duty.errand.spot if duty.errand else duty.spot or hub for duty in fleet]
    drive_s, drive_m = ledger.times.matrix(free_at, places)
    onward_s, onward_m = ledger.times.matrix(places, [*places, hub])
    wait_s = drive_s + np.array([[timetable(ledger, duty, now).end_s] for duty in fleet])
    for index in movable:
        duty = fleet[index]
        without = np.delete(wait_s, index, axis=0).min(axis=0, initial=_LONGEST_WAIT_S)
        saved_s = (np.minimum(without, wait_s[index]) - np.minimum(without, onward_s[:, :-1])) @ demand
        worth = saved_s - _LEAST_GAIN_S - _GAIN_S_PER_M * drive_m[index]
        # It must be able to bring a rider back from there, detours and all.
        worth[drive_m[index] + 2 * onward_m[:, -1] > duty.vehicle.range_m - ledger.reserve_m] = 0
        best = int(worth.argmax())
        if worth[best] > 0:
            duty.errand, wait_s[index] = Errand(StopKind.STANDBY, places[best]), onward_s[best, :-1]
            ledger.touch(duty)
