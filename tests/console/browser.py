"""Headless Chromium, which notes everything that a page does wrong."""

import os
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.support import program

DESKTOP = {"width": 1280, "height": 800}
PHONE = {"width": 360, "height": 740}
PATIENCE_MS = int(os.environ.get("PATIENCE_MS", 90_000))


@contextmanager
def open_page(url, **context):
    """The page, and its complaints: console errors, exceptions, and requests to another site."""
    chromium = program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])
        try:
            yield _open(browser, url, complaints := [], context), complaints
        finally:
            browser.close()


def another_device(page, url, complaints, **context):
    return _open(page.context.browser, url, complaints, context)


def _open(browser, url, complaints, context):
    page, site = browser.new_context(**{"viewport": DESKTOP} | context).new_page(), urlsplit(url).netloc
    page.set_default_timeout(PATIENCE_MS)
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: urlsplit(request.url).netloc == site or complaints.append(request.url))
    page.on("dialog", lambda question: question.accept())
    page.goto(url)
    return page


def assert_accessible(page, name):
    """At both sizes and in both colour schemes. With PICTURES=FOLDER it keeps what it saw."""
    before = page.viewport_size
    for size, scheme in (PHONE, "dark"), (DESKTOP, "light"):
        page.set_viewport_size(size)
        page.emulate_media(color_scheme=scheme)
        if folder := os.environ.get("PICTURES"):
            page.wait_for_timeout(1200)  # for the next drawing
            page.screenshot(path=Path(folder) / f"{name}-{scheme}.png")
        faults = Axe().run(page).response["violations"]
        assert not faults, [
            (each["id"], each["nodes"][0]["html"], each["nodes"][0]["failureSummary"]) for each in faults
        ]
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
    page.set_viewport_size(before)


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
