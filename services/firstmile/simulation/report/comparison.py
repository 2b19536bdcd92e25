"""The main figures: as tiles for one fleet, and side by side for several."""

from collections.abc import Callable, Sequence
from xml.etree.ElementTree import Element

from firstmile.simulation.report.chart import Axis, Chart, from_zero
from firstmile.simulation.report.figures import Figures, percentile, share
from firstmile.simulation.report.findings import ENOUGH_SHARE, chosen, is_enough
from firstmile.simulation.report.markup import figure, table, tag
from firstmile.simulation.report.words import BLUE, GREEN, SLATE, decimal, minutes, percent

_MAIN_FIGURES: dict[str, Callable[[Figures], str]] = {
    "Accepted": lambda fleet: percent(fleet.accepted_share),
    "People carried": lambda fleet: f"{fleet.people:,}",
    "Median wait": lambda fleet: minutes(percentile(fleet.waits_s, 50)),
    "9 in 10 wait under": lambda fleet: minutes(percentile(fleet.waits_s, 90)),
    "Travel time / direct drive": lambda fleet: decimal(fleet.stretch, "\N{MULTIPLICATION SIGN}"),
    "Late pickups": lambda fleet: percent(fleet.late_share),
    "People per bus hour": lambda fleet: decimal(fleet.people_per_bus_hour),
    "Bus km per person": lambda fleet: decimal(share(fleet.km, fleet.people)),
    "Lowest range": lambda fleet: decimal(fleet.lowest_range_m / 1000, " km"),
    "Buses stranded": lambda fleet: str(fleet.stranded),
}


def tiles(fleet: Figures) -> Element:
    return tag("dl.tiles", *(tag("div", tag("dt", name), tag("dd", of(fleet))) for name, of in _MAIN_FIGURES.items()))


def comparison(fleets: Sequence[Figures]) -> Element:
    listed = table(
        ["Buses", *_MAIN_FIGURES], ([str(f.size), *(of(f) for of in _MAIN_FIGURES.values())] for f in fleets)
    )
    for fleet, row in zip(fleets, listed.findall(".//tbody/tr"), strict=True):
        for name, cell in zip(["Buses", *_MAIN_FIGURES], row, strict=True):
            cell.set("data-name", name)  # on a phone each row is a card, without the header
        if fleet is chosen(fleets) and is_enough(fleet):
            row.set("class", "chosen")
    return tag(
        "section",
        tag("h2", "Fleet sizes compared"),
        tag("div.card", listed),
        tag("div.figures", _accepted(fleets), _waits(fleets)),
        id="comparison",
    )


def _sizes(fleets: Sequence[Figures]) -> Axis:
    margin = (fleets[-1].size - fleets[0].size) / 12 or 1
    ticks = [(float(fleet.size), str(fleet.size)) for fleet in fleets]
    return Axis(fleets[0].size - margin, fleets[-1].size + margin, ticks, "buses")


def _accepted(fleets: Sequence[Figures]) -> Element:
    x, points = _sizes(fleets), [(fleet.size, 100 * (fleet.served_share or 0)) for fleet in fleets]
    chart = Chart(x, from_zero(100, "% of requests"), height=200).line(points, BLUE, "Accepted").dots(points, BLUE)
    chart.line([(x.low, 100 * ENOUGH_SHARE), (x.high, 100 * ENOUGH_SHARE)], GREEN, f"{ENOUGH_SHARE:.0%}", dashed=True)
    return figure("Requests within reach that are accepted", "Those inside the service area and hours.", chart.drawn())


def _waits(fleets: Sequence[Figures]) -> Element:
    high, middle = (
        [(f.size, (percentile(f.waits_s, rank) or 0) / 60) for f in fleets if f.waits_s] for rank in (90, 50)
    )
    chart = Chart(_sizes(fleets), from_zero(max((wait for _, wait in high), default=0), "minutes"), height=200)
    chart.line(middle, BLUE, "Median").dots(middle, BLUE)
    chart.line(high, SLATE, "Nine in ten wait less", dashed=True).dots(high, SLATE)
    return figure("Waits", "Of the riders who were carried.", chart.drawn())
