"""Why no seat was found."""

from typing import NamedTuple

from firstmile.dispatch.fleet.fleet import ZoneFleet
from firstmile.dispatch.ride import Reason, Shortage
from firstmile.dispatch.routes.run import LIVE_S, Run
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.routes.seats import SeatFinder
from firstmile.dispatch.routes.terms import RideTerms
from firstmile.solver.routing.arrays import NEVER

SEARCHED_RUNS = 12  # a short search does more with a few vehicles than with all


class Refusal(NamedTuple):
    reason: Reason
    shortage: Shortage | None = None
    hopeful: tuple[Run, ...] = ()  # for a search: some that could take the ride, and some that could relieve those


def why_not(fleet: ZoneFleet, schedule: Schedule, terms: RideTerms, now: float) -> Refusal:
    """Each test leaves the runs that pass it, and the first that leaves none is the reason."""
    runs, of = fleet.runs_for(terms, now, charging_too=True), schedule.itineraries
    if not runs:
        return Refusal(Reason.NO_VEHICLE)
    if not (able := [run for run in runs if of[run.vehicle_id].wheelchair_places >= terms.wheelchairs]):
        return Refusal(Reason.NO_WHEELCHAIR_PLACE)
    if not (able := [run for run in able if of[run.vehicle_id].seats >= terms.party - terms.wheelchairs]):
        return Refusal(Reason.NO_SEAT, Shortage.SEATS)

    finder, is_ahead = SeatFinder(schedule, runs, terms, now), terms.earliest >= now + LIVE_S
    direct_s, direct_m = schedule.times_at(terms.earliest, now).leg(terms.pickup, terms.dropoff)
    approach = dict(zip(runs, finder.approaches(), strict=True))
    pickup_at = {run: max(max(now, run.start) + approach[run][0], terms.earliest) for run in able}
    last_pickup = terms.latest_dropoff - direct_s - schedule.rules.dwell_s - terms.service_s
    if not (able := [run for run in able if pickup_at[run] <= last_pickup]):
        return Refusal(Reason.TOO_LATE)

    def is_free(run: Run) -> bool:
        return is_ahead or fleet.is_available(fleet.duties[run.vehicle_id], now)

    def has_range(run: Run) -> bool:
        return is_ahead or approach[run][1] + direct_m <= of[run.vehicle_id].range_m - schedule.reserve_m

    able = [run for run in able if is_free(run) and has_range(run)]
    near = sorted((run for run in able if pickup_at[run] <= terms.latest_pickup), key=approach.__getitem__)
    others = sorted(filter(is_free, runs), key=approach.__getitem__) if near else []
    hopeful = tuple(dict.fromkeys([*near[: SEARCHED_RUNS * 2 // 3], *others]))[:SEARCHED_RUNS]
    if not able or finder.cheapest(terms, range=NEVER):
        return Refusal(Reason.NO_RANGE, None, hopeful)
    if terms.wheelchairs:
        return Refusal(Reason.NO_WHEELCHAIR_PLACE, None, hopeful)
    return Refusal(Reason.NO_SEAT, Shortage.SEATS if finder.cheapest(terms, seats=10**6) else Shortage.TIME, hopeful)
