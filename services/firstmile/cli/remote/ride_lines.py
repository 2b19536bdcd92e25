"""A ride in a line of words."""

from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from firstmile.cli.calling import in_words, print_json, print_table, time_of_day

if TYPE_CHECKING:
    from google.protobuf.timestamp_pb2 import Timestamp

    from firstmile.client import Client, Ride


def print_ride(client: "Client", ride: "Ride", as_json: bool, name: str = "quote") -> None:
    if as_json:
        print_json(ride)
    else:
        print_table([ride_line(ride, ZoneInfo(client.zone().time_zone), name)])


def ride_line(ride: "Ride", zone: ZoneInfo, name: str = "") -> tuple[str, str, str]:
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
