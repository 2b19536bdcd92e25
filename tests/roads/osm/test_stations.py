import pytest

from firstmile.errors import InputError
from firstmile.geo import Point, metres_between
from firstmile.roads.osm.stations import find_station
from tests.roads.maps import block
from tests.roads.streets import at
from tests.support import reference_data


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    town = block()
    town.node((0, 10), railway="station", name="Mühlbach a.d. Straße", name__en="Millbrook")
    town.node((50, 60), amenity="bus_station", name="Mühlbach Bahnhof")
    town.node((2000, 0), railway="halt", name="Mühlbach Nord")
    town.node((3000, 0), railway="station", name="Телецентр")
    town.node((4000, 0), railway="station", name="23rd Street")
    town.node((5000, 0), railway="station", name="23rd Street")
    town.node((6000, 0), amenity="cafe", name="Central")
    town.way((7000, 0), (7100, 0), (7100, 40), (7000, 40), highway="no", public_transport="station", name="São Bento")
    return town.save(tmp_path_factory.mktemp("map"))


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("Mühlbach a.d. Straße", (0, 10)),
        (" MUHLBACH A D STRASSE ", (0, 10)),
        ("Muehlbach an der Strasse", (0, 10)),
        ("Mu\N{COMBINING DIAERESIS}hlbach", (0, 10)),
        ("Millbrook station", (0, 10)),
        ("mühlbach-nord", (2000, 0)),
        ("телецентр", (3000, 0)),
        ("sao bento", (7050, 20)),
    ],
)
def test_a_name_is_found_as_people_type_it(town, name, place):
    assert metres_between(find_station(town, name), at(*place)) < 1


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Milbrook", 'no station is called "Milbrook"; did you mean "Mühlbach a.d. Straße" (48.00009,11.00000)?'),
        ("Central", 'no station is called "Central"; the map has "23rd Street"'),
        ("", 'no station is called ""'),
        ("23rd street", '"23rd street" fits several stations'),
    ],
)
def test_otherwise_the_message_offers_stations(town, name, message):
    with pytest.raises(InputError) as raised:
        find_station(town, name)
    assert str(raised.value).startswith(f"{town}: {message}")


def test_a_map_without_stations(tmp_path):
    with pytest.raises(InputError, match="names no station; give the hub as LAT,LON"):
        find_station(block().save(tmp_path), "Central")


@pytest.mark.parametrize("name", ["Krems", "Krems an der Donau", "krems a.d. donau"])
def test_krems(name):
    assert metres_between(find_station(reference_data("data/maps/krems.osm.gz"), name), Point(48.40894, 15.60488)) < 1
