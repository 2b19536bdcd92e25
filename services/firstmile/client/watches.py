"""How far a watch has got, so that it can go on from there on a new stream."""

from typing import Protocol

from grpc import RpcError, StatusCode

from firstmile.client.calls import Call, Response
from firstmile.v1.ride_pb2 import Ride
from firstmile.v1.watch_service_pb2 import WatchRideRequest, WatchRideResponse, WatchRidesRequest, WatchRidesResponse


def is_open(ride: Ride) -> bool:
    """Whether the ride has yet to reach a final state."""
    return ride.state in (Ride.ASSIGNED, Ride.VEHICLE_ARRIVED, Ride.ON_BOARD)


class Watch(Protocol[Response]):
    finished: bool

    def call(self) -> Call[Response]: ...

    def is_news(self, message: Response) -> bool:
        """Notes the message's place."""

    def recovers_from(self, error: RpcError) -> bool: ...


class RideWatch:
    def __init__(self, ride_id: str) -> None:
        self._name = f"rides/{ride_id}"
        self._cursor: int | None = None
        self._version = 0
        self.finished = False

    def call(self) -> Call[WatchRideResponse]:
        return Call("WatchService/WatchRide", WatchRideRequest(name=self._name, cursor=self._cursor), WatchRideResponse)

    def is_news(self, message: WatchRideResponse) -> bool:
        held, self._version = self._version, max(self._version, message.ride.version)
        self._cursor, self.finished = message.cursor, not is_open(message.ride)
        return self._version > held

    def recovers_from(self, error: RpcError) -> bool:
        """Where the log has lost our place, the ride as it is now is all there is to know."""
        lost = error.code() is StatusCode.OUT_OF_RANGE and self._cursor is not None
        if lost:
            self._cursor = None
        return lost


class ZoneWatch:
    def __init__(self, cursor: int | None) -> None:
        self._cursor = cursor
        self.finished = False

    def call(self) -> Call[WatchRidesResponse]:
        return Call("WatchService/WatchRides", WatchRidesRequest(cursor=self._cursor), WatchRidesResponse)

    def is_news(self, message: WatchRidesResponse) -> bool:
        held, self._cursor = self._cursor, message.cursor
        return bool(message.rides) or message.cursor != held

    def recovers_from(self, error: RpcError) -> bool:
        """Only the caller knows which rides it holds, so only the caller can make up for a gap."""
        return False
