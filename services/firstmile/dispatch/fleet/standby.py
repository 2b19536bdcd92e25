"""Moving idle vehicles to where requests have been coming from."""

import numpy as np

from firstmile.dispatch.experience import Experience
from firstmile.dispatch.fleet.duty import Duty, Errand
from firstmile.dispatch.fleet.fleet import ENOUGH, ZoneFleet
from firstmile.dispatch.jobs import Job
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.vehicle import StopKind
from firstmile.roads.graph.spot import Spot

_PLACES = 40
_LEAST_GAIN_S = 120  # waiting that a move must save, summed over the requests of the last twenty minutes or so
_GAIN_S_PER_M = 0.15  # and more for the range that it spends
_LONGEST_WAIT_S = 1800
_FREE_S = 1200  # a vehicle with a stop due sooner stays where it is


def plan_standby(fleet: ZoneFleet, schedule: Schedule, experience: Experience, now: float) -> Job:
    """Greedily, send the vehicle whose move most shortens the drive of the nearest vehicle to recent requests."""
    roads, times = schedule.places.roads, schedule.times
    duties = [duty for duty in fleet.duties.values() if fleet.in_touch(duty, now)]
    duties = [duty for duty in duties if not (duty.vehicle.charger_id or duty.vehicle.off_shift)]

    def is_movable(duty: Duty) -> bool:
        return not (duty.is_serving or duty.errand) and duty.next_due_at > now + _FREE_S and fleet.has(duty, ENOUGH)

    if not any(map(is_movable, duties)):
        return
    places, demand = [], []
    for point, people in experience.busiest(_PLACES):
        if spot := roads.snap(point):
            times.warm([spot])
            places.append(spot)
            demand.append(people)
        yield
    if not places:
        return

    free_at, free_in_s = zip(*(_when_free(duty, roads.hub, now) for duty in duties), strict=True)
    drive_s, drive_m = times.matrix(free_at, places)
    onward_s, onward_m = times.matrix(places, [*places, roads.hub])
    wait_s = drive_s + np.array(free_in_s)[:, None]
    for index, duty in enumerate(duties):
        if not (is_movable(duty) and fleet.in_touch(duty, now)):
            continue
        without = np.delete(wait_s, index, axis=0).min(axis=0, initial=_LONGEST_WAIT_S)
        saved_s = (np.minimum(without, wait_s[index]) - np.minimum(without, onward_s[:, :-1])) @ np.array(demand)
        worth = saved_s - _LEAST_GAIN_S - _GAIN_S_PER_M * drive_m[index]
        # It must be able to bring a rider back from there, detours and all.
        worth[drive_m[index] + 2 * onward_m[:, -1] > (duty.run.spare_m if duty.run else 0)] = 0
        best = int(worth.argmax())
        if worth[best] > 0:
            duty.errand, wait_s[index] = Errand(StopKind.STANDBY, places[best]), onward_s[best, :-1]
            fleet.touch(duty)
        yield


def _when_free(duty: Duty, hub: Spot, now: float) -> tuple[Spot, float]:
    if duty.announced and duty.run and duty.vehicle.stops:
        return duty.run.visited[duty.announced - 1], max(0.0, duty.vehicle.stops[-1].eta - now)
    return duty.errand.spot if duty.errand else duty.spot or hub, 0.0
