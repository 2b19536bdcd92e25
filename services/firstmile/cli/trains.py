"""`firstmile trains` and `firstmile flex`: timetables in and out."""

import json
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from firstmile.cli.calling import USUAL_CONFIG, AsJson, print_table
from firstmile.errors import InputError, RunError

if TYPE_CHECKING:
    from firstmile.settings.schema import Settings
    from firstmile.timetable.calls import Timetable, TrainCall

Config = Annotated[Path | None, typer.Option(help="The zone's settings. Default: firstmile.toml here.")]


def register(app: typer.Typer) -> None:
    app.command()(trains)
    app.command()(flex)


def trains(
    gtfs: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="A feed. Default: the zone's.")] = None,
    stop: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A stop or a station. Default: the hubs'.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="In the feed's time zone. Default: now.")
    ] = None,
    minutes: Annotated[float, typer.Option(help="How long a span to list.")] = 60,
    realtime: Annotated[Path | None, typer.Option(metavar="FILE", help="Saved GTFS-Realtime trip updates.")] = None,
    config: Config = None,
    as_json: AsJson = False,
) -> None:
    """List the trains that call at the hubs. It needs no running zone.

    Example: firstmile trains --gtfs metro-north.zip --stop 1 --from "2026-09-01 08:00" --minutes 30
    """
    from firstmile.files.times import parse_later_time
    from firstmile.processes.clock import Clock
    from firstmile.settings.schema import Settings
    from firstmile.settings.zone import hub_stops
    from firstmile.timetable.load import load_timetable, require_service
    from firstmile.timetable.trips import HubStops

    if not 0 < minutes <= 31 * 1440:
        raise InputError("--minutes must be above 0, and at most 31 days")
    settings = Settings() if gtfs and stop and not config else _settings(config, "give --gtfs and --stop")
    if not (feeds := gtfs or settings.timetable.gtfs):
        raise InputError("the zone has no timetable: set timetable.gtfs, or give --gtfs")
    timetable = load_timetable(feeds, [HubStops("hub", None, tuple(stop))] if stop else hub_stops(settings))
    zone, now = ZoneInfo(timetable.extracts[0].timezone), Clock(**dict(settings.clock)).now()
    try:
        begin = parse_later_time(start, now, zone) if start else now
    except ValueError as error:
        raise InputError(f"--from: {error}") from None
    calls = _updated(timetable, realtime, None if gtfs else settings, begin).between(begin, begin + 60 * minutes)
    if not calls:
        require_service(timetable, datetime.fromtimestamp(begin, zone).date())
    if as_json:
        print(json.dumps({"calls": [_plain(call, zone) for call in calls]}))
    else:
        print_table([_line(call, zone) for call in calls] or [["No train calls then."]])


def flex(
    file: Annotated[Path, typer.Argument(help="The zip to write.")],
    name: Annotated[str, typer.Option(help="Of the service, as riders know it.")],
    url: Annotated[str, typer.Option(help="The page where they book.")],
    phone: Annotated[str, typer.Option(help="The number that they call.")] = "",
    language: Annotated[str, typer.Option(help="Of the names, as a code.")] = "en",
    days: Annotated[int, typer.Option(min=1, max=3660, help="For which the feed holds, from today.")] = 365,
    config: Config = None,
) -> None:
    """Write the zone as GTFS-Flex, for journey planners.

    Example: firstmile flex town-flex.zip --name "Town Shuttle" --url https://buses.example.org
    """
    import re

    from firstmile.dispatch.rules import FURTHEST_AHEAD_S
    from firstmile.settings.values import periods_of
    from firstmile.settings.zone import zone_roads, zone_rules
    from firstmile.timetable.flex import FlexZone, Hours, write_flex

    if not re.fullmatch(r"https?://[^\s/]+\.[^\s]+", url):
        raise InputError("--url must be a whole address, such as https://buses.example.org")
    if not (name.strip() and re.fullmatch(r"[a-z]{2,3}(-[A-Za-z0-9]+)*", language)):
        raise InputError("--name must not be empty, and --language must be a code such as en or pt-BR")
    settings = _settings(config, "`firstmile init` writes one")
    roads = zone_roads(settings)
    rules, hours = zone_rules(settings, roads.hub.point), []
    for period in periods_of(settings.zone.hours or "00:00-24:00"):
        start_s, end_s = (3600 * clock.hour + 60 * clock.minute for clock in (period.start, period.end))
        hours.append(Hours(period.weekdays, start_s, end_s + 86_400 * (end_s <= start_s)))
    zone = FlexZone(
        id=settings.zone.id,
        name=name,
        url=url,
        phone=phone,
        language=language,
        timezone=settings.zone.timezone,
        first_day=datetime.now(rules.timezone).date(),
        days=days,
        hours=hours,
        closed=settings.zone.closed,
        area=roads.area.as_geojson(),
        hubs=[(hub.name or hub.id.capitalize(), hub.point) for hub in rules.hubs],
        stops=[(stop.name, stop.point) for stop in rules.stops],
        hub_rides_only=rules.hub_rides_only,
        days_ahead=FURTHEST_AHEAD_S // 86_400,
        takes_wheelchairs=any(model.wheelchair_places for model in (rules.default_vehicle, *rules.fleet.values())),
    )
    write_flex(zone, file)
    print(f"Wrote {file}")


def _settings(config: Path | None, otherwise: str) -> "Settings":
    from firstmile.settings.schema import Settings

    if config is None and not USUAL_CONFIG.exists():
        raise InputError(f"there is no {USUAL_CONFIG} here: {otherwise}")
    return Settings.read(config or USUAL_CONFIG)


def _updated(timetable: "Timetable", file: Path | None, settings: "Settings | None", now: float) -> "Timetable":
    from firstmile.timetable.fetch import LARGEST_BYTES, fetch
    from firstmile.timetable.realtime import apply_updates, parse_updates

    if file:
        try:
            with file.open("rb") as saved:
                return apply_updates(timetable, parse_updates(saved.read(LARGEST_BYTES)), now)
        except (OSError, InputError) as error:
            raise InputError(f"{file}: {getattr(error, 'strerror', error)}") from None
    if settings and (url := settings.timetable.realtime_url):
        header = settings.timetable.realtime_header
        try:
            data = fetch(url.get_secret_value(), header.get_secret_value() if header else None)
            return apply_updates(timetable, parse_updates(data), now)
        except (RunError, InputError) as error:
            typer.echo(f"These are the scheduled times, since {error}", err=True)
    return timetable


def _plain(call: "TrainCall", zone: ZoneInfo) -> dict[str, object]:
    texts = ("id", "trip_id", "stop_id", "line", "headsign", "cancelled", "can_board", "can_alight")
    times = ("arrival", "departure", "scheduled_arrival", "scheduled_departure")
    moments = {name: datetime.fromtimestamp(getattr(call, name), zone).isoformat() for name in times}
    return {name: getattr(call, name) for name in texts} | {"hub_id": call.hub} | moments


def _line(call: "TrainCall", zone: ZoneInfo) -> tuple[str, ...]:
    late_min = round((call.departure - call.scheduled_departure) / 60)
    news = "cancelled" if call.cancelled else f"{late_min:+} min" if late_min else ""
    what = f"to {call.headsign}" if call.can_board else "arrives"
    return f"{datetime.fromtimestamp(call.departure, zone):%a %H:%M}", news, call.line, what, call.hub, call.id
