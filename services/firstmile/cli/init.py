"""`firstmile init`: settings and credentials for a place."""

import json
import os
import re
import sys
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstmile.cli.calling import USUAL_CONFIG
from firstmile.errors import InputError
from firstmile.geo import Point

if TYPE_CHECKING:
    from firstmile.timetable.calls import Timetable

_TEMPLATE = """\
# One firstmile zone; `firstmile up` runs it. Paths start at this file's folder.
credentials = "{prefix}credentials"  # tokens and passwords: keep this folder private
data = "{prefix}data"  # the rides, and what is learned from them

[zone]
id = "{zone}"  # in every MQTT topic
map = {map}
hub = "{hub.lat},{hub.lon}"
radius_m = 5000
drives_on = "{side}"  # which puts the door at the kerb
# area = "area.geojson"  # a polygon, in place of the radius
{timezone}
# hours = {{ "Mon-Fri" = "05:30-23:00", "Sat Sun" = "08:00-20:00" }}  # when rides may begin; always, until you set it
# closed = [2027-01-01]
# rides = "hub"  # one end of each ride must be at a hub

# [[hubs]]  # one for each further station
# id = "east"
# name = "East Station"
# point = "{hub.lat},{hub.lon}"

[timetable]
{feeds}
# realtime_url = "https://example.org/trip-updates.pb"  # GTFS-Realtime, to follow delays

[rules]
min_ride_m = 250  # a shorter ride is refused

[fleet]
seats = 10
range_km = 120  # on a full battery
wheelchair_places = 0
height_m = 2.5  # of the largest vehicle: lower, narrower and weaker roads are not used
width_m = 2.0
weight_t = 3.0
# file = "fleet.csv"  # id, seats, range_km, wheelchair_places: the vehicles that differ
# listed_only = true  # no other vehicle gets riders
# depot = "{hub.lat},{hub.lon}"  # where shifts begin and end; the hub, until you set it

[shifts]
# file = "shifts.csv"  # vehicle, start, end, days: without it, vehicles serve whenever they report

[chargers]
plugs = 2  # one charger, at the hub
# file = "chargers.csv"  # id, lat, lon, plugs, power_kw: these instead

[stops]
# file = "stops.csv"  # name, lat, lon: serve these and not the door

[broker]  # for vehicles
address = "{broker}"

[scheduler]  # for the passenger backend's calls
listen = "{scheduler}"

[notifier]  # for its watches
listen = "{notifier}"

[console]  # the desk, and the drivers' and riders' pages
# listen = "0.0.0.0:8080"  # for phones, after `firstmile access create --host NAME`
# url = "https://buses.example.org:8080"  # what their links begin with
"""


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(
    map: Annotated[Path, typer.Option(metavar="FILE", help="OpenStreetMap data: .osm, .osm.gz, .osm.bz2, .osm.pbf.")],
    hub: Annotated[str, typer.Option(metavar="NAME|LAT,LON", help="The station: its name in the map, or its place.")],
    gtfs: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="The trains' timetable; may be repeated.")
    ] = None,
    config: Annotated[Path, typer.Option(metavar="FILE", help="The settings to write.")] = USUAL_CONFIG,
) -> None:
    """Write the settings and credentials for a town.

    It overwrites nothing.

    Example: firstmile init --map krems.osm.gz --hub "Krems an der Donau"
    """
    if os.path.lexists(config):
        raise InputError(f"{config} exists already: edit it, or name another file with --config")

    from firstmile.access.credentials import Credentials
    from firstmile.dispatch.rules import FIRST_HUB
    from firstmile.processes.logs import printable
    from firstmile.roads.load import load_roads
    from firstmile.timetable.load import load_timetable
    from firstmile.timetable.trips import HubStops

    point = _find_hub(map, hub)
    timetable = load_timetable(gtfs or (), [HubStops(FIRST_HUB, point)])
    roads = load_roads(map, point, progress=lambda step: print(f"{step} ...", file=sys.stderr))
    summary, side = roads.summary, "left" if roads.keeps_left else "right"
    addresses = _free_addresses()
    zone = _slug(map)
    path = json.dumps(_as_seen_from(config.parent, map), ensure_ascii=False)
    prefix = "" if config.name == USUAL_CONFIG.name else f"{_slug(config)}-"  # zones in one folder share nothing
    trains = {"timezone": '# timezone = "Europe/Vienna"  # UTC until you set it', "feeds": '# gtfs = "gtfs.zip"'}
    if gtfs:
        feeds = json.dumps([_as_seen_from(config.parent, feed) for feed in gtfs], ensure_ascii=False)
        trains = {"timezone": f'timezone = "{timetable.extracts[0].timezone}"', "feeds": f"gtfs = {feeds}"}
    credentials = config.parent / f"{prefix}credentials"
    Credentials(credentials).create()
    try:
        with config.open("x", encoding="utf-8") as file:
            file.write(
                _TEMPLATE.format(prefix=prefix, zone=zone, map=path, hub=point, side=side, **trains, **addresses)
            )
    except OSError as error:
        raise InputError(f"{config}: cannot be written: {error.strerror}") from None

    print(f"Zone {zone}, with its hub at {point.lat},{point.lon}")
    print(f"  {summary.road_km:,.0f} km of road within 5 km")
    print(f"  {summary.cut_off_share:.0%} of the roads there are cut off from the hub, and not served")
    print(f"  {summary.longest_drive_s / 60:.0f} minutes for the longest drive to the hub")
    print(f"  traffic seems to keep {side}; if it does not, change zone.drives_on")
    for line in _trains_found(timetable):
        print(f"  {printable(line)}")
    print(f"Wrote {config} and {credentials}/")
    print("Next: firstmile up" + ("" if config == USUAL_CONFIG else f" --config {config}"))


def _trains_found(timetable: "Timetable") -> Iterator[str]:
    for extract in timetable.extracts:
        lines = defaultdict(set)
        for trip in extract.trips:
            for stop in (
                extract.stops[each.stop_id] for each in extract.patterns[trip.pattern] if each.stop_id in extract.hub_of
            ):
                lines[stop.name, stop.station].add(trip.line)
        for (name, station), names in sorted(lines.items()):
            yield f"{name} (stop {station}) has the lines {', '.join(sorted(names))}"
        if span := extract.span():
            yield "that timetable runs from {} to {}".format(*span)


def _slug(path: Path) -> str:
    plain = unicodedata.normalize("NFKD", path.name.partition(".")[0]).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", plain.lower())[:63].strip("-") or "town"


def _find_hub(map: Path, text: str) -> Point:
    from firstmile.files.values import parse_point
    from firstmile.roads.osm.stations import find_station

    try:
        point = parse_point(text)
    except ValueError as error:
        if not any(character.isalpha() for character in text):
            raise InputError(f"--hub: {error}") from None
        point = find_station(map, text)
    return Point(round(point.lat, 7), round(point.lon, 7))


def _as_seen_from(folder: Path, file: Path) -> str:
    """Relative where the file is in the folder, so that the two can be moved together."""
    folder, file = folder.resolve(), file.parent.resolve() / file.name
    return str(file.relative_to(folder) if file.is_relative_to(folder) else file)


def _free_addresses() -> dict[str, str]:
    """Vehicles and backends must be told these, so they are chosen now and not at each start."""
    from firstmile.local.ports import reserve
    from firstmile.settings.schema import Settings

    usual, chosen = Settings(), {}
    wanted = {"broker": usual.broker.address, "scheduler": usual.scheduler.listen, "notifier": usual.notifier.listen}
    with ExitStack() as held:
        for name, address in wanted.items():
            chosen[name] = reserve(address, held, name, movable=True)
            if chosen[name] != address:
                print(f"{address} is taken, so the {name} gets {chosen[name]}", file=sys.stderr)
    return chosen
