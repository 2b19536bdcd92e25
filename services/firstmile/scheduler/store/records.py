"""The stored form of the dispatcher's objects: JSON with their own field names.

A later release must read what this one wrote. So a new field needs a default, and any other change needs a migration;
a test reads a database that the first release left.
"""

from dataclasses import replace
from typing import Any, Generic, TypeVar

from pydantic import ConfigDict, TypeAdapter

from firstmile.dispatch.ride import Request, Ride
from firstmile.dispatch.routes.run import StoredRun
from firstmile.dispatch.vehicle import Vehicle
from firstmile.geo import Point

T = TypeVar("T")

NOWHERE = Point(0.0, 0.0)  # where a scrubbed ride was requested; no real request may name this point


class RecordCodec(Generic[T]):
    def __init__(self, kind: type[T]) -> None:
        # Pydantic takes settings for a dataclass only through an outer type. Without them infinity is stored as null.
        config = ConfigDict(ser_json_inf_nan="constants", hide_input_in_errors=True)
        outer: Any = kind | None
        self._adapter: TypeAdapter[Any] = TypeAdapter(outer, config=config)

    def dump(self, value: T) -> str:
        return self._adapter.dump_json(value, warnings=False).decode()

    def load(self, body: str | bytes) -> T:
        value: T = self._adapter.validate_json(body)
        return value


RIDE = RecordCodec(Ride)
VEHICLE = RecordCodec(Vehicle)
RUN = RecordCodec(StoredRun)


def scrubbed(ride: Ride) -> Ride:
    """The ride without anything that says who the rider was, or where."""
    request = scrubbed_request(ride.request)
    return replace(ride, request=request, pickup=None, stop_name=None, dropoff=None, dropoff_name=None)


def scrubbed_request(request: Request) -> Request:
    point, destination = request.point and NOWHERE, request.destination and NOWHERE
    return replace(request, point=point, destination=destination, label="", note="", phone="")
