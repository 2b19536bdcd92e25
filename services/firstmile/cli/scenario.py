"""The flags, and the work on them, that `demo` and `simulate` share."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firstmile.errors import InputError

if TYPE_CHECKING:
    from firstmile.settings.schema import Settings
    from firstmile.simulation.scenario import Demand
    from firstmile.simulation.world import World

MOST_VEHICLES = 2000
_USUAL_VEHICLES = 8
_USUAL_MINUTES = 15
_USUAL_RATE = 80
_MOST_MINUTES = 31 * 24 * 60
_HIGHEST_RATE = 100_000

Map = Annotated[Path | None, typer.Option("--map", help="An OpenStreetMap extract. Without it, a generated town.")]
Hub = Annotated[str | None, typer.Option(metavar="LAT,LON", help="The station.")]
Requests = Annotated[Path | None, typer.Option(help="A table of times and places. Without it, drawn from the seed.")]
Minutes = Annotated[
    float | None, typer.Option(help=f"How long requests come. [default: {_USUAL_MINUTES}, or all of --requests]")
]
Rate = Annotated[float | None, typer.Option(help=f"Requests an hour, where they are drawn. [default: {_USUAL_RATE}]")]
Seed = Annotated[int, typer.Option(help="Decides the vehicles, the riders and the searches.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]


def zone_settings(config: Path | None, map: Path | None, hub: str | None) -> "Settings":
    from firstmile.files.values import parse_point
    from firstmile.settings.schema import load_settings

    settings = load_settings(config)
    if map and not (hub or settings.zone.hub):
        raise InputError(f"{map}: a map needs --hub LAT,LON")
    try:
        place = {"map": map, "hub": hub and "{},{}".format(*parse_point(hub))}
    except ValueError as error:
        raise InputError(f"--hub: {error}") from None
    return settings.changed(zone={key: value for key, value in place.items() if value})


def build_world(settings: "Settings", progress: Callable[[str], None]) -> "World":
    from firstmile.roads.graph.times import RoadTimes
    from firstmile.roads.load import load_roads
    from firstmile.simulation.world import World

    zone = settings.zone
    roads = load_roads(zone.map, zone.hub, zone.area, zone.radius_m, progress)
    return World(roads, RoadTimes(roads), settings.build_rules(roads.hub.point))


def usual_fleet_size(world: "World") -> int:
    return len(world.rules.fleet) or _USUAL_VEHICLES


def build_demand(
    settings: "Settings", world: "World", requests: Path | None, minutes: float | None, rate: float | None, seed: int
) -> "Demand":
    from zoneinfo import ZoneInfo

    from firstmile.files.requests import read_requests
    from firstmile.simulation import scenario

    check_range("--minutes", minutes, _MOST_MINUTES)
    check_range("--rate", rate, _HIGHEST_RATE)
    timezone = ZoneInfo(settings.zone.timezone)
    if requests is None:
        start = scenario.monday_morning(world.rules, timezone)
        return scenario.draw_demand(world.roads, start, minutes or _USUAL_MINUTES, rate or _USUAL_RATE, seed)
    if rate is not None:
        raise InputError("--rate is for drawn requests, so it does not go with --requests")
    rows = read_requests(requests, timezone)
    if not rows:
        raise InputError(f"{requests}: there is no request in it")
    if minutes is None and rows[-1].time - rows[0].time > 60 * _MOST_MINUTES:
        raise InputError(f"{requests}: its requests span more than 31 days; check the dates, or give --minutes")
    return scenario.replay_demand(rows, minutes)


def check_range(flag: str, value: float | None, most: float) -> None:
    if value is not None and (math.isnan(value) or not 0 < value <= most):
        raise InputError(f"{flag} must be above 0 and at most {most:,}, not {value:g}")


def print_summaries(summaries: list[Mapping[str, Any]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def cell(key: str, value: object) -> Text:
        if isinstance(value, Mapping):
            return Text("\n".join(f"{count} {name.replace('_', ' ')}" for name, count in value.items()) or "-")
        if key.endswith("_s") and isinstance(value, float):
            return Text("{}:{:02} min".format(*divmod(round(value), 60)))
        return Text("-" if value is None else str(value))

    table = Table(show_header=False, box=None)
    table.add_column(style="dim")
    for _ in summaries:
        table.add_column(justify="right")
    for key in summaries[0]:
        table.add_row(key.removesuffix("_s").replace("_", " "), *(cell(key, summary[key]) for summary in summaries))
    Console().print(table)
