import bz2
import gzip
import json
import random

import osmium
import pytest

from firstmile.errors import InputError
from firstmile.geo import Point, metres_between
from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.load import load_roads
from tests.roads.maps import Map, block
from tests.roads.streets import HUB, at
from tests.support import reference_data

pytestmark = pytest.mark.usefixtures("map_cache")


def saved_as(folder, kind):
    plain, path = block().save(folder), folder / f"saved.{kind}"
    if kind == "osm.pbf":
        with osmium.SimpleWriter(path) as writer:
            osmium.apply(plain, writer)
    else:
        path.write_bytes({"osm": bytes, "osm.gz": gzip.compress, "osm.bz2": bz2.compress}[kind](plain.read_bytes()))
    return path


def refusal(*arguments, **options):
    with pytest.raises(InputError) as raised:
        load_roads(*arguments, **options)
    return str(raised.value)


KINDS = ["osm", "osm.gz", "osm.bz2", "osm.pbf"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_format_is_read_whatever_the_file_is_called(tmp_path, kind):
    path = saved_as(tmp_path, kind).rename(tmp_path / "map (1).XML")
    assert load_roads(path, HUB).summary.road_km == pytest.approx(1.6, abs=0.001)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("share", [0.3, 0.6, 0.97])
def test_a_truncated_map_is_refused(tmp_path, kind, share):
    path = saved_as(tmp_path, kind)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    assert refusal(path, HUB).startswith(f"{path}: the map is truncated or damaged")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b'{"elements": []}', "not an OpenStreetMap file"),
        (b"<html>Too many requests</html>", "truncated or damaged"),
        (b'<?xml version="1.0" encoding="windows-1252"?><osm/>', "save it as UTF-8"),
        (b'<osm version="0.6"><node id="1" lat="north" lon="11"/></osm>', "truncated or damaged"),
        (b'<osm version="0.6"><node id="1" lat="48" lon="11"/></osm>', "no road that a minibus can drive"),
    ],
)
def test_other_files_are_refused_by_name(tmp_path, content, cause):
    path = tmp_path / "town.osm"
    path.write_bytes(content)
    assert refusal(path, HUB).startswith(f"{path}: ")
    assert cause in refusal(path, HUB)


def test_a_missing_map(tmp_path):
    assert refusal(tmp_path / "no.osm", HUB) == f"{tmp_path / 'no.osm'}: No such file or directory"
    assert refusal(tmp_path, HUB) == f"{tmp_path}: Is a directory"


@pytest.mark.parametrize(
    ("hub", "cause"),
    [
        (Point(11, 48), "latitude and longitude swapped; try 48,11"),
        (Point(103.9, 1.4), "latitude and longitude swapped; try 1.4,103.9"),
        (Point(49, 11), "off the map, whose roads span latitude 48.00 to 48.00"),
        (at(0, -2000), "over 600 m from any street"),
        (Point(float("nan"), 11), "not on the earth"),
        (None, "needs a hub"),
    ],
)
def test_a_wrong_hub(tmp_path, hub, cause):
    path = block().save(tmp_path)
    assert refusal(path, hub).startswith(f"{path}: ")
    assert cause in refusal(path, hub)


def test_a_hub_without_a_map():
    assert "a hub needs a map" in refusal(None, Point(40, -73))


def test_maps_as_editors_and_extracts_leave_them(tmp_path):
    assert block(first_id=-100).load(tmp_path).summary.road_km == pytest.approx(1.6, abs=0.001)
    town = block()
    town.way((200, 0), (300, 0), (300, 0), (400, 0), (500, 0), (600, 0))
    town.way((200, 0), (200, 400))
    path = town.save(tmp_path, without=[(500, 0)], ways_first=True)
    assert load_roads(path, HUB).summary.road_km == pytest.approx(1.8, abs=0.001)


def test_roads_that_cannot_be_both_reached_and_left_are_cut_off(tmp_path):
    town = block()
    town.way((200, 400), (200, 600), oneway="yes")
    town.way((-200, 600), (-200, 400), oneway="yes")
    town.way((-50, -10), (-50, -30), (50, -30), (50, -10), (-50, -10), highway="service")
    town.way((1000, 0), (1000, 160))
    roads = load_roads(town.save(tmp_path), at(0, -10))
    assert roads.summary[:2] == pytest.approx((1.6, 1 / 3), abs=0.001)
    assert metres_between(roads.hub.point, HUB) < 1  # not in the closed yard, though that is nearer
    assert metres_between(roads.snap(at(200, 550)).point, at(200, 400)) == pytest.approx(10, abs=1)


def long_road():
    town = Map()
    town.way(*((east, 0) for east in range(-4000, 4001, 100)))
    return town


def test_the_map_is_clipped_to_the_radius_and_a_margin(tmp_path):
    roads = long_road().load(tmp_path, radius_m=1000)
    assert roads.covers(at(990, 0))
    assert not roads.covers(at(1010, 0))
    assert metres_between(roads.locate(at(1400, 0)).point, at(1400, 0)) < 1
    assert roads.locate(at(2000, 0)) is None


def rectangle(west, east):
    corners = [at(west, -100), at(east, -100), at(east, 100), at(west, 100)]
    return {"type": "Polygon", "coordinates": [[[corner.lon, corner.lat, 0] for corner in corners]]}


def geojson(folder, value):
    path = folder / "area.geojson"
    path.write_text(json.dumps(value))
    return path


def test_an_area_away_from_the_hub_keeps_the_road_to_it(tmp_path):
    features = [{"type": "Feature", "geometry": shape} for shape in (rectangle(3000, 3500), None)]
    area = geojson(tmp_path, {"type": "FeatureCollection", "features": features})
    roads = long_road().load(tmp_path, area=area)
    assert [roads.covers(at(east, 0)) for east in (1000, 3200)] == [False, True]
    assert RoadTimes(roads).leg(roads.snap(at(3200, 0)), roads.hub)[1] >= 3200
    assert all(roads.covers(roads.random_point(random.Random(seed))) for seed in range(20))


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ({"type": "Point", "coordinates": [11, 48]}, "no Polygon"),
        ({"type": "Polygon", "coordinates": [[[11, 48], [11.01, 48]]]}, "at least three"),
        ({"type": "Polygon", "coordinates": [[["a", "b"]] * 4]}, "at least three"),
        ({"type": "Polygon"}, "at least three"),
        ({"type": "Polygon", "coordinates": [[[11, None]] * 4]}, "at least three"),
        ({"type": "Polygon", "coordinates": [[[11, 48], [11.01, 48], [11.02, 48]]]}, "encloses nothing"),
        ({"type": "Polygon", "coordinates": [[[48, 11], [48.01, 11], [48, 11.01]]]}, "swapped"),
        ({"type": "Polygon", "coordinates": [[[12, 49], [12.01, 49], [12, 49.01]]]}, "more than 50 km from the hub"),
        ({"type": "Polygon", "coordinates": [[[1.2e6, 6e6], [1.3e6, 6e6], [1.2e6, 6.1e6]]]}, "WGS 84"),
    ],
)
def test_a_wrong_area(tmp_path, value, cause):
    area = geojson(tmp_path, value)
    message = refusal(block().save(tmp_path), HUB, area)
    assert message.startswith(f"{area}: ")
    assert cause in message


def test_the_cache_is_used_until_the_map_or_the_zone_changes(tmp_path, map_cache):
    town = block()

    def imports(**options):
        steps = []
        roads = town.load(tmp_path, progress=steps.append, **options)
        assert RoadTimes(roads).leg(roads.snap(at(0, 400)), roads.hub)[1] == pytest.approx(800, abs=3)
        return bool(steps)

    assert [imports(), imports(), imports(radius_m=3000), imports()] == [True, False, True, False]
    town.way((200, 0), (300, 0))
    assert [imports(), imports()] == [True, False]
    for kept in map_cache.iterdir():
        kept.write_bytes(kept.read_bytes()[:500])
    assert [imports(), imports()] == [True, False]


@pytest.mark.parametrize(
    ("name", "hub", "km", "cut_off"),
    [
        ("krems.osm.gz", Point(48.40894, 15.60488), 78, 0.2),
        ("moscow.osm.gz", Point(55.82191, 37.60889), 67, 0.2),
        ("singapore-punggol.osm.pbf", Point(1.40526, 103.90235), 62, 0.03),
    ],
)
def test_real_maps(name, hub, km, cut_off):
    roads = load_roads(reference_data(f"data/maps/{name}"), hub)
    assert roads.summary.road_km == pytest.approx(km, rel=0.05)
    assert roads.summary.cut_off_share == pytest.approx(cut_off, abs=0.03)
    assert metres_between(roads.hub.point, hub) < 100
