"""Every ride of a run as a row of CSV."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from firstmile.dispatch.ride import Ride, RideState
from firstmile.files.export import write_csv
from firstmile.simulation.record import RunRecord, travel_s, wait_s

_HEADER = (
    *("vehicles", "ride_id", "request_time", "lat", "lon", "party", "state", "reason", "vehicle_id"),
    *("promised_pickup", "latest_pickup", "picked_up", "ended", "wait_s", "travel_s", "direct_s"),
    *("late_pickup", "late_arrival", "dropoff_lat", "dropoff_lon", "wheelchairs", "promised_arrival", "latest_arrival"),
    "wished_time",
)


def write_rides(records: Sequence[RunRecord], path: Path) -> None:
    write_csv(path, _HEADER, (_row(record, ride) for record in records for ride in record.rides))


def _row(record: RunRecord, ride: Ride) -> tuple[object, ...]:
    def clock(time: float | None) -> str | None:
        return None if time is None else datetime.fromtimestamp(round(time), record.timezone).isoformat()

    return (
        *(
            len(record.tracks),
            ride.id,
            clock(ride.requested_at),
            *(ride.request.point or (None, None)),
            ride.request.party,
        ),
        *(ride.state, ride.reason, ride.vehicle_id),
        *map(clock, (ride.promised_pickup, ride.latest_pickup, ride.picked_up_at, ride.ended_at)),
        round(wait_s(ride)) if ride.met_at else None,
        round(travel_s(ride)) if ride.state is RideState.COMPLETED else None,
        *(ride.direct_s, int(ride.late_pickup), int(ride.late_arrival)),
        *(*(ride.request.destination or ride.dropoff or (None, None)), ride.request.wheelchairs),
        *map(clock, (ride.promised_arrival, ride.latest_arrival, ride.since)),
    )
