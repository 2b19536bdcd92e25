"""Where on the streets a fix puts a vehicle, and from where it can still be sent another way."""

from firstmile.dispatch.fleet.duty import REACTION_S, Duty, FollowedDrive
from firstmile.dispatch.fleet.riders import AT_STOP_M
from firstmile.dispatch.fleet.sensors import TOP_SPEED_M_S
from firstmile.dispatch.reports import Fix
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.geo import metres_between
from firstmile.roads.graph.roads import REACH_M, Roads
from firstmile.roads.graph.spot import Spot

_ON_ITS_WAY_M = 25  # by so much may another road fit a fix better, and the vehicle still be taken to follow its route
_LEAVES_ITS_WAY_S = 3
_QUICKEST = 1.5  # times the planned pace
_DOUBT_M_PER_S = 0.3  # for each second by which a place on its way is not where the vehicle should be by now,
_MOST_OFF_S = 40  # up to this


def locate(schedule: Schedule, duty: Duty, fix: Fix, now: float, is_first: bool) -> Spot | None:
    """Sets `duty.ahead` too. `is_first` means that no earlier fix speaks against this one."""
    roads, target, duty.ahead = schedule.places.roads, duty.next_stop, None
    is_stopped = bool(duty.boarding) or now < duty.itinerary.leaves_at
    is_unmoved = fix.point == duty.vehicle.point and fix.heading_deg in (None, duty.vehicle.heading_deg)
    if duty.spot and is_unmoved and not (duty.vehicle.off_map or duty.sensors.off_its_way.since):
        return duty.spot
    if stop := duty.standing_at:
        is_away = metres_between(fix.point, stop.point) > AT_STOP_M
        if is_stopped or target in (None, stop):
            has_left = duty.sensors.off_its_way.is_over(is_away and not is_first, now, _LEAVES_ITS_WAY_S) and is_away
            if not has_left:
                return stop
        duty.standing_at = None
    if duty.spot and target and not is_stopped and not duty.vehicle.off_map:
        if duty.way is None or duty.way.target != target:
            duty.way = FollowedDrive(target, schedule.times.drive(duty.spot, target), duty.spot, duty.fix_taken_at)
        is_on_way = _follow(roads, way := duty.way, fix, now)
        if not duty.sensors.off_its_way.is_over(not (is_on_way or is_first), now, _LEAVES_ITS_WAY_S) or is_on_way:
            if is_on_way and way.driven_s + REACTION_S < way.drive.time_s:
                duty.ahead = way.drive.at(way.driven_s + REACTION_S)[0]
            return way.spot
    duty.way = duty.sensors.off_its_way.since = None
    return roads.locate(fix.point, fix.heading_deg, duty.spot)


def _follow(roads: Roads, way: FollowedDrive, fix: Fix, now: float) -> bool:
    """Move the vehicle along its way, if the fix allows that. It never moves back, or past the end."""
    due_s, places = way.driven_s + now - way.seen_at, []
    for doubt_m, edge, offset_mm in roads.options(fix.point, fix.heading_deg, REACH_M, _ON_ITS_WAY_M):
        if (passed := way.drive.when_at(edge, offset_mm)) and passed[1] >= way.driven_m and doubt_m <= 2 * AT_STOP_M:
            places.append(
                (doubt_m + _DOUBT_M_PER_S * min(abs(passed[0] - due_s), _MOST_OFF_S), passed, edge, offset_mm)
            )
    is_near_last = metres_between(fix.point, way.spot.point) <= _ON_ITS_WAY_M
    reach_m = way.driven_m + AT_STOP_M + TOP_SPEED_M_S * max(0.0, now - way.seen_at)
    # Where the way comes back along the same street, a wavering fix must not skip the turn.
    places = [
        place for place in places if not is_near_last or place[1][1] <= min(reach_m, way.driven_m + 2 * AT_STOP_M)
    ]
    if not places and metres_between(fix.point, way.target.point) <= AT_STOP_M and way.drive.distance_m <= reach_m:
        places = [(0.0, (way.drive.time_s, way.drive.distance_m), way.target.edge, way.target.offset_mm)]
    if places:
        _, (driven_s, driven_m), edge, offset_mm = min(places)
        # A turn's whole delay lies in a few metres, which a wavering fix must not skip.
        soonest_s = way.driven_s + _QUICKEST * max(1.0, now - way.seen_at)
        if (
            driven_s > soonest_s
            and metres_between(fix.point, (soonest := way.drive.at(soonest_s))[0].point) <= _ON_ITS_WAY_M
        ):
            (edge, offset_mm, _), driven_s, driven_m = soonest[0], soonest_s, soonest[2]
        way.driven_s, way.driven_m = driven_s, driven_m
        way.spot = way.target if (edge, offset_mm) == way.target[:2] else roads.place(edge, offset_mm)[0]
    elif not is_near_last:
        return False
    way.seen_at = now
    return True
