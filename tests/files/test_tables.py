"""Fleets, stops, chargers and traces, and the CSV that we write."""

import csv

import pytest

from firstmile.errors import InputError
from firstmile.files.export import write_csv
from firstmile.files.fleet import VehicleRow, read_fleet
from firstmile.files.places import read_chargers, read_stops
from firstmile.files.traces import read_traces
from firstmile.files.values import parse_point


@pytest.fixture
def saved(tmp_path):
    def saved(text, encoding="utf-8"):
        (path := tmp_path / "table.csv").write_text(text, encoding)
        return path

    return saved


def test_a_fleet(saved):
    path = saved("Vehicle\nBus;Capacity;Range (km)\n007;12;120,5 km\nb;;1 200\nc;8.0;\n")
    assert read_fleet(path) == [VehicleRow("007", 12, 120.5), VehicleRow("b", None, 1200), VehicleRow("c", 8, None)]


def test_the_unit_of_a_range_comes_from_its_header(saved):
    assert read_fleet(saved("id,range_m\na,90000\n"))[0].range_km == 90
    assert read_fleet(saved("id,Range (miles)\na,100\n"))[0].range_km == pytest.approx(160.9344)


def test_the_stops_of_a_gtfs_feed(saved):
    path = saved('stop_id,stop_name,stop_lat,stop_lon\n7,"Markt,\xa0Süd",48.4,15.6\n', "cp1252")
    assert read_stops(path) == [("Markt, Süd", (48.4, 15.6))]


def test_chargers(saved):
    path = saved("name,latitude,longitude,connectors,Power (kW)\ndepot,1,2,4,100 kW\nhub,3,4,,\n")
    assert read_chargers(path) == [("depot", (1, 2), 4, 290), ("hub", (3, 4), None, None)]


def test_traces_are_split_by_vehicle_and_trip_and_sorted(saved):
    path = saved("trip,vehicle,time,lat,lon\n1,a,1700000015,1,2\n1,b,1700000005,5,5\n1,a,1700000000,1,1\n")
    assert read_traces(path) == [
        ("a", "1", [1700000000, 1700000015], [(1, 1), (1, 2)]),
        ("b", "1", [1700000005], [(5, 5)]),
    ]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_fleet, "id,seats\na,8\nb,8\na,9\n", "row 4, column 'id': 'a' is in row 2 already"),
        (read_fleet, "id,seats\na,8\nTotal,8\n", "row 3: this looks like a sum"),
        (read_fleet, "id,range\na,120000\n", "a range of 120000 km is not between 1 and 5000"),
        (read_fleet, "id;range_m\na;90.000\n", "'90.000' could be a fraction or thousands"),
        (read_chargers, "id,lat,lon,kw\na,1,1,0\n", "rate must be above 0"),
        (read_traces, "time,lat,lon\n01/03/2024 08:00,1,1\n", "either the day or the month could come first"),
    ],
)
def test_mistakes(saved, read, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(text))


@pytest.mark.parametrize(
    ("name", "encoding"), [("Вокзал", "cp1251"), ("Σταθμός", "cp1253"), ("Główny", "cp1250"), ("願蛾表キ", "cp932")]
)
def test_a_name_in_an_unknown_code_page_is_not_guessed(saved, name, encoding):
    with pytest.raises(InputError, match=r"row 2, column 'name': .* save the file as UTF-8"):
        read_stops(saved(f"name,lat,lon\n{name},1,1\n", encoding))


@pytest.mark.parametrize("name", ["Estação São Bento", "Größe Straße", "Gare de l\u2019Est \u2013 Été", "Nº 3", "Åre"])
def test_western_names_in_the_windows_code_page(saved, name):
    assert read_stops(saved(f"name,lat,lon\n{name},1,1\n", "cp1252"))[0].name == name


@pytest.mark.parametrize(
    "text",
    ["-30.5,51.25", "(-30.5, 51.25)", "\u221230,5; 51,25", "-30,5, 51,25", "30.5S 51.25E", "30°30'S, 51°15'0\"E"],
)
def test_spellings_of_a_place(text):
    assert parse_point(text) == (-30.5, 51.25)


def test_written_text_cannot_start_a_formula_and_numbers_stay_numbers(tmp_path):
    cells = ["=1+1", " @cmd", "-x", "a;=1", "a\n+1", "ride-1", -73.9, None]
    write_csv(tmp_path / "out.csv", ["=id"], [cells])
    with (tmp_path / "out.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [
            ["'=id"],
            ["'=1+1", "' @cmd", "'-x", "a;'=1", "a\n'+1", "ride-1", "-73.9", ""],
        ]
