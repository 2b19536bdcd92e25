from dataclasses import replace

import pytest
from playwright.sync_api import expect

from firstmile.dispatch.ride import Reason
from firstmile.errors import InputError
from firstmile.simulation.report.page import write_report
from tests.console.browser import centre, open_page
from tests.roads.streets import grid
from tests.simulation.report.records import START, carried, record, refused, track

MARKUP = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def roads():
    return grid()


def test_a_planner_compares_fleets_and_replays_one_without_a_network(roads, tmp_path):
    small = record([carried(0), *(refused(i, reason) for i, reason in enumerate(Reason, 1))], [track(MARKUP)])
    large = record([carried(i) for i in range(50)], size=2)
    path = tmp_path / "day.html"
    write_report([large, small], roads, path)
    with open_page(path.as_uri()) as (page, complaints):
        expect(page.locator("h1")).to_have_text("2 buses are enough to accept 95%")
        expect(page.locator("#comparison tr.chosen td").first).to_have_text("2")
        expect(page.locator("#replay .bus")).to_have_count(2)

        page.get_by_role("button", name="1 bus", exact=True).click()
        expect(page.locator(".outcomes:visible")).to_contain_text("Refused: too little charge")
        expect(page.locator(".batteries:visible")).to_contain_text(MARKUP)
        bus = page.locator("#replay .bus")
        page.locator("#time").fill("1800")
        expect(page.locator("#clock")).to_have_text("07:30")
        expect(bus).to_have_attribute("title", f"{MARKUP}: carrying riders, 2 of 10 seats, 27 km of range")

        halfway = centre(bus)[0]
        page.locator("#speed").select_option("600")
        page.locator("#play").click()
        expect(page.locator("#clock")).to_have_text("07:59")
        expect(page.locator("#play")).to_have_text("Play")
        assert centre(bus)[0] > halfway + 50
    assert complaints == []


@pytest.mark.parametrize("rides", [[], [refused(0, Reason.OUTSIDE_AREA, (9e6, 0))]])
def test_a_run_in_which_nothing_happened(roads, tmp_path, rides):
    empty = replace(record(rides, [replace(track(), samples=[], metres=0)]), end=START)
    write_report([empty], roads, tmp_path / "day.html")
    assert "<h1>No request could be served</h1>" in (tmp_path / "day.html").read_text(encoding="utf-8")


def test_a_page_that_cannot_be_written(roads, tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        write_report([record([carried(0)])], roads, tmp_path / "no" / "day.html")
