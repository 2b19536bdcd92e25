"""The dispatcher's objects as protobuf messages. Enums on both sides share their names."""

import math
from collections.abc import Iterable

from google.protobuf.timestamp_pb2 import Timestamp

from firstmile.dispatch.ride import Ride
from firstmile.dispatch.vehicle import Stop, Vehicle
from firstmile.geo import Point
from firstmile.scheduler.ride_links import RideLinks
from firstmile.scheduler.store.records import NOWHERE
from firstmile.timetable.calls import TrainCall
from firstmile.v1 import mqtt_pb2, point_pb2, ride_pb2, vehicle_pb2

FIRST_SECOND, LAST_SECOND = -62_135_596_800, 253_402_300_799  # a Timestamp runs from the year 1 to 9999


def timestamp(time: float | None) -> Timestamp | None:
    """To the microsecond, which is all that a float holds of today's epoch time."""
    if time is None or not FIRST_SECOND <= time <= LAST_SECOND:
        return None
    whole = math.floor(time)
    carry, micros = divmod(round((time - whole) * 1e6), 1_000_000)
    return Timestamp(seconds=whole + carry, nanos=1000 * micros)


def seconds(stamp: Timestamp) -> float:
    return stamp.seconds + stamp.nanos / 1e9


def point_message(point: Point | None) -> point_pb2.Point | None:
    return None if point is None or point == NOWHERE else point_pb2.Point(lat=point.lat, lon=point.lon)


def line_message(points: Iterable[Point]) -> vehicle_pb2.Line:
    line = list(points)
    return vehicle_pb2.Line(lats=[point.lat for point in line], lons=[point.lon for point in line])


def ride_message(ride: Ride, links: RideLinks) -> ride_pb2.Ride:
    return ride_pb2.Ride(
        name=f"rides/{ride.id}" if ride.id else "",
        ride_id=ride.id,
        origin=point_message(ride.request.point),
        party=ride.request.party,
        arrive_by=timestamp(ride.request.arrive_by),
        origin_hub=ride.request.origin_hub or "",
        destination=point_message(ride.request.destination),
        destination_hub=ride.request.destination_hub or "",
        wheelchairs=ride.request.wheelchairs,
        depart_at=timestamp(ride.request.depart_at),
        just_in_time=ride.request.just_in_time,
        label=ride.request.label,
        note=ride.request.note,
        phone=ride.request.phone,
        pinned=ride.pinned,
        link=links.of(ride),
        state=ride_pb2.Ride.State.Value(ride.state.name),
        reason=ride_pb2.Ride.Reason.Value(ride.reason.name if ride.reason else "REASON_UNSPECIFIED"),
        shortage=ride_pb2.Ride.Shortage.Value(ride.shortage.name if ride.shortage else "SHORTAGE_UNSPECIFIED"),
        refused_end=ride_pb2.Ride.End.Value(ride.refused_end.name if ride.refused_end else "END_UNSPECIFIED"),
        offered_depart_at=timestamp(ride.offered_depart_at),
        offered_arrive_by=timestamp(ride.offered_arrive_by),
        version=ride.version,
        overdue=ride.overdue,
        catch_train=ride.request.catch_train or "",
        meet_train=ride.request.meet_train or "",
        train=train_message(ride.train) if ride.train else None,
        misses_train=ride.misses_train,
        next_train=train_message(ride.next_train) if ride.next_train else None,
        pickup=point_message(ride.pickup),
        stop_name=ride.stop_name or "",
        dropoff=point_message(ride.dropoff),
        dropoff_name=ride.dropoff_name or "",
        vehicle_id=ride.vehicle_id or "",
        direct_s=ride.direct_s,
        create_time=timestamp(ride.requested_at),
        wished_time=timestamp(ride.wished_at),
        update_time=timestamp(ride.changed_at),
        promised_pickup_time=timestamp(ride.promised_pickup),
        latest_pickup_time=timestamp(ride.latest_pickup),
        latest_arrival_time=timestamp(ride.latest_arrival),
        promised_arrival_time=timestamp(ride.promised_arrival),
        estimated_pickup_time=timestamp(ride.estimated_pickup),
        estimated_arrival_time=timestamp(ride.estimated_arrival),
        vehicle_arrival_time=timestamp(ride.vehicle_arrived_at),
        pickup_time=timestamp(ride.picked_up_at),
        end_time=timestamp(ride.ended_at),
    )


def train_message(call: TrainCall) -> ride_pb2.Train:
    return ride_pb2.Train(
        id=call.id,
        trip_id=call.trip_id,
        stop_id=call.stop_id,
        hub_id=call.hub,
        line=call.line,
        headsign=call.headsign,
        arrival=timestamp(call.arrival),
        departure=timestamp(call.departure),
        scheduled_arrival=timestamp(call.scheduled_arrival),
        scheduled_departure=timestamp(call.scheduled_departure),
        cancelled=call.cancelled,
        can_board=call.can_board,
        can_alight=call.can_alight,
        transfer_s=call.transfer_s,
    )


def route_message(vehicle: Vehicle, version_base: int) -> mqtt_pb2.Route:
    return mqtt_pb2.Route(
        version=version_base + vehicle.route_version,
        stops=[stop_message(stop) for stop in vehicle.stops],
        handled_event_ids=vehicle.handled_events,
    )


def stop_message(stop: Stop) -> mqtt_pb2.Stop:
    return mqtt_pb2.Stop(
        kind=mqtt_pb2.Stop.Kind.Value(stop.kind.name),
        lat=stop.point.lat,
        lon=stop.point.lon,
        eta=timestamp(stop.eta),
        ride_ids=stop.ride_ids,
        people=stop.people,
        name=stop.name or "",
        wait_until=timestamp(stop.wait_until),
        not_before=timestamp(stop.not_before),
        wheelchairs=stop.wheelchairs,
        label=stop.label,
        note=stop.note,
    )


def vehicle_message(vehicle: Vehicle, people_on_board: int, route: mqtt_pb2.Route | None) -> vehicle_pb2.Vehicle:
    return vehicle_pb2.Vehicle(
        name=f"vehicles/{vehicle.id}",
        vehicle_id=vehicle.id,
        state=vehicle_pb2.Vehicle.State.Value(vehicle.state.name),
        withdrawn=vehicle.withdrawn,
        position=point_message(vehicle.point),
        heading_deg=vehicle.heading_deg,
        fix_time=timestamp(vehicle.fix_time) if vehicle.point else None,
        heard_time=timestamp(vehicle.heard_at) if vehicle.heard_at else None,
        seats=vehicle.seats,
        wheelchair_places=vehicle.wheelchair_places,
        people_on_board=people_on_board,
        range_m=vehicle.range_m,
        full_range_m=vehicle.full_range_m,
        charger_id=vehicle.charger_id or "",
        gateway_id=vehicle.gateway,
        route=route,
    )
