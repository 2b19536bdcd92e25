import pytest

from firstmile.roads.osm.tags import blocks, limit_kmh, restriction_of, road_of


def tags(text):
    return dict(pair.split("=") for pair in text.split())


def directions(text):
    road = road_of({"highway": "residential"} | tags(text))
    return "" if road is None else ">" * bool(road.forward_kmh) + "<" * bool(road.backward_kmh)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "><"),
        ("oneway=yes", ">"),
        ("oneway=1", ">"),
        ("oneway=-1", "<"),
        ("oneway=reversible", ""),
        ("oneway=alternating", "><"),
        ("junction=roundabout", ">"),
        ("junction=circular oneway=no", "><"),
        ("highway=motorway", ">"),
        ("oneway=yes oneway:bus=no", "><"),
        ("oneway=yes oneway:psv=no", "><"),
        ("oneway=yes oneway:bicycle=no", ">"),
        ("oneway=yes busway:left=opposite_lane", "><"),
        ("oneway=yes bus:backward=designated", "><"),
        ("motor_vehicle:forward=no", "<"),
        ("access=private", ""),
        ("access=destination", "><"),
        ("access=no psv=yes", "><"),
        ("motor_vehicle=no bus=designated", "><"),
        ("motor_vehicle=agricultural;forestry", ""),
        ("psv=yes bus=no", ""),
        ("highway=busway access=no bus=designated", "><"),
        ("highway=busway access=no", "><"),
        ("highway=pedestrian", ""),
        ("highway=pedestrian bus=yes", "><"),
        ("highway=footway", ""),
        ("highway=construction", ""),
        ("highway=service service=parking_aisle", ""),
        ("highway=service area=yes", ""),
        ("maxheight=2.1", ""),
        ("maxheight=7'6\"", ""),
        ("maxheight=12'", "><"),
        ("maxheight=default", "><"),
        ("maxweight=2,5", ""),
        ("maxweight=3.5", "><"),
    ],
)
def test_where_a_minibus_may_drive(text, expected):
    assert directions(text) == expected


@pytest.mark.parametrize(
    ("text", "kmh"),
    [("50", 50), ("25 mph", 40.2), ("30mph", 48.3), ("30;50", 30), ("DE:zone30", 30), ("RU:urban", 50), ("walk", 7)],
)
def test_speed_limits(text, kmh):
    assert limit_kmh(text) == pytest.approx(kmh, abs=0.1)


@pytest.mark.parametrize("text", ["none", "signals", "0", ""])
def test_a_limit_without_a_number_leaves_the_usual_speed(text):
    assert road_of({"highway": "primary", "maxspeed": text}).forward_kmh == 35


def test_speeds_stay_below_the_limit_in_each_direction():
    road = road_of(tags("highway=primary maxspeed=20mph maxspeed:backward=20"))
    assert (road.forward_kmh, road.backward_kmh) == pytest.approx((22.5, 14), abs=0.1)


@pytest.mark.parametrize(
    ("text", "may_stop"),
    [
        ("highway=primary", True),
        ("highway=trunk maxspeed=30mph", True),
        ("highway=trunk maxspeed=80", False),
        ("highway=motorway", False),
        ("highway=primary_link", False),
        ("highway=primary motorroad=yes", False),
        ("highway=primary tunnel=yes", False),
        ("highway=primary tunnel=no", True),
        ("highway=primary bridge=viaduct", False),
        ("highway=primary junction=roundabout", False),
    ],
)
def test_where_a_bus_may_stop(text, may_stop):
    assert road_of(tags(text)).may_stop is may_stop


@pytest.mark.parametrize(
    ("text", "blocked"),
    [
        ("barrier=bollard", True),
        ("barrier=bollard bus=yes", False),
        ("barrier=bollard bicycle=yes", True),
        ("barrier=gate", False),
        ("barrier=gate access=private", True),
        ("barrier=bus_trap", True),
        ("access=no", True),
        ("barrier=height_restrictor maxheight=2", True),
        ("highway=crossing access=no", False),
    ],
)
def test_barriers(text, blocked):
    assert blocks(tags(text)) is blocked


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("restriction=no_left_turn", "no_left_turn"),
        ("restriction=no_left_turn except=bicycle;psv", None),
        ("restriction=no_left_turn except=bicycle", "no_left_turn"),
        ("restriction:hgv=no_left_turn", None),
        ("type=restriction:hgv restriction=no_left_turn", None),
        ("restriction:bus=only_straight_on", "only_straight_on"),
        ("restriction:conditional=no_left_turn@(07:00-09:00)", "no_left_turn"),
        ("restriction=no_right_turn_on_red", None),
        ("type=route restriction=no_left_turn", None),
    ],
)
def test_which_restrictions_bind_a_minibus(text, kind):
    assert restriction_of({"type": "restriction"} | tags(text)) == kind
