from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from firstmile.dispatch.rules import VehicleModel
from firstmile.errors import InputError
from firstmile.settings.schema import load_settings
from firstmile.settings.zone import zone_roads, zone_rules

ZONE = """
[zone]
timezone = "Europe/Vienna"
hours = { "Mon-Fri" = "06:00-09:00, 16:00-19:00", "Sat" = ["22:00-02:00"] }
closed = [2027-01-14]
radius_m = 300
[[hubs]]
id = "east"
name = "East Station"
point = "48.0,11.014"
[fleet]
file = "fleet.csv"
wheelchair_places = 1
[shifts]
file = "shifts.csv"
"""


@pytest.fixture
def load(tmp_path):
    def loading(text, shifts="a,06:00,14:00"):
        (tmp_path / "fleet.csv").write_text("id,wheelchair_places,hub_only\na,,\nbus-2,0,yes")
        (tmp_path / "shifts.csv").write_text(f"vehicle,start,end\n{shifts}")
        (tmp_path / "firstmile.toml").write_text(text)
        return load_settings(tmp_path / "firstmile.toml")

    return loading


def test_hubs_hours_and_tables_survive_being_written_out_again(load):
    settings = load(load(ZONE).as_toml())
    roads = zone_roads(settings)
    rules = zone_rules(settings, roads.hub.point)
    assert [(hub.id, roads.covers(hub.point)) for hub in rules.hubs] == [("hub", True), ("east", True)]
    assert rules.fleet == {"a": VehicleModel(wheelchair_places=1), "bus-2": VehicleModel(hub_only=True)}
    moments = [
        datetime(2027, 1, *when, tzinfo=ZoneInfo("Europe/Vienna")) for when in ((13, 17), (13, 12), (14, 17), (17, 1))
    ]
    assert [rules.hours.include(moment.timestamp()) for moment in moments] == [True, False, False, True]


def test_the_first_of_the_listed_hubs_stands_in_for_the_zones(load):
    hubs = '[[hubs]]\nid = "west"\npoint = "1,2"\n[[hubs]]\nid = "hub"\n'
    assert [hub.id for hub in load(f'zone.map = "a.osm"\n{hubs}point = "1,3"').all_hubs] == ["west", "hub"]
    first = load(f'zone = {{map = "a.osm", hub = "1,4"}}\n{hubs}name = "Main"').all_hubs[0]
    assert (first.id, first.name, first.point) == ("hub", "Main", (1, 4))


@pytest.mark.parametrize(
    ("text", "shifts", "complaint"),
    [
        (ZONE, "bus2,06:00,14:00", "shifts.csv: row 2, column 'vehicle': .* no vehicle 'bus2'; did you mean 'bus-2'"),
        ('[[hubs]]\nid = "east"', "", "firstmile.toml: hubs.1.point: is missing"),
        ('hubs = [{id = "a", point = "1,2"}, {id = "a", point = "1,3"}]', "", "hubs.2.id: 'a' is there twice"),
        ('zone.hours = { "Workdays" = "06:00-09:00" }', "", "zone.hours: 'Workdays' is not a list of weekdays"),
        ('zone.closed = ["Christmas"]', "", "zone.closed.1: should be a valid date"),
    ],
)
def test_a_mistake_is_named(load, text, shifts, complaint):
    with pytest.raises(InputError, match=complaint):
        zone_rules(load(text, shifts))
