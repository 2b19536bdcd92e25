"""The demo's view of the fleet in a terminal."""

from collections import Counter
from datetime import datetime, tzinfo
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import RenderableType

    from firstmile.simulation.live import DemoState


_MOST_ROWS = 16


def headline(state: "DemoState", timezone: tzinfo) -> str:
    states = Counter(str(ride.state) for ride in state.rides)
    left = f"requests for {(state.requests_end - state.now) / 60:.0f} more min"
    return (
        f"{datetime.fromtimestamp(state.now, timezone):%H:%M:%S}  "
        f"waiting {states['assigned'] + states['vehicle_arrived']}  on board {states['on_board']}  "
        f"delivered {states['completed']}  refused {states['refused']}  "
        f"({left if state.now < state.requests_end else 'finishing'})"
    )


def fleet_view(state: "DemoState", timezone: tzinfo) -> "RenderableType":
    from rich.console import Group
    from rich.table import Table
    from rich.text import Text

    waiting = Counter(ride.vehicle_id for ride in state.rides if ride.state.is_open and not ride.picked_up_at)
    table = Table("vehicle", "doing", "seats", "to fetch", "range", box=None, header_style="dim")
    for bus in state.buses[:_MOST_ROWS]:
        seats = Text("●" * bus.load, "green") + Text("·" * (bus.seats - bus.load), "dim")
        table.add_row(
            Text(bus.id), bus.doing.ljust(18), seats, str(waiting[bus.id] or ""), f"{bus.range_m / 1000:.1f} km"
        )
    if len(state.buses) > _MOST_ROWS:
        table.add_row(f"and {len(state.buses) - _MOST_ROWS} more")
    return Group(Text(headline(state, timezone), "bold"), table)
