import pytest

from firstmile.dispatch.ride import Reason, RideState
from firstmile.geo import metres_between
from tests.dispatch.depot import START, WEST, Depot
from tests.roads.streets import at


@pytest.fixture
def depot():
    """Bus a stands at rider r, whom it was due to reach at START + 50; rider s comes next."""
    depot = Depot(eta_early_s=0)
    depot.fix("a", 1500, 0, WEST)
    depot.book("r", 1000, 0)
    depot.book("s", 500, 0)
    depot.fix("a", 1000, 0, WEST)
    return depot


def test_a_ride_passes_through_its_states_with_rising_versions(depot):
    for kind in ("ARRIVED", "PICKED_UP", "DROPPED_OFF"):
        depot.now += 10
        assert depot.event("a", kind, "r")
    versions = depot.versions("r")
    assert [ride.version for ride in versions] == list(range(1, len(versions) + 1))
    assert list(dict.fromkeys(ride.state for ride in versions)) == [
        "assigned",
        "vehicle_arrived",
        "on_board",
        "completed",
    ]
    assert (versions[-1].met_at, versions[-1].picked_up_at, versions[-1].ended_at) == (
        START + 20,  # the rider came before the window opened
        START + 20,
        START + 30,
    )


def test_a_drop_off_implies_its_pickup_and_the_late_pickup_changes_nothing(depot):
    assert depot.event("a", "DROPPED_OFF", "r")
    assert not depot.event("a", "PICKED_UP", "r", event_id="late")
    assert [ride.state for ride in depot.versions("r")][-2:] == [RideState.ON_BOARD, RideState.COMPLETED]
    assert "late" in depot.vehicle("a").handled_events
    assert depot.zone.load("a") == 0


def test_a_repeated_event_is_applied_once(depot):
    assert depot.event("a", "OUT_OF_SERVICE", event_id="x")
    depot.event("a", "IN_SERVICE")
    assert not depot.event("a", "OUT_OF_SERVICE", event_id="x")
    assert not depot.vehicle("a").broken


def test_an_overtaken_event_is_ignored(depot):
    depot.event("a", "IN_SERVICE", time=START - 10)
    assert not depot.event("a", "OUT_OF_SERVICE", time=START - 20)
    assert depot.route("a") == ["r", "s", "hub"]


@pytest.mark.parametrize("years", [-20, 3])
def test_an_event_from_a_wrong_clock_gets_our_time(depot, years):
    depot.event("a", "PICKED_UP", "r", time=START + years * 365 * 86400)
    assert depot.ride("r").picked_up_at == START


def test_a_new_route_at_a_stop_neither_skips_it_nor_begins_it_again(depot):
    depot.event("a", "ARRIVED", "r")
    depot.now += 15
    depot.book("t", 400, 0)
    depot.replan()
    assert depot.route("a") == ["r", "s", "t", "hub"]
    assert [stop.eta for stop in depot.vehicle("a").stops[:2]] == [
        START,
        START + 50 + 20 + 50,
    ]  # it waits for the window


def test_a_pickup_by_the_bus_that_had_lost_the_rider_stands():
    depot = Depot()
    depot.fix("a", 1500, 0, WEST)
    depot.fix("b", 1700, 500, WEST)
    depot.book("r", 1000, 0)
    depot.quiet.add("a")
    depot.wait(40)
    assert depot.route("b") == ["r", "hub"]
    assert depot.event("a", "PICKED_UP", "r")
    assert (depot.route("a"), depot.route("b"), depot.ride("r").vehicle_id) == (["hub"], [], "a")


def test_a_no_show_counts_from_the_time_that_the_rider_was_given(depot):
    depot.event("a", "ARRIVED", "r")  # 50 s early
    assert depot.vehicle("a").stops[0].wait_until == START + 50 + 120
    depot.wait(130)
    assert not depot.event("a", "NO_SHOW", "r")
    depot.wait(40)
    assert depot.event("a", "NO_SHOW", "r")
    assert (depot.ride("r").state, depot.route("a")) == (RideState.NO_SHOW, ["s", "hub"])
    assert depot.ride("s").estimated_pickup == START + 170 + 50


def test_the_wait_ends_even_if_the_driver_says_nothing(depot):
    depot.event("a", "ARRIVED", "r")
    depot.wait(210)
    assert (depot.ride("r").state, depot.route("a")) == (RideState.NO_SHOW, ["s", "hub"])


def test_a_bus_that_drove_on_with_its_event_delayed_makes_no_no_show(depot):
    depot.event("a", "ARRIVED", "r")
    depot.fix("a", 600, 0, WEST)
    depot.wait(600)
    assert depot.ride("r").state is RideState.ON_BOARD


def test_after_a_breakdown_everyone_is_collected_and_those_on_board_where_it_stands(depot):
    depot.event("a", "PICKED_UP", "r")
    depot.fix("a", 900, 0, WEST)
    depot.fix("b", 1700, 0, WEST)
    depot.event("a", "OUT_OF_SERVICE")
    assert (depot.route("a"), depot.route("b")) == ([], ["r", "s", "hub"])
    assert depot.ride("r").state is RideState.ASSIGNED
    assert metres_between(depot.ride("r").pickup, at(900, 0)) < 1


def test_riders_whom_nobody_can_carry_are_told_so(depot):
    depot.event("a", "OUT_OF_SERVICE")
    assert {(depot.ride(name).state, depot.ride(name).reason) for name in "rs"} == {
        (RideState.FAILED, Reason.VEHICLE_LOST)
    }


def test_a_withdrawn_bus_delivers_those_on_board_and_takes_no_more(depot):
    depot.event("a", "PICKED_UP", "r")
    depot.fix("b", 1700, 2000, WEST)
    depot.withdraw("a")
    assert (depot.route("a"), depot.route("b")) == (["hub"], ["s", "hub"])
    assert depot.book("t", 400, 0).vehicle_id == "b"
    assert depot.book("only-a-is-near", 900, 0, arrive_by=depot.now + 200).reason is Reason.TOO_LATE


def test_a_forgotten_drop_off_ends_once_the_bus_has_long_stood_at_the_hub(depot):
    depot.event("a", "PICKED_UP", "r")
    depot.event("a", "PICKED_UP", "s")
    depot.fix("a", 0, 0)
    depot.wait(300)
    assert depot.ride("r").state is RideState.ON_BOARD
    depot.wait(5)
    assert (depot.ride("r").state, depot.ride("r").ended_at, depot.route("a")) == (RideState.COMPLETED, START, [])


def test_the_first_fix_after_an_outage_does_not_overtake_the_pickup_behind_it(depot):
    depot.event("a", "ARRIVED", "r")
    depot.quiet.add("a")
    depot.wait(400, listening=())
    depot.fix("a", 1000, 0, WEST)
    assert depot.event("a", "PICKED_UP", "r")
