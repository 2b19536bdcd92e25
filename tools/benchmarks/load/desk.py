"""How smoothly the desk draws, in headless Chromium without a GPU. The peer is an empty page on the same machine."""

from tests.console.browser import open_page

FRAME_GAPS = """seconds => new Promise((done) => {
  const times = [];
  const note = (at) => (times.push(at), at - times[0] < 1000 * seconds ? requestAnimationFrame(note) : done(times));
  requestAnimationFrame(note);
}).then((times) => times.slice(1).map((time, i) => (time - times[i]) / 1000))"""


def frame_gaps(url, seconds, picture=None):
    """The seconds between frames, by page."""
    with open_page(url, viewport={"width": 1600, "height": 900}) as (page, complaints):
        page.locator("#map .bus").first.wait_for()
        page.evaluate(FRAME_GAPS, 3)  # until it has drawn the streets
        gaps = {"desk": page.evaluate(FRAME_GAPS, seconds)}
        if picture:
            page.screenshot(path=picture)
        if complaints:
            raise SystemExit(f"the desk complained: {complaints}")
        page.goto("about:blank")
        return gaps | {"empty_page": page.evaluate(FRAME_GAPS, seconds / 3)}
