"""The page on an agency's own zone: with tokens, odd names, no booking by click, and an outage."""

import os
import signal

import pytest
from playwright.sync_api import expect

from firstmile.access.credentials import Credentials
from firstmile.client import Client, Ride
from firstmile.geo import TOWN_HUB
from firstmile.local.zone import LocalZone
from firstmile.processes.address import Address
from firstmile.settings.schema import load_settings
from tests.brokers import PlainClient
from tests.console.browser import PHONE, open_page
from tests.support import wait_for

BUS = "bus.1~a=b"
STOP = "<img src=x onerror=alert(1)> & Söhne"
STOP_AT = (TOWN_HUB.lat + 0.005, TOWN_HUB.lon)


@pytest.fixture(scope="module")
def zone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zone")
    credentials = Credentials(folder / "credentials")
    credentials.create()
    password = credentials.add(BUS)
    (folder / "stops.csv").write_text("name,lat,lon\n{},{},{}\n".format(STOP, *STOP_AT), encoding="utf-8")
    settings = 'credentials = "credentials"\nstops.file = "stops.csv"\nrules.stale_s = 3600\n'
    (folder / "firstmile.toml").write_text(settings)
    with LocalZone(load_settings(folder / "firstmile.toml")) as zone:
        zone.wait_until_ready()
        broker = Address.parse(zone.settings.broker.address)
        with PlainClient(broker, BUS, password) as bus, Client.from_config(zone.settings) as client:
            fix = {"time": client.zone().time.ToJsonString(), "lat": TOWN_HUB.lat, "lon": TOWN_HUB.lon}
            bus.publish(f"firstmile/v1/town/vehicles/{BUS}/telemetry", fix)
            wait_for(lambda: list(client.vehicles()), what="the bus")
            assert client.book("anna", STOP_AT).state == Ride.ASSIGNED
            yield zone


def test_a_visitor_from_elsewhere_signs_in_and_reads_names_as_text(zone):
    through_a_proxy = {"X-Forwarded-For": "192.0.2.1"}
    with open_page(zone.console_url, viewport=PHONE, extra_http_headers=through_a_proxy) as (page, complaints):
        sign_in(page, zone.settings.tokens.of("backend"))
        expect(page.locator("#wrong-token")).to_be_visible()
        assert page.locator("#map .bus").count() == 0
        sign_in(page, zone.settings.tokens.of("operator"))

        page.locator("#map .bus").click()
        expect(page.locator("#panel h3")).to_have_text(BUS)
        expect(page.locator("#panel li").first).to_contain_text(f"Pick up anna at {STOP}")
        expect(page.locator("#map .stop")).to_have_text(STOP)
        page.locator("#panel").get_by_role("link", name="anna").click()
        expect(page.locator("#panel li").first).to_contain_text(f"Booked on {BUS}")
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]

        page.locator("#map").click(position={"x": 20, "y": 20})  # books nothing here, but goes back
        expect(page.locator("#panel .row.waiting")).to_have_count(1)
        assert [complaint for complaint in complaints if "401" not in complaint] == []


def test_the_page_says_when_it_is_not_live_and_recovers(zone):
    with open_page(zone.console_url) as (page, _):
        expect(page.locator("#map .bus")).to_be_visible()
        os.kill(zone.children.pid("scheduler"), signal.SIGSTOP)
        try:
            expect(page.locator("#notice")).to_contain_text("Not live")
        finally:
            os.kill(zone.children.pid("scheduler"), signal.SIGCONT)
        page.goto(zone.console_url + "#ride/nobody")
        expect(page.locator("#panel .state")).to_have_text("Not found")
        expect(page.locator("#notice")).to_be_hidden()


def sign_in(page, token):
    page.get_by_label("The operator's token").fill(token)
    page.get_by_role("button", name="Show the map").click()
