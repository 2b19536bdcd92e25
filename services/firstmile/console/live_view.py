"""What the desk shows every second."""

from datetime import UTC, timedelta

from firstmile.client import Ride, Vehicle
from firstmile.console.bodies import packed
from firstmile.console.calls import ConsoleClient, Json, SharedRead, as_json, only
from firstmile.console.town_map import TownMap
from firstmile.processes.clock import Clock
from firstmile.settings.schema import Settings

MOST_ROUTES = 60  # more would hide the map and burden the scheduler, so a larger fleet shows the chosen bus's alone
_STATE_FRESH_S = 0.5
_FAILURES_FRESH_S = 2
_SHOWN_AHEAD = timedelta(minutes=30)
_FAILURES_SHOWN_S = 2 * 3600
_MOST_FAILURES = 200
_TIGHT_CONNECTION_S = 30
_RIDE_FIELDS = (
    *("ride_id", "state", "reason", "label", "party", "wheelchairs", "pickup", "dropoff", "vehicle_id"),
    *("estimated_pickup_time", "latest_pickup_time", "end_time", "overdue"),
)


class LiveView:
    def __init__(self, client: ConsoleClient, town: SharedRead[TownMap], settings: Settings) -> None:
        self._client, self._town, self._settings = client, town, settings
        self._clock = Clock(**dict(settings.clock))
        self._fleet_size: int | None = None
        self._failures = SharedRead(self._read_failures, _FAILURES_FRESH_S)
        self.state = SharedRead(self._read_state, _STATE_FRESH_S)

    async def _read_state(self) -> bytes:
        vehicles, town = await self._read_vehicles(), await self._town.get()
        for vehicle in vehicles:
            vehicle.ClearField("route")  # only the chosen bus's stops are shown, and those are fetched apart
        zone = await self._client.zone()
        due_by = zone.time.ToDatetime(UTC) + _SHOWN_AHEAD
        return packed(
            {
                "zone": as_json(zone),
                "vehicles": [as_json(vehicle) for vehicle in vehicles],
                "rides": [_ride(ride, town) async for ride in self._client.rides(open_only=True, due_by=due_by)],
                "failed": [_ride(ride, town) for ride in await self._failures.get()],
                "booking": self._settings.console.booking,
            }
        )

    async def _read_failures(self) -> list[Ride]:
        since = {"seconds": round(self._clock.now() - _FAILURES_SHOWN_S)}
        return await self._client.newest_rides(_MOST_FAILURES, failed_since=since)

    async def _read_vehicles(self) -> list[Vehicle]:
        if self._fleet_size is None or self._fleet_size >= MOST_ROUTES:
            vehicles = [vehicle async for vehicle in self._client.vehicles()]
            self._fleet_size = len(vehicles)
            if self._fleet_size >= MOST_ROUTES:
                return vehicles
        vehicles = await self._client.vehicles_with_paths(MOST_ROUTES)
        self._fleet_size = len(vehicles)
        return vehicles


def _ride(ride: Ride, town: TownMap) -> Json:
    """With more about those that need a person."""
    shown = only(ride, *_RIDE_FIELDS)
    if is_at_risk := _is_at_risk(ride):
        shown |= only(ride, "train", "misses_train", "next_train") | {"at_risk": True}
    if is_at_risk or ride.overdue or ride.state == Ride.FAILED:
        shown |= {"phone": ride.phone, "from": town.ends_of(ride)["from"]}
    return shown


def _is_at_risk(ride: Ride) -> bool:
    if not (ride.catch_train and ride.HasField("estimated_arrival_time")):
        return False
    spare_s = ride.train.departure.seconds - ride.train.transfer_s - ride.estimated_arrival_time.seconds
    return ride.misses_train or spare_s < _TIGHT_CONNECTION_S
