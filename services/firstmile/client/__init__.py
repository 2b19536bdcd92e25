"""A typed client of the gRPC API, blocking or asyncio. The names in `__all__` are public."""

from firstmile.client.asynchronous import AsyncClient
from firstmile.client.blocking import Client
from firstmile.client.retries import ApiError
from firstmile.client.watches import is_open
from firstmile.v1.ride_pb2 import Ride
from firstmile.v1.vehicle_pb2 import Vehicle

__all__ = ["ApiError", "AsyncClient", "Client", "Ride", "Vehicle", "is_open"]
