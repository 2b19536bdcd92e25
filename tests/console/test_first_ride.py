"""A first passenger, with nothing but a desk and two phones."""

import csv
import re

from playwright.sync_api import expect

from firstmile.client import Ride
from firstmile.geo import TOWN_HUB
from tests.console.browser import PHONE, another_device, assert_accessible, open_page
from tests.console.town import town_in
from tests.support import wait_for

NAME, NOTE = "Zoë <b>Okafor</b>", "Ring at the <script>side door"
# Counts the tones played and the wake locks asked for, which a headless browser has no other way to show.
SPIES = """
window.tones = window.locks = 0;
OscillatorNode.prototype.start = () => tones++;
OscillatorNode.prototype.stop = () => {};
navigator.wakeLock.request = async () => void locks++;
null
"""


def at(point):
    return {"latitude": point.lat, "longitude": point.lon}


def test_a_ride_is_booked_at_the_desk_driven_by_phone_and_seen_to_end_by_its_rider(tmp_path):
    with town_in(tmp_path) as town, open_page(town.url) as (desk, complaints):
        phone = {"viewport": PHONE, "geolocation": at(TOWN_HUB), "permissions": ["geolocation"]}
        driver = another_device(desk, town.driver_link("bus-1"), complaints, **phone)
        driver.evaluate(SPIES)
        driver.get_by_role("button", name="Start shift").click()
        expect(desk.locator("#map .bus")).to_have_count(1)
        driver.get_by_role("button", name="Menu").click()
        driver.get_by_label("Battery charge").fill("50")
        assert_accessible(driver, "driver-menu")
        driver.get_by_role("button", name="Save").click()
        assert driver.evaluate("[tones, locks]") == [0, 1]

        ride = book_by_keyboard(town, desk)
        assert (ride.label, ride.phone, ride.party, ride.note) == (NAME, "+43 660 123456", 2, NOTE)
        rider = another_device(desk, ride.link, complaints, viewport=PHONE)
        expect(rider.get_by_role("heading", level=1)).to_contain_text("Your bus")
        expect(rider.locator("#advice")).to_contain_text("Maple Road")
        expect(rider.locator("#map .vehicle")).to_be_visible()
        assert_accessible(rider, "rider")

        expect(driver.locator("#next h2")).to_have_text("Maple Road")
        expect(driver.locator("#next .party")).to_contain_text(f"{NAME}: 2 people{NOTE}")
        expect(driver.locator("#later")).to_contain_text("Hub")
        assert driver.evaluate("tones") > 0
        assert_accessible(driver, "driver")
        driver.get_by_role("button", name="Picked up").click()  # a slip of the finger
        expect(driver.locator("#next h2")).to_have_text("Hub")
        driver.get_by_role("button", name="Undo").click()
        driver.context.set_geolocation(at(ride.pickup))
        driver.get_by_role("button", name="Arrived").click()
        expect(rider.get_by_role("heading", level=1)).to_have_text("Your bus is here")
        expect(driver.get_by_role("button", name="No-show")).to_be_disabled()
        assert_accessible(driver, "driver-waiting")
        assert [each for each in complaints if "401" not in each] == []

        pick_up_in_a_dead_spot(driver)
        assert town.client.ride(ride.ride_id).state == Ride.VEHICLE_ARRIVED
        driver.context.set_offline(False)
        expect(rider.get_by_role("heading", level=1)).to_have_text("You are on your way")
        driver.context.set_geolocation(at(ride.dropoff))
        driver.get_by_role("button", name="Dropped off").click()
        expect(rider.get_by_role("heading", level=1)).to_have_text("You have arrived")
        expect(driver.locator("#warnings")).to_be_empty()

        states = dict.fromkeys(version.state for version in town.client.history(ride.ride_id))
        assert list(states) == [Ride.ASSIGNED, Ride.VEHICLE_ARRIVED, Ride.ON_BOARD, Ride.COMPLETED]
        wait_for(lambda: town.client.vehicle("bus-1").range_m <= 60_000, what="the battery's charge")
        days = list(csv.DictReader(town.command("totals", is_remote=True).splitlines()))
        assert [sum(int(day[name]) for day in days) for name in ("requests", "completed", "people")] == [1, 1, 2]
        desk.get_by_role("link", name="Totals").click()
        expect(desk.locator("tfoot td").nth(6)).to_have_text("2")
        assert_accessible(desk, "totals")
        assert any(f"book {ride.ride_id}: done" in line for line in town.log)
        assert not any("Okafor" in line or "123456" in line for line in town.log)


def book_by_keyboard(town, desk):
    desk.keyboard.press("F2")
    expect(desk.get_by_label("From")).to_be_focused()
    desk.keyboard.type("mapel ro")
    expect(desk.get_by_role("option").first).to_contain_text("Maple Road")
    assert_accessible(desk, "book")
    for text in ("", "", "", NAME, "+43 660 123456", "2", ""):
        desk.keyboard.type(text)
        desk.keyboard.press("Tab")
    desk.keyboard.type(NOTE + "\n")
    expect(desk.get_by_label("The operator's token")).to_be_focused()
    town.sign_in(desk)
    expect(desk.get_by_role("button", name="Confirm")).to_be_focused()
    expect(desk.locator("#answer")).to_have_text(re.compile(r"Offer: Pickup at Maple Road between .* At Hub at about"))
    assert list(town.client.rides()) == []
    desk.keyboard.press("Enter")
    expect(desk.get_by_role("button", name="Book the return")).to_be_focused()
    assert_accessible(desk, "booked")
    (ride,) = town.client.rides()
    return ride


def pick_up_in_a_dead_spot(driver):
    driver.context.set_offline(True)
    driver.get_by_role("button", name="Picked up").click()
    driver.reload()
    expect(driver.locator("#warnings")).to_contain_text("No link to the office. 1 tap will be sent later.")
    expect(driver.locator("#next h2")).to_have_text("Hub")
    expect(driver.get_by_role("button", name="Undo")).to_be_hidden()
    assert_accessible(driver, "driver-offline")
