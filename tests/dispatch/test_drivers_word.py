"""A driver's word counts for their own rides, and what they forget to say is seen from their fixes."""

import pytest

from firstmile.dispatch.reports import Verdict
from firstmile.dispatch.ride import RideState
from firstmile.dispatch.rules import VehicleModel
from tests.dispatch.depot import START, WEST, Depot


@pytest.fixture
def depot():
    depot = Depot()
    depot.fix("a", 1500, 0, WEST)
    depot.book("r", 1000, 0)
    return depot


@pytest.mark.parametrize("kind", ["ARRIVED", "PICKED_UP", "NO_SHOW", "DROPPED_OFF"])
def test_another_bus_cannot_speak_for_the_ride_even_from_its_destination(depot, kind):
    depot.fix("b", 0, 0)
    assert depot.event("b", kind, "r") is Verdict.OTHERS_RIDE
    assert len(depot.versions("r")) == 1


def test_a_bus_that_stands_at_the_rider_may_take_them(depot):
    depot.fix("b", 1010, 0, WEST)
    assert depot.event("b", "PICKED_UP", "r")
    assert (depot.route("a"), depot.route("b")) == ([], ["hub"])


def test_a_bus_that_lost_the_rider_is_believed_across_a_restart_but_not_for_ever(depot):
    depot.book("s", 900, 0)
    depot.fix("b", 1750, 0, WEST)
    depot.withdraw("a")
    depot.restart()
    assert depot.event("a", "PICKED_UP", "r")
    depot.now += 1801
    assert depot.event("a", "PICKED_UP", "s") is Verdict.OTHERS_RIDE


def test_a_no_show_needs_the_bus_to_have_been_there_and_waited(depot):
    depot.wait(170)
    assert depot.event("a", "NO_SHOW", "r") is Verdict.NOT_AT_STOP
    depot.fix("a", 1000, 0, WEST)
    assert depot.event("a", "NO_SHOW", "r") is Verdict.TOO_EARLY
    depot.wait(120)
    assert depot.event("a", "NO_SHOW", "r")


def test_an_arrival_without_a_ride_is_about_the_pickup_only_if_the_bus_is_there(depot):
    assert not depot.event("a", "ARRIVED")
    depot.fix("a", 1030, 0, WEST)
    assert depot.event("a", "ARRIVED")
    assert depot.ride("r").state is RideState.VEHICLE_ARRIVED


@pytest.mark.parametrize("halts_s", [0, 15])
def test_a_pickup_that_overtakes_the_last_drop_off_sends_the_bus_on_no_needless_visit(halts_s):
    depot = Depot(fleet={"a": VehicleModel(seats=4)})
    depot.fix("a", 200, 0, WEST)
    depot.book("r", 200, 0)
    depot.event("a", "PICKED_UP", "r")
    depot.book("s", 1000, 1000)
    depot.book("t", 500, 1000)
    assert depot.route("a")[0] == "hub"
    first, second = depot.route("a")[1:3]
    depot.fix("a", 0, 0, WEST)
    depot.wait(halts_s)
    depot.fix("a", {"s": 1000, "t": 500}[first], 1000)
    depot.event("a", "PICKED_UP", first)
    assert depot.route("a") == [second, "hub"]
    depot.event("a", "DROPPED_OFF", "r")
    assert (depot.route("a"), depot.ride("r").state) == ([second, "hub"], RideState.COMPLETED)


def test_a_forgotten_pickup_and_drop_off_are_seen_from_the_fixes(depot):
    depot.fix("a", 1000, 0, WEST)
    depot.event("a", "ARRIVED", "r")
    depot.fix("a", 500, 0, WEST)
    depot.wait(130)
    assert (depot.ride("r").state, depot.route("a")) == (RideState.ON_BOARD, ["hub"])
    depot.fix("a", 0, 0, WEST)
    depot.wait(20)
    depot.fix("a", -250, 400)
    depot.wait(70)
    assert (depot.ride("r").state, depot.ride("r").ended_at) == (RideState.COMPLETED, START + 130)


def test_a_late_no_show_corrects_a_pickup_that_was_only_presumed(depot):
    depot.fix("a", 1000, 0, WEST)
    depot.event("a", "ARRIVED", "r")
    depot.wait(125)
    depot.fix("a", 500, 0, WEST)
    depot.wait(130)
    assert depot.event("a", "NO_SHOW", "r", time=START + 125)
    assert (depot.ride("r").state, depot.ride("r").picked_up_at) == (RideState.NO_SHOW, None)
