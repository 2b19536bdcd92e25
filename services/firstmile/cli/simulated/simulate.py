"""`firstmile simulate`: a service day without network or waiting."""

import json
from enum import StrEnum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstmile.cli.calling import AsJson
from firstmile.cli.simulated import scenario
from firstmile.errors import InputError

if TYPE_CHECKING:
    from firstmile.simulation.scenario import Demand
    from firstmile.simulation.world import World


class Policy(StrEnum):
    GA = auto()
    INSERTION = auto()
    PAPER = auto()


def register(app: typer.Typer) -> None:
    app.command()(simulate)


def simulate(
    map: scenario.Map = None,
    hub: scenario.Hub = None,
    gtfs: scenario.Gtfs = None,
    config: Annotated[Path | None, typer.Option(help="A zone's settings: its map, rules, fleet and chargers.")] = None,
    vehicles: Annotated[
        str | None, typer.Option(metavar="N[,N...]", help="Fleet sizes to compare. [default: the listed fleet, or 8]")
    ] = None,
    requests: scenario.Requests = None,
    minutes: scenario.Minutes = None,
    rate: scenario.Rate = None,
    start: scenario.Start = None,
    from_hub: scenario.FromHub = None,
    between: scenario.Between = None,
    ahead: scenario.Ahead = None,
    just_in_time: scenario.JustInTime = None,
    wheelchairs: scenario.Wheelchairs = None,
    policy: Annotated[Policy, typer.Option(help="How riders are assigned and re-planned.")] = Policy.GA,
    traffic: Annotated[bool, typer.Option("--traffic", help="Drives vary by 20%, and there is one jam.")] = False,
    incidents: Annotated[
        bool, typer.Option("--incidents", help="Add no-shows, breakdowns, stalls and the like.")
    ] = False,
    noise: Annotated[bool, typer.Option("--noise", help="Fixes wander and jump, and gauges misread.")] = False,
    report: Annotated[Path | None, typer.Option(help="Write an HTML page with a replay and charts.")] = None,
    rides: Annotated[Path | None, typer.Option(help="Write each ride as a row of CSV.")] = None,
    seed: scenario.Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Replay a day, to see how many buses it needs.

    Example: firstmile simulate --vehicles 6,8,10 --minutes 120 --report day.html
    """
    from dataclasses import replace

    from rich.console import Console
    from rich.text import Text

    sizes = None if vehicles is None else _fleet_sizes(vehicles)
    for path in filter(None, (report, rides)):
        _check_writable(path, [map, config, requests, *(gtfs or ())])
    mix = scenario.build_mix(
        requests, from_hub=from_hub, between=between, ahead=ahead, just_in_time=just_in_time, wheelchairs=wheelchairs
    )
    settings = scenario.zone_settings(config, map, hub, wheelchairs, gtfs)
    with Console(stderr=True).status("Loading the map") as status:
        world = scenario.build_world(settings, lambda step: status.update(Text(step)))
        demand = scenario.build_demand(world, requests, minutes, rate, start, mix, seed)

        if policy is Policy.PAPER:
            _check_papers_model(world, demand)
        status.update("Loading the optimiser (the first time, it is compiled)")
        from firstmile.simulation.day import DaySimulation
        from firstmile.simulation.record import summarise
        from firstmile.simulation.scenario import draw_fleet
        from firstmile.simulation.world import TrafficConditions

        if traffic:
            world = replace(world, traffic=TrafficConditions.between(demand.start, demand.end))
        records = []
        for size in sizes or [scenario.usual_fleet_size(world)]:
            fleet = draw_fleet(world.roads, world.rules, size, seed, world.has_papers_fleet)
            day = DaySimulation(
                replace(world, absent=set(), has_noisy_sensors=noise), fleet, demand, policy, seed, incidents
            )

            def progress(share: float, size: int = size) -> None:
                status.update(f"Running {size} vehicles: {share:.0%}")

            records.append(day.run(progress))

    summaries = [summarise(record.rides, record.tracks) for record in records]
    if as_json:
        print(json.dumps(summaries[0] if len(summaries) == 1 else {"fleets": summaries}))
    else:
        scenario.print_summaries([*summaries])
    if rides:
        from firstmile.simulation.ride_table import write_rides

        write_rides(records, rides)
    if report:
        from firstmile.simulation.report.page import write_report

        write_report(records, world.roads, report)


def _check_papers_model(world: "World", demand: "Demand") -> None:
    is_more = any(
        each.destination or each.wished_for or each.wheelchairs or each.catch_train for each, _ in demand.requests
    )
    if is_more or len(world.rules.hubs) > 1 or world.rules.shifts:
        raise InputError("--policy paper knows only rides from now to one hub, without wheelchairs or shifts")


def _fleet_sizes(text: str) -> list[int]:
    try:
        sizes = [int(part) for part in text.replace(",", " ").split()]
    except ValueError:
        sizes = []
    if not sizes:
        raise InputError(f"--vehicles takes a number or a list such as 6,8,10, not {text!r}")
    for size in sizes:
        scenario.check_range("--vehicles", size, scenario.MOST_VEHICLES)
    return list(dict.fromkeys(sizes))


def _check_writable(path: Path, inputs: list[Path | None]) -> None:
    """Before the run, so that a mistyped name costs no time and no file."""
    try:
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path}: cannot be written: {'it is a folder' if path.is_dir() else 'no such folder'}")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    if any(path.resolve() == given.resolve() for given in inputs if given):
        raise InputError(f"{path}: is an input of this run, so it is not overwritten")
