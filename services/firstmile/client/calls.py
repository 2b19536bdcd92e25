"""Each call of the API as a value, which the blocking and the asyncio client then make in their own way."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Generic, TypedDict, TypeVar, cast

from google.protobuf.message import Message

from firstmile.v1 import fleet_service_pb2 as fleet
from firstmile.v1 import ride_service_pb2 as rides
from firstmile.v1.point_pb2 import Point
from firstmile.v1.ride_pb2 import Ride
from firstmile.v1.vehicle_pb2 import Vehicle

Response = TypeVar("Response", bound=Message)
Place = tuple[float, float] | str  # latitude and longitude, or a hub's id


@dataclass(frozen=True, slots=True)
class Call(Generic[Response]):
    method: str
    request: Message
    response: type[Response]

    @property
    def signature(self) -> tuple[str, Any, Any]:
        """What a channel needs to know of the method."""
        return f"/firstmile.v1.{self.method}", type(self.request).SerializeToString, self.response.FromString


class RideOptions(TypedDict, total=False):
    """The further keywords of `quote`, `book` and `change`. ride.proto says what each means."""

    destination: Place | None
    origin_hub: str | None
    destination_hub: str | None
    depart_at: datetime | None
    just_in_time: bool
    wheelchairs: int
    label: str
    note: str
    phone: str
    catch_train: str | None
    meet_train: str | None


def asking(origin: Place | None, party: int, arrive_by: datetime | None, options: RideOptions) -> Ride:
    if unknown := options.keys() - RideOptions.__annotations__:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    ride = Ride(party=party)
    for name, value in {"origin": origin, "arrive_by": arrive_by, **options}.items():
        if value is None:
            continue
        if name in ("arrive_by", "depart_at"):
            if not (isinstance(value, datetime) and value.tzinfo):
                raise ValueError(f"{name} needs a time zone")
            getattr(ride, name).FromDatetime(value)
        elif name not in ("origin", "destination"):
            setattr(ride, name, value)
        elif isinstance(value, str):
            setattr(ride, f"{name}_hub", value)
        else:
            lat, lon = cast(tuple[float, float], value)
            getattr(ride, name).CopyFrom(Point(lat=lat, lon=lon))
    return ride


def quote(asked: Ride) -> Call[Ride]:
    return Call("RideService/QuoteRide", rides.QuoteRideRequest(ride=asked), Ride)


def book(ride_id: str, asked: Ride) -> Call[Ride]:
    return Call("RideService/CreateRide", rides.CreateRideRequest(ride_id=ride_id, ride=asked), Ride)


def change(ride_id: str, asked: Ride) -> Call[Ride]:
    return Call("RideService/ChangeRide", rides.ChangeRideRequest(name=f"rides/{ride_id}", ride=asked), Ride)


def ride(ride_id: str) -> Call[Ride]:
    return Call("RideService/GetRide", rides.GetRideRequest(name=f"rides/{ride_id}"), Ride)


def ride_page(open_only: bool, due_by: datetime | None, search: str, page_token: str) -> Call[rides.ListRidesResponse]:
    request = rides.ListRidesRequest(open_only=open_only, search=search, page_token=page_token, page_size=500)
    if due_by is not None:
        request.due_by.FromDatetime(due_by)
    return Call("RideService/ListRides", request, rides.ListRidesResponse)


def history_page(ride_id: str, page_token: str) -> Call[rides.ListRideVersionsResponse]:
    request = rides.ListRideVersionsRequest(name=f"rides/{ride_id}", page_token=page_token)
    return Call("RideService/ListRideVersions", request, rides.ListRideVersionsResponse)


def cancel(ride_id: str) -> Call[Ride]:
    return Call("RideService/CancelRide", rides.CancelRideRequest(name=f"rides/{ride_id}"), Ride)


def trains(hub_id: str, start: datetime | None, end: datetime | None) -> Call[rides.ListTrainsResponse]:
    request = rides.ListTrainsRequest(hub_id=hub_id)
    for field, moment in (request.start_time, start), (request.end_time, end):
        if moment is not None:
            field.FromDatetime(moment)
    return Call("RideService/ListTrains", request, rides.ListTrainsResponse)


def zone() -> Call[fleet.Zone]:
    return Call("FleetService/GetZone", fleet.GetZoneRequest(), fleet.Zone)


def vehicle(vehicle_id: str) -> Call[Vehicle]:
    return Call("FleetService/GetVehicle", fleet.GetVehicleRequest(name=f"vehicles/{vehicle_id}"), Vehicle)


def vehicle_page(page_token: str) -> Call[fleet.ListVehiclesResponse]:
    request = fleet.ListVehiclesRequest(page_token=page_token)
    return Call("FleetService/ListVehicles", request, fleet.ListVehiclesResponse)


def withdraw(vehicle_id: str) -> Call[Vehicle]:
    return Call("FleetService/WithdrawVehicle", fleet.WithdrawVehicleRequest(name=f"vehicles/{vehicle_id}"), Vehicle)


def reinstate(vehicle_id: str) -> Call[Vehicle]:
    return Call("FleetService/ReinstateVehicle", fleet.ReinstateVehicleRequest(name=f"vehicles/{vehicle_id}"), Vehicle)


def move(ride_id: str, vehicle_id: str | None, allow_late: bool) -> Call[Ride]:
    request = fleet.MoveRideRequest(name=f"rides/{ride_id}", vehicle_id=vehicle_id or "", allow_late=allow_late)
    return Call("FleetService/MoveRide", request, Ride)


def totals_page(first: date | None, last: date | None, page_token: str) -> Call[fleet.ListDailyTotalsResponse]:
    first_date, last_date = (day.isoformat()[:10] if day else "" for day in (first, last))
    request = fleet.ListDailyTotalsRequest(first_date=first_date, last_date=last_date, page_token=page_token)
    return Call("FleetService/ListDailyTotals", request, fleet.ListDailyTotalsResponse)


def plan() -> Call[fleet.Plan]:
    return Call("FleetService/GetPlan", fleet.GetPlanRequest(), fleet.Plan)


def snapshot(version: int) -> Call[fleet.ExportSnapshotResponse]:
    return Call(
        "FleetService/ExportSnapshot", fleet.ExportSnapshotRequest(version=version), fleet.ExportSnapshotResponse
    )
