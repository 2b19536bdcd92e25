"""A bus on a straight street that runs north, with a pickup at 500 m and the hub at 1,500 m."""

import random
from dataclasses import replace

import pytest

from firstmile.dispatch.reports import Fix
from firstmile.dispatch.vehicle import Stop, StopKind
from firstmile.gateway.inference import EventDetector
from firstmile.geo import METRES_PER_DEGREE, Point
from firstmile.ids import LONGEST_ID

SPEED = 8


def at(north_m, east_m=0):
    return Point(north_m / METRES_PER_DEGREE, east_m / METRES_PER_DEGREE)


def stop(kind, north_m, *ride_ids):
    return Stop(StopKind[kind], at(north_m), 0, ride_ids)


ROUTE = [stop("PICKUP", 500, "a"), stop("HUB", 1500, "a")]
WHOLE_RIDE = ["arrived a", "picked_up a", "dropped_off a"]


def drive(*legs):
    """The position at each second. A leg is the place to drive to, and the seconds to stand there."""
    positions = [0]
    for north_m, stand_s in legs:
        positions += [*range(positions[-1], north_m, SPEED), *[north_m] * (stand_s + 1)]
    return positions


def following(route):
    detector = EventDetector("bus", dwell_s=20, quiet_s=20)
    detector.follow(route, 0)
    return detector


def words(events):
    return [f"{event.type} {event.ride_id or ''}".strip() for event in events]


def infer(route, positions, every_s=1, first_s=0, jitter_m=0, seed=0):
    detector, rng, events = following(route), random.Random(seed), []
    for second in range(first_s, len(positions), every_s):
        point = at(positions[second] + rng.gauss(0, jitter_m), rng.gauss(0, jitter_m))
        events += detector.observe(Fix("bus", second, point), second)
    return words(events)


@pytest.mark.parametrize("every_s", [1, 5, 10, 15])
def test_a_ride_is_followed_through_noise_whenever_the_fixes_fall(every_s):
    for seed in range(15):
        assert infer(ROUTE, drive((500, 25), (1500, 45)), every_s, seed % every_s, 5, seed) == WHOLE_RIDE


@pytest.mark.parametrize("every_s", [1, 5, 15, 60])
def test_driving_past_picks_nobody_up(every_s):
    for seed in range(15):
        assert infer(ROUTE, drive((1400, 0)), every_s, seed % every_s, 5, seed) == []


def test_a_red_light_elsewhere_or_at_a_later_stop_is_nothing():
    route = [stop("PICKUP", 900, "a"), stop("PICKUP", 500, "b"), stop("HUB", 1500, "a", "b")]
    assert infer(route, drive((200, 60), (500, 60), (700, 0))) == []


def test_a_red_light_just_before_the_door_leaves_the_stop_on_the_route():
    assert infer(ROUTE, drive((458, 60)), jitter_m=3) == []
    assert infer(ROUTE, drive((458, 60), (500, 12))) == ["arrived a"]


def test_a_bus_that_cannot_get_to_the_door_still_picks_up():
    assert infer(ROUTE, drive((458, 25), (600, 0))) == infer(ROUTE, drive((458, 95))) == ["arrived a", "picked_up a"]


def test_those_on_board_alight_at_the_hub_though_a_pickup_was_passed():
    route = [stop("PICKUP", 500, "a"), stop("PICKUP", 900, "b"), stop("HUB", 1500, "a", "b")]
    assert infer(route, drive((500, 25), (1500, 60))) == WHOLE_RIDE


def test_a_short_stop_is_a_pickup_once_the_bus_leaves():
    assert infer(ROUTE, drive((500, 12))) == ["arrived a"]
    assert infer(ROUTE, drive((500, 12), (600, 0))) == ["arrived a", "picked_up a"]


def test_riders_at_one_stop_board_together():
    route = [stop("PICKUP", 500, "a"), stop("PICKUP", 510, "b"), stop("HUB", 1500, "a", "b")]
    assert sorted(infer(route, drive((500, 22)))) == ["arrived a", "arrived b", "picked_up a", "picked_up b"]


def test_standing_before_the_booking_does_not_count():
    detector = following([])
    for second in range(0, 100, 5):
        assert detector.observe(Fix("bus", second, at(500)), second) == []
    detector.follow(ROUTE, 99)
    assert detector.observe(Fix("bus", 100, at(500)), 100) == []
    assert words(detector.observe(Fix("bus", 110, at(500)), 110)) == ["arrived a"]


def test_a_tracker_that_sleeps_while_it_stands():
    detector = following(ROUTE)
    detector.observe(Fix("bus", 1000, at(495)), 60)
    assert detector.tick(70) == []
    assert words(detector.tick(81)) == ["arrived a", "picked_up a"]
    detector.observe(Fix("bus", 1200, at(1480)), 260)
    assert words(detector.tick(281)) == ["dropped_off a"]
    assert detector.tick(300) == []


def test_silence_is_no_standstill_while_the_broker_is_away():
    detector = following(ROUTE)
    detector.observe(Fix("bus", 60, at(495)), 60)
    detector.lose_sight()
    assert detector.tick(200) == []


def test_a_new_version_of_the_route_neither_repeats_nor_restarts_a_stop():
    detector, events = following(ROUTE), []
    for second, north_m in enumerate(drive((500, 25), (1500, 25))):
        detector.follow(ROUTE, second)
        events += detector.observe(Fix("bus", second, at(north_m)), second)
    assert words(events) == WHOLE_RIDE


def test_the_longest_ride_ids_give_event_ids_that_the_scheduler_takes():
    detector = following([stop("PICKUP", 500, "x" * (LONGEST_ID - 1) + last) for last in "ab"])
    events = [event for second in range(25) for event in detector.observe(Fix("bus", second, at(500)), second)]
    assert len({event.event_id for event in events if len(event.event_id) <= LONGEST_ID}) == 4


def test_charging_begins_with_a_standstill_and_ends_with_leaving():
    assert infer([stop("CHARGER", 500)], drive((500, 300), (700, 0))) == ["charging_started", "charging_ended"]


def test_a_drop_off_takes_a_standstill_at_the_door_and_not_at_a_light_before_it():
    route = [stop("DROPOFF", 500, "a", "b")]
    assert infer(route, drive((458, 60))) == []
    assert infer(route, drive((458, 60), (500, 12))) == ["dropped_off a", "dropped_off b"]


LATER = [replace(ROUTE[0], not_before=300), stop("DROPOFF", 1500, "a")]


def test_a_bus_that_waits_for_a_window_has_picked_nobody_up():
    assert infer(LATER, drive((500, 250))) == ["arrived a"]
    assert infer(LATER, drive((500, 260))) == ["arrived a", "picked_up a"]


def test_leaving_before_the_window_is_a_pickup_only_if_the_route_goes_on():
    assert infer(LATER, drive((500, 30), (800, 100))) == ["arrived a"]
    assert infer(LATER, drive((500, 30), (1500, 30))) == WHOLE_RIDE


def test_a_pickup_at_a_hub_may_be_in_any_of_its_bays():
    detector = EventDetector("bus", dwell_s=20, quiet_s=20, hubs=[at(510)])
    detector.follow(LATER[:1], 0)
    events = [event for second in range(300, 325) for event in detector.observe(Fix("bus", second, at(430)), second)]
    assert words(events) == ["arrived a", "picked_up a"]
