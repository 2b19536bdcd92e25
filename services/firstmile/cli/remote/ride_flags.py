"""The flags that make up a request, and how they become the client's keywords."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Any
from zoneinfo import ZoneInfo

import typer

from firstmile.errors import InputError

if TYPE_CHECKING:
    from firstmile.client import Client, Ride

Origin = Annotated[str | None, typer.Option("--from", metavar="LAT,LON|HUB", help="Where the rider is.")]
Destination = Annotated[
    str | None, typer.Option("--to", metavar="LAT,LON|HUB", help="Where to. Default: the nearest hub.")
]
Party = Annotated[int | None, typer.Option(min=1, max=1000, help="People travelling together.")]
Wheelchairs = Annotated[int | None, typer.Option(min=0, max=1000, help="How many of them are in a wheelchair.")]
DepartAt = Annotated[
    str | None, typer.Option(metavar="TIME", help="Not before, in the zone's time zone. Default: now.")
]
ArriveBy = Annotated[str | None, typer.Option(metavar="TIME", help="When to be there, in the zone's time zone.")]
JustInTime = Annotated[
    bool | None, typer.Option("--just-in-time/--at-once", help="Leave as late as --arrive-by allows.")
]
CatchTrain = Annotated[str | None, typer.Option(metavar="ID", help="The train to catch, from `firstmile trains`.")]
MeetTrain = Annotated[str | None, typer.Option(metavar="ID", help="The train that brings the rider.")]
Label = Annotated[str | None, typer.Option(metavar="TEXT", help="Whom the driver is to look for.")]
Phone = Annotated[str | None, typer.Option(metavar="NUMBER", help="For the dispatcher. Drivers do not get it.")]
Note = Annotated[str | None, typer.Option(metavar="TEXT", help="Anything else for the driver.")]


def keywords(client: "Client", **flags: Any) -> dict[str, Any]:
    """Of the flags that were given. An empty time clears it."""
    given = {name: value for name, value in flags.items() if value is not None}
    for name, flag in ("origin", "--from"), ("destination", "--to"):
        if name in given:
            given[name] = _place(given[name], flag)
    for name in given.keys() & {"depart_at", "arrive_by"}:
        given[name] = _time(client, given[name], f"--{name.replace('_', '-')}") if given[name] else None
    return given


def require_origin(origin: str | None, meet_train: str | None) -> None:
    if origin is None and not meet_train:
        raise InputError("Missing option '--from'.")


def keywords_of(ride: "Ride") -> dict[str, Any]:
    """Those with which it was booked."""
    asked = {
        name: getattr(ride, name)
        for name in ("party", "wheelchairs", "just_in_time", "label", "phone", "note", "catch_train", "meet_train")
    }
    for field, value in ride.ListFields():
        if field.name in ("origin", "destination"):
            asked[field.name] = value.lat, value.lon
        elif field.name in ("origin_hub", "destination_hub"):
            asked[field.name.removesuffix("_hub")] = value
        elif field.name in ("depart_at", "arrive_by"):
            asked[field.name] = value.ToDatetime(UTC)
    return asked


def _place(text: str, flag: str) -> tuple[float, float] | str:
    from firstmile.files.values import parse_point

    try:
        return parse_point(text)
    except ValueError as error:
        if text.replace("-", "").replace("_", "").isalnum():
            return text  # the zone knows whether it has such a hub
        raise InputError(f"{flag}: {error}") from None


def _time(client: "Client", text: str, flag: str) -> datetime:
    from firstmile.files.times import parse_later_time

    about = client.zone()
    zone = ZoneInfo(about.time_zone)
    try:
        return datetime.fromtimestamp(parse_later_time(text, about.time.seconds, zone), zone)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
