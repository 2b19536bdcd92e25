"""A driver's link and a rider's can read and do nothing else."""

import json
import time

import pytest
from playwright.sync_api import expect

from firstmile.client import ApiError, Client, Ride
from firstmile.console.calls import ConsoleClient
from firstmile.console.server import build_app
from firstmile.geo import TOWN_HUB
from tests.console.browser import PHONE, assert_accessible, open_page
from tests.console.town import town_in
from tests.support import wait_for

NORTH, SOUTH = (TOWN_HUB.lat + 0.005, TOWN_HUB.lon), (TOWN_HUB.lat - 0.012, TOWN_HUB.lon)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    with town_in(tmp_path_factory.mktemp("zone"), "console.booking = true") as town:
        town.links = {"north": town.start_shift("north", NORTH), "south": town.start_shift("south", SOUTH)}
        for name, bus, home in ("anna", "north", NORTH), ("ben", "south", SOUTH), ("cleo", "south", TOWN_HUB):
            ride = town.client.book(
                name, home, destination=NORTH if name == "cleo" else None, label=f"Label {name}", phone="5550199"
            )
            town.links[name] = ride.link
            town.client.move(name, bus, allow_late=True)
        yield town


def every_call(town):
    """From the server's own table, so that a new call is tested too."""
    client = ConsoleClient.__new__(ConsoleClient)
    for route in build_app(client, town.zone.settings).router.routes():
        path = route.resource.canonical
        if path.startswith("/api/") and route.method != "HEAD":
            yield path.removeprefix("/api/").format(id="ben", action="withdraw"), {} if route.method == "POST" else None


@pytest.mark.parametrize(("holder", "own"), [("north", "driver/"), ("anna", "rider/")])
def test_a_link_opens_no_other_call(town, holder, own):
    others = {path: town.call(path, town.links[holder], body)[0] for path, body in every_call(town) if own not in path}
    assert len(others) >= 17
    assert others == dict.fromkeys(others, 401)
    settings = town.zone.settings.changed(credentials=None, tokens={"operator": town.links[holder].partition("#")[2]})
    with Client.from_config(settings) as client, pytest.raises(ApiError, match="UNAUTHENTICATED"):
        client.ride("ben")


def test_a_driver_sees_their_own_riders_without_numbers_and_cannot_end_anothers_ride(town):
    tap = {"age_s": 0, "event_id": "e1", "type": "DROPPED_OFF", "ride_id": "ben", "vehicle_id": "south"}

    def handled():
        _, answer = town.call("driver/report", town.links["north"], {"events": [tap], "vehicle_id": "south"})
        return answer if "e1" in answer["route"]["handled_event_ids"] else None

    seen = json.dumps([wait_for(handled), town.call("driver/bus", town.links["north"])])
    assert "Label anna" in seen
    assert not any(secret in seen for secret in ("ben", "south", "5550199", "ride#"))
    assert town.client.ride("ben").state == Ride.ASSIGNED


def test_a_rider_sees_no_other_and_no_bus_that_is_on_its_way_to_another(town):
    status, seen = town.call("rider/ride", town.links["cleo"])
    assert (status, seen["state"], seen["bus"]) == (200, "ASSIGNED", None)
    assert "ben" not in json.dumps(seen)
    assert town.call("rider/ride", town.links["ben"])[1]["bus"]["vehicle_id"] == "south"


def test_a_key_made_of_two_others_opens_nothing(town):
    for path, one, other in ("rider/ride", "anna", "ben"), ("driver/bus", "north", "south"):
        mine, theirs = (town.links[name].partition("#")[2].split(".") for name in (one, other))
        for forged in ".".join([theirs[0], *mine[1:]]), theirs[0], f"{theirs[0]}.", "":
            assert town.call(path, f"#{forged}")[0] == 401


def test_revoking_a_bus_ends_its_link_for_good(town):
    with open_page(link := town.driver_link("gone"), viewport=PHONE) as (page, _):
        page.get_by_role("button", name="Start shift").click()
        expect(page.locator("#warnings")).to_contain_text("No position")
        town.command("access", "revoke", "gone")
        expect(page.locator("#warnings")).to_contain_text("This link does not work any more")
    assert town.driver_link("gone") != link
    assert town.call("driver/bus", link)[0] == 401


def test_a_rider_cancels_and_an_hour_later_the_link_is_dead(tmp_path):
    with town_in(tmp_path) as town:
        town.start_shift("bus-1")
        key = town.client.book("anna", NORTH).link.partition("#")[2]
        with open_page(f"{town.url}ride#{key}", viewport=PHONE) as (page, complaints):
            page.get_by_role("button", name="Cancel this ride").click()
            assert_accessible(page, "rider-cancel")
            page.get_by_role("button", name="Yes, cancel it").click()
            expect(page.get_by_role("heading", level=1)).to_have_text("This ride is cancelled")
            assert complaints == []
        ended = town.client.ride("anna").end_time.seconds
    for later_s, status in (3000, 200), (3602, 401):
        with town_in(tmp_path, f"clock = {{origin = {ended + later_s}, wall_origin = {time.time()}}}") as town:
            assert town.call("rider/ride", key)[0] == status
