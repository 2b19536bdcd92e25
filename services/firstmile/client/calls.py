"""Each call of the API as a value, which the blocking and the asyncio client then make in their own way."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, TypeVar

from google.protobuf.message import Message

from firstmile.v1 import fleet_service_pb2 as fleet
from firstmile.v1 import ride_service_pb2 as rides
from firstmile.v1.point_pb2 import Point
from firstmile.v1.ride_pb2 import Ride
from firstmile.v1.vehicle_pb2 import Vehicle

Response = TypeVar("Response", bound=Message)
LatLon = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Call(Generic[Response]):
    method: str
    request: Message
    response: type[Response]

    @property
    def signature(self) -> tuple[str, Any, Any]:
        """What a channel needs to know of the method."""
        return f"/firstmile.v1.{self.method}", type(self.request).SerializeToString, self.response.FromString


def _wish(origin: LatLon, party: int, arrive_by: datetime | None) -> Ride:
    lat, lon = origin
    ride = Ride(origin=Point(lat=lat, lon=lon), party=party)
    if arrive_by is not None:
        if arrive_by.tzinfo is None:
            raise ValueError("arrive_by needs a time zone")
        ride.arrive_by.FromDatetime(arrive_by)
    return ride


def quote(origin: LatLon, party: int, arrive_by: datetime | None) -> Call[Ride]:
    return Call("RideService/QuoteRide", rides.QuoteRideRequest(ride=_wish(origin, party, arrive_by)), Ride)


def book(ride_id: str, origin: LatLon, party: int, arrive_by: datetime | None) -> Call[Ride]:
    request = rides.CreateRideRequest(ride_id=ride_id, ride=_wish(origin, party, arrive_by))
    return Call("RideService/CreateRide", request, Ride)


def ride(ride_id: str) -> Call[Ride]:
    return Call("RideService/GetRide", rides.GetRideRequest(name=f"rides/{ride_id}"), Ride)


def ride_page(open_only: bool, page_token: str) -> Call[rides.ListRidesResponse]:
    request = rides.ListRidesRequest(open_only=open_only, page_token=page_token, page_size=500)
    return Call("RideService/ListRides", request, rides.ListRidesResponse)


def history_page(ride_id: str, page_token: str) -> Call[rides.ListRideVersionsResponse]:
    request = rides.ListRideVersionsRequest(name=f"rides/{ride_id}", page_token=page_token)
    return Call("RideService/ListRideVersions", request, rides.ListRideVersionsResponse)


def cancel(ride_id: str) -> Call[Ride]:
    return Call("RideService/CancelRide", rides.CancelRideRequest(name=f"rides/{ride_id}"), Ride)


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


def plan() -> Call[fleet.Plan]:
    return Call("FleetService/GetPlan", fleet.GetPlanRequest(), fleet.Plan)


def snapshot() -> Call[fleet.ExportSnapshotResponse]:
    return Call("FleetService/ExportSnapshot", fleet.ExportSnapshotRequest(), fleet.ExportSnapshotResponse)
