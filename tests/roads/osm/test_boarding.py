"""Where a rider can board, and which roads a bus of some size may take."""

import pytest

from firstmile.geo import Point, metres_between
from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.load import load_roads
from firstmile.roads.osm.tags import blocks, road_of
from firstmile.roads.size import VehicleSize
from tests.roads.maps import Map, block
from tests.roads.streets import at, heading
from tests.support import reference_data

BUS = VehicleSize(height_m=3.1, width_m=2.5, weight_t=12)


@pytest.mark.parametrize(("keeps_left", "north_kerb"), [(False, 270), (True, 90)])
def test_on_a_main_road_the_door_is_at_the_riders_kerb(tmp_path, keeps_left, north_kerb):
    town = block()
    town.way((200, 0), (900, 0), highway="secondary")
    roads = town.load(tmp_path, keeps_left=keeps_left)
    north, south = roads.snap(at(500, 20)), roads.snap(at(500, -20))
    assert (heading(roads, north), heading(roads, south)) == (north_kerb, (north_kerb + 180) % 360)
    assert (roads.snap(north.point), roads.snap(south.point)) == (north, south)


def test_in_a_side_street_the_kerb_counts_only_if_it_is_asked_for(tmp_path):
    roads = block().load(tmp_path)
    assert heading(roads, roads.snap(at(215, 100))) == heading(roads, roads.snap(at(185, 100))) == 180
    at_kerb = roads.snap(at(215, 100), at_its_kerb=True)
    assert (heading(roads, at_kerb), roads.snap(at_kerb.point)) == (0, at_kerb)


@pytest.mark.parametrize("keeps_left", [False, True])
def test_dual_carriageways_show_the_side(tmp_path, keeps_left):
    town, north = block(), 8 if keeps_left else -8
    town.way((200, 0), (300, north), (600, north), (700, 0), highway="primary", oneway="yes")
    town.way((700, 0), (600, -north), (300, -north), (200, 0), highway="primary", oneway="yes")
    town.way((700, 0), (800, north), (1100, north), (1200, 0), highway="primary", oneway="yes")
    town.way((1200, 0), (1100, -north), (800, -north), (700, 0), highway="primary", oneway="yes")
    assert town.load(tmp_path).keeps_left is keeps_left


@pytest.mark.parametrize(
    ("obstacle", "street_north"),
    [
        ({"railway": "rail"}, 0),
        ({"waterway": "river"}, 0),
        ({"highway": "motorway"}, 0),
        ({"railway": "rail", "tunnel": "yes"}, 400),
        ({"railway": "tram"}, 400),
        ({"natural": "coastline"}, 400),
    ],
)
def test_nobody_is_sent_across_rails_water_or_a_motorway(tmp_path, obstacle, street_north):
    town = Map()
    town.way((-900, 0), (900, 0), (900, 400), (-900, 400))
    town.way((-800, 300), (800, 300), **{"highway": "no"} | obstacle)
    assert metres_between(town.load(tmp_path).snap(at(0, 250)).point, at(0, street_north)) < 1


def test_the_bank_of_the_danube_in_krems():
    roads = load_roads(reference_data("data/maps/krems.osm.gz"), Point(48.40894, 15.60488))
    spot = roads.snap(rider := Point(48.40561, 15.64560))
    assert not roads.keeps_left
    assert spot is None or not roads.are_parted(rider, spot.point)
    assert spot is None or metres_between(rider, spot.point) > 100


def test_a_road_for_local_traffic_is_no_short_cut_and_costs_its_own_riders_no_time(tmp_path):
    def legs(**access):
        town = Map()
        town.way((-200, 0), (100, 0), (900, 0), (900, 400), (100, 400), (-200, 400))
        town.way((100, 0), (100, 400), **access)
        roads = town.load(tmp_path)
        times = RoadTimes(roads)
        return [times.leg(roads.hub, roads.snap(at(*place))) for place in ((0, 400), (102, 100))]

    (through, within), (around, local) = legs(), legs(motor_vehicle="destination")
    assert around[1] == pytest.approx(through[1] + 1600, abs=5)
    assert local == within


@pytest.mark.parametrize(
    ("tags", "minibus", "bus"),
    [
        ({"maxheight:physical": "3"}, True, False),
        ({"maxheight:physical": "2.2", "maxheight:bus": "none"}, False, False),
        ({"maxwidth:physical": "2.2"}, True, False),
        ({"maxweightrating": "7.5"}, True, False),
        ({"maxweight": "7.5", "maxweight:psv": "none"}, True, True),
        ({"motor_vehicle:conditional": "no @ (weight>3.5)"}, True, False),
        ({"access:conditional": "no @ weight > 3.5 AND 22:00-06:00"}, True, True),
        ({"access": "no", "access:conditional": "yes @ (weight<7.5)"}, True, False),
        ({"impassable": "yes"}, False, False),
        ({"smoothness": "impassable"}, False, False),
    ],
)
def test_ways_and_nodes_heed_the_fleets_size(tags, minibus, bus):
    way = {"highway": "residential"} | tags
    assert (bool(road_of(way)), bool(road_of(way, BUS))) == (minibus, bus)
    assert (blocks(tags), blocks(tags, BUS)) == (not minibus, not bus)


def test_a_weight_limit_that_spares_local_traffic():
    way = {"highway": "residential", "maxweight": "3.5", "maxweight:conditional": "none @ destination"}
    assert (road_of(way).is_local, road_of(way, BUS).is_local) == (False, True)


def test_a_bus_trap_catches_a_minibus():
    trap = {"barrier": "bus_trap", "psv": "yes"}
    assert (blocks(trap), blocks(trap, BUS)) == (True, False)


@pytest.mark.parametrize("lane", [{"lanes:psv:backward": "1"}, {"bus:lanes:backward": "designated"}])
def test_a_bus_lane_runs_against_a_one_way_street(lane):
    assert road_of({"highway": "primary", "oneway": "yes"} | lane).backward_kmh > 0


def test_access_on_a_node_closes_the_road(tmp_path):
    town = block()
    town.way((200, 0), (400, 0), (1200, 0))
    town.node((400, 0), access="private")
    assert town.load(tmp_path).snap(at(1100, 0)) is None
