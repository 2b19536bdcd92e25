"""`firstmile demo`: the real services, with simulated vehicles and riders."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firstmile.cli.calling import AsJson
from firstmile.cli.simulated import scenario
from firstmile.cli.simulated.demo_view import fleet_view, headline
from firstmile.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console

    from firstmile.local.zone import LocalZone
    from firstmile.settings.schema import Settings
    from firstmile.simulation.live import DemoState

_USUAL_SPEED = 20
_USUAL_FROM_HUB = 40  # percent
_HIGHEST_SPEED = 1000
_START_S = 3  # real time that the services get before the clock reads the first request's
_LINE_EVERY_S = 120  # by the zone's clock
_LINK_EVERY_S = 3600  # a rider's link ends an hour after its ride


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    map: scenario.Map = None,
    hub: scenario.Hub = None,
    gtfs: scenario.Gtfs = None,
    vehicles: Annotated[
        int | None, typer.Option(help="The size of the fleet. [default: the listed fleet, or 8]")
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
    speed: Annotated[float | None, typer.Option(help=f"Times real time. [default: {_USUAL_SPEED}]")] = None,
    config: Annotated[Path | None, typer.Option(help="Start no service: play against this running zone.")] = None,
    seed: scenario.Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Run the whole service, with simulated vehicles and riders.

    Unless --from-hub says otherwise, 40% of the drawn riders are on their way home.

    Example: firstmile demo --map krems.osm.gz --hub 48.40894,15.60488 --vehicles 6
    """
    import asyncio
    from contextlib import nullcontext

    from rich.console import Console
    from rich.text import Text

    from firstmile.access.page_links import DriverLogin, driver_link
    from firstmile.processes.clock import Clock

    scenario.check_range("--vehicles", vehicles, scenario.MOST_VEHICLES)
    scenario.check_range("--speed", speed, _HIGHEST_SPEED)
    if config and (map or hub or gtfs or speed or start):
        raise InputError("with --config, the running zone decides --map, --hub, --gtfs, --start and --speed")
    mix = scenario.build_mix(
        requests,
        _USUAL_FROM_HUB,
        from_hub=from_hub,
        between=between,
        ahead=ahead,
        just_in_time=just_in_time,
        wheelchairs=wheelchairs,
    )
    settings = scenario.zone_settings(config, map, hub, wheelchairs, gtfs)
    terminal = Console(stderr=True, highlight=False, soft_wrap=True)
    world = scenario.build_world(settings, lambda step: terminal.print(Text(step), style="dim"))
    if config and world.timetable and not requests:  # riders take today's trains
        start = datetime.fromtimestamp(Clock(**dict(settings.clock)).now(), UTC).isoformat()
    demand = scenario.build_demand(world, requests, minutes, rate, start, mix, seed)

    from firstmile.simulation.live import play
    from firstmile.simulation.scenario import draw_fleet

    fleet = draw_fleet(
        world.roads, world.rules, vehicles or scenario.usual_fleet_size(world), seed, world.has_papers_fleet
    )
    if config:
        demand = demand.delayed(Clock(**settings.clock.model_dump()).now() - demand.start)
    with nullcontext() if config else _own_zone(settings, demand.start, speed or _USUAL_SPEED, terminal) as zone:
        settings = zone.settings if zone else settings
        if zone:
            link = driver_link(zone.console_url, DriverLogin(fleet[0].id, ""), settings.tokens)
            terminal.print(f"driver's page {link}", markup=False, style="bold")
        with _showing(terminal, settings, zone) as show:
            summary = asyncio.run(play(settings, world, fleet, demand, show))
        if zone:
            summary |= {"plans": _plans(settings), "restarts": sum(zone.children.restarts.values())}
    if as_json:
        print(json.dumps(summary))
    else:
        scenario.print_summaries([summary])


@contextmanager
def _own_zone(settings: "Settings", start: float, speed: float, terminal: "Console") -> Iterator["LocalZone"]:
    import tempfile

    from rich.text import Text

    from firstmile.local.zone import SERVICES, LocalZone

    with _step(terminal, "Loading the optimiser (the first time it is compiled, which takes about a minute)"):
        from firstmile.solver.exact.fallback import load_fallback
        from firstmile.solver.solve import compile_kernels

        compile_kernels()
        load_fallback()

    def log(name: str, line: str) -> None:
        if "starting it again" in line or " ERROR " in line:
            terminal.print(Text(f"{name}: {line}", "yellow"))

    clock = {"origin": start, "wall_origin": time.time() + _START_S, "speed": speed}
    with (
        tempfile.TemporaryDirectory(prefix="firstmile-demo-") as folder,
        LocalZone(settings.changed(data=folder, clock=clock, console={"booking": True}), log) as zone,
    ):
        with _step(terminal, "Starting the broker, the three services and the console"):
            zone.wait_until_ready()
        terminal.print(f"live map {zone.console_url}", markup=False, style="bold")
        for service in SERVICES:
            terminal.print(f"{service} metrics http://{getattr(zone.settings, service).metrics}/metrics", style="dim")
        yield zone


@contextmanager
def _step(terminal: "Console", text: str) -> Iterator[None]:
    if not terminal.is_terminal:
        terminal.print(text)
    with terminal.status(text):
        yield


@contextmanager
def _showing(
    terminal: "Console", settings: "Settings", zone: "LocalZone | None"
) -> Iterator[Callable[["DemoState"], None]]:
    """A live table in a terminal, and a line now and then in a log."""
    from zoneinfo import ZoneInfo

    from rich.live import Live

    timezone, next_line, next_link = ZoneInfo(settings.zone.timezone), 0.0, 0.0

    def show(state: "DemoState") -> None:
        nonlocal next_line, next_link
        if zone:
            zone.check()
        if zone and state.rider_link and state.now > next_link:
            next_link = state.now + _LINK_EVERY_S
            terminal.print(f"rider's page {state.rider_link}", markup=False, style="bold")
        if terminal.is_terminal:
            live.update(fleet_view(state, timezone), refresh=True)
        elif state.now > next_line:
            next_line = state.now + _LINE_EVERY_S
            terminal.print(headline(state, timezone))

    with Live(console=terminal, auto_refresh=False, transient=True) as live:
        yield show


def _plans(settings: "Settings") -> dict[str, Any]:
    """How many rounds the GA, the fallback and the plan in force each decided, since the scheduler last started."""
    import http.client

    from prometheus_client.parser import text_string_to_metric_families

    from firstmile.processes.address import Address

    connection = http.client.HTTPConnection(*Address.parse(settings.scheduler.metrics), timeout=5)
    try:
        connection.request("GET", "/metrics")
        families = text_string_to_metric_families(connection.getresponse().read().decode())
    except (OSError, http.client.HTTPException):
        return {}
    finally:
        connection.close()
    samples = (sample for family in families for sample in family.samples)
    return {sample.labels["source"]: int(sample.value) for sample in samples if sample.name == "firstmile_plans_total"}
