import random
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from firstmile.errors import InputError
from firstmile.files.requests import RequestRow, read_requests
from firstmile.geo import Point
from tests.files import forms
from tests.support import reference_data

ROWS = forms.requests_at([(48.412, 15.6), (-30.026221, -51.228243), (40.736931, -73.978783), (1.405, 103.902)])
VIENNA = ZoneInfo("Europe/Vienna")


@pytest.fixture
def read(tmp_path):
    def read(content, timezone=UTC):
        (path := tmp_path / "requests.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_requests(path, timezone)

    return read


def at(*times):
    return "time;lat;lon\n" + "".join(f"{time};48.4;15.6\n" for time in times)


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


@pytest.mark.parametrize("form", forms.FORMS)
def test_every_saved_form_gives_the_same_requests(form, tmp_path):
    expected = [RequestRow(forms.epoch(time), Point(lat, lon), party) for time, lat, lon, party in ROWS]
    assert read_requests(forms.save(form, ROWS, tmp_path)) == expected


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2024-03-25 8:05", "2024-03-25 08:05"),
        ("25-Mar-24 12:05 AM", "2024-03-25 00:05"),
        ("25th March 2024, 12.05 p.m.", "2024-03-25 12:05"),
        ("1.3.2024 08:05", "2024-03-01 08:05"),
        ("2024-03-25 25:10:00", "2024-03-26 01:10"),
        ("2024-03-25 08:05:00 -0500", "2024-03-25 13:05"),
        ("2024-03-25 08:05:00 EST", "2024-03-25 13:05"),
        ("2024-03-25 08:05:00 +0000 UTC", "2024-03-25 08:05"),
        ("Mon Mar 25 2024 08:05:00 GMT+0100 (Central European Standard Time)", "2024-03-25 07:05"),
        ("1711353900000000", "2024-03-25 08:05"),
        ("08:05", "2001-01-01 08:05"),
    ],
)
def test_spellings_of_a_time(read, written, meant):
    assert read(at(written))[0].time == utc(meant)


def test_a_time_without_an_offset_is_local_to_the_zone(read):
    assert read(at("2024-07-01 08:00"), VIENNA)[0].time == utc("2024-07-01 06:00")
    assert read("Time (UTC),lat,lon\n2024-07-01 08:00,1,1", VIENNA)[0].time == utc("2024-07-01 08:00")
    assert read(at("2024-07-01 08:00Z"), VIENNA)[0].time == utc("2024-07-01 08:00")


def test_one_row_settles_the_order_of_day_and_month_for_all(read):
    assert read(at("01/03/2024 08:00", "13/03/2024 08:00"))[0].time == utc("2024-03-01 08:00")
    assert read(at("01/03/2024 08:00", "01/13/2024 08:00"))[0].time == utc("2024-01-03 08:00")


def test_a_single_day_that_could_be_two_dates_is_read_and_the_choice_told(read, caplog):
    assert read(at("3/1/2024 8:00 AM", "3/1/2024 8:10 AM"))[0].time == utc("2024-03-01 08:00")
    assert "row 2: taking '3/1/2024 8:00 AM' to be in March" in caplog.text


def test_arrive_by_takes_its_day_from_the_request(read):
    early, none, late = read(
        "time,lat,lon,arrive by\n2024-03-01 08:00,1,1,01/03/2024 08:30\n"
        "2024-03-01 09:00,1,1,\n2024-03-01 23:50,1,1,00:20\n"
    )
    assert (early.arrive_by, none.arrive_by, late.arrive_by) == (utc("2024-03-01 08:30"), None, utc("2024-03-02 00:20"))


def test_the_pickup_wins_over_the_other_places_and_times_of_a_trip_record(read):
    header = "dropoff_datetime,dropoff_latitude,dropoff_longitude,pickup_datetime,pickup_longitude,pickup_latitude\n"
    assert read(header + "2024-03-01 09:00,1,2,2024-03-01 08:00,4,3") == [
        RequestRow(utc("2024-03-01 08:00"), (3, 4), dropoff=(1, 2))
    ]


def test_requests_of_one_instant_do_not_depend_on_the_order_of_rows(read):
    one, other = "08:00,1,1\n", "08:00,2,2\n"
    assert read("time,lat,lon\n" + one + other) == read("time,lat,lon\n" + other + one)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("time,lat,lon\n", "there are no rows below the header"),
        ("time,lat,where\n08:00,1,2\n", "no column 'lon' .* row 1 has 'time', 'lat', 'where'"),
        ("time,lat,LAT,lon\n08:00,1,2,3\n", "columns 2 and 3 are both 'lat'"),
        ("Title\n\ntime,lat,lon\n08:00,1,2\n\n08:01,,2\n", "row 6, column 'lat': the cell is empty"),
        ("07:59,1,2\ntime,lat,lon\n08:00,1,2\n", "row 1: this looks like data, but the header is below it"),
        ("time,lat,lon\n08:00,48,41,15,6\n", "row 2: it has 5 cells and the header 3"),
        ("time,lat,lon\n08:00,103.9,1.4\n", "row 2, column 'lat': .* swapped"),
        ("time,lat,lon\n08:00,NaN,1\n", "'NaN' is not a latitude"),
        ("time,lat,lon,party\n08:00,1,1,0\n", "column 'party': '0' is not a whole number of at least 1"),
        ('time,lat,lon,note\n08:00,1,1,"oops\n08:01,1,1,\n', "row 2: a quote is never closed"),
        ('time,lat,lon,note\n08:00,1,1,"a\n08:01,1,1,b"\n', "row 2: a stray quote joins several rows"),
        (at("01.03.24"), "'01.03.24' is not a date and time"),
        (at("2024-03-25"), "'2024-03-25' is not a date and time"),
        (at("2024-02-30 08:00"), "is not a date and time"),
        (at("01/03/2024 08:00", "02/03/2024 08:00"), "row 2.*either the day or the month could come first"),
        (at("13/03/2024 08:00", "03/14/2024 08:00"), "row 3.*the month comes first here, and the day in row 2"),
        (at("2024-03-25 08:00", "2024-03-25 08:00Z"), "row 3.*only one has a UTC offset"),
        (at("2024-03-25 08:00", "08:10"), "row 3.*only one has a date"),
        (at("30000", "31000"), "could count days or seconds"),
        (at("30000", "30060"), "could count days or seconds"),
        (at("2024-10-27 02:30"), "row 2.*the clocks of Europe/Vienna change"),
        (b"\xd0\xcf\x11\xe0", "an old .xls workbook"),
        (forms.workbook(ROWS)[:900], "a damaged workbook"),
        (forms.workbook(ROWS, first_sheet=forms.HEADER), "the sheets 'Sheet' and 'Requests' both hold such a table"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "binary",
)
def test_what_cannot_be_read_is_told_with_the_file_the_row_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=rf"requests\.csv: .*{message}"):
        read(content, VIENNA)


@pytest.mark.parametrize("form", forms.FORMS)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, form):
    path, rng = forms.save(form, ROWS, tmp_path), random.Random(form)
    data = path.read_bytes()
    for _ in range(25):
        place = rng.randrange(len(data))
        junk = rng.choice([rng.randbytes(2), bytes(rng.choices(b',;"\n-:/.T 99', k=rng.randrange(12)))])
        path.write_bytes(data[:place] + junk + data[place + rng.randrange(6) :])
        try:
            requests = read_requests(path, VIENNA)
        except InputError as error:
            assert str(error).startswith(f"{path}: ") and "\n" not in str(error)
        else:
            assert all(abs(lat) <= 90 and abs(lon) <= 180 and party >= 1 for _, (lat, lon), party, *_ in requests)


def test_real_requests():
    requests = read_requests(reference_data("data/requests/grand-central.csv"))
    assert len(requests) == 340
    assert requests[-1].time - requests[0].time == pytest.approx(4 * 3600, rel=0.05)


def test_a_table_may_hold_any_ride(tmp_path):
    (path := tmp_path / "rides.csv").write_text(
        "time,lat,lon,Destination Lat,Destination Lon,depart_at,arrive_by,just_in_time,party,wheelchairs\n"
        "2024-03-01 08:00,1,2,3,4,2024-03-05 09:00,09:40,,2,yes\n"
        "2024-03-01 08:01,1,2,,,,10:00,TRUE,,0\n"
    )
    assert read_requests(path) == [
        RequestRow(
            utc("2024-03-01 08:00"), (1, 2), 2, utc("2024-03-05 09:40"), (3, 4), utc("2024-03-05 09:00"), False, 1
        ),
        RequestRow(utc("2024-03-01 08:01"), (1, 2), 1, utc("2024-03-01 10:00"), just_in_time=True),
    ]
    path.write_text("time,lat,lon,dropoff_lat\n08:00,1,2,3")
    with pytest.raises(InputError, match="row 2: it needs a column 'dropoff_lon'"):
        read_requests(path)
