"""The desk on an agency's own zone: with tokens, odd names, trains, no booking by click, and an outage."""

import os
import signal
import time
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from firstmile.client import Ride
from firstmile.geo import TOWN_HUB
from tests.console.browser import PHONE, assert_accessible, open_page
from tests.console.town import town_in
from tests.support import wait_for
from tests.timetable.feeds import HALF_HOURLY, write_feed

BUS, SPARE = "bus.1~a=b", "spare"
STOP = "<img src=x onerror=alert(1)> & Söhne"
STOP_AT = (TOWN_HUB.lat + 0.005, TOWN_HUB.lon)
MORNING = datetime(2027, 3, 2, 6, tzinfo=UTC)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zone")
    (folder / "stops.csv").write_text("name,lat,lon\n{},{},{}\n".format(STOP, *STOP_AT), encoding="utf-8")
    write_feed(folder / "rail.zip", frequencies=HALF_HOURLY)
    clock = f"clock = {{origin = {MORNING.timestamp()}, wall_origin = {time.time()}}}"
    with town_in(folder, f'stops.file = "stops.csv"\ntimetable.gtfs = "rail.zip"\n{clock}') as town:
        for bus in BUS, SPARE:
            town.start_shift(bus)
        yield town


@pytest.fixture
def town(running):
    running.client.reinstate(BUS)
    running.client.withdraw(SPARE)
    yield running
    for ride in list(running.client.rides(open_only=True)):
        running.client.cancel(ride.ride_id)


def test_a_visitor_from_elsewhere_signs_in_and_reads_names_as_text(town):
    for name in "anna", "ben":
        assert town.client.book(name, STOP_AT).state == Ride.ASSIGNED
    with open_page(town.url, viewport=PHONE, extra_http_headers={"X-Forwarded-For": "192.0.2.1"}) as (page, complaints):
        town.sign_in(page, "backend")
        expect(page.locator("#wrong-token")).to_be_visible()
        assert page.locator("#map .bus").count() == 0
        town.sign_in(page)

        expect(page.locator("#map .stop")).to_have_text(STOP)
        expect(page.locator("#map .riders")).to_have_text("2")
        assert_accessible(page, "live")
        page.locator("#panel").get_by_role("link", name=BUS).first.click()
        expect(page.locator("#panel .heading h2")).to_have_text(BUS)
        expect(page.locator("#panel li").first).to_contain_text(f" at {STOP}")
        assert_accessible(page, "bus")
        page.locator("#panel").get_by_role("link", name="anna").first.click()
        expect(page.locator("#panel li").first).to_contain_text(f"Booked on {BUS}")

        page.locator("#map").click(position={"x": 20, "y": 60})  # books nothing here, but goes back
        expect(page.locator("#panel .row.waiting")).to_have_count(2)
        assert [complaint for complaint in complaints if "401" not in complaint] == []


def test_a_ride_is_found_by_its_number_moved_and_cancelled(town):
    town.client.book("carla", STOP_AT, label="Carla Müller", phone="+43 (660) 555-0101")
    town.client.reinstate(SPARE)
    with open_page(town.url) as (page, _):
        page.get_by_role("searchbox").fill("5550101")
        page.keyboard.press("Enter")
        page.locator(".found", has_text="Carla Müller").click()
        page.get_by_label("Move to").select_option(SPARE)
        page.get_by_role("button", name="Move", exact=True).click()
        town.sign_in(page)
        expect(page.locator("#panel .facts")).to_contain_text(f"{SPARE}, and kept there")
        assert_accessible(page, "ride")
        page.get_by_role("button", name="Cancel ride").click()
        expect(page.locator("#panel .state")).to_have_text("Cancelled")
    assert (town.client.ride("carla").state, town.client.ride("carla").vehicle_id) == (Ride.CANCELLED, SPARE)
    wait_for(lambda: any(f"move carla to {SPARE}: done" in line for line in town.log))


def test_a_rider_who_loses_the_last_bus_needs_a_person_until_dealt_with(town):
    town.client.book("dora", STOP_AT, label="Dora", phone="555 0102")
    with open_page(f"{town.url}#bus/bus.1~a%3Db") as (page, _):
        page.get_by_role("button", name="Withdraw this bus").click()
        town.sign_in(page)
        expect(page.locator("#panel .state")).to_have_text("Withdrawn by an operator")
        page.get_by_role("link", name="Live").click()
        expect(page.locator(".need")).to_contain_text("Dora 555 0102Failed")
        expect(page.locator(".need")).to_contain_text(STOP)
        assert_accessible(page, "needs")
        page.get_by_role("button", name="Dealt with").click()
        expect(page.locator("#panel")).to_contain_text("Nothing needs you.")


def test_a_caller_is_booked_to_a_train_and_back_and_is_on_the_printed_list(town):
    with open_page(f"{town.url}#book") as (page, complaints):
        page.get_by_label("From").fill("soehne")
        page.get_by_label("When").select_option("Catch a train")
        page.get_by_label("Time").fill("08:10")
        expect(page.locator("#train option").first).to_have_text("08:11 S1 to Zell")
        page.get_by_label("Name", exact=True).fill("Emil")
        page.get_by_label("Phone").fill("555 0103")
        page.keyboard.press("Enter")
        town.sign_in(page)
        page.get_by_role("button", name="Confirm").click()
        page.get_by_role("button", name="Book the return").click()
        page.get_by_label("Time").fill("09:00")
        expect(page.locator("#train option").first).to_contain_text("09:10")
        page.keyboard.press("Enter")
        page.get_by_role("button", name="Confirm").click()
        expect(page.locator("#answer")).to_contain_text("Booked: Pickup at Hub between 09:12")
        assert_accessible(page, "return")
        back, out = town.client.rides(search="emil")
        assert (out.stop_name, back.dropoff_name, back.phone) == (STOP, STOP, "555 0103")
        assert out.catch_train and back.meet_train

        page.get_by_role("link", name="Timeline").click()
        expect(page.locator(".track .trip")).to_have_count(2)
        page.locator("summary").click()
        assert_accessible(page, "timeline")
        page.emulate_media(media="print")
        expect(page.locator("tbody tr").first).to_contain_text(f"Pick up{STOP}Emil: 1 person555 0103")
        assert [complaint for complaint in complaints if "401" not in complaint] == []


def test_the_page_says_when_it_is_not_live_and_recovers(town):
    with open_page(town.url) as (page, _):
        expect(page.locator("#map .bus")).to_have_count(2)
        os.kill(town.zone.children.pid("scheduler"), signal.SIGSTOP)
        try:
            expect(page.locator("#notice")).to_contain_text("Not live")
        finally:
            os.kill(town.zone.children.pid("scheduler"), signal.SIGCONT)
        page.goto(town.url + "#ride/nobody")
        expect(page.locator("#panel .state")).to_have_text("Not found")
        expect(page.locator("#notice")).to_be_empty()
