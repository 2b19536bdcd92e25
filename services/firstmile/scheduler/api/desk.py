"""The calls of FleetService that are a dispatcher's: moving a ride, the shifts ahead, and the days' totals."""

from datetime import date

from grpc import StatusCode

from firstmile.dispatch.ride import Reason, RideState, Shortage
from firstmile.dispatch.rules import FURTHEST_AHEAD_S
from firstmile.errors import InputError
from firstmile.ids import check_id
from firstmile.scheduler.api.leader_guard import CallError
from firstmile.scheduler.api.requests import id_in, page_of_ids, page_position, page_size, page_token, time_in
from firstmile.scheduler.api.rides import stored_ride
from firstmile.scheduler.leadership.leader import Leader
from firstmile.scheduler.messages import ride_message, stop_message, timestamp
from firstmile.scheduler.pace import paced
from firstmile.scheduler.totals import totals_message
from firstmile.v1 import fleet_service_pb2 as api
from firstmile.v1.ride_pb2 import Ride

_DAY_S = 86_400
_DAYS_A_PAGE = 366
_OBSTACLES = {
    Reason.NO_VEHICLE: "is not in service then, or cannot serve that stop",
    Reason.NO_WHEELCHAIR_PLACE: "has no free wheelchair place",
    Reason.NO_RANGE: "lacks the range",
    Shortage.SEATS: "has no free seat",
}


async def move_ride(leader: Leader, request: api.MoveRideRequest) -> Ride:
    ride_id, vehicle_id = id_in(request.name, "rides"), request.vehicle_id
    if vehicle_id and check_id(vehicle_id, "vehicle_id") not in leader.zone.vehicle_ids:
        raise CallError(StatusCode.NOT_FOUND, f"there is no vehicles/{vehicle_id}")
    ride, refusal = leader.zone.rides.get(ride_id), None
    if is_waiting := ride is not None and ride.state is not RideState.ON_BOARD:
        with leader.changing() as now:
            if vehicle_id:
                refusal = leader.zone.pin(ride_id, vehicle_id, request.allow_late, now)
            else:
                leader.zone.unpin(ride_id, now)
    await leader.committer.commit()
    ride = await stored_ride(leader, ride_id)
    if not is_waiting:
        raise CallError(StatusCode.FAILED_PRECONDITION, f"{request.name} is {ride.state.name}")
    if refusal:
        obstacle = _OBSTACLES.get(refusal.shortage or refusal.reason, "cannot be there in time")
        raise CallError(StatusCode.FAILED_PRECONDITION, f"{vehicle_id} {obstacle}")
    return ride_message(ride, leader.links)


async def list_shifts(leader: Leader, request: api.ListShiftsRequest) -> api.ListShiftsResponse:
    now = leader.clock.now()
    start = time_in(request.start_time, "start_time") if request.HasField("start_time") else now
    end = time_in(request.end_time, "end_time") if request.HasField("end_time") else start + _DAY_S
    if start > now + FURTHEST_AHEAD_S + _DAY_S or not 0 <= end - start <= 2 * _DAY_S:
        raise InputError("start_time must be at most 15 days ahead, and end_time within 48 hours after it")
    ids, token = page_of_ids(leader.zone.vehicle_ids, page_size(request.page_size, 20, 20), request.page_token)
    response = api.ListShiftsResponse(next_page_token=token)
    async for vehicle_id in paced(ids if end > now else []):
        for span, stops in leader.zone.shifts(vehicle_id, max(start, now), end, leader.clock.now()):
            times = {"start_time": timestamp(span.start), "end_time": timestamp(span.end)}
            response.shifts.add(vehicle_id=vehicle_id, stops=map(stop_message, stops), **times)
    return response


async def list_totals(leader: Leader, request: api.ListDailyTotalsRequest) -> api.ListDailyTotalsResponse:
    first, last = _day(request.first_date, "first_date", date.min), _day(request.last_date, "last_date", date.max)
    if first > last:
        raise InputError("first_date is after last_date")
    (first,) = page_position(request.page_token, str) or (first,)
    days = list((await leader.reader.call(lambda reader: reader.daily_totals(first, last, _DAYS_A_PAGE + 1))).items())
    return api.ListDailyTotalsResponse(
        days=[totals_message(*day) async for day in paced(days[:_DAYS_A_PAGE])],
        next_page_token=page_token(days[-1][0]) if len(days) > _DAYS_A_PAGE else "",
    )


def _day(text: str, field: str, default: date) -> str:
    try:
        return str(date.fromisoformat(text) if text else default)
    except ValueError:
        raise InputError(f"{field} must be a date such as 2027-01-31") from None
