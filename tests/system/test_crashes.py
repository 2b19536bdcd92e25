"""A short run of the crash tool, and proof that its judge can say no."""

import copy
from dataclasses import replace

import pytest

from firstmile.client import Ride
from firstmile.dispatch.reports import DriverEvent, EventType
from tools.faults.crashes.records import Records, judge
from tools.faults.crashes.run import Trial, run

BOOKED, CARRIED, DONE = (
    Ride(ride_id="a", vehicle_id="bus-1", state=state, version=version)
    for version, state in enumerate((Ride.ASSIGNED, Ride.ON_BOARD, Ride.COMPLETED), 1)
)
PICKUP = DriverEvent("bus-1", "1", 0, EventType.PICKED_UP, "a")
DROP_OFF = DriverEvent("bus-1", "2", 60, EventType.DROPPED_OFF, "a")
SOUND = Records(
    {"a": BOOKED}, {"a": BOOKED}, {"a": [BOOKED, CARRIED, DONE]}, [BOOKED, CARRIED, DONE], [DONE], {PICKUP, DROP_OFF}
)


def test_nothing_is_lost_or_doubled_when_each_part_is_killed(tmp_path):
    """The demo's test does the same to the embedded broker and SQLite."""
    result = run(Trial("mosquitto", "postgresql", bookings=15, kills=4, vehicles=10, speed=80, limit_s=200), tmp_path)
    assert result["faults"] == []
    assert result["kills"] == {"broker": 1, "scheduler": 1, "gateway": 1, "notifier": 1}
    assert result["completed"] == result["accepted"] >= 15


def test_the_judge_passes_sound_records():
    assert judge(SOUND) == []


@pytest.mark.parametrize(
    ("damage", "verdict"),
    [
        ({"listed": []}, "stored 0 times"),
        ({"listed": [DONE, DONE]}, "stored 2 times"),
        ({"answers": {}}, "stored, and never answered"),
        ({"repeats": {"a": DONE}}, "did not give the first answer"),
        ({"feed": [BOOKED, CARRIED, CARRIED, DONE]}, "repeated a version or went back"),
        ({"feed": [BOOKED, CARRIED]}, "lacks its first or its last version"),
        ({"feed": [BOOKED, DONE]}, "missed a state"),
        ({"watched": {"a": [Ride(state=Ride.ON_BOARD, version=2), DONE]}}, "one version was told in two ways"),
        ({"watched": {"a": [BOOKED]}}, "last heard of as ASSIGNED"),
        ({"events": {DROP_OFF}}, "but the vehicles did"),
        ({"events": {PICKUP, replace(PICKUP, vehicle_id="bus-2"), DROP_OFF}}, "but the vehicles did"),
        ({"events": {PICKUP, DROP_OFF, replace(PICKUP, ride_id="b")}}, "carried, and never accepted"),
        ({"unhandled": [PICKUP]}, "no route ever listed"),
        ({"routes": {("bus-1", 7): {(), ("a stop",)}}}, "version 7 of its route was told in 2 ways"),
        ({"left_on_broker": ["rides/a/eta"]}, "still retains"),
    ],
)
def test_the_judge_finds_each_kind_of_fault(damage, verdict):
    assert any(verdict in fault for fault in judge(replace(copy.deepcopy(SOUND), **damage)))
