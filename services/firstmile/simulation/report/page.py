"""One self-contained page for a simulated day."""

import json
from collections.abc import Iterable, Sequence
from datetime import datetime
from importlib.resources import files
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from xstatic.pkg import leaflet

from firstmile.errors import InputError
from firstmile.roads.graph.roads import Roads
from firstmile.simulation.record import RunRecord
from firstmile.simulation.report.comparison import comparison, tiles
from firstmile.simulation.report.figures import Figures
from firstmile.simulation.report.findings import chosen, findings, is_enough, verdict
from firstmile.simulation.report.fleet import fleet_charts
from firstmile.simulation.report.maps import map_data, map_frames
from firstmile.simulation.report.markup import tag
from firstmile.simulation.report.riders import rider_charts
from firstmile.simulation.report.words import buses, counted

_NO_NETWORK = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"
_INVENTED = " They were drawn at random along the streets. To size a real fleet, give real ones with --requests."


def write_report(records: Sequence[RunRecord], roads: Roads, path: Path) -> None:
    """The records are runs of the same requests with fleets of different sizes."""
    fleets = sorted(map(Figures, records), key=lambda fleet: fleet.size)
    page = tag("html", _head(), _body(fleets, roads), lang="en")
    try:
        path.write_text("<!doctype html>\n" + tostring(page, "unicode", method="html"), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _head() -> Element:
    return tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_NO_NETWORK),
        Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", "firstmile: a simulated day"),
        tag("link", rel="icon", href="data:,"),
        tag("style", _leaflet("leaflet.css"), _asset("report.css")),
    )


def _body(fleets: Sequence[Figures], roads: Roads) -> Element:
    shown = fleets.index(chosen(fleets))

    def for_each_fleet(parts: Iterable[list[Element]]) -> list[Element]:
        """Only the chosen fleet's part shows, until the reader picks another."""
        return [tag("div", *part, data_fleet=i, **{"hidden": ""} if i != shown else {}) for i, part in enumerate(parts)]

    picks = (
        tag("button", buses(fleet.size), type="button", data_pick=i, aria_pressed=str(i == shown).lower())
        for i, fleet in enumerate(fleets)
    )
    data = json.dumps(map_data([fleet.record for fleet in fleets], roads), separators=(",", ":"))
    return tag(
        "body",
        _header(fleets),
        *([comparison(fleets), tag("nav", "In detail:", *picks)] if len(fleets) > 1 else []),
        *for_each_fleet([tiles(fleet), *_findings(fleet, roads)] for fleet in fleets),
        map_frames(fleets),
        *for_each_fleet(_charts(fleet) for fleet in fleets),
        tag("footer", "Made by firstmile. Real streets are \N{COPYRIGHT SIGN} OpenStreetMap contributors, ODbL."),
        tag("script", data.replace("<", "\\u003c"), id="data", type="application/json"),
        tag("script", _leaflet("leaflet.js")),
        tag("script", _asset("maps.js")),
    )


def _header(fleets: Sequence[Figures]) -> Element:
    fleet = chosen(fleets)
    record, (headline, evidence) = fleet.record, verdict(fleets)
    start, end = (datetime.fromtimestamp(time, record.timezone) for time in (record.start, record.end))
    until = f"{end:%H:%M}" if end.date() == start.date() else f"{end:%A %H:%M}"
    scenario = (
        f"A simulation of {counted(len(record.rides), 'request')}, {start:%A} {start.day} {start:%B %Y}, "
        f"{start:%H:%M} to {until} {start:%Z}. Policy {record.policy}, seed {record.seed}."
    )
    style = "header.enough" if is_enough(fleet) else "header"
    warning = [tag("p", tag("strong", "These requests are invented."), _INVENTED)] * record.is_drawn
    return tag(style, tag("p.note", scenario), tag("h1", headline), tag("p", evidence), *warning)


def _findings(fleet: Figures, roads: Roads) -> list[Element]:
    items = [tag("li", tag("strong", headline), f" {evidence}") for headline, evidence in findings(fleet, roads)]
    return [tag("section.card.findings", tag("h3", "What to act on"), tag("ul", *items))] if items else []


def _charts(fleet: Figures) -> list[Element]:
    return [
        tag("h2", "Riders"),
        tag("div.figures", *rider_charts(fleet)),
        tag("h2", "Buses"),
        *fleet_charts(fleet),
    ]


def _asset(name: str) -> str:
    return files("firstmile.simulation.report").joinpath(name).read_text(encoding="utf-8")


def _leaflet(name: str) -> str:
    return Path(leaflet.BASE_DIR, name).read_text(encoding="utf-8")
