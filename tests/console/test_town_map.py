"""Finding a place by what a caller says, and saying where a point is."""

import numpy as np
import pytest

from firstmile.console.town_map import TownMap
from firstmile.v1.fleet_service_pb2 import Place, Street, Zone
from tests.roads.streets import HUB, at


def street(name, *points):
    lats, lons = zip(*(at(*point) for point in points), strict=True)
    return Street(name=name, road_class="residential", line={"lats": lats, "lons": lons})


@pytest.fixture(scope="module")
def town():
    zone = Zone(hub=HUB._asdict(), hubs=[{"hub_id": "hub", "name": "Bahnhof", "position": HUB._asdict()}])
    streets = [
        street("Wiener Straße", (0, 0), (500, 0)),
        street("Mühlgasse", (500, 0), (500, 400)),
        street("Mühlgasse", (4000, 0), (4000, 400)),
        street("West 34th Street", (0, 900), (500, 900)),
    ]
    places = [
        Place(street="Wiener Straße", house_number="12", position=at(200, 15)._asdict()),
        Place(name="Stadtbad", street="Wiener Straße", house_number="120", position=at(400, 15)._asdict()),
        Place(name="Bikes at W 34 St", position=at(100, 915)._asdict()),
    ]
    return TownMap(zone, streets, places, "")


@pytest.mark.parametrize(
    ("said", "first", "is_whole"),
    [
        ("wiener strasse", "Wiener Straße", True),
        ("12 Wiener Str.", "Wiener Straße 12", True),
        ("muehl wien", "Mühlgasse / Wiener Straße", True),
        ("stadt", "Stadtbad", True),
        ("bahn", "Bahnhof", True),
        ("wiener str 120", "Wiener Straße 120", True),
        ("w 34 st", "West 34th Street", True),
        ("Wiener Straße 77", "Wiener Straße", False),
        ("Mülgasse", "Mühlgasse", False),
    ],
)
def test_a_place_is_found_and_a_guess_is_called_one(town, said, first, is_whole):
    entries, whole = town.gazetteer.find(said)
    assert (entries[0].name, whole) == (first, is_whole)


def test_two_villages_streets_of_one_name_are_two_matches_and_nonsense_is_none(town):
    assert [entry.name for entry in town.gazetteer.find("mühlgasse")[0]].count("Mühlgasse") == 2
    assert town.gazetteer.find("xyzzy")[0] == town.gazetteer.find("?!")[0] == []


def test_a_lane_whose_buffer_has_a_stray_sliver_is_one_match():
    bends = np.random.default_rng(0).uniform((8, 2), (16, 9), (691, 4, 2))[-1].cumsum(axis=0)
    town = TownMap(Zone(hub=HUB._asdict()), [street("Crooked Lane", *bends)], [], "")
    assert [entry.name for entry in town.gazetteer.find("crooked")[0]] == ["Crooked Lane"]


def test_a_stop_is_told_by_its_street_and_the_nearest_house(town):
    assert town.where(at(210, 0)) == {"name": "Wiener Straße", "near": "12"}
    assert town.where(HUB) == {"hub_id": "hub"}
