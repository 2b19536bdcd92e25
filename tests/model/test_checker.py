import pytest

from firstmile.model.checker import Rule, check, drive
from firstmile.model.plan import Plan
from tests.model.breaches import BREACHES
from tests.solver.tiny import BEST, evening, plan_of


def test_the_plan_worked_on_paper():
    score = check(evening(), Plan({"bus": BEST}))
    assert (score.violations, score.total_travel_s, score.total_distance_m) == ((), 160 + 170 + 2 * 380, 7000)
    assert score.rank == (0, 0, 10 * 1090 + 7000)


def test_an_early_vehicle_waits_and_stops_at_one_place_share_a_dwell():
    [route] = drive(evening(), Plan({"bus": BEST}))
    assert ([stop.start_s for stop in route.stops], route.end_s) == ([100, 300, 300, 470, 680], 1020)


def test_people_are_counted_and_not_bookings():
    assert check(evening(), plan_of(evening(), {})).rank == (1, 3, 10 * 160 + 1000)


@pytest.mark.parametrize(("rule", "breach"), BREACHES)
def test_each_rule_broken_in_turn_is_named(rule, breach):
    snapshot = evening()
    plan = breach(snapshot)
    assert {violation.rule for violation in check(snapshot, plan).violations} == {rule}


def test_every_rule_has_a_breach():
    assert {rule for rule, _ in BREACHES} == set(Rule)


def test_delivering_those_on_board_is_allowed_whatever_it_breaks():
    snapshot = evening()
    snapshot.vehicles[0].range_m = snapshot.vehicles[0].end_by_s = snapshot.rides[0].dropoff.latest_s = 0
    assert check(snapshot, plan_of(snapshot, {})).violations == ()
