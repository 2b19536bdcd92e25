"""Stores, rides and vehicles for the store's tests."""

from contextlib import closing, contextmanager
from dataclasses import replace

from firstmile.dispatch.ride import Request, Ride, RideState
from firstmile.dispatch.vehicle import Stop, StopKind, Vehicle
from firstmile.geo import Point
from firstmile.scheduler.store.database import Database
from firstmile.scheduler.store.store import Store

HOME = Point(48.123456, 11.654321)


@contextmanager
def leading(location, zone="town"):
    with closing(Store.open(Database(location), zone)) as store:
        assert store.try_to_lead()
        yield store


def ride(ride_id, at=1000.0):
    request = Request(ride_id, HOME, party=2, label="Anna Berg", phone="5550123")
    return Ride(request, at, RideState.ASSIGNED, changed_at=at, pickup=HOME, stop_name="Kirchplatz", vehicle_id="bus")


def ended(open_ride, at):
    return replace(open_ride, state=RideState.COMPLETED, version=open_ride.version + 1, changed_at=at, ended_at=at)


def bus(route_version=1):
    stops = [Stop(StopKind.HUB, Point(48.0, 11.0), 1200.5, ("a",))]
    return Vehicle("bus", 10, 120_000, 30_000, Point(48.1, 11.1), stops=stops, route_version=route_version)
