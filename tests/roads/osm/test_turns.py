import pytest

from firstmile.roads.graph.times import RoadTimes
from tests.roads.maps import Map, block
from tests.roads.streets import at

pytestmark = pytest.mark.usefixtures("map_cache")

NORTH, EAST, SOUTH, WEST = 0, 90, 180, 270


def metres(roads, start, end):
    """Of the quickest drive between two (east, north, heading)."""
    a, b = (roads.locate(at(x, y), heading) for x, y, heading in (start, end))
    return pytest.approx(RoadTimes(roads).leg(a, b)[1], abs=3)


def crossroads():
    """Four arms of 200 m meet 100 m north of the hub."""
    town = Map()
    ends = {"south": (0, -100), "north": (0, 300), "east": (200, 100), "west": (-200, 100)}
    return town, {arm: town.way(end, (0, 100)) for arm, end in ends.items()}


def test_a_forbidden_turn_is_driven_round_and_the_others_stay(tmp_path):
    town, arms = crossroads()
    assert metres(town.load(tmp_path), (0, 0, NORTH), (-100, 100, WEST)) == 200
    town.restriction("no_left_turn", arms["south"], (0, 100), arms["west"])
    roads = town.load(tmp_path)
    assert metres(roads, (0, 0, NORTH), (-100, 100, WEST)) == 600
    assert metres(roads, (0, 0, NORTH), (100, 100, EAST)) == 200
    assert metres(roads, (-100, 100, EAST), (0, 0, SOUTH)) == 200


def test_an_only_restriction_forbids_every_other_turn(tmp_path):
    town, arms = crossroads()
    town.restriction("only_straight_on", arms["south"], (0, 100), arms["north"])
    roads = town.load(tmp_path)
    assert metres(roads, (0, 0, NORTH), (0, 200, NORTH)) == 200
    for end in ((100, 100, EAST), (-100, 100, WEST), (0, 0, SOUTH)):
        assert metres(roads, (0, 0, NORTH), end) == 600


def test_buses_can_be_excepted(tmp_path):
    town, arms = crossroads()
    town.restriction("no_left_turn", arms["south"], (0, 100), arms["west"], **{"except": "psv"})
    assert metres(town.load(tmp_path), (0, 0, NORTH), (-100, 100, WEST)) == 200


def test_a_restriction_towards_a_way_that_is_not_there_closes_nothing(tmp_path):
    town, arms = crossroads()
    town.restriction("only_straight_on", arms["south"], (0, 100), 999)
    assert metres(town.load(tmp_path), (0, 0, NORTH), (-100, 100, WEST)) == 200


def test_no_u_turn_on_an_unsplit_way_does_not_forbid_going_straight(tmp_path):
    town = Map()
    main = town.way((0, -100), (0, 100), (0, 300))
    town.way((0, 100), (400, 100))
    assert metres(town.load(tmp_path), (0, 0, NORTH), (0, 0, SOUTH)) == 200
    town.restriction("no_u_turn", main, (0, 100), main)
    roads = town.load(tmp_path)
    assert metres(roads, (0, 0, NORTH), (0, 200, NORTH)) == 200
    assert metres(roads, (0, 0, NORTH), (0, 0, SOUTH)) == 600


def dual_carriageway():
    """Eastbound along north = 0, westbound along north = 30, joined at both ends and by a side street at east = 100."""
    town = Map()
    ways = {
        "in": town.way((-300, 0), (100, 0), oneway="yes"),
        "on": town.way((100, 0), (600, 0), (600, 30), (100, 30), oneway="yes"),
        "out": town.way((100, 30), (-300, 30), (-300, 0), oneway="yes"),
        "gap": town.way((100, 0), (100, 15), (100, 30)),
        "south": town.way((100, -900), (100, 0)),
        "north": town.way((100, 30), (100, 900)),
    }
    return town, ways


def test_a_restriction_over_a_via_way_binds_only_who_came_that_way(tmp_path):
    town, ways = dual_carriageway()
    assert metres(town.load(tmp_path), (0, 0, EAST), (0, 30, WEST)) == 230
    town.restriction("no_u_turn", ways["in"], [ways["gap"]], ways["out"])
    town.restriction("no_u_turn", ways["gap"], (100, 30), ways["gap"])
    roads = town.load(tmp_path)
    assert metres(roads, (0, 0, EAST), (0, 30, WEST)) == 1230
    assert metres(roads, (0, 0, EAST), (100, 130, NORTH)) == 230
    assert metres(roads, (100, -100, NORTH), (0, 30, WEST)) == 230


def test_a_vehicle_in_the_middle_of_such_a_manoeuvre_is_still_bound(tmp_path):
    town, ways = dual_carriageway()
    town.restriction("no_u_turn", ways["in"], [ways["gap"]], ways["out"])
    town.restriction("no_u_turn", ways["gap"], (100, 30), ways["gap"])
    roads = town.load(tmp_path)
    times, end = RoadTimes(roads), roads.locate(at(0, 30), WEST)
    from_the_side = roads.locate(at(100, 15), NORTH, roads.locate(at(100, -50), NORTH))
    from_the_carriageway = roads.locate(at(100, 15), NORTH, roads.locate(at(50, 0), EAST))
    assert times.leg(from_the_side, end)[1] == pytest.approx(115, abs=3)
    assert times.leg(from_the_carriageway, end)[1] > 1800


def test_an_only_restriction_over_a_via_way(tmp_path):
    town, ways = dual_carriageway()
    town.restriction("only_left_turn", ways["in"], [ways["gap"]], ways["north"])
    roads = town.load(tmp_path)
    assert metres(roads, (0, 0, EAST), (100, 130, NORTH)) == 230
    assert metres(roads, (0, 0, EAST), (0, 30, WEST)) == 230 + 2 * 870


def test_a_roundabout_is_driven_one_way(tmp_path):
    town = Map()
    town.way((-200, 0), (200, 0))
    town.way((200, 0), (250, -50), (300, 0), (250, 50), (200, 0), junction="roundabout")
    town.way((250, 50), (250, 300))
    roads = town.load(tmp_path)
    assert metres(roads, (100, 0, EAST), (250, 150, NORTH)) == 200 + 3 * 70.7
    assert metres(roads, (250, 150, SOUTH), (100, 0, WEST)) == 200 + 70.7


def test_a_bollard_makes_two_dead_ends(tmp_path):
    town = block()
    town.node((200, 400), barrier="bollard")
    assert metres(town.load(tmp_path), (200, 300, NORTH), (100, 400, EAST)) == 100 + 400 * 3 + 300


def test_traffic_lights_take_time(tmp_path):
    town, _ = crossroads()

    def seconds():
        roads = town.load(tmp_path)
        return RoadTimes(roads).leg(roads.locate(at(0, -100), NORTH), roads.locate(at(0, 200), NORTH))[0]

    without = seconds()
    town.node((0, 100), highway="traffic_signals")
    assert seconds() == without + 8
