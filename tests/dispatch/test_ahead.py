"""Rides booked ahead, shifts, and the charging that both need."""

from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import pytest

from firstmile.dispatch.calendar import Period, ServiceHours, Shift
from firstmile.dispatch.ride import Reason, RideState
from firstmile.dispatch.rules import VehicleModel
from firstmile.dispatch.vehicle import VehicleState
from tests.dispatch.depot import DAY, HOUR, START, WEST, Depot, search
from tests.roads.streets import at

TOMORROW = START + DAY
LISTED = {"a": VehicleModel()}


def shift(bus, start, end, **days):
    return Shift(bus, Period(time.fromisoformat(start), time.fromisoformat(end), **days))


def test_tomorrows_window_is_firm_at_once_and_the_driver_hears_of_it_only_in_time():
    depot = Depot(fleet=LISTED)
    ride = depot.book("r", 1000, 0, depart_at=TOMORROW)
    assert (ride.state, ride.vehicle_id, ride.promised_pickup) == (RideState.ASSIGNED, "a", TOMORROW)
    assert ride.latest_arrival == TOMORROW + 100 + 600
    depot.now = TOMORROW - HOUR
    depot.fix("a", 0, 0)
    depot.wait(3000, step_s=20)
    assert (depot.route("a"), depot.zone.live_rides(depot.now)) == ([], [depot.ride("r")])
    depot.wait(400, step_s=20)
    assert depot.route("a") == ["r", "hub"]
    assert {version.promised_pickup for version in depot.versions("r")} == {TOMORROW}


@pytest.mark.parametrize("ahead_s", [1500, 13 * DAY])
def test_just_in_time_is_late_but_safe(ahead_s):
    depot = Depot()
    depot.fix("a", 1500, 0, WEST)
    ride = depot.book("r", 1000, 0, arrive_by=START + ahead_s, just_in_time=True)
    assert 110 <= START + ahead_s - ride.estimated_arrival <= 360
    assert ride.latest_arrival == START + ahead_s


def test_a_change_gives_a_new_window_and_a_refused_one_changes_nothing():
    depot = Depot(fleet=LISTED)
    depot.book("r", 1000, 0, depart_at=TOMORROW)
    changed = depot.change("r", depart_at=TOMORROW + HOUR)
    assert (changed.version, changed.promised_pickup, changed.requested_at) == (2, TOMORROW + HOUR, START)
    runs = dict(depot.runs)
    assert depot.change("r", party=40).reason is Reason.NO_SEAT
    assert (depot.ride("r"), depot.runs) == (changed, runs)


def test_a_new_note_keeps_the_window_and_reaches_the_driver():
    depot = Depot()
    depot.fix("a", 1700, 1000, WEST)
    window = depot.book("r", 1000, 0).promised_pickup
    depot.wait(60)
    assert depot.change("r", note="side door").promised_pickup == window
    assert depot.vehicle("a").stops[0].note == "side door"


def test_hours_count_from_the_wished_time_and_differ_by_day():
    weekdays, saturday = Period(time(6), time(22), frozenset(range(5))), Period(time(9), time(14), frozenset({5}))
    depot = Depot(fleet=LISTED, hours=ServiceHours((weekdays, saturday), closed=frozenset({date(2027, 1, 18)})))
    answers = [depot.book(f"r{day}", 1000, 0, depart_at=START + day * DAY) for day in (1, 2, 3, 4)]
    assert [ride.reason for ride in answers] == [*[Reason.OUTSIDE_HOURS] * 3, None]
    assert [ride.offered_depart_at for ride in answers] == [TOMORROW + HOUR, None, None, None]


def test_a_shift_keeps_its_local_hour_when_the_clocks_change():
    vienna = ZoneInfo("Europe/Vienna")
    depot = Depot(timezone=vienna, shifts=(shift("a", "06:00", "07:00"),))
    depot.now = datetime(2027, 3, 26, 12, tzinfo=vienna).timestamp()
    depot.restart()
    for day in (27, 28):  # the clocks go forward in between
        times = [datetime(2027, 3, day, hour, 20, tzinfo=vienna).timestamp() for hour in (5, 6, 7)]
        answers = [depot.book(f"r{time}", 1000, 0, depart_at=time).reason for time in times]
        assert answers == [Reason.NO_VEHICLE, None, Reason.NO_VEHICLE]


def test_a_bus_takes_no_ride_that_makes_it_late_at_its_depot_and_is_sent_there():
    depot = Depot(depot=at(1500, 2000), shifts=(shift("a", "06:00", "08:12"), shift("a", "09:00", "12:00")))
    depot.fix("a", 500, 0, WEST)
    assert depot.book("long", 1500, 0, (0, 500)).state is RideState.REFUSED
    depot.wait(300)
    assert depot.route("a") == ["depot"]
    assert depot.vehicle("a").stops[0].eta < START + 12 * 60
    depot.fix("a", 1500, 2000)
    depot.wait(450)
    assert (depot.vehicle("a").state, depot.route("a")) == (VehicleState.OFF_SHIFT, [])


def test_a_restart_keeps_rides_ahead_as_they_were():
    depot = Depot(shifts=(shift("a", "06:00", "12:00"), shift("b", "06:00", "20:00")))
    for number in range(12):
        depot.book(
            f"r{number}", 1000, 500 * (number % 4), depart_at=TOMORROW + number * 4 * HOUR // 3 + number // 6 * DAY
        )
    rides, runs = dict(depot.zone.rides), dict(depot.runs)
    depot.restart()
    assert len(rides) > 6
    assert (depot.zone.rides, depot.runs) == (rides, runs)


@pytest.mark.parametrize(
    ("rules", "state", "vehicle"),
    [
        ({"shifts": (shift("a", "07:00", "11:00"),)}, RideState.ASSIGNED, "a"),
        ({"shifts": (shift("b", "06:00", "12:00"),)}, RideState.ASSIGNED, "b"),
        ({"shifts": (shift("a", "06:00", "08:01"), shift("b", "06:00", "12:00"))}, RideState.ASSIGNED, "b"),
        ({"shifts": (shift("a", "06:00", "12:00", weekdays=frozenset(range(5))),)}, RideState.FAILED, "a"),
        ({"hours": ServiceHours((Period(time(0), time(0)),), closed=frozenset({date(2027, 1, 16)}))}, "failed", "a"),
    ],
)
def test_a_changed_roster_moves_a_ride_or_fails_it_at_once(rules, state, vehicle):
    depot = Depot(shifts=(shift("a", "06:00", "12:00"),))
    depot.book("r", 1000, 0, depart_at=TOMORROW)
    depot.restart(**rules)
    ride = depot.ride("r")
    assert (ride.state, ride.vehicle_id, ride.promised_pickup, ride.changed_at) == (state, vehicle, TOMORROW, START)


def test_a_day_is_sold_only_with_the_time_to_charge():
    depot = Depot(fleet={"a": VehicleModel(full_range_m=20_000)}, shifts=(shift("a", "06:00", "20:00"),))
    for number in range(30):  # each is 8 km there and back, and they leave no pause
        depot.book(f"r{number}", 1500, 2000, depart_at=TOMORROW + 840 * number)
    runs = [run for run in depot.runs.values() if run]
    assert 10 < len(depot.zone.rides) < 30
    assert max(sum(metres for _, metres in run.legs) for run in runs) <= 20_000
    assert all(run.start - run.charge.start >= 480 for run in runs[1:])


def test_a_bus_stays_at_its_planned_charge_until_the_plan_has_it_leave():
    depot = Depot()
    depot.fix("a", 0, 0, range_m=3000)
    assert depot.book("r", 1500, 2000, depart_at=START + 900).promised_pickup < START + 1000  # not a full charge
    (leaves_at,) = [run.start for run in depot.runs.values() if run and run.charge]
    depot.wait(100)
    depot.fix("a", 0, 0, range_m=20_000)
    depot.wait(int(leaves_at - depot.now) - 20)
    assert depot.route("a") == ["charger"]
    depot.wait(15)
    assert depot.route("a") == ["r", "hub"]


def test_provisional_routes_are_improved_without_moving_a_window():
    depot = Depot(shifts=(shift("a", "06:00", "12:00"),))
    depot.book("r", 1500, 2000, depart_at=TOMORROW)
    depot.book("s", 1500, 1500, (1000, 2000), depart_at=TOMORROW + 400)
    depot.restart(shifts=(shift("a", "06:00", "12:00"), shift("b", "06:00", "12:00")), km_cost_s=0)
    before = depot.ride("s")
    draft = depot.zone.provisional_draft(START)
    assert depot.zone.adopt(draft, search(draft), START).kept_s > 0
    assert (depot.ride("s").promised_pickup, depot.ride("s").latest_pickup) == (
        before.promised_pickup,
        before.latest_pickup,
    )
    assert depot.ride("s").vehicle_id != depot.ride("r").vehicle_id
