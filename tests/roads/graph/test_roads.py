import random
from collections import Counter

import pytest

from firstmile.geo import Point, metres_between
from firstmile.roads.graph.projection import LocalProjection
from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.load import load_roads
from tests.roads.maps import block
from tests.roads.streets import at, draw, grid, heading, one_way_loop


@pytest.fixture(scope="module")
def town():
    return load_roads(None, None)


def is_at(spot, east, north):
    return metres_between(spot.point, at(east, north)) < 0.6


@pytest.mark.usefixtures("map_cache")
@pytest.mark.parametrize("tags", [{"highway": "motorway"}, {"tunnel": "yes"}])
def test_a_pickup_is_never_where_a_bus_may_not_stop_but_a_vehicle_can_be(tmp_path, tags):
    town = block()
    town.way((200, 0), (300, 100), (300, 300), (200, 400), **tags)
    roads = town.load(tmp_path)
    assert is_at(roads.snap(at(295, 200)), 200, 200)
    assert is_at(roads.locate(at(305, 200)), 300, 200)


def test_far_from_any_road_there_is_no_spot():
    roads = one_way_loop()
    assert is_at(roads.snap(at(0, -290)), 0, 0)
    for point in (at(0, -310), at(0, 500), Point(0, 0), Point(-90, 180)):
        assert roads.snap(point) is None
        assert roads.locate(point, 90, roads.hub) is None


def test_a_stop_faces_the_way_that_is_quicker_to_the_hub():
    roads = grid()
    assert heading(roads, roads.snap(at(1000, 5))) == 270
    assert heading(roads, roads.snap(at(255, 800))) == 180


def test_a_stop_keeps_clear_of_the_junction():
    assert is_at(one_way_loop().snap(at(499, -5)), 490, 0)


def test_snapping_a_stop_again_changes_nothing(town):
    rng = random.Random(1)
    for stop in [town.hub, *(town.snap(town.random_point(rng)) for _ in range(300))]:
        assert town.snap(stop.point) == stop
        assert town.locate(stop.point, heading(town, stop)).edge == stop.edge


def test_the_heading_tells_the_direction_and_the_carriageway():
    roads = grid()
    assert [heading(roads, roads.locate(at(100, 3), degrees)) for degrees in (80, 290)] == [90, 270]
    dual = draw(one_way=[[(-500, 0), (500, 0), (500, 20)], [(500, 20), (-500, 20), (-500, 0)]])
    assert is_at(dual.locate(at(0, 14), 90), 0, 0)
    assert is_at(dual.locate(at(0, 6), 270), 0, 20)


def test_without_a_heading_the_last_fix_tells_the_direction():
    roads = grid()
    before = roads.locate(at(500, 4))
    assert [heading(roads, roads.locate(at(east, 4), None, before)) for east in (560, 440)] == [90, 270]


def test_a_standing_vehicle_is_not_moved_or_turned_by_noise():
    roads, rng = grid(), random.Random(2)
    stop = roads.snap(at(500, 0))
    for _ in range(100):
        fix = at(500 + rng.uniform(-12, 12), rng.uniform(-25, 25))
        assert roads.locate(fix, rng.choice([None, rng.uniform(0, 360)]), stop) == stop


def test_a_vehicle_stays_on_its_road_beside_one_that_it_cannot_have_reached():
    easts = range(-1000, 1001, 100)
    roads = draw(
        [[(x, 0) for x in easts], [(-1000, 0), *((x, 15) for x in easts)], *([(x, 0), (x, -50)] for x in easts)]
    )
    assert is_at(roads.locate(at(250, 9), 90), 250, 15)
    assert is_at(roads.locate(at(250, 9), 90, roads.locate(at(150, 0), 90)), 250, 0)


def test_the_projection_spans_the_date_line():
    projection = LocalProjection(Point(-16.8, 179.999))
    assert projection.xy(-16.8, -179.999) == pytest.approx((212.9, 0), abs=0.1)
    assert projection.point(212.9, 0) == pytest.approx((-16.8, -179.999))


def test_the_town_is_whole_and_has_main_roads_side_streets_and_two_bridges(town):
    assert town.summary.cut_off_share == 0
    assert all(4000 <= size <= 5000 for size in town.network.xy.max(axis=0) - town.network.xy.min(axis=0))
    classes = Counter(street.road_class for street in town.streets())
    assert classes["residential"] > classes["primary"] + classes["secondary"] + classes["tertiary"] > 100
    assert (~town.network.may_stop & (town.network.street_mm() > 100_000)).sum() == 2


def test_the_river_makes_a_detour(town):
    south, north = (town.snap(town.projection.point(-1800, north)) for north in (220, 500))
    assert metres_between(south.point, north.point) < 300
    assert RoadTimes(town).leg(south, north)[1] > 2500


def test_most_people_live_on_residential_streets(town):
    rng, streets = random.Random(3), town.streets()
    stops = [town.snap(town.random_point(rng)) for _ in range(400)]
    classes = Counter(streets[town.network.street[stop.edge]].road_class for stop in stops)
    assert classes["residential"] > 0.8 * len(stops)
