"""`firstmile fleet`: the operator's API from a terminal."""

import gzip
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from firstmile.cli.calling import AsJson, Config, connected, in_words, print_json, print_table, time_of_day
from firstmile.cli.remote.ride_lines import print_ride
from firstmile.errors import InputError

if TYPE_CHECKING:
    from firstmile.client import Vehicle
    from firstmile.v1.mqtt_pb2 import Route

VehicleId = Annotated[str, typer.Argument(metavar="ID", help="The vehicle.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    group.command("list")(list_vehicles)
    for command in (plan, withdraw, reinstate, move, snapshot):
        group.command()(command)
    app.add_typer(group, name="fleet", help="See the vehicles and their plan.\n\nExample: firstmile fleet list")


def list_vehicles(config: Config = None, as_json: AsJson = False) -> None:
    """List the vehicles, with their load and range.

    Example: firstmile fleet list
    """
    with connected(config) as client:
        vehicles = list(client.vehicles())
    if as_json:
        print_json({"vehicles": vehicles})
    elif vehicles:
        _print_vehicles(vehicles)
    else:
        print("No vehicle has reported yet.")


def plan(config: Config = None, as_json: AsJson = False) -> None:
    """Print every vehicle's stops.

    Example: firstmile fleet plan
    """
    with connected(config) as client:
        in_force = client.plan()
        if as_json:
            print_json(in_force)
        elif in_force.routes:
            _print_routes(in_force.routes, ZoneInfo(client.zone().time_zone))
        else:
            print("No vehicle has a stop to make.")


def withdraw(vehicle_id: VehicleId, config: Config = None, as_json: AsJson = False) -> None:
    """Take a vehicle out of service. Its waiting riders get another.

    Example: firstmile fleet withdraw bus-1
    """
    with connected(config) as client:
        _print_vehicle(client.withdraw(vehicle_id), as_json)


def reinstate(vehicle_id: VehicleId, config: Config = None, as_json: AsJson = False) -> None:
    """Put a withdrawn vehicle back in service.

    Example: firstmile fleet reinstate bus-1
    """
    with connected(config) as client:
        _print_vehicle(client.reinstate(vehicle_id), as_json)


def move(
    ride_id: Annotated[str, typer.Argument(metavar="RIDE", help="A ride that waits.")],
    vehicle_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="The vehicle. None frees the ride.")] = None,
    allow_late: Annotated[bool, typer.Option("--allow-late", help="Even if that breaks its own promises.")] = False,
    config: Config = None,
    as_json: AsJson = False,
) -> None:
    """Move a ride to a vehicle, and keep it there.

    Example: firstmile fleet move anna bus-2
    """
    with connected(config) as client:
        print_ride(client, client.move(ride_id, vehicle_id, allow_late=allow_late), as_json)


def snapshot(
    file: Annotated[Path, typer.Argument(help="Where to write it: .json or .json.gz.")],
    version: Annotated[int, typer.Option(min=1, max=2, help="Of the format. 1 holds only rides to the first hub.")] = 1,
    config: Config = None,
) -> None:
    """Save the optimiser's last input, for `firstmile solve`.

    Example: firstmile fleet snapshot now.json.gz
    """
    with connected(config) as client:
        packed = client.snapshot(version=version)
    try:
        file.write_bytes(packed if file.suffix == ".gz" else gzip.decompress(packed))
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}") from None
    print(f"Replay it with: firstmile solve {file}")


def _print_vehicle(vehicle: "Vehicle", as_json: bool) -> None:
    if as_json:
        print_json(vehicle)
    else:
        _print_vehicles([vehicle])


def _print_vehicles(vehicles: Iterable["Vehicle"]) -> None:
    rows = [
        (
            vehicle.vehicle_id,
            "withdrawn" if vehicle.withdrawn else in_words(vehicle.State.Name(vehicle.state)),
            f"{vehicle.people_on_board} of {vehicle.seats}",
            f"{vehicle.range_m / 1000:.0f} km",
            len(vehicle.route.stops),
            f"{vehicle.position.lat:.5f},{vehicle.position.lon:.5f}" if vehicle.HasField("position") else "unknown",
        )
        for vehicle in vehicles
    ]
    print_table([("vehicle", "state", "on board", "range", "stops", "position"), *rows])


def _print_routes(routes: Mapping[str, "Route"], zone: ZoneInfo) -> None:
    rows = [
        (
            vehicle_id,
            time_of_day(stop.eta, zone),
            in_words(stop.Kind.Name(stop.kind)),
            stop.name or f"{stop.lat:.5f},{stop.lon:.5f}",
            " ".join(stop.ride_ids),
        )
        for vehicle_id in sorted(routes)
        for stop in routes[vehicle_id].stops
    ]
    print_table([("vehicle", "eta", "stop", "place", "rides"), *rows])
