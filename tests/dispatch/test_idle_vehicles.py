import pytest

from firstmile.dispatch.experience import Experience
from firstmile.dispatch.ride import Reason
from firstmile.dispatch.rules import Charger
from firstmile.dispatch.vehicle import VehicleState
from firstmile.geo import metres_between
from tests.dispatch.depot import WEST, Depot
from tests.roads.streets import at, grid

ONE_PLUG = (Charger("hub", at(0, 0), plugs=1),)


def holders(depot):
    return {name: vehicle.charger_id for name, vehicle in depot.zone.vehicles.items() if vehicle.charger_id}


def test_the_flattest_bus_gets_the_plug_and_others_go_elsewhere_or_queue():
    depot = Depot(chargers=(*ONE_PLUG, Charger("far", at(1500, 2000), plugs=1)))
    for name, range_m in (("a", 6000), ("b", 2000), ("c", 3000)):
        depot.fix(name, 500, 0, WEST, range_m=range_m)
    depot.wait(5)
    assert holders(depot) == {"b": "hub", "a": "far"}  # c cannot reach the far one
    assert depot.route("c") == []


@pytest.mark.parametrize("mishap", ["breaks down", "falls silent", "is withdrawn"])
def test_a_plug_is_free_again_when_its_bus_cannot_come(mishap):
    depot = Depot(chargers=ONE_PLUG)
    depot.fix("a", 500, 0, WEST, range_m=3000)
    depot.fix("b", 500, 0, WEST, range_m=4000)
    depot.wait(5)
    assert holders(depot) == {"a": "hub"}
    if mishap == "breaks down":
        depot.event("a", "OUT_OF_SERVICE")
    elif mishap == "falls silent":
        depot.quiet.add("a")
    else:
        depot.zone.withdraw("a", True, depot.now)
    depot.wait(40)
    assert holders(depot) == {"b": "hub"}


def test_a_bus_leaves_the_plug_early_for_a_rider_once_it_has_enough():
    depot = Depot(chargers=ONE_PLUG)
    depot.fix("a", 0, 0, range_m=8000)
    depot.wait(5)
    depot.event("a", "CHARGING_STARTED")
    assert depot.vehicle("a").state is VehicleState.CHARGING
    assert depot.book("too-soon", 500, 0).reason is Reason.NO_RANGE
    depot.fix("a", 0, 0, range_m=25_000)
    assert depot.book("r", 500, 0).vehicle_id == "a"
    assert (depot.route("a"), holders(depot)) == (["r", "hub"], {"a": "hub"})  # until it has unplugged
    depot.event("a", "CHARGING_ENDED")
    assert holders(depot) == {}


def test_top_ups_are_staggered():
    depot = Depot(chargers=(Charger("hub", at(0, 0), plugs=8),))
    for number in range(8):
        depot.fix(f"bus-{number}", 500, 0, WEST, range_m=30_000 + number)
    depot.wait(60)
    assert set(holders(depot)) == {"bus-0", "bus-1"}


def test_a_driver_who_plugs_in_uninvited_takes_the_plug_of_a_bus_still_on_its_way():
    depot = Depot(chargers=ONE_PLUG)
    depot.fix("coming", 1500, 0, WEST, range_m=5000)
    depot.wait(5)
    depot.fix("there", 0, 0, range_m=9000)
    assert depot.event("there", "CHARGING_STARTED")
    assert (holders(depot), depot.route("coming")) == ({"there": "hub"}, [])


def test_a_bus_moves_to_a_district_whose_requests_were_all_refused():
    depot = Depot(grid(blocks=8))
    depot.fix("a", 0, 0)
    for number in range(4):
        assert depot.book(f"r{number}", 3000, 3000, arrive_by=depot.now + 800).reason is Reason.TOO_LATE
    depot.wait(30)
    assert depot.route("a") == ["standby"]
    assert metres_between(depot.vehicle("a").stops[0].point, at(3000, 3000)) < 400


def test_one_request_is_not_worth_a_long_empty_drive():
    depot = Depot(grid(blocks=8))
    depot.fix("a", 0, 0)
    depot.book("r", 3000, 3000, arrive_by=depot.now + 800)
    depot.wait(30)
    assert depot.route("a") == []


def test_the_margin_settles_where_few_pickups_overrun_it():
    experience, late = Experience(), []
    for number in range(6000):
        overrun_s = number * 37 % 100  # evenly from 0 to 99
        late.append(overrun_s > experience.margin_s(180))
        experience.note_pickup(late[-1])
    assert experience.margin_s(180) == pytest.approx(96, abs=4)
    assert 0.03 < sum(late[1000:]) / 5000 < 0.05
