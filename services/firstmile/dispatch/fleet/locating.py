"""Where on the streets a fix puts a vehicle, and from where it can still be sent another way."""

from firstmile.dispatch.fleet.duty import REACTION_S, Duty
from firstmile.dispatch.fleet.riders import AT_STOP_M
from firstmile.dispatch.reports import Fix
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.geo import metres_between
from firstmile.roads.graph.roads import REACH_M
from firstmile.roads.graph.spot import Spot

_ON_ITS_WAY_M = 15  # by so much may another road fit a fix better, and the vehicle still be taken to follow its route


def locate(schedule: Schedule, duty: Duty, fix: Fix, now: float) -> Spot | None:
    """Sets `duty.ahead` too."""
    roads, target, duty.ahead = schedule.places.roads, duty.next_stop, None
    is_stopped = bool(duty.boarding) or now < duty.itinerary.leaves_at
    if duty.spot and (fix.point, fix.heading_deg) == (duty.vehicle.point, duty.vehicle.heading_deg):
        return duty.spot
    if stop := duty.standing_at:
        if (is_stopped or target in (None, stop)) and metres_between(fix.point, stop.point) <= AT_STOP_M:
            return stop
        duty.standing_at = None
    if duty.spot and target and not is_stopped:
        if duty.way is None or duty.way[0] != target:
            duty.way = target, schedule.times.drive(duty.spot, target)
        drive = duty.way[1]
        for _, edge, offset_mm in roads.options(fix.point, fix.heading_deg, REACH_M, _ON_ITS_WAY_M):
            if (driven_s := drive.when_at(edge, offset_mm)) is not None:
                if driven_s + REACTION_S < drive.time_s:
                    duty.ahead = drive.at(driven_s + REACTION_S)[0]
                return roads.place(edge, offset_mm)[0]
    duty.way = None
    return roads.locate(fix.point, fix.heading_deg, duty.spot)
