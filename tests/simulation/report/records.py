"""Small records, whose figures can be worked out on paper."""

from datetime import UTC

from firstmile.dispatch.ride import Request, Ride, RideState
from firstmile.dispatch.rules import Charger
from firstmile.dispatch.vehicle import VehicleState
from firstmile.simulation.record import RunRecord, VehicleLog, VehicleSample
from tests.roads.streets import HUB, at
from tests.roads.traffic.fixes import HOUR, MONDAY

START = MONDAY + 7 * HOUR


def carried(minute, wait_s=120, place=(480, 0)):
    time = START + 60 * minute
    return Ride(
        Request(f"r{minute}", at(*place)),
        time,
        RideState.COMPLETED,
        pickup=at(*place),
        direct_s=100,
        picked_up_at=time + wait_s,
        ended_at=time + wait_s + 180,
    )


def refused(minute, reason, place=(480, 0)):
    return Ride(Request(f"r{minute}", at(*place)), START + 60 * minute, RideState.REFUSED, reason=reason)


def track(name="bus-1", **fields):
    """For an hour it drives east at 30 m a minute: free at first, then with two on board."""
    samples = [
        VehicleSample(START + 60 * i, at(30 * i, 0), 2 * (i >= 15), 30_000 - 100 * i, VehicleState.IDLE)
        for i in range(60)
    ]
    return VehicleLog(name, 10, 120_000, 1800, samples=samples, **fields)


def record(rides, tracks=None, size=1):
    tracks = tracks or [track(f"bus-{i + 1}") for i in range(size)]
    rides = sorted(rides, key=lambda ride: ride.requested_at)
    return RunRecord("ga", 0, UTC, START, START + HOUR, rides, tracks, [Charger("hub", HUB, plugs=2)], {"hub": HUB})
