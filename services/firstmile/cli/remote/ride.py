"""`firstmile ride`: the passenger API from a terminal."""

import itertools
import secrets
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from firstmile.cli.calling import AsJson, Config, connected, print_json, print_table, time_of_day
from firstmile.cli.remote import ride_flags as flags
from firstmile.cli.remote.ride_lines import print_ride, ride_line

RideId = Annotated[str, typer.Argument(metavar="ID", help="The ride.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (quote, book, change, watch, show, link, cancel):
        group.command()(command)
    group.command("list")(list_rides)
    about = "Book, change, follow and cancel rides.\n\nExample: firstmile ride book --from 48.4121,15.6203"
    app.add_typer(group, name="ride", help=about)


def quote(
    origin: flags.Origin = None,
    destination: flags.Destination = None,
    party: flags.Party = None,
    wheelchairs: flags.Wheelchairs = None,
    depart_at: flags.DepartAt = None,
    arrive_by: flags.ArriveBy = None,
    just_in_time: flags.JustInTime = None,
    catch_train: flags.CatchTrain = None,
    meet_train: flags.MeetTrain = None,
    config: Config = None,
    as_json: AsJson = False,
) -> None:
    """Say what a booking would get now, and hold no seat.

    Example: firstmile ride quote --from 48.4121,15.6203
    """
    flags.require_origin(origin, meet_train)
    with connected(config) as client:
        asked = flags.keywords(client, origin=origin, destination=destination, party=party, wheelchairs=wheelchairs)
        asked |= flags.keywords(client, depart_at=depart_at, arrive_by=arrive_by, just_in_time=just_in_time)
        asked |= flags.keywords(client, catch_train=catch_train, meet_train=meet_train)
        print_ride(client, client.quote(**asked), as_json)


def book(
    origin: flags.Origin = None,
    ride_id: Annotated[str | None, typer.Option("--id", help="Yours to choose; makes it safe to repeat.")] = None,
    destination: flags.Destination = None,
    party: flags.Party = None,
    wheelchairs: flags.Wheelchairs = None,
    depart_at: flags.DepartAt = None,
    arrive_by: flags.ArriveBy = None,
    just_in_time: flags.JustInTime = None,
    catch_train: flags.CatchTrain = None,
    meet_train: flags.MeetTrain = None,
    label: flags.Label = None,
    phone: flags.Phone = None,
    note: flags.Note = None,
    config: Config = None,
    as_json: AsJson = False,
) -> None:
    """Book a ride. A refusal is an answer too, and exits with 0.

    Example: firstmile ride book --from hub --to 48.4121,15.6203 --depart-at 17:45
    """
    flags.require_origin(origin, meet_train)
    ride_id = f"ride-{secrets.token_hex(4)}" if ride_id is None else ride_id
    with connected(config) as client:
        asked = flags.keywords(client, origin=origin, destination=destination, party=party, wheelchairs=wheelchairs)
        asked |= flags.keywords(client, depart_at=depart_at, arrive_by=arrive_by, just_in_time=just_in_time)
        asked |= flags.keywords(client, catch_train=catch_train, meet_train=meet_train)
        print_ride(
            client, client.book(ride_id, **asked | flags.keywords(client, label=label, phone=phone, note=note)), as_json
        )


def change(
    ride_id: RideId,
    origin: flags.Origin = None,
    destination: flags.Destination = None,
    party: flags.Party = None,
    wheelchairs: flags.Wheelchairs = None,
    depart_at: flags.DepartAt = None,
    arrive_by: flags.ArriveBy = None,
    just_in_time: flags.JustInTime = None,
    catch_train: flags.CatchTrain = None,
    meet_train: flags.MeetTrain = None,
    label: flags.Label = None,
    phone: flags.Phone = None,
    note: flags.Note = None,
    config: Config = None,
    as_json: AsJson = False,
) -> None:
    """Change a ride that waits. What is not given stays, and if the change is refused, all of it does.

    Example: firstmile ride change anna --depart-at 18:15
    """
    with connected(config) as client:
        asked = flags.keywords_of(client.ride(ride_id))
        asked |= flags.keywords(client, origin=origin, destination=destination, party=party, wheelchairs=wheelchairs)
        asked |= flags.keywords(client, depart_at=depart_at, arrive_by=arrive_by, just_in_time=just_in_time)
        asked |= flags.keywords(client, catch_train=catch_train, meet_train=meet_train)
        print_ride(
            client,
            client.change(ride_id, **asked | flags.keywords(client, label=label, phone=phone, note=note)),
            as_json,
            ride_id,
        )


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
            print_table([(time_of_day(ride.update_time, zone), *ride_line(ride, zone))])


def show(ride_id: RideId, config: Config = None, as_json: AsJson = False) -> None:
    """Print a ride as it is now.

    Example: firstmile ride show anna --json
    """
    with connected(config) as client:
        print_ride(client, client.ride(ride_id), as_json)


def link(ride_id: RideId, config: Config = None) -> None:
    """Print the address of a ride's page, to send to its rider.

    Example: firstmile ride link anna
    """
    with connected(config) as client:
        print(client.ride(ride_id).link)


def cancel(ride_id: RideId, config: Config = None, as_json: AsJson = False) -> None:
    """Cancel a ride that has not ended.

    Example: firstmile ride cancel anna
    """
    with connected(config) as client:
        print_ride(client, client.cancel(ride_id), as_json)


def list_rides(
    ended: Annotated[int, typer.Option(min=0, metavar="N", help="Add the N newest rides that have ended.")] = 0,
    search: Annotated[str, typer.Option(metavar="TEXT", help="Only those with this name, number or id.")] = "",
    config: Config = None,
    as_json: AsJson = False,
) -> None:
    """List the open rides, the newest first.

    Example: firstmile ride list --ended 20
    """
    from firstmile.client import is_open

    with connected(config) as client:
        over = (ride for ride in client.rides(search=search) if not is_open(ride))
        rides = [*client.rides(open_only=True, search=search), *itertools.islice(over, min(ended, 2**31))]
        if as_json:
            return print_json({"rides": rides})
        zone = ZoneInfo(client.zone().time_zone)
        return print_table(
            [ride_line(ride, zone) for ride in rides] or [[f"No {'such ' * bool(search)}ride is under way."]]
        )
