"""`firstmile totals`: the daily records, for a funder."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstmile.cli.calling import AsJson, Config, connected, print_json
from firstmile.errors import InputError

if TYPE_CHECKING:
    from firstmile.v1.fleet_service_pb2 import DailyTotals

_COUNTS = ("requests", "refused", "cancelled", "no_shows", "failed", "completed", "people", "wheelchair_rides")
_PUNCTUALITY = ("late_pickups", "late_arrivals", "connections_made", "connections_missed")


def register(app: typer.Typer) -> None:
    app.command()(totals)


def totals(
    file: Annotated[Path | None, typer.Argument(help="The CSV file to write. Default: print it.")] = None,
    first: Annotated[str | None, typer.Option("--from", metavar="DATE", help="The first day.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last day.")] = None,
    config: Config = None,
    as_json: AsJson = False,
) -> None:
    """Export each day's totals, which hold no personal data.

    Example: firstmile totals march.csv --from 2027-03-01 --to 2027-03-31
    """
    from firstmile.files.export import write_csv
    from firstmile.v1.fleet_service_pb2 import DailyTotals

    if file and as_json:
        raise InputError("--json prints the totals, so it goes with no file")
    span = _day(first, "--from"), _day(last, "--to")
    with connected(config) as client:
        days = list(client.totals(*span))
    if as_json:
        print_json({"days": days})
    else:
        write_csv(file, list(_row(DailyTotals())), (list(_row(day).values()) for day in days))


def _day(text: str | None, flag: str) -> date | None:
    if text is None:
        return None
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag}: {text[:40]!r} is not a date such as 2027-03-31") from None


def _row(day: "DailyTotals") -> dict[str, object]:
    from firstmile.client import Ride

    return {
        "date": day.date,
        **{name: getattr(day, name) for name in (*_COUNTS, *_PUNCTUALITY)},
        "mean_wait_s": round(day.wait_s / day.completed) if day.completed else None,
        "mean_on_board_s": round(day.on_board_s / day.completed) if day.completed else None,
        "driven_km": round(day.driven_m / 1000, 1),
        "occupied_km": round(day.occupied_m / 1000, 1),
        "hours_in_service": round(day.in_service_s / 3600, 2),
        **{f"refused_{name.lower()}": day.refusals.get(name, 0) for name, number in Ride.Reason.items() if number},
    }
