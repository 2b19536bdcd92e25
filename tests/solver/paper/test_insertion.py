from dataclasses import replace

from hypothesis import given, settings

from firstmile.model.plan import Plan
from firstmile.solver.paper.model import HUB
from tests.solver.paper.tiny import four_riders, insert, plan_of, tiny_snapshots


def with_rider(snapshot, plan, name):
    """The plain twin of the kernel: every way to add one rider to a trip, or on a trip of their own."""
    for vehicle in snapshot.vehicles:
        route = plan.routes.get(vehicle.id, ())
        for place in range(len(route) + 1):
            yield plan_of(snapshot, {**plan.routes, vehicle.id: (*route[:place], name, *route[place:])})
            if place == 0 and not vehicle.onboard and route[:1] not in ((), (HUB,)):
                yield plan_of(snapshot, {**plan.routes, vehicle.id: (name, HUB, *route)})
            if (*route, HUB)[place] == HUB:
                yield plan_of(snapshot, {**plan.routes, vehicle.id: (*route[:place], HUB, name, *route[place:])})


@settings(max_examples=200)
@given(tiny_snapshots(max_riders=8, extended=True, short_cuts=0))
def test_each_rider_gets_the_cheapest_place_that_the_checker_allows(snapshot):
    plan = snapshot.present
    for name in plan.unserved:
        # The others who wait are made too large for any bus.
        riders = [replace(r, party=99) if r.id in plan.unserved and r.id != name else r for r in snapshot.riders]
        one = replace(snapshot, riders=tuple(riders))
        scores = [one.check(option) for option in (plan, *with_rider(one, plan, name))]
        score = one.check(insert(one, plan))
        assert score.violations == ()
        assert score.rank <= min(option.rank for option in scores if not option.violations)


@given(tiny_snapshots(max_riders=10, extended=True))
def test_planned_stops_keep_their_vehicle_and_order(snapshot):
    plan = insert(snapshot, snapshot.present)
    assert snapshot.check(plan).violations == ()
    for name, route in snapshot.present.routes.items():
        riders = [stop for stop in route if stop != HUB]
        assert [stop for stop in plan.routes[name] if stop in riders] == riders


def test_a_promise_gets_the_last_seat_although_it_is_listed_last():
    snapshot = four_riders()
    snapshot.riders[0].promised_pickup_s, snapshot.riders[3].promised_pickup_s = None, 900
    snapshot.vehicles[0].seats, snapshot.vehicles[1].seats = 2, 0
    assert insert(snapshot) == Plan({"west": ("d",)}, ("a", "b", "c"))


def test_a_full_bus_takes_a_rider_on_its_next_trip():
    snapshot = four_riders(max_trips=2)
    snapshot.vehicles[0].seats = 3
    assert insert(snapshot, Plan({"west": ("a", "b"), "east": ("c",)})).routes["east"] == ("c", HUB, "d")


def test_a_route_that_is_late_already_is_left_as_it_is():
    snapshot = four_riders()
    snapshot.riders[0].promised_pickup_s = 50
    assert insert(snapshot, Plan({"west": ("a",), "east": ("c",)})) == Plan(
        {"west": ("a",), "east": ("c",)}, ("b", "d")
    )
