"""`firstmile ride`: the passenger API from a terminal."""

import itertools
import secrets
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from firstmile.cli.calling import AsJson, Config, connected, in_words, print_json, print_table, time_of_day
from firstmile.cli.remote import ride_flags as flags

if TYPE_CHECKING:
    from google.protobuf.timestamp_pb2 import Timestamp

    from firstmile.client import Client, Ride

RideId = Annotated[str, typer.Argument(metavar="ID", help="The ride.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (quote, book, change, watch, show, cancel):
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
        _print(client, client.quote(**asked), as_json)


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
        _print(client, client.book(ride_id, **asked | flags.keywords(client, label=label, note=note)), as_json)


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
        _print(
            client, client.change(ride_id, **asked | flags.keywords(client, label=label, note=note)), as_json, ride_id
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
    """List the open rides, the newest first.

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


def _print(client: "Client", ride: "Ride", as_json: bool, name: str = "quote") -> None:
    if as_json:
        print_json(ride)
    else:
        print_table([_describe(ride, ZoneInfo(client.zone().time_zone), name)])


def _describe(ride: "Ride", zone: ZoneInfo, name: str = "") -> tuple[str, str, str]:
    def at(field: str) -> str:
        return time_of_day(getattr(ride, field), zone)

    place = ride.stop_name or f"{ride.pickup.lat:.5f},{ride.pickup.lon:.5f}"
    goal = ride.dropoff_name or (
        f"{ride.dropoff.lat:.5f},{ride.dropoff.lon:.5f}" if ride.HasField("destination") else "the hub"
    )
    match ride.state:
        case ride.ASSIGNED:
            news = (
                f"{ride.vehicle_id} comes to {place} {_day(ride, ride.estimated_pickup_time, zone)}"
                f"between {at('promised_pickup_time')} and {at('latest_pickup_time')}: "
                f"expected {at('estimated_pickup_time')}, and at {goal} {at('estimated_arrival_time')}"
            )
        case ride.VEHICLE_ARRIVED:
            news = f"{ride.vehicle_id} waits at {place}"
        case ride.ON_BOARD:
            news = f"{ride.vehicle_id} reaches {goal} at {at('estimated_arrival_time')}"
        case ride.COMPLETED:
            news = f"{ride.vehicle_id} reached {goal} at {at('end_time')}"
        case ride.REFUSED | ride.FAILED:
            news = _why(ride, zone)
        case _:
            news = f"at {at('end_time')}"
    return ride.ride_id or name, in_words(ride.State.Name(ride.state)), news + _connection(ride, zone)


def _connection(ride: "Ride", zone: ZoneInfo) -> str:
    if not ride.HasField("train") or ride.state == ride.REFUSED:
        return ""
    if ride.meet_train:
        return f"; meets the {ride.train.line} at {time_of_day(ride.train.arrival, zone)}"
    train = f"the {ride.train.line} at {time_of_day(ride.train.departure, zone)}"
    if not ride.misses_train:
        return f"; for {train}"
    following = f", and the next is at {time_of_day(ride.next_train.departure, zone)}" * ride.HasField("next_train")
    return f"; misses {train}{following}"


def _why(ride: "Ride", zone: ZoneInfo) -> str:
    why = in_words(ride.Reason.Name(ride.reason))
    if ride.shortage:
        why += f": short of {in_words(ride.Shortage.Name(ride.shortage))}"
    if ride.refused_end:
        why += f": the {in_words(ride.End.Name(ride.refused_end))}"
    offers = [(field.name, time) for field, time in ride.ListFields() if field.name.startswith("offered_")]
    words = [f"{in_words(name.removeprefix('offered_'))} {time_of_day(time, zone)}" for name, time in offers]
    return f"{why}; this would work: {', '.join(words)}" if words else why


def _day(ride: "Ride", time: "Timestamp", zone: ZoneInfo) -> str:
    """Nothing for the day of this version."""
    day, today = (
        stamp.ToDatetime(zone).date() for stamp in (time, ride.update_time if ride.ride_id else ride.create_time)
    )
    return "" if day == today else f"on {day:%a} {day} "
