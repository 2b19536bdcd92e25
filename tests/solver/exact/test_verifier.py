from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firstmile.model.checker import Rule, check
from firstmile.model.plan import Plan
from firstmile.solver.exact import verifier
from firstmile.solver.exact.verifier import broken_rules
from tests.model.breaches import BREACHES
from tests.solver.tiny import BEST, evening, random_plan, tiny_snapshots

NAMES = {Rule.KNOWN_VEHICLE: "KNOWN", Rule.KNOWN_STOP: "KNOWN", Rule.LISTED: "ONCE"}


def in_scip(rule):
    return getattr(verifier, NAMES.get(rule, rule.name))


def test_a_plan_at_every_limit_passes():
    assert broken_rules(evening(), Plan({"bus": BEST})) == []


@pytest.mark.parametrize(("rule", "breach"), BREACHES)
def test_each_rule_broken_in_turn_is_named(rule, breach):
    snapshot = evening()
    plan = breach(snapshot)
    assert broken_rules(snapshot, plan) == [in_scip(rule)]


def test_one_metre_counts_on_a_route_of_seven_thousand_kilometres():
    snapshot = replace(evening(), distance_m=evening().distance_m * 1000)
    snapshot.vehicles[0].range_m = 6_999_999
    assert broken_rules(snapshot, Plan({"bus": BEST})) == [verifier.RANGE]


@settings(max_examples=150)
@given(tiny_snapshots(max_rides=4, max_vehicles=3), st.integers(0, 2**32))
def test_scip_and_the_checker_agree_on_random_plans(snapshot, seed):
    assert broken_rules(snapshot, snapshot.present) == []
    rng = np.random.default_rng(seed)
    plan = random_plan(rng, snapshot, valid=False)
    if seed % 3 == 0:
        plan = Plan(
            {name: tuple(rng.permutation(route).tolist()) for name, route in plan.routes.items()}, plan.unserved
        )
    assert set(broken_rules(snapshot, plan)) == {in_scip(each.rule) for each in check(snapshot, plan).violations}
