"""Rides from a hub, ahead of time and changed, through the API."""

import gzip
import json
import time

import pytest

from firstmile.client import ApiError, Client, Ride
from firstmile.scheduler.api import bookings
from firstmile.v1 import ride_service_pb2 as api
from tests.scheduler.harness import InThread, event, failure, home, settings_in

HOME = tuple(home(1).values())


def at(seconds):
    return {"seconds": int(time.time()) + seconds}


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"depart_at": at(-3600)}, "ride.depart_at is more than 5 minutes in the past"),
        ({"depart_at": at(15 * 86_400)}, "ride.depart_at is more than 14 days ahead"),
        ({"destination_hub": "moon"}, "ride.destination_hub: there is no hub 'moon'; the zone has hub"),
        ({"origin_hub": "hub"}, "ride.origin_hub stands for origin"),
        ({"just_in_time": True}, "ride.just_in_time needs an arrive_by"),
        ({"destination": {"lat": 91}}, "ride.destination.lat must be"),
        ({"wheelchairs": -1}, "ride.wheelchairs must be"),
        ({"note": "x" * 501}, "ride.note is longer than the limit of 500"),
    ],
)
def test_a_bad_request_names_its_field_and_is_not_stored(scheduler, fields, complaint):
    quote = api.QuoteRideRequest(ride={"origin": home(1), **fields})
    for code, details in (failure(scheduler.book, "r", **fields), failure(scheduler.rides.QuoteRide, quote)):
        assert (code, details[: len(complaint)]) == ("INVALID_ARGUMENT", complaint)
    assert scheduler.ride_ids() == []


def test_a_ride_is_changed_until_its_vehicle_has_arrived(scheduler):
    link = scheduler.gateway()
    with Client.from_config(scheduler.settings) as client:
        first = client.book("r", "hub", destination=HOME, label="Anna")
        assert (first.origin_hub, first.HasField("origin"), first.HasField("dropoff")) == ("hub", False, True)
        refusal = client.change("r", "hub", destination=(1, 1))
        assert (refusal.name, refusal.reason, refusal.refused_end) == ("", Ride.OUTSIDE_AREA, Ride.DESTINATION)
        assert client.ride("r").destination == first.destination
        changed = client.change("r", "hub", destination=HOME, party=3, note="two suitcases")
        assert (changed.party, changed.label, changed.version > first.version) == (3, "", True)
        assert [(stop.people, stop.note) for stop in client.vehicle("bus-1").route.stops] == [
            (3, "two suitcases"),
            (3, ""),
        ]
        assert client.book("r", "hub", destination=HOME, label="Anna") == first

        link.report(event("bus-1", "e1", "ARRIVED", "r"))
        assert client.change("r", "hub", destination=HOME, party=3, note="two suitcases").state == Ride.VEHICLE_ARRIVED
        with pytest.raises(ApiError, match="FAILED_PRECONDITION: rides/r is VEHICLE_ARRIVED"):
            client.change("r", HOME)


def test_rides_far_ahead_have_a_limit_of_their_own_and_survive_a_restart(tmp_path, monkeypatch):
    monkeypatch.setattr(bookings, "MOST_RIDES_AHEAD", 2)
    settings = settings_in(tmp_path, scheduler={"max_open_rides": 1})
    with InThread(settings) as scheduler:
        scheduler.gateway()
        rides = [scheduler.book(f"day-{day}", depart_at=at(day * 86_400)) for day in (1, 13)]
        assert "2 rides booked ahead" in failure(scheduler.book, "third", depart_at=at(86_400))[1]
        assert [ride.state for ride in (*rides, scheduler.book("now"))] == [Ride.ASSIGNED] * 3
        assert "max_open_rides" in failure(scheduler.book, "also-now")[1]
        due = scheduler.rides.ListRides(api.ListRidesRequest(open_only=True, due_by=at(2 * 86_400)))
        assert [ride.ride_id for ride in due.rides] == ["now", "day-1"]
    with InThread(settings) as scheduler:
        assert [scheduler.ride(ride.ride_id) for ride in rides] == rides


def test_a_ride_home_is_exported_only_as_version_2(scheduler):
    scheduler.gateway()
    with Client.from_config(scheduler.settings) as client:
        client.book("r", "hub", destination=HOME)
        scheduler.scheduler._replanner.last_draft = scheduler.guard.leader.zone.draft(time.time())
        with pytest.raises(ApiError, match="FAILED_PRECONDITION: the ride r goes elsewhere"):
            client.snapshot()
        snapshot = json.loads(gzip.decompress(client.snapshot(version=2)))
    assert (snapshot["version"], [ride["id"] for ride in snapshot["rides"]]) == (2, ["r"])
