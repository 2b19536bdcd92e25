"""The flags, and the work on them, that `demo` and `simulate` share."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firstmile.errors import InputError

if TYPE_CHECKING:
    from firstmile.settings.schema import Settings
    from firstmile.simulation.scenario import Demand, Mix
    from firstmile.simulation.world import World

MOST_VEHICLES = 2000
_USUAL_VEHICLES = 8
_USUAL_MINUTES = 15
_USUAL_RATE = 80
_MOST_MINUTES = 31 * 24 * 60
_HIGHEST_RATE = 100_000

Map = Annotated[Path | None, typer.Option("--map", help="An OpenStreetMap extract. Without it, a generated town.")]
Hub = Annotated[str | None, typer.Option(metavar="LAT,LON", help="The station.")]
Gtfs = Annotated[list[Path] | None, typer.Option(metavar="FILE", help="A timetable: drawn riders aim for its trains.")]
Requests = Annotated[Path | None, typer.Option(help="A table of times and places. Without it, drawn from the seed.")]
Minutes = Annotated[
    float | None, typer.Option(help=f"How long requests come. [default: {_USUAL_MINUTES}, or all of --requests]")
]
Rate = Annotated[float | None, typer.Option(help=f"Requests an hour, where they are drawn. [default: {_USUAL_RATE}]")]
Start = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="When drawn requests begin, in the zone's time zone. [default: a Monday]"),
]


def _percent(about: str) -> Any:
    return typer.Option(metavar="PERCENT", min=0, max=100, help=f"Of the drawn requests, {about}.")


FromHub = Annotated[float | None, _percent("those that begin at a hub")]
Between = Annotated[float | None, _percent("those with neither end at a hub")]
Ahead = Annotated[float | None, _percent("those booked 30 minutes to a day ahead")]
JustInTime = Annotated[float | None, _percent("and of those booked ahead, those that give a time to arrive")]
Wheelchairs = Annotated[float | None, _percent("those with a wheelchair. Without --config, each bus has a place")]
Seed = Annotated[int, typer.Option(help="Decides the vehicles, the riders and the searches.")]


def zone_settings(
    config: Path | None, map: Path | None, hub: str | None, wheelchairs: float | None, gtfs: list[Path] | None
) -> "Settings":
    from firstmile.files.values import parse_point
    from firstmile.settings.schema import load_settings

    settings = load_settings(config)
    if map and not (hub or settings.zone.hub or settings.hubs):
        raise InputError(f"{map}: a map needs --hub LAT,LON")
    try:
        place = {"map": map, "hub": hub and "{},{}".format(*parse_point(hub))}
    except ValueError as error:
        raise InputError(f"--hub: {error}") from None
    if gtfs:
        settings = settings.changed(timetable={"gtfs": gtfs})
    if wheelchairs and not config:
        settings = settings.changed(fleet={"wheelchair_places": 1})
    return settings.changed(zone={key: value for key, value in place.items() if value})


def build_world(settings: "Settings", progress: Callable[[str], None]) -> "World":
    from firstmile.roads.graph.times import RoadTimes
    from firstmile.settings.zone import zone_roads, zone_rules, zone_timetable
    from firstmile.simulation.world import World

    timetable, roads = zone_timetable(settings), zone_roads(settings, progress)
    if timetable and "timezone" not in settings.zone.model_fields_set:
        settings = settings.changed(zone={"timezone": timetable.extracts[0].timezone})
    is_described = not settings.fleet.model_fields_set.isdisjoint({"seats", "range_km"})
    return World(
        roads,
        RoadTimes(roads),
        zone_rules(settings, roads.hub.point),
        timetable=timetable,
        has_papers_fleet=not is_described,
    )


def usual_fleet_size(world: "World") -> int:
    return len(world.rules.listed) or _USUAL_VEHICLES


def build_mix(requests: Path | None, usual_from_hub: float = 0, **percents: float | None) -> "Mix":
    from firstmile.simulation.scenario import Mix

    given = {name: percent / 100 for name, percent in percents.items() if percent is not None}
    for name, share in given.items():
        if requests or math.isnan(share):
            cause = "is for drawn requests, so it does not go with --requests" if requests else "must be a number"
            raise InputError(f"--{name.replace('_', '-')} {cause}")
    mix = Mix(**{"from_hub": min(usual_from_hub / 100, 1 - given.get("between", 0))} | given)
    if mix.from_hub + mix.between > 1.0001:
        raise InputError("--from-hub and --between add up to more than 100")
    return mix


def build_demand(
    world: "World",
    requests: Path | None,
    minutes: float | None,
    rate: float | None,
    start: str | None,
    mix: "Mix",
    seed: int,
) -> "Demand":
    from firstmile.dispatch.calendar import day_of
    from firstmile.files.times import parse_later_time
    from firstmile.simulation.scenario import draw_demand, monday_morning
    from firstmile.simulation.trains import aim_at_trains
    from firstmile.timetable.load import require_service

    check_range("--minutes", minutes, _MOST_MINUTES)
    check_range("--rate", rate, _HIGHEST_RATE)
    if requests:
        if flag := "--rate" if rate is not None else "--start" if start is not None else None:
            raise InputError(f"{flag} is for drawn requests, so it does not go with --requests")
        return _replayed(world, requests, minutes)
    rules = world.rules
    span = world.timetable.span
    begin = monday_morning(rules, span[0]) if span else monday_morning(rules)
    try:
        begin = begin if start is None else parse_later_time(start, begin, rules.timezone)
    except ValueError as error:
        raise InputError(f"--start: {error}") from None
    hubs = [world.roads.hub.point, *(hub.point for hub in rules.hubs[1:])]
    demand = draw_demand(world.roads, begin, minutes or _USUAL_MINUTES, rate or _USUAL_RATE, seed, mix, hubs)
    if not world.timetable:
        return demand
    require_service(world.timetable, day_of(begin, rules.timezone))
    return aim_at_trains(demand, world.timetable, dict(zip((hub.id for hub in rules.hubs), hubs, strict=True)), seed)


def _replayed(world: "World", requests: Path, minutes: float | None) -> "Demand":
    from firstmile.dispatch.booking.admission import check_request
    from firstmile.files.requests import read_requests
    from firstmile.simulation.scenario import replay_demand, request_of

    rows = read_requests(requests, world.rules.timezone, lambda row: check_request(request_of(row), (), row.time))
    if minutes is None and rows[-1].time - rows[0].time > 60 * _MOST_MINUTES:
        raise InputError(f"{requests}: its requests span more than 31 days; check the dates, or give --minutes")
    return replay_demand(rows, minutes)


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
        if key.startswith("wheelchair") and not summaries[0]["wheelchair_requested"]:
            continue
        if key.startswith("train") and not (summaries[0]["train_riders"] or summaries[0]["train_mean_wait_home_s"]):
            continue
        table.add_row(key.removesuffix("_s").replace("_", " "), *(cell(key, summary[key]) for summary in summaries))
    Console().print(table)
