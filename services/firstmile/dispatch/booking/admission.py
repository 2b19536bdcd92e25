"""A request as a ride with its two ends and its limits, unless the zone's rules refuse it whatever the fleet can do."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from firstmile.dispatch.places import MeetingPlace, Places
from firstmile.dispatch.ride import End, Reason, Request, Ride, RideState
from firstmile.dispatch.routes.run import PADDING
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.routes.terms import safety_s
from firstmile.dispatch.rules import FURTHEST_AHEAD_S
from firstmile.errors import InputError, did_you_mean
from firstmile.geo import Point, metres_between
from firstmile.roads.graph.spot import Spot
from firstmile.timetable.calls import TrainCall
from firstmile.timetable.extract import NEAR_HUB_M

LONGEST_PAST_S = 300  # of `depart_at`: clocks differ, and a form takes time to fill in

_SOONER_S = 60, 360, 900, 1800  # than the last safe time
_SOONER_FOR_TRAIN_S = 90, 240, 420  # any sooner is a long wait on a platform


class Admitted(NamedTuple):
    ride: Ride  # without times yet
    pickup: Spot
    dropoff: Spot


def check_request(request: Request, hubs: Collection[str], now: float) -> None:
    """A zone is given only requests that pass. Each complaint begins with the field's name."""
    ends = ("origin", request.point, request.origin_hub), ("destination", request.destination, request.destination_hub)
    for end, point, hub in ends:
        if hub is not None and point is not None:
            raise InputError(f"{end}_hub stands for {end}, so give only one of them")
        if hub is not None and hub not in hubs:
            hint = did_you_mean(hub, hubs) or f"; the zone has {', '.join(hubs)}"
            raise InputError(f"{end}_hub: there is no hub {hub[:64]!r}{hint}")
    if request.point is None and request.origin_hub is None and request.meet_train is None:
        raise InputError("origin is required, or else origin_hub")
    if request.catch_train and (request.meet_train or request.arrive_by or request.just_in_time):
        raise InputError(
            "catch_train decides when to arrive, so it goes with none of arrive_by, just_in_time and meet_train"
        )
    if request.meet_train and (request.depart_at or request.just_in_time):
        raise InputError("meet_train decides when to leave, so it goes with neither depart_at nor just_in_time")
    if request.meet_train and not (request.destination or request.destination_hub):
        raise InputError("destination is required with meet_train")
    if not 0 <= request.wheelchairs <= request.party:
        raise InputError(f"wheelchairs must be from 0 to the party's {request.party}, not {request.wheelchairs}")
    if request.just_in_time and request.arrive_by is None:
        raise InputError("just_in_time needs an arrive_by")
    if request.depart_at is not None and request.depart_at < now - LONGEST_PAST_S:
        raise InputError(f"depart_at is more than {LONGEST_PAST_S // 60} minutes in the past")
    for field, time in ("depart_at", request.depart_at), ("arrive_by", request.just_in_time and request.arrive_by):
        if time and time > now + FURTHEST_AHEAD_S:
            raise InputError(f"{field} is more than {FURTHEST_AHEAD_S // 86_400} days ahead")


def refused(ride: Ride, reason: Reason, now: float, end: End | None = None) -> Ride:
    return replace(ride, state=RideState.REFUSED, reason=reason, ended_at=now, refused_end=end)


def ends_of(places: Places, request: Request) -> tuple[MeetingPlace | Reason, MeetingPlace | Reason]:
    def end(point: Point | None, hub: str | None) -> MeetingPlace | Reason | None:
        if hub is not None:
            return places.at_hub[hub]
        return None if point is None else places.meeting_place(point, at_its_kerb=request.wheelchairs > 0)

    origin = end(request.point, request.origin_hub) or Reason.OUTSIDE_AREA
    here = origin.spot.point if isinstance(origin, MeetingPlace) else places.roads.hub.point
    return origin, end(request.destination, request.destination_hub) or places.nearest_hub(here)


def admit(schedule: Schedule, request: Request, now: float) -> Admitted | Ride:
    """Or its refusal."""
    rules, ride = schedule.rules, Ride(request, now, RideState.ASSIGNED, version=0)
    if request.catch_train or request.meet_train:
        if isinstance(call := _train_of(schedule, request, now), Reason):
            return refused(ride, call, now)
        request = request.by_train(call, now)
        ride = replace(ride, train=call, train_deadline=request.arrive_by if request.catch_train else None)
    origin, destination = ends_of(schedule.places, request)
    if isinstance(origin, Reason):
        return refused(ride, origin, now, End.ORIGIN)
    if isinstance(destination, Reason):
        return refused(ride, destination, now, End.DESTINATION)
    if rules.hub_rides_only and origin.hub is None and destination.hub is None:
        return refused(ride, Reason.OUTSIDE_AREA, now, End.DESTINATION)
    if metres_between(origin.spot.point, destination.spot.point) < rules.min_ride_m * (not request.wheelchairs):
        return refused(ride, Reason.TOO_SHORT, now)
    ride = replace(
        ride,
        pickup=origin.spot.point,
        stop_name=origin.name,
        pickup_hub=origin.hub,
        dropoff=destination.spot.point,
        dropoff_name=destination.name,
        dropoff_hub=destination.hub,
        direct_s=schedule.times_at(request.wished_for or now, now).leg(origin.spot, destination.spot)[0],
    )
    return Admitted(ride, origin.spot, destination.spot)


def _train_of(schedule: Schedule, request: Request, now: float) -> TrainCall | Reason:
    call, boards = schedule.trains.call(request.catch_train or request.meet_train or ""), bool(request.catch_train)
    if call is None or not (call.can_board if boards else call.can_alight):
        return Reason.NO_SUCH_TRAIN
    point, hub = (request.destination, request.destination_hub) if boards else (request.point, request.origin_hub)
    if hub not in (None, call.hub) or (
        point and metres_between(point, schedule.places.at_hub[call.hub].spot.point) > NEAR_HUB_M
    ):
        return Reason.NO_SUCH_TRAIN
    if call.cancelled:
        return Reason.TRAIN_CANCELLED
    if now > (call.departure if boards else call.arrival + call.transfer_s + LONGEST_PAST_S):
        return Reason.TRAIN_GONE
    return Reason.OUTSIDE_HOURS if call.arrival > now + FURTHEST_AHEAD_S else call


def wishes(schedule: Schedule, ride: Ride, now: float) -> list[Ride]:
    """The ride with each time from which it may be served, and the limit that follows; the best first.

    Only a ride just in time has several: it is tried as late as is safe, and then sooner. None is outside the hours.
    """
    rules, request, direct_s = schedule.rules, ride.asked, ride.direct_s or 0
    boarding_s = request.wheelchairs * rules.wheelchair_boarding_s
    soonest = request.depart_at if request.depart_at and request.depart_at > now else None
    times: list[float | None] = [soonest]
    if request.just_in_time and request.arrive_by is not None:
        last = request.arrive_by - safety_s(ride) - direct_s * (1 + PADDING / 100) - rules.dwell_s - boarding_s
        steps_s = _SOONER_FOR_TRAIN_S if request.catch_train else [rules.eta_flex_s + each for each in _SOONER_S]
        later = [last - sooner_s for sooner_s in steps_s]
        times = [*(time for time in later if time > (soonest or now)), *[soonest] * (later[-1] <= (soonest or now))]

    def wishing(time: float | None) -> Ride:
        latest = (time or now) + boarding_s + max(rules.qos_factor * direct_s, direct_s + rules.min_slack_s)
        return replace(ride, wished_at=time, latest_arrival=min(latest, request.arrive_by or latest))

    return [wishing(time) for time in times if not rules.hours or rules.hours.include(time or now)]
