"""Headless Chromium, which notes everything that a page does wrong."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support import program

DESKTOP = {"width": 1280, "height": 800}
PHONE = {"width": 390, "height": 844}
PATIENCE_MS = 90_000


@contextmanager
def open_page(url, **context):
    """The page, and its complaints: console errors, exceptions, and requests to anywhere but `url`."""
    chromium = program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])
        page = browser.new_page(**{"viewport": DESKTOP} | context)
        page.set_default_timeout(PATIENCE_MS)
        complaints = []
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: request.url.startswith(url) or complaints.append(request.url))
        page.goto(url)
        try:
            yield page, complaints
        finally:
            browser.close()


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
