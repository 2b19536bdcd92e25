from firstmile.dispatch.ride import RideState
from firstmile.model.plan import Plan
from tests.dispatch.depot import WEST, Depot, search


def planned_with_a_nearer_bus():
    """Rider r waits for `far`, and the GA has found that `near` would be quicker."""
    depot = Depot(eta_early_s=600)
    depot.fix("far", 1700, 2000, WEST)
    depot.book("r", 1000, 0)
    depot.fix("near", 1700, 0, WEST)
    draft = depot.zone.draft(depot.now)
    return depot, draft, search(draft)


def test_a_better_plan_is_adopted_and_the_rider_is_told():
    depot, draft, plan = planned_with_a_nearer_bus()
    adoption = depot.zone.adopt(draft, plan, depot.now)
    assert adoption.adopted
    assert adoption.kept_s == depot.versions("r")[0].estimated_arrival - depot.ride("r").estimated_arrival
    assert (depot.route("far"), depot.route("near"), depot.ride("r").vehicle_id) == ([], ["r", "hub"], "near")


def test_a_rider_booked_meanwhile_keeps_a_seat():
    depot, draft, plan = planned_with_a_nearer_bus()
    assert depot.book("new", 1500, 2000).vehicle_id == "far"
    assert depot.zone.adopt(draft, plan, depot.now).adopted
    assert (depot.route("far"), depot.route("near")) == (["new", "hub"], ["r", "hub"])


def test_a_rider_who_cancelled_or_boarded_meanwhile_is_not_planned_again():
    for happen, route in (
        (lambda depot: depot.zone.cancel("r", depot.now), []),
        (lambda depot: depot.event("far", "PICKED_UP", "r"), ["hub"]),
    ):
        depot, draft, plan = planned_with_a_nearer_bus()
        happen(depot)
        assert not depot.zone.adopt(draft, plan, depot.now).adopted
        assert (depot.route("far"), depot.route("near")) == (route, [])


def test_a_plan_for_a_vehicle_that_broke_down_meanwhile_drops_nobody():
    depot, draft, plan = planned_with_a_nearer_bus()
    depot.event("near", "OUT_OF_SERVICE")
    depot.zone.adopt(draft, plan, depot.now)
    assert (depot.route("far"), depot.route("near")) == (["r", "hub"], [])


def test_a_replan_seconds_before_a_pickup_does_not_turn_the_bus_away():
    depot, draft, plan = planned_with_a_nearer_bus()
    depot.fix("far", 1500, 0, WEST)
    depot.fix("near", 1010, 0, WEST)
    assert not depot.zone.adopt(draft, plan, depot.now).adopted
    assert not depot.replan().adopted
    assert depot.route("far") == ["r", "hub"]


def test_a_rider_does_not_change_vehicle_for_a_few_seconds():
    depot = Depot(commit_s=0, eta_early_s=600)
    depot.fix("a", 1700, 0, WEST)
    depot.book("r", 500, 0)
    depot.fix("b", 1500, 0, WEST)
    assert not depot.replan().adopted
    depot.fix("b", 1000, 0, WEST)
    assert depot.replan().kept_s == 70


def test_a_plan_that_drops_a_promise_is_refused():
    depot, draft, _ = planned_with_a_nearer_bus()
    depot.zone.adopt(draft, Plan({}, ("r",)), depot.now)
    assert depot.ride("r").state is RideState.ASSIGNED
    assert depot.route(depot.ride("r").vehicle_id) == ["r", "hub"]
