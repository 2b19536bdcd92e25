from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from firstmile.model.checker import check
from firstmile.model.plan import Plan
from firstmile.solver.genetic.crossover import align_twins, exchange_routes
from firstmile.solver.routing.encoding import Encoding
from tests.solver.tiny import busy_snapshot, random_plan, tiny_snapshots


def cross(snapshot, mother, father, most, seed=0):
    encoding = Encoding(snapshot)
    genes = encoding.encode(mother)
    exchange_routes(encoding.problem.new_fleet(seed), 1.0, genes, encoding.encode(father), most)
    return encoding.decode(genes)


def one_each(*order):
    return Plan({f"v{vehicle}": (f"+r{ride}", f"-r{ride}") for vehicle, ride in enumerate(order)})


def test_the_child_takes_one_whole_difference_from_its_father_and_the_rest_from_its_mother():
    mother, father = one_each(0, 1, 2, 3, 4), one_each(1, 2, 0, 4, 3)
    children = [cross(busy_snapshot(5, 5), mother, father, 5, seed) for seed in range(12)]
    expected = [one_each(1, 2, 0, 3, 4), one_each(0, 1, 2, 4, 3)]
    assert all(child in expected for child in children)
    assert all(child in children for child in expected)


@settings(max_examples=200)
@given(tiny_snapshots(max_rides=8, max_vehicles=4, short_cuts=0), st.integers(0, 2**32), st.integers(1, 4))
def test_the_child_of_valid_parents_is_valid(snapshot, seed, most):
    if snapshot.rides and snapshot.vehicles:
        father = random_plan(np.random.default_rng(seed), snapshot)
        assert check(snapshot, cross(snapshot, snapshot.present, father, most, seed)).violations == ()


def test_routes_change_hands_only_among_vehicles_that_are_alike():
    snapshot = busy_snapshot(4, 4)
    encoding = Encoding(replace(snapshot, vehicles=(*snapshot.vehicles[:3], replace(snapshot.vehicles[3], seats=1))))
    genes = encoding.encode(one_each(1, 3, 0, 2))
    align_twins(encoding.problem, genes, encoding.encode(one_each(0, 1, 2, 3)))
    assert encoding.decode(genes) == one_each(0, 1, 3, 2)
