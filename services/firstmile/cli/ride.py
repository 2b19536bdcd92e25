"""`firstmile ride`: the passenger API from a terminal."""

import itertools
import secrets
from datetime import datetime
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from firstmile.cli.calling import AsJson, Config, connected, in_words, print_json, print_table, time_of_day
from firstmile.errors import InputError
from firstmile.geo import Point

if TYPE_CHECKING:
    from firstmile.client import Client, Ride

RideId = Annotated[str, typer.Argument(metavar="ID", help="The ride.")]
Origin = Annotated[str, typer.Option("--from", metavar="LAT,LON", help="Where the rider is.")]
Party = Annotated[int, typer.Option(min=1, max=1000, help="People travelling together.")]
ArriveBy = Annotated[str | None, typer.Option(metavar="TIME", help="When to be at the hub, in the zone's time zone.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (quote, book, watch, show, cancel):
        group.command()(command)
    group.command("list")(list_rides)
    about = "Book, follow and cancel rides.\n\nExample: firstmile ride book --from 48.4121,15.6203"
    app.add_typer(group, name="ride", help=about)


def quote(
    origin: Origin, party: Party = 1, arrive_by: ArriveBy = None, config: Config = None, as_json: AsJson = False
) -> None:
    """Say what a booking would get now, and hold no seat.

    Example: firstmile ride quote --from 48.4121,15.6203
    """
    point = _point(origin)
    with connected(config) as client:
        _print(client, client.quote(point, party=party, arrive_by=_deadline(client, arrive_by)), as_json)


def book(
    origin: Origin,
    ride_id: Annotated[str | None, typer.Option("--id", help="Yours to choose; makes it safe to repeat.")] = None,
    party: Party = 1,
    arrive_by: ArriveBy = None,
    config: Config = None,
    as_json: AsJson = False,
) -> None:
    """Book a ride to the hub. A refusal is an answer too, and exits with 0.

    Example: firstmile ride book --from 48.4121,15.6203 --party 2 --arrive-by 08:40
    """
    point, ride_id = _point(origin), f"ride-{secrets.token_hex(4)}" if ride_id is None else ride_id
    with connected(config) as client:
        _print(client, client.book(ride_id, point, party=party, arrive_by=_deadline(client, arrive_by)), as_json)


def watch(
    ride_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="The ride. Default: all, until Ctrl-C.")] = None,
    config: Config = None,
) -> None:
    """Print a line for each change of a ride, until it ends.

    Example: firstmile ride watch anna
    """
    with connected(config) as client:
        zone = ZoneInfo(client.zone().time_zone)
        for ride in client.watch(ride_id) if ride_id else (r for news in client.watch_all() for r in news.rides):
            print_table([(time_of_day(ride.update_time, zone), *_describe(ride, zone))])


def show(ride_id: RideId, config: Config = None, as_json: AsJson = False) -> None:
    """Print a ride as it is now.

    Example: firstmile ride show anna --json
    """
    with connected(config) as client:
        _print(client, client.ride(ride_id), as_json)


def cancel(ride_id: RideId, config: Config = None, as_json: AsJson = False) -> None:
    """Cancel a ride that has not ended.

    Example: firstmile ride cancel anna
    """
    with connected(config) as client:
        _print(client, client.cancel(ride_id), as_json)


def list_rides(
    ended: Annotated[int, typer.Option(min=0, metavar="N", help="Add the N newest rides that have ended.")] = 0,
    config: Config = None,
    as_json: AsJson = False,
) -> None:
    """List the rides under way, the newest first.

    Example: firstmile ride list --ended 20
    """
    from firstmile.client import is_open

    with connected(config) as client:
        over = (ride for ride in client.rides() if not is_open(ride))
        rides = [*client.rides(open_only=True), *itertools.islice(over, min(ended, 2**31))]
        if as_json:
            return print_json({"rides": rides})
        zone = ZoneInfo(client.zone().time_zone)
        return print_table([_describe(ride, zone) for ride in rides] or [["No ride is under way."]])


def _point(text: str) -> Point:
    from firstmile.files.values import parse_point

    try:
        return parse_point(text)
    except ValueError as error:
        raise InputError(f"--from: {error}") from None


def _deadline(client: "Client", text: str | None) -> datetime | None:
    from firstmile.files.times import parse_later_time

    if text is None:
        return None
    about = client.zone()
    zone = ZoneInfo(about.time_zone)
    try:
        return datetime.fromtimestamp(parse_later_time(text, about.time.seconds, zone), zone)
    except ValueError as error:
        raise InputError(f"--arrive-by: {error}") from None


def _print(client: "Client", ride: "Ride", as_json: bool) -> None:
    if as_json:
        print_json(ride)
    else:
        print_table([_describe(ride, ZoneInfo(client.zone().time_zone))])


def _describe(ride: "Ride", zone: ZoneInfo) -> tuple[str, str, str]:
    def at(field: str) -> str:
        return time_of_day(getattr(ride, field), zone)

    place = ride.stop_name or f"{ride.pickup.lat:.5f},{ride.pickup.lon:.5f}"
    match ride.state:
        case ride.ASSIGNED:
            news = (
                f"{ride.vehicle_id} comes to {place} at {at('estimated_pickup_time')} "
                f"({at('latest_pickup_time')} at the latest), hub at {at('estimated_arrival_time')}"
            )
        case ride.VEHICLE_ARRIVED:
            news = f"{ride.vehicle_id} waits at {place}"
        case ride.ON_BOARD:
            news = f"{ride.vehicle_id} reaches the hub at {at('estimated_arrival_time')}"
        case ride.COMPLETED:
            news = f"{ride.vehicle_id} reached the hub at {at('end_time')}"
        case ride.REFUSED | ride.FAILED:
            news = in_words(ride.Reason.Name(ride.reason))
        case _:
            news = f"at {at('end_time')}"
    return ride.ride_id or "quote", in_words(ride.State.Name(ride.state)), news
