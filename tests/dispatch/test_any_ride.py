"""Rides to a hub, from one and between two points, with their windows and their refusals."""

from dataclasses import replace

import pytest

from firstmile.dispatch.booking.admission import check_request
from firstmile.dispatch.ride import End, Reason, Request, RideState, Shortage
from firstmile.dispatch.rules import Hub, NamedStop, VehicleModel
from firstmile.errors import InputError
from firstmile.geo import metres_between
from tests.dispatch.depot import DAY, EAST, START, WEST, Depot
from tests.roads.streets import at

HUBS = (Hub("hub", at(0, 0)), Hub("north", at(1000, 2000), "North Station"))
ACCESSIBLE = VehicleModel(wheelchair_places=1)


def test_a_ride_home_is_a_pickup_at_the_hub_and_a_drop_off():
    depot = Depot()
    depot.fix("a", 0, 0)
    ride = depot.zone.book(Request("r", None, origin_hub="hub", destination=at(1000, 10), label="Anna"), START)
    pickup, dropoff = depot.vehicle("a").stops
    assert (depot.route("a"), pickup.label, dropoff.ride_ids) == (["r", "dropoff"], "Anna", ("r",))
    assert (pickup.point, ride.direction) == (depot.roads.hub.point, "from_hub")
    assert metres_between(dropoff.point, at(1000, 0)) < 1


@pytest.mark.parametrize(
    ("to", "hub", "stop"), [(None, "north", "hub"), ((30, 20), "hub", "hub"), ((100, 0), None, "dropoff")]
)
def test_a_ride_goes_to_the_nearest_hub_and_an_end_beside_a_hub_is_that_hub(to, hub, stop):
    depot = Depot(hubs=HUBS)
    depot.fix("a", 1500, 1500, WEST)
    assert depot.book("r", 1000, 1500, to).dropoff_hub == hub
    assert depot.route("a") == ["r", stop]


def test_both_ends_are_at_named_stops():
    depot = Depot(stops=(NamedStop("Mill", at(1000, 0)), NamedStop("School", at(1000, 1000))))
    depot.fix("a", 1500, 0, WEST)
    ride = depot.book("r", 1100, 200, (900, 900))
    assert [ride.stop_name, ride.dropoff_name] == [stop.name for stop in depot.vehicle("a").stops] == ["Mill", "School"]


def test_two_bookings_at_one_door_share_a_bus():
    depot = Depot()
    depot.fix("a", 1500, 0, WEST)
    depot.fix("b", 1500, 0, WEST)
    assert depot.book("r", 1000, 0).vehicle_id == depot.book("s", 1000, 0).vehicle_id


def test_no_plan_counts_on_a_rider_before_the_window():
    depot = Depot(eta_early_s=30)
    depot.fix("far", 1700, 2000, WEST)
    opens = depot.book("r", 1000, 0).promised_pickup
    depot.fix("near", 1010, 0, WEST)
    depot.withdraw("far")
    assert (depot.ride("r").vehicle_id, depot.ride("r").estimated_pickup) == ("near", opens)


@pytest.mark.parametrize(("limit_s", "detours"), [(0, True), (60, False)])
def test_a_newcomer_cannot_push_an_arrival_far_from_the_one_first_told(limit_s, detours):
    depot = Depot(max_arrival_slip_s=limit_s, km_cost_s=2000)
    depot.fix("a", 1500, 0, WEST)
    told = depot.book("r", 1500, 0).promised_arrival
    depot.event("a", "PICKED_UP", "r")
    depot.book("s", 500, 500)
    assert (depot.ride("r").estimated_arrival > told + 60) is detours


@pytest.mark.parametrize(("limit_s", "reason"), [(0, None), (200, Reason.NO_SEAT)])
def test_no_longer_wait_is_offered_than_the_limit(limit_s, reason):
    depot = Depot(max_wait_s=limit_s)
    depot.fix("a", 1700, 2000, WEST)
    assert depot.book("r", 1000, 0).reason is reason


@pytest.mark.parametrize(
    ("rules", "origin", "to", "reason", "end"),
    [
        ({}, (30_000, 0), (1000, 0), Reason.OUTSIDE_AREA, End.ORIGIN),
        ({}, (1000, 0), (30_000, 0), Reason.OUTSIDE_AREA, End.DESTINATION),
        ({}, (1000, 0), (1000, -2000), Reason.NO_ROAD_NEARBY, End.DESTINATION),
        ({"hub_rides_only": True}, (1000, 0), (1000, 1000), Reason.OUTSIDE_AREA, End.DESTINATION),
        ({"hub_rides_only": True}, (0, 0), (1000, 1000), None, None),
        ({"min_ride_m": 250}, (80, 0), None, Reason.TOO_SHORT, None),
        ({}, (80, 0), None, None, None),
    ],
)
def test_the_zone_refuses_some_ends(rules, origin, to, reason, end):
    depot = Depot(**rules)
    depot.fix("a", 1500, 0, WEST)
    ride = depot.book("r", *origin, to)
    assert (ride.reason, ride.refused_end) == (reason, end)


@pytest.mark.parametrize(
    ("seats", "place", "shortage"), [(1, (1400, 0), Shortage.SEATS), (9, (1700, 2000), Shortage.TIME)]
)
def test_a_refusal_tells_seats_from_time_and_offers_a_time_that_works(seats, place, shortage):
    depot = Depot(max_wait_s=300, max_arrival_slip_s=60)
    depot.fix("a", 1600, 0, WEST, seats_free=seats)
    depot.book("first", 1500, 0, (0, 2000))
    depot.event("a", "PICKED_UP", "first")
    refusal = depot.book("r", *place, (0, 2000) if seats == 1 else None)
    assert (refusal.reason, refusal.shortage) == (Reason.NO_SEAT, shortage)
    assert START < refusal.offered_depart_at <= START + 900
    again = replace(refusal.request, id="again", depart_at=refusal.offered_depart_at)
    assert depot.zone.book(again, START).state is RideState.ASSIGNED


def test_a_vehicle_whose_screen_knows_only_the_hub_gets_no_other_ride():
    depot = Depot(fleet={"old": VehicleModel(hub_only=True)})
    depot.fix("old", 1100, 0, WEST)
    depot.fix("new", 1700, 1000, WEST)
    assert depot.book("r", 1000, 0, (500, 500)).vehicle_id == "new"
    assert depot.book("s", 900, 0).vehicle_id == "old"
    depot.replan()
    assert depot.ride("r").vehicle_id == "new"


def test_only_listed_vehicles_get_riders_if_the_zone_says_so():
    depot = Depot(listed_only=True, fleet={"ours": VehicleModel()})
    depot.fix("stranger", 1100, 0, WEST)
    assert depot.book("r", 1000, 0).reason is Reason.NO_VEHICLE
    depot.fix("ours", 1700, 1000, WEST)
    assert depot.book("s", 1000, 0).vehicle_id == "ours"


def test_a_wheelchair_needs_a_place_and_takes_longer_to_board():
    depot = Depot(fleet={"ramp": ACCESSIBLE})
    depot.fix("plain", 1100, 0, WEST)
    assert depot.book("none", 1000, 0, wheelchairs=1).reason is Reason.NO_WHEELCHAIR_PLACE
    depot.fix("ramp", 1700, 0, WEST)
    ride = depot.book("r", 1000, 0, party=2, wheelchairs=1)
    assert (ride.vehicle_id, ride.estimated_arrival - ride.estimated_pickup) == ("ramp", 120 + 20 + 100)
    assert depot.book("two", 1000, 0, party=2, wheelchairs=2).reason is Reason.NO_WHEELCHAIR_PLACE


@pytest.mark.parametrize(("hold", "vehicle"), [(0, "ramp"), (1, "plain")])
def test_others_take_a_held_vehicle_only_when_no_other_has_a_seat(hold, vehicle):
    depot = Depot(fleet={"ramp": ACCESSIBLE, "plain": VehicleModel(seats=2)}, wheelchair_hold=hold)
    depot.fix("ramp", 1100, 0, WEST)
    depot.fix("plain", 1700, 0, EAST)
    assert depot.book("r", 1000, 0).vehicle_id == vehicle
    assert depot.book("large", 900, 0, party=3).vehicle_id == "ramp"


@pytest.mark.parametrize(
    ("details", "complaint"),
    [
        ({"point": None}, "origin is required"),
        ({"origin_hub": "hub"}, "origin_hub stands for origin"),
        ({"destination": at(0, 0), "destination_hub": "hub"}, "destination_hub stands for destination"),
        ({"destination_hub": "nort"}, "destination_hub: there is no hub 'nort'; did you mean 'north'"),
        ({"wheelchairs": 2}, "wheelchairs must be from 0 to the party's 1"),
        ({"just_in_time": True}, "just_in_time needs an arrive_by"),
        ({"depart_at": START - 301}, "depart_at is more than 5 minutes in the past"),
        ({"depart_at": START + 14 * DAY + 1}, "depart_at is more than 14 days ahead"),
        ({"arrive_by": START + 15 * DAY, "just_in_time": True}, "arrive_by is more than 14 days ahead"),
    ],
)
def test_a_request_that_makes_no_sense_names_its_field(details, complaint):
    with pytest.raises(InputError, match=f"^{complaint}"):
        check_request(replace(Request("r", at(0, 0)), **details), ["hub", "north"], START)
