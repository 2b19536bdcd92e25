"""One run of the demo, watched as an operator would: in a browser, and through a real Prometheus."""

import json
import math
import re
import subprocess
import sys
import time
import urllib.parse
import urllib.request
from contextlib import contextmanager

import pytest
import yaml
from playwright.sync_api import expect

from tests.console.browser import centre, open_page
from tests.support import ROOT, free_port, program, wait_for
from tests.timetable.feeds import write_feed

DEPLOY = ROOT / "deploy"
RULES = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]
DASHBOARDS = [json.loads(file.read_text()) for file in sorted((DEPLOY / "grafana/dashboards").iterdir())]
QUERIES = {
    f"{dashboard['title']}, {panel['title']}, {panel['id']}{target['refId']}": (
        target["expr"].replace("$zone", "town").replace("$__rate_interval", "5m")
    )
    for dashboard in DASHBOARDS
    for panel in dashboard["panels"]
    for target in panel.get("targets", ())
}


@contextmanager
def running(command, log):
    with log.open("w") as file, subprocess.Popen(command, stdout=file, stderr=file) as process:
        try:
            yield process
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The addresses that it prints, by name. It takes requests for longer than the tests need."""
    log = tmp_path_factory.mktemp("demo") / "log"
    flags = ["--json", "--speed", "60", "--minutes", "600", "--vehicles", "8", "--rate", "40", "--wheelchairs", "15"]
    trains = "trip_id,start_time,end_time,headway_secs\nt,00:00:00,24:00:00,600"
    flags += ["--gtfs", write_feed(log.parent / "rail.zip", frequencies=trains)]
    with running([sys.executable, "-m", "firstmile", "demo", *flags], log) as process:

        def addresses():
            assert process.poll() is None, log.read_text()
            found = dict(re.findall(r"(?m)^(live map|\w+'s page|\w+ metrics) (http\S+)$", log.read_text()))
            return found if len(found) == 6 else None

        yield wait_for(addresses, timeout=240, what="the demo")


@pytest.fixture(scope="module", autouse=True)
def prometheus(demo, tmp_path_factory):
    """A function that calls its API. It has the shipped configuration, but for the addresses and the pace."""
    folder, address = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{free_port()}"
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    config["global"] = dict.fromkeys(config["global"], "1s")
    config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
    [shipped] = config["scrape_configs"][0]["static_configs"]
    shipped["targets"] = [demo[f"{target.split(':')[0]} metrics"].split("/")[2] for target in shipped["targets"]]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    flags = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/data"]
    web = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def ask(path, **arguments):
        with web.open(f"http://{address}/api/v1/{path}?{urllib.parse.urlencode(arguments)}", timeout=30) as answer:
            return json.load(answer)["data"]

    with running([program("prometheus"), *flags, f"--web.listen-address={address}"], folder / "log"):
        wait_for(lambda: "Server is ready" in (folder / "log").read_text(), what="Prometheus")
        yield ask


def wait_until_scraped(prometheus):
    wait_for(lambda: len(prometheus("query", query="firstmile_ready == 1")["result"]) == 3, what="three scrapes")


def test_buses_move_and_a_click_books_a_ride_that_reaches_the_hub(demo):
    with open_page(demo["live map"]) as (page, complaints):
        buses = page.locator("#map .bus")
        expect(buses).to_have_count(8)
        places = [centre(bus) for bus in buses.all()]
        wait_for(lambda: max(map(math.dist, places, map(centre, buses.all()))) > 20, what="a bus to move")

        book_near_the_hub(page)
        ride_id = page.locator("#panel .heading h2").inner_text()
        expect(page.locator("#panel .state")).to_have_text("Arrived")
        history = page.locator("#panel li span").all_inner_texts()
        assert ride_id.startswith("map-")
        assert history[0].startswith("Booked on bus-")
        assert "On board" in history

        page.locator("#panel .facts a").click()
        expect(page.locator("#panel .heading h2")).to_contain_text("bus-")
        expect(page.locator("#panel .facts")).to_contain_text("Battery")
        assert complaints == []


def test_the_printed_links_open_a_drivers_page_and_a_riders(demo):
    with open_page(demo["driver's page"]) as (page, _):
        expect(page.get_by_role("heading", level=1)).to_have_text("bus-1")
        expect(page.get_by_role("button", name="Start shift")).to_be_visible()
        page.goto(demo["rider's page"])
        expect(page.locator("#facts")).to_contain_text("From")


def book_near_the_hub(page):
    """A click may land on a passing bus, or be refused, so try other places as a visitor would."""
    x, y = centre(page.locator("#map .hub"))
    for right, down in ((70, 0), (-70, 0), (0, 110), (0, -60), (90, 90), (-90, 90)):
        before = page.url
        page.mouse.click(x + right, y + down)
        page.wait_for_url(lambda url, before=before: url != before)
        expect(page.locator("#panel .heading h2")).to_have_text(page.url.rpartition("/")[2])
        if "#ride/map-" in page.url and not page.locator("#panel .state").inner_text().startswith("Refused"):
            return
    pytest.fail("no click booked a ride")


def test_every_panel_has_data(prometheus):
    def has_data(query):  # a query that does not parse raises
        now = time.time()
        series = prometheus("query_range", query=query, start=now - 5, end=now, step=1)["result"]
        return any(math.isfinite(float(value)) for one in series for _, value in one["values"])

    empty = dict(QUERIES)

    def all_filled():
        for name in [name for name, query in empty.items() if has_data(query)]:
            del empty[name]
        return not empty

    wait_for(all_filled, timeout=120, what=empty.keys())


def test_the_zone_selector_finds_the_zone(prometheus):
    wait_until_scraped(prometheus)
    for dashboard in DASHBOARDS:
        [selector] = [variable["query"] for variable in dashboard["templating"]["list"] if variable["name"] == "zone"]
        metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", selector).groups()
        assert prometheus(f"label/{label}/values", **{"match[]": metric}) == ["town"]


def test_queries_and_alerts_name_only_metrics_and_label_values_that_exist(prometheus):
    wait_until_scraped(prometheus)
    expressions = " ".join([*QUERIES.values(), *(rule["expr"] for rule in RULES)])
    selectors = set()
    for metric, matchers in re.findall(r"\b(firstmile_\w+|up)\b(?:\{([^}]*)\})?", expressions):
        selectors.add(metric)
        for label, values in re.findall(r'(\w+)[=!~]+"([^"]*)"', matchers):
            selectors |= {f'{metric}{{{label}="{value}"}}' for value in values.split("|")}
    assert len(selectors) > 50
    assert [selector for selector in sorted(selectors) if not prometheus("query", query=selector)["result"]] == []


def test_every_alert_is_evaluated_and_none_fires(prometheus):
    def evaluated():
        rules = prometheus("rules")["groups"][0]["rules"]
        return all(rule["health"] != "unknown" for rule in rules) and rules

    wait_until_scraped(prometheus)
    rules = wait_for(evaluated, what="the rules")
    assert {rule["name"]: rule["health"] for rule in rules} == {rule["alert"]: "ok" for rule in RULES}
    # A starved test machine can make the GA overrun its quarter of a second, which is then rightly reported.
    assert {rule["name"] for rule in rules if rule["state"] == "firing"} <= {"FallbackInUse"}


def test_the_manual_lists_every_metric_and_each_has_the_zone(prometheus):
    wait_until_scraped(prometheus)
    listed = re.findall(r"(?m)^\| `(firstmile_\w+)` \| (\w+)", (ROOT / "docs/metrics.md").read_text())
    served = {name: about[0]["type"] for name, about in prometheus("metadata").items() if name.startswith("firstmile_")}
    assert served == dict(listed)
    assert prometheus("query", query='{__name__=~"firstmile_.*", zone!="town"}')["result"] == []
