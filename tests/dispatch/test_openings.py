import math
import random

from firstmile.dispatch import booking, seating
from firstmile.dispatch.ride import Request
from firstmile.dispatch.snapshots import available, rider_of
from firstmile.dispatch.timetable import timetable, travel_s
from tests.dispatch.depot import Depot
from tests.roads.streets import at


def test_the_bound_changes_no_price_and_spares_most_of_the_solvers_work(monkeypatch):
    """The plain twin offers the rider to every vehicle."""
    rng, depot, calls = random.Random(0), Depot(min_slack_s=1500), []
    ledger = depot.zone._ledger
    monkeypatch.setattr(seating, "insert", lambda *given, insert=seating.insert: calls.append(1) or insert(*given))

    def place():
        return rng.uniform(-250, 1750), 500 * rng.randrange(5)

    def price(rider):
        calls.clear()
        if (seat := seating.cheapest_seat(ledger, available(ledger, depot.now), rider, depot.now)) is None:
            return math.inf, len(calls)
        before, after = (timetable(ledger, seat[0], depot.now, route) for route in (None, seat[1]))
        return travel_s(ledger, seat[0], after) - travel_s(ledger, seat[0], before), len(calls)

    for number in range(15):
        depot.fix(f"bus-{number}", *place(), seats_free=rng.randint(2, 6), range_m=rng.uniform(6000, 40_000))
    answers = []
    for number in range(100):
        where, party = place(), rng.choice([1, 1, 2, 3])
        with booking.considering(ledger, [(Request(f"r{number}", at(*where), party), depot.now)]) as (ride,):
            rider = rider_of(ledger, ride, depot.now)
            with monkeypatch.context() as plain:
                plain.setattr(seating, "least_costs", lambda _, duties, *rest: [0] * len(duties))
                answers.append(price(rider))
            answers[-1] += price(rider)
        depot.book(f"r{number}", *where, party=party)
        depot.wait(5)
    plain_prices, plain_calls, prices, bounded_calls = zip(*answers, strict=True)
    assert prices == plain_prices and min(prices) < max(prices) == math.inf
    assert sum(bounded_calls) < sum(plain_calls) / 2
