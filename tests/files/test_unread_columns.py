"""Nothing of a user's table is guessed in silence."""

from firstmile.files import table
from firstmile.files.fleet import read_fleet
from firstmile.files.places import read_stops
from firstmile.files.requests import read_requests
from firstmile.settings.schema import Settings
from firstmile.settings.zone import zone_rules
from tests.support import logged


def saved(folder, text, name="table.csv"):
    (path := folder / name).write_text(text)
    return path


def test_headers_as_people_write_them(tmp_path):
    (request,) = read_requests(saved(tmp_path, "time,lat,lon,Number of passengers,No. of wheelchairs\n08:00,48,11,3,1"))
    assert (request.party, request.wheelchairs) == (3, 1)
    (bus,) = read_fleet(saved(tmp_path, "Bus,Passenger seats,Battery range km\na,7,95"))
    assert (bus.seats, bus.range_km) == (7, 95)


def test_ignored_columns_are_named_when_an_optional_one_is_absent(tmp_path, caplog):
    read_fleet(saved(tmp_path, "id,seats\na,7"))
    read_fleet(saved(tmp_path, "id,seats,range_km,wheelchair_places,hub_only,colour\na,7,95,0,no,red"))
    read_fleet(path := saved(tmp_path, "id,Places,range_km,wheelchair_places,hub_only\na,7,95,0,no"))
    assert logged(caplog, table) == [f"{path}: ignored 'Places'; found no column for seats"]


def test_a_node_inside_a_station_is_no_stop(tmp_path):
    text = "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station\nS,Station,48,11,1,\nN,,,,3,S"
    assert [stop.name for stop in read_stops(saved(tmp_path, text))] == ["Station"]


def test_a_space_in_a_vehicles_name_becomes_a_hyphen_in_its_id(tmp_path):
    fleet = saved(tmp_path, "id,seats\nBus 7,8")
    shifts = saved(tmp_path, "vehicle,start,end\nBus 7,06:00,12:00", "shifts.csv")
    rules = zone_rules(Settings().changed(fleet={"file": fleet}, shifts={"file": shifts}))
    assert (rules.listed, rules.fleet["Bus-7"].seats) == (["Bus-7"], 8)
